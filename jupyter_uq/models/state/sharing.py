"""Which of the objects in a cell's reach every run must share, because a copy will not do."""

from __future__ import annotations

import copy
import types
from collections.abc import Iterable
from typing import Any

import numpy as np

from jupyter_uq.data.containers import library_of
from jupyter_uq.models.state.reach import INFRASTRUCTURE, Reach
from jupyter_uq.models.streams import GLOBAL_GENERATORS


def _needs_no_copy(obj: Any) -> bool:
    """It cannot change, or its identity is its meaning, or it is no part of the model."""
    if isinstance(obj, np.ndarray):
        return not obj.flags.writeable and obj.dtype != object
    fixed = isinstance(obj, types.ModuleType | np.ufunc | np.random.Generator)
    return fixed or type(obj) is object or library_of(obj) in INFRASTRUCTURE


def _owns_a_resource(obj: Any) -> bool:
    """A copy would release the original's handle when it is collected, or load a whole file."""
    finaliser = getattr(type(obj), "__del__", None)
    return isinstance(finaliser, types.FunctionType) or isinstance(obj, np.memmap)


class Sharing:
    def __init__(self, reach: Reach) -> None:
        # Generators are seeded in place for each run, and put back afterwards.
        quietly = [*GLOBAL_GENERATORS, *reach.generators.values()]
        quietly += [reach.variables[name] for name in reach.fixed & reach.variables.keys()]
        self.memo = {id(o): o for o in [*quietly, *filter(_needs_no_copy, reach.objects)]}
        self.uncopyable: list[Any] = []  # shared for want of a choice
        for obj in filter(_owns_a_resource, reach.objects):
            self._give_up(obj)

    def _give_up(self, obj: Any) -> None:
        if id(obj) not in self.memo:
            self.memo[id(obj)] = obj
            self.uncopyable.append(obj)

    def try_copying(self, obj: Any, within: tuple[int, ...] = ()) -> None:
        """A container is copied around what cannot be; any other object is shared whole."""
        if id(obj) in within or self._copies(obj):
            return
        if len(within) < 20:
            for part in _contents(obj):
                self.try_copying(part, (*within, id(obj)))
        if not (_contents(obj) and self._copies(obj)):
            self._give_up(obj)

    def _copies(self, obj: Any) -> bool:
        try:
            copy.deepcopy(obj, dict(self.memo))
        except Exception:
            return False
        return True


def _contents(obj: Any) -> Iterable[Any]:
    if isinstance(obj, dict):
        return obj.values()
    if isinstance(obj, types.SimpleNamespace):
        return vars(obj).values()
    return obj if isinstance(obj, list | tuple | set | frozenset) else ()
