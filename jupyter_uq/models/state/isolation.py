"""Give a run its own copy of all that it can change in the notebook, and undo it afterwards.

Names are rebound in the real namespace, because that is where the functions and classes of earlier
cells look them up. State also hides in class attributes, closures and default arguments.
"""

from __future__ import annotations

import copy
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import EnumType
from functools import partial
from typing import Any

from jupyter_uq.data.copying import all_immutable
from jupyter_uq.models.base import home_of
from jupyter_uq.models.state.reach import CACHE, Reach, is_own
from jupyter_uq.models.state.sharing import Sharing

Slot = tuple[Callable[[Any], None], Any]  # how to set a place, and the value that belongs there
_CODE = (types.FunctionType, types.ModuleType, type, CACHE, property, staticmethod, classmethod)


def _is_state(value: Any) -> bool:
    return not isinstance(value, _CODE) and not all_immutable([value])


def _restore(space: dict[str, Any], saved: Mapping[str, Any]) -> None:
    for name in space.keys() - saved.keys():
        del space[name]
    space.update(saved)


def _restore_class(kind: type, saved: Mapping[str, Any]) -> None:
    now = vars(kind)
    for name in now.keys() - saved.keys():
        type.__delattr__(kind, name)
    for name, value in saved.items():
        if name not in now or now[name] is not value:
            type.__setattr__(kind, name, value)


class Isolation:
    def __init__(self, reach: Reach) -> None:
        self._space = space = reach.home
        self._caches = [cache for cache in reach.caches if home_of(cache.__wrapped__) is space]
        self._methods = reach.methods
        self._undo: list[Callable[[], None]] = []
        self._sharing = Sharing(reach)
        places: list[Slot] = [
            (partial(space.__setitem__, n), v) for n, v in reach.variables.items()
        ]
        for function in reach.functions:
            if function.__globals__ is space:
                places += self._function_places(function)
        for kind in reach.classes:
            if kind.__module__ == space.get("__name__") and not isinstance(kind, EnumType):
                places += self._class_places(kind)
        shared = self._sharing.memo
        self._slots: list[Slot] = [
            (s, v) for s, v in places if id(v) not in shared and _is_state(v)
        ]
        if self._slots:
            self._follow_imports(reach)
        for value in [*(v for _, v in self._slots), *(m.__self__ for m in self._methods)]:
            self._sharing.try_copying(value)
        self._slots = [slot for slot in self._slots if id(slot[1]) not in shared]
        self.uncopyable = self._sharing.uncopyable

    def _function_places(self, function: types.FunctionType) -> list[Slot]:
        attributes = vars(function)
        places: list[Slot] = [
            (partial(setattr, function, name), getattr(function, name))
            for name in ("__defaults__", "__kwdefaults__")
        ]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                places.append((partial(setattr, cell, "cell_contents"), cell.cell_contents))
        self._undo += [partial(put, value) for put, value in places]
        self._undo.append(partial(_restore, attributes, dict(attributes)))
        return places + [(partial(attributes.__setitem__, n), v) for n, v in attributes.items()]

    def _class_places(self, kind: type) -> list[Slot]:
        self._undo.append(partial(_restore_class, kind, dict(vars(kind))))
        return [
            (partial(type.__setattr__, kind, name), value)
            for name, value in vars(kind).items()
            if not name.startswith(("__", "_abc")) and not hasattr(type(value), "__get__")
        ]

    def _follow_imports(self, reach: Reach) -> None:
        """After ``from module import thing``, the module and the cell must still mean one object.

        The user's own module is given the run's copy too. A library keeps its object, shared.
        """
        wanted = {id(value) for _, value in self._slots}
        for function in reach.functions:
            defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
            if function.__globals__ is not self._space and not wanted.isdisjoint(map(id, defaults)):
                self._slots += [
                    slot for slot in self._function_places(function) if _is_state(slot[1])
                ]
        for name, module in list(sys.modules.items()):
            space = getattr(module, "__dict__", {})
            if name in ("builtins", "sys", "__main__") or space is self._space:
                continue
            if wanted.isdisjoint(map(id, space.values())):
                continue
            for key, value in [item for item in space.items() if id(item[1]) in wanted]:
                if is_own(space):
                    self._slots.append((partial(space.__setitem__, key), value))
                    self._undo.append(partial(space.__setitem__, key, value))
                else:
                    self._sharing.memo[id(value)] = value

    @contextmanager
    def undone(self) -> Iterator[None]:
        """Whatever happens inside, the notebook is afterwards as it was."""
        saved = dict(self._space)
        try:
            yield
        finally:
            _restore(self._space, saved)
            for undo in self._undo:
                undo()
            self._clear_caches()

    def enter(self, values: Mapping[str, Any]) -> None:
        """Set up one run, inside ``undone``."""
        memo = dict(self._sharing.memo)
        for method in self._methods:  # deepcopy would leave log.append bound to the original log
            owner = copy.deepcopy(method.__self__, memo)
            memo[id(method)] = getattr(owner, method.__name__, method)
        for put, value in self._slots:
            put(copy.deepcopy(value, memo))
        self._space.update(values)
        self._clear_caches()

    def _clear_caches(self) -> None:
        for cache in self._caches:
            cache.cache_clear()
