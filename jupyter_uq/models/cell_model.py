"""A cell as a model."""

from __future__ import annotations

import os
import platform
import sys
import types
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import numpy as np

from jupyter_uq.data.containers import wrap
from jupyter_uq.data.copying import all_immutable
from jupyter_uq.errors import UQError, listed
from jupyter_uq.models.base import Finding, Model
from jupyter_uq.models.cell import Cell, Step
from jupyter_uq.models.state.identity import fingerprints
from jupyter_uq.models.state.isolation import Isolation
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.spelling import Caller, speaking


def _anchor() -> None:
    """Given a namespace as its globals, this carries that namespace through a pickle."""


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


class CellModel(Model):
    shares_namespace = True

    def __init__(
        self, cell: Cell, source: str, space: dict[str, Any], names: Collection[str], quiet: bool
    ) -> None:
        self._cell, self._space, self._names = cell, space, tuple(names)
        self.source, self.quiet = source, quiet
        self._extras = {f"{name}_weights" for name in names}.difference(names)
        # Code written for another kind of rng keeps it, with any generator seeded for each run.
        if isinstance(space.get("rng"), np.random.Generator | int | str | None):  # or a placeholder
            self._extras.add("rng")
        self.wants = frozenset(filter(self.uses, self._extras))

    def uses(self, name: str) -> bool:
        return name in self.reach.read or name in self.reach.mentioned

    def survey(self) -> Reach:
        """A value that the cell replaces before any code can read it is no part of the model."""
        reach, cell = Reach(self._space, {*self._names, *self._extras}), self._cell
        reach.from_code(cell.body, ()).from_code(cell.output, ()).from_imports(cell.imports)
        uncalled: list[Step] = []
        assigned: set[str] = set()
        for step in cell.steps:
            uncalled += [step] * bool(step.if_called)
            named = set(step.reads)
            while True:
                reach.from_code(cell.output, named - assigned)
                due = [s for s in uncalled if s.assigns & (named | reach.read | reach.mentioned)]
                if not due:
                    break
                uncalled = [s for s in uncalled if s not in due]
                named.update(*(s.if_called for s in due))
            assigned |= step.assigns
            reach.bound |= step.assigns
        return reach.from_code(cell.output, {n for s in uncalled for n in s.if_called} - assigned)

    @cached_property
    def _isolation(self) -> Isolation:
        return Isolation(self.reach)

    def __call__(self, values: dict[str, Any]) -> Any:
        return self.call_then(values, lambda output: output)

    def call_then(self, values: dict[str, Any], use: Callable[[Any], Any]) -> Any:
        # If the cell itself calls this package, it does so in Python.
        with self._isolation.undone(), speaking(Caller.PYTHON):
            self._isolation.enter(values)
            exec(self._cell.body, self._space)
            return use(eval(self._cell.output, self._space))

    def guard(self) -> AbstractContextManager[Any]:
        return self._isolation.undone()

    def fingerprints(self) -> dict[str, str]:
        return fingerprints(self.survey(), {"the cell": self._cell.text})

    def uncopyable(self) -> Collection[Any]:
        return self._isolation.uncopyable

    def check_portable(self) -> None:
        if "get_ipython" in self.reach.read:
            raise UQError(
                "The cell uses a !command or a %magic, and those work only in the kernel. "
                "Use subprocess.run instead, or drop --jobs, --timeout and --executor."
            )

    def check_uses(self, names: Collection[str]) -> None:
        """An input that the cell never reads would give an interval that leaves its error out."""
        if frozen := sorted(self.reach.frozen.intersection(self._names)):
            raise UQError(
                f"A Numba function reads {listed(frozen)} as a global, which is fixed when it is "
                "compiled, so no resample would reach it. Pass it as an argument."
            )
        for name in sorted(self.wants.intersection(self._space) - {"rng"}):
            if _rows(self._space[name]) and not _all_ones(self._space[name]):
                raise UQError(
                    f"Each run sets {name} to its own weights, which would hide your variable of "
                    "that name. Name it as an input too, or rename it."
                )
        if "globals" in self.reach.read:
            return
        unused = [name for name in names if not (self.uses(name) or self.uses(f"{name}_weights"))]
        if unused:
            raise UQError(
                f"The cell never reads {listed(unused)} (unused-input), so resampling would change "
                "nothing. If it uses a value that was computed from the data earlier, move that "
                "step into the cell, or name that variable instead."
            )

    def findings(self, rows: Mapping[str, int]) -> list[Finding]:
        reach, found = self.reach, []
        sizes = {n for n in rows.values() if n > 4}
        stale = [n for n, v in reach.variables.items() if n in reach.read and _rows(v) in sizes]
        # A default argument or an attribute that holds an input keeps the original.
        held = (
            reach.holders.get(id(self._space.get(name))) for name in rows if name in self._space
        )
        if stale := list(dict.fromkeys([*stale, *filter(None, held)])):
            found.append(Finding("not-resampled", {"variables": listed(stale)}))
        if shared := dict.fromkeys(reach.holders.get(id(obj), "") for obj in self.uncopyable()):
            names = listed(filter(None, shared)) or "an object"
            found.append(Finding("shared-object", {"variables": names}))
        return found

    def __getstate__(self) -> dict[str, Any]:
        """Functions pickled together share one new globals dict, and the anchor leads to it."""
        state = {k: v for k, v in super().__getstate__().items() if k != "_isolation"}
        anchor = types.FunctionType(_anchor.__code__, self._space)
        variables = dict(self.reach.variables)
        if self.uses("display"):  # a builtin of IPython's, which a worker lacks
            from IPython.display import display

            variables.setdefault("display", display)
        # After ``from module import thing``, the module and the cell must still mean one object.
        places = {id(v): at for at, v in self.reach.module_values().items() if "." not in at[1]}
        imported = {
            name: places[id(value)]
            for name, value in variables.items()
            if id(value) in places and not all_immutable([value])
        }
        return {**state, "_space": (anchor, variables, imported, _process())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        anchor, variables, imported, sender = state["_space"]
        if sender != _process():  # threads keep their copies, as they would race for the module's
            for name, (module, key) in imported.items():
                variables[name] = getattr(sys.modules.get(module), key, variables[name])
        anchor.__globals__.update(variables)
        vars(self).update(state, _space=anchor.__globals__)


def _all_ones(weights: Any) -> bool:
    """A stand-in that lets the cell run without the magic."""
    try:
        return bool((np.asarray(weights) == 1).all())
    except Exception:
        return False


def _rows(value: Any) -> int | None:
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return len(value)
    if not isinstance(value, Mapping | tuple) and not hasattr(type(value), "shape"):
        return None
    try:
        return len(wrap(value))
    except Exception:  # it is not data, and may answer oddly when asked for a shape
        return None
