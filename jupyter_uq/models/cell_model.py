"""A cell as a model.

A run puts its data under the inputs' names in the notebook's real namespace, runs the cell there
and undoes it all. Only so do the functions and classes of earlier cells see the resample.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import numpy as np

from jupyter_uq.errors import UQError
from jupyter_uq.models import cell_checks, namespace
from jupyter_uq.models.base import Finding, Model
from jupyter_uq.models.cell import Cell
from jupyter_uq.models.state.identity import fingerprints
from jupyter_uq.models.state.isolation import Isolation
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.models.steps import Step
from jupyter_uq.spelling import Caller, speaking


class CellModel(Model):
    """Runs ``cell`` in the namespace ``space``, with each run's data under ``names``."""

    shares_namespace = True

    def __init__(
        self, cell: Cell, source: str, space: dict[str, Any], names: Collection[str], quiet: bool
    ) -> None:
        self._cell, self._space, self._names = cell, space, tuple(names)
        self.source, self.quiet = source, quiet
        # The names that a run can supply, besides the inputs.
        self._extras = {f"{name}_weights" for name in names}.difference(names)
        # Code written for another kind of rng keeps it, with any generator seeded for each run.
        if isinstance(space.get("rng"), np.random.Generator | int | str | None):  # or a placeholder
            self._extras.add("rng")
        self.wants = frozenset(filter(self.uses, self._extras))

    def uses(self, name: str) -> bool:
        """Whether the cell, or code that it reaches, may read this name from the notebook."""
        return name in self.reach.read or name in self.reach.mentioned

    def survey(self) -> Reach:
        """A value that the cell replaces before any code can read it is no part of the model.

        So the statements are walked in order. What a function of the cell's own reads counts from
        the first statement that names the function, by when the cell may have assigned it.
        """
        cell = self._cell
        reach = Reach(self._space, {*self._names, *self._extras})
        reach.from_code(cell.body, ()).from_code(cell.output, ()).from_imports(cell.imports)
        uncalled: list[Step] = []
        assigned: set[str] = set()
        for step in cell.steps:
            if step.if_called:
                uncalled.append(step)
            named = set(step.reads)
            while True:
                reach.from_code(cell.output, named - assigned)
                in_use = named | reach.read | reach.mentioned
                called = [function for function in uncalled if function.assigns & in_use]
                if not called:
                    break
                for function in called:
                    uncalled.remove(function)
                    named |= function.if_called
            assigned |= step.assigns
            reach.bound |= step.assigns
        never_named = {name for function in uncalled for name in function.if_called}
        return reach.from_code(cell.output, never_named - assigned)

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
        """Refuse unless a resample of each of these inputs can reach the cell."""
        cell_checks.refuse_frozen(self.reach, self._names)
        cell_checks.refuse_hidden_weights(self._space, self.wants - {"rng"})
        if "globals" not in self.reach.read:  # which may read anything
            cell_checks.refuse_unused(
                [name for name in names if not (self.uses(name) or self.uses(f"{name}_weights"))]
            )

    def findings(self, rows: Mapping[str, int]) -> list[Finding]:
        return [
            *cell_checks.not_resampled(self.reach, rows),
            *cell_checks.shared_objects(self.reach, self.uncopyable()),
        ]

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets only what the cell can reach, and isolates its own runs."""
        state = super().__getstate__()
        state.pop("_isolation", None)
        return {**state, "_space": namespace.pack(self.reach)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _space=namespace.unpack(state["_space"]))
