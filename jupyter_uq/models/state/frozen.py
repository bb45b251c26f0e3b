"""Functions that read the data as a global, behind something that keeps their first answer.

A cache or a compiler calls such a function once and never again, so no resample reaches it. Where
there is a common way to make it forget, that is done before each run. For all the rest there is
one check, which needs to know no library: during a run, the function's body must be seen to run.
"""

from __future__ import annotations

import copy
import sys
import types
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

from jupyter_uq.data.containers import library_of
from jupyter_uq.models.state.bytecode import globals_handed_over, names_used
from jupyter_uq.models.state.inventory import Inventory
from jupyter_uq.models.state.layout import dict_of
from jupyter_uq.models.state.order import code_that_runs
from jupyter_uq.models.state.ownership import package_of
from jupyter_uq.models.state.reach import Reach, closure_of, source_of_compiled

_WAYS_TO_FORGET = ("cache_clear", "clear_cache")  # as functools and JAX name it
_NO_WRAPPERS = (type, partial, types.MethodType, types.BuiltinMethodType, staticmethod)
# A run that enters one of these may have its function called on another thread or process.
_DELEGATES = ("multiprocessing", "concurrent", "loky", "joblib.parallel", "dask", "distributed")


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
    for _ in range(10):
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


def _handed_over(reach: Reach) -> dict[str, types.FunctionType]:
    """By variable, the functions that read the data and are given to other code to call."""
    functions = {n: v for n, v in reach.variables.items() if _is_notebooks(v, reach)}
    if not functions:
        return {}
    names = {name for code in code_that_runs(reach) for name in globals_handed_over(code)}
    names = names & functions.keys() - reach.fixed
    return {name: functions[name] for name in names if data_read(functions[name], reach)}


def _twin(function: types.FunctionType) -> types.FunctionType:
    twin = types.FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    for name in ("__name__", "__qualname__", "__doc__", "__kwdefaults__", "__dict__"):
        setattr(twin, name, copy.copy(getattr(function, name)))
    if sys.version_info >= (3, 14):
        twin.__annotate__ = function.__annotate__
    else:
        twin.__annotations__ = function.__annotations__
    return twin


class Refresher:
    """Makes caches forget what they learnt from other data. It is false if there are none."""

    def __init__(self, reach: Reach, inventory: Inventory) -> None:
        self._space = reach.home
        self._clears = [
            getattr(outer, way)
            for outer, function in wrappers(reach)
            if reach.holders[id(outer)] not in reach.fixed
            for way in _WAYS_TO_FORGET
            if hasattr(outer, way) and (way == "cache_clear" or data_read(function, reach))
        ]
        # A library may remember a function by its identity, as JAX does the body of a loop. So a
        # run gets a twin of it, unless some object of the notebook's knows it by that too.
        self._twinned = _handed_over(reach)
        if self._twinned:
            held = inventory.parents()
            values = list(reach.variables.values())
            self._twinned = {
                name: function
                for name, function in self._twinned.items()
                if id(function) not in held and sum(v is function for v in values) == 1
            }
        self._filled = list(_filled_properties(reach, inventory))

    def __bool__(self) -> bool:
        return bool(self._clears or self._twinned or self._filled)

    def before_run(self) -> None:
        self.clear_caches()
        for name, function in self._twinned.items():
            self._space[name] = _twin(function)
        for attributes, name in self._filled:
            attributes.pop(name, None)

    def clear_caches(self) -> None:
        for clear in self._clears:
            clear()


def _filled_properties(reach: Reach, inventory: Inventory) -> Iterator[tuple[dict[str, Any], str]]:
    """Each instance's dict that holds a ``cached_property`` of the data, and its name there."""
    for kind in reach.classes:
        for name, member in vars(kind).items():
            if isinstance(member, cached_property) and data_read(member.func, reach):
                for obj in inventory.put_back():
                    if isinstance(obj, kind) and name in dict_of(obj):
                        yield dict_of(obj), name


class Bypassed(NamedTuple):
    """A function whose body did not run when it should have."""

    name: str
    reads: set[str]
    is_certain: bool  # its wrapper was seen to be called


class Tripwire:
    """Watches a run for functions that read the data and were answered for without running."""

    def __init__(self, reach: Reach) -> None:
        self._reads: dict[types.CodeType, set[str]] = {}
        self._expected: set[types.CodeType] = set()  # to run, if anything is to be believed
        self._entries: dict[types.CodeType, list[Wrapper]] = {}  # by a wrapper's own code
        self._handed: set[types.CodeType] = set()
        self._names: dict[types.CodeType, str] = {}
        for name, function in _handed_over(reach).items():
            self._suspect(function, name, data_read(function, reach))
            self._handed.add(function.__code__)
        self._expected |= self._handed
        for wrapper in wrappers(reach):
            self._add_wrapper(wrapper, reach)

    def _suspect(self, function: types.FunctionType, name: str, reads: set[str]) -> None:
        self._reads[function.__code__], self._names[function.__code__] = reads, name

    def _add_wrapper(self, wrapper: Wrapper, reach: Reach) -> None:
        outer, function = wrapper
        name = reach.holders[id(outer)]
        if name in reach.fixed or not (reads := data_read(function, reach)):
            return
        call = outer if isinstance(outer, types.FunctionType) else type(outer).__call__
        if isinstance(call, types.FunctionType):
            self._entries.setdefault(call.__code__, []).append(wrapper)
        elif reach.variables.get(name) is outer and name in names_used(code_that_runs(reach)):
            self._expected.add(function.__code__)  # a compiled wrapper's calls cannot be seen
        else:
            return
        self._suspect(function, name, reads)

    @contextmanager
    def watching(self) -> Iterator[list[Bypassed]]:
        """A list that is filled when the run ends. Watching stops once every suspect has run."""
        bypassed: list[Bypassed] = []
        if not self._reads or sys.getprofile() is not None:
            yield bypassed
            return
        waiting, called, modules = set(self._reads), set(), set()

        def notice(frame: types.FrameType, event: str, _: object) -> None:
            if event != "call":
                return
            modules.add(frame.f_globals.get("__name__"))
            for outer, function in self._entries.get(frame.f_code, ()):
                if any(value is outer or value is function for value in frame.f_locals.values()):
                    called.add(function.__code__)
            waiting.discard(frame.f_code)
            if not waiting:
                sys.setprofile(None)

        sys.setprofile(notice)
        try:
            yield bypassed
        finally:
            sys.setprofile(None)
        if _may_have_delegated(modules):
            return
        if "numba" in map(package_of, modules):  # it compiled them anew, from their bytecode
            waiting -= self._handed
        for code in waiting & (self._expected | called):
            bypassed.append(Bypassed(self._names[code], self._reads[code], code in called))


def _may_have_delegated(modules: Collection[object]) -> bool:
    return any(str(name).startswith(_DELEGATES) for name in modules)
