"""Functions that read the data as a global, behind something that keeps their first answer.

A cache or a compiler calls such a function once and never again, so no resample reaches it. Where
there is a common way to make it forget, that is done before each run. The rest are left to
``checks/tripwire.py``.
"""

from __future__ import annotations

import copy
import sys
import types
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

from jupyter_uq.data.containers import library_of
from jupyter_uq.models.isolation.inventory import Inventory
from jupyter_uq.models.reach.bytecode import globals_handed_over
from jupyter_uq.models.reach.layout import dict_of
from jupyter_uq.models.reach.order import code_that_runs
from jupyter_uq.models.reach.walk import Reach, closure_of, source_of_compiled

_CLEAR_METHODS = ("cache_clear", "clear_cache")  # as functools and JAX name it
_NO_WRAPPERS = (type, partial, types.MethodType, types.BuiltinMethodType, staticmethod)
_MOST_DECORATORS = 10  # on one function; a chain of __wrapped__ may be a loop


class Wrapper(NamedTuple):
    """A callable, and the function of the notebook's that it was made from."""

    outer: Any
    function: types.FunctionType


def _inner(obj: Any, reach: Reach) -> types.FunctionType | None:
    """The function that ``obj`` stands for, going by ``functools.wraps`` or by its closure."""
    if library_of(obj) == "numba":
        return source_of_compiled(obj)
    attributes = dict_of(obj)
    if "dispatch" in attributes:  # it has several, and need not call this one
        return None
    if isinstance(obj, types.FunctionType):
        held = list(closure_of(obj).values())
    else:
        held = list(attributes.values())
    inner = attributes.get("__wrapped__")
    if inner is None:
        candidates = [each for each in held if _is_notebooks(each, reach) and each is not obj]
        # Without wraps, only something that holds a cache beside one function looks like one.
        if len(candidates) != 1 or not any(isinstance(each, dict) for each in held):
            return None
        inner = candidates[0]
    for _ in range(_MOST_DECORATORS):
        if _is_notebooks(inner, reach):
            return inner
        inner = getattr(inner, "__wrapped__", None)
    return None


def _is_notebooks(obj: Any, reach: Reach) -> bool:
    return isinstance(obj, types.FunctionType) and obj.__globals__ is reach.home


def wrappers(reach: Reach) -> list[Wrapper]:
    """Every decorated, cached or compiled function of the notebook's that the model reaches."""
    if not reach.functions:
        return []
    callables = [
        obj for obj in filter(callable, reach.objects) if not isinstance(obj, _NO_WRAPPERS)
    ]
    return [Wrapper(obj, inner) for obj in callables if (inner := _inner(obj, reach))]


def data_read(function: Callable[..., Any], reach: Reach) -> set[str]:
    """The globals that a function reads, itself or through others, and that each run sets anew."""
    own = Reach(reach.home, reach.bound).from_object("", function)
    return {
        name
        for name in (own.read | own.mentioned) & reach.bound
        if not isinstance(reach.home.get(name), types.ModuleType | type)  # imported once more
    }


def compiled_with(reach: Reach, inputs: Collection[str]) -> set[str]:
    """The inputs that Numba has made, or will make, constants of a function."""
    compiled = [each for each in wrappers(reach) if library_of(each.outer) == "numba"]
    return set(inputs).intersection(n for each in compiled for n in data_read(each.function, reach))


def handed_over(reach: Reach) -> dict[str, types.FunctionType]:
    """By variable, the functions that read the data and are given to other code to call."""
    functions = {n: v for n, v in reach.variables.items() if _is_notebooks(v, reach)}
    if not functions:
        return {}
    names = {name for code in code_that_runs(reach) for name in globals_handed_over(code)}
    names = names & functions.keys() - reach.fixed
    return {name: functions[name] for name in names if data_read(functions[name], reach)}


def _clone(function: types.FunctionType) -> types.FunctionType:
    clone = types.FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    for name in ("__name__", "__qualname__", "__doc__", "__kwdefaults__", "__dict__"):
        setattr(clone, name, copy.copy(getattr(function, name)))
    if sys.version_info >= (3, 14):
        clone.__annotate__ = function.__annotate__
    else:
        clone.__annotations__ = function.__annotations__
    return clone


class CacheInvalidator:
    """Makes caches forget what they learnt from other data."""

    def __init__(self, reach: Reach, inventory: Inventory) -> None:
        self.clears = [  # each with the name of its variable
            (reach.holders[id(outer)], getattr(outer, way))
            for outer, function in wrappers(reach)
            if reach.holders[id(outer)] not in reach.fixed
            for way in _CLEAR_METHODS
            if hasattr(outer, way) and (way == "cache_clear" or data_read(function, reach))
        ]
        # A library may remember a function by its identity, as JAX does the body of a loop. So a
        # run gets a clone of it, unless some object of the notebook's knows it by that too.
        self._cloned = handed_over(reach)
        if self._cloned:
            held = inventory.parents()
            values = list(reach.variables.values())
            self._cloned = {
                name: function
                for name, function in self._cloned.items()
                if id(function) not in held and sum(v is function for v in values) == 1
            }
        self._filled = list(_filled_properties(reach, inventory))

    def before_run(self, lend: Callable[[str, Any], None]) -> None:
        for _, clear in self.clears:
            clear()
        for name, function in self._cloned.items():
            lend(name, _clone(function))
        for attributes, name in self._filled:
            attributes.pop(name, None)


def _filled_properties(reach: Reach, inventory: Inventory) -> Iterator[tuple[dict[str, Any], str]]:
    """Each instance's dict that holds a ``cached_property`` of the data, and its name there."""
    for kind in reach.classes:
        for name, member in vars(kind).items():
            if isinstance(member, cached_property) and data_read(member.func, reach):
                for obj in inventory.instances():
                    if isinstance(obj, kind) and name in dict_of(obj):
                        yield dict_of(obj), name
