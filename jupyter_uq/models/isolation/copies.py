"""Copy the few objects that cannot be put back in place, without copying what they refer to."""

from __future__ import annotations

import ast
import copy
import itertools
import types
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any


def count_arguments(counter: itertools.count[Any]) -> tuple[Any, ...]:
    """Where a counter stands, and its step. Since Python 3.14 only its repr tells."""
    text = repr(counter).removeprefix("count(").removesuffix(")")
    return ast.literal_eval(f"({text},)")


def has_own_way_to_copy(obj: Any) -> bool:
    """Whether its class has taken charge of copying, perhaps to leave a lock or a handle out."""
    kind = type(obj)
    if kind.__module__ in ("builtins", "collections", "functools", "types", "numpy"):
        return False
    hooks = ("__getstate__", "__reduce__", "__reduce_ex__", "__deepcopy__")
    return any(getattr(kind, name, None) is not getattr(object, name, None) for name in hooks)


class RunCopier:
    """Makes one run's copies of the objects whose ids are in ``wanted``, each once.

    Wherever they refer to one of the objects in ``kept``, so do their copies.
    """

    def __init__(self, kept: Mapping[int, Any], wanted: Collection[int]) -> None:
        self._memo, self._wanted = dict(kept), wanted

    def __call__(self, obj: Any) -> Any:
        """The copy; or the object itself, if none is wanted."""
        if id(obj) not in self._wanted:
            return obj
        if id(obj) not in self._memo:
            self._memo[id(obj)] = self._copy(obj)
        return self._memo[id(obj)]

    def can_copy(self, obj: Any) -> bool:
        try:
            self._memo[id(obj)] = self._copy(obj)
        except Exception:
            return False
        return True

    def _copy(self, obj: Any) -> Any:
        kind = type(obj)
        if kind is itertools.count:
            return itertools.count(*count_arguments(obj))
        # deepcopy would leave a built-in method bound to the original, also inside another object.
        if kind in (types.BuiltinMethodType, types.MethodWrapperType):
            return getattr(self(obj.__self__), obj.__name__)
        if kind is partial:
            return partial(
                self(obj.func), *self(obj.args), **{k: self(v) for k, v in obj.keywords.items()}
            )
        if kind is tuple:
            return tuple(map(self, obj))
        return copy.deepcopy(obj, self._memo)
