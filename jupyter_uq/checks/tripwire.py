"""The check for a function that reads the data as a global, and was answered for by a cache.

It needs to know no library: during a run, the function's body must be seen to run.
"""

from __future__ import annotations

import sys
import types
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from jupyter_uq.models.isolation.caches import Wrapper, data_read, handed_over, wrappers
from jupyter_uq.models.reach.bytecode import names_used
from jupyter_uq.models.reach.order import code_that_runs
from jupyter_uq.models.reach.ownership import package_of
from jupyter_uq.models.reach.walk import Reach

# A run that enters one of these may have its function called on another thread or process.
_DELEGATES = ("multiprocessing", "concurrent", "loky", "joblib.parallel", "dask", "distributed")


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
        for name, function in handed_over(reach).items():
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
        if not self._reads:
            yield bypassed
            return
        if sys.getprofile() is not None:
            raise RuntimeError("a profiler is in the way")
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
