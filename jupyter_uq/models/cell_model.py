"""A cell as a model.

A run puts its data under the inputs' names in the notebook's real namespace, runs the cell there
and undoes it all. Only so do the functions and classes of earlier cells see the resample.
"""

from __future__ import annotations

import copy
import types
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from functools import cached_property, partial
from typing import Any

import numpy as np

from jupyter_uq.errors import UQError
from jupyter_uq.models import awaiting, cell_checks, cell_watch, namespace
from jupyter_uq.models.base import ON_FULL_DATA, Finding, Model
from jupyter_uq.models.cell import Cell
from jupyter_uq.models.state.identity import SCHEME, fingerprints
from jupyter_uq.models.state.isolation import Isolation
from jupyter_uq.models.state.order import less_leftovers
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.models.steps import Step
from jupyter_uq.models.streams import draws
from jupyter_uq.models.upstream import NO_UPSTREAM, Execute, Upstream


class CellModel(Model):
    """Runs ``cell`` in the namespace ``space``, with each run's data under ``names``.

    The ``upstream`` statements run first, as if they stood at the top of the cell. The variables
    in ``fixed`` are used as they are.
    """

    shares_namespace = True

    def __init__(
        self,
        cell: Cell,
        source: str,
        space: dict[str, Any],
        names: Collection[str],
        quiet: bool,
        fixed: Collection[str] = (),
        upstream: Upstream = NO_UPSTREAM,
    ) -> None:
        self._fixed, self._upstream = frozenset(fixed), upstream
        self._codes = [*(each.code for each in upstream.statements), cell.body, cell.output]
        self._awaits = any(map(awaiting.awaits, self._codes))
        self.remarks: list[Finding] = []  # what the notebook's history has to say of the cell
        self.derived: frozenset[str] = frozenset()  # the variables that it traces to an input
        self.estimated: Collection[str] = ()  # the other data that it shows an estimate from
        self._cell, self._space, self._names = cell, space, tuple(names)
        self.source, self.quiet = source, quiet
        # The names that a run can supply, besides the inputs.
        self._extras = {f"{name}_weights" for name in names}.difference(names)
        # Code written for another kind of rng keeps it, with any generator seeded for each run.
        if isinstance(space.get("rng"), np.random.Generator | int | str | None):  # or a placeholder
            self._extras.add("rng")
        self.wants = frozenset(filter(self.uses, self._extras))
        if upstream.expected or upstream.shown:
            self.wants |= {ON_FULL_DATA}

    def uses(self, name: str) -> bool:
        """Whether the cell, or code that it reaches, may read this name from the notebook."""
        return name in self.reach.read or name in self.reach.mentioned

    def codes(self) -> list[types.CodeType]:
        return [*self._codes, *super().codes()]

    def survey(self) -> Reach:
        return less_leftovers(self._walk)

    def _walk(self, leftovers: Collection[str]) -> Reach:
        """A value that the cell replaces before any code can read it is no part of the model.

        So the statements are walked in order. What a function of the cell's own reads counts from
        the first statement that names the function, by when the cell may have assigned it.
        """
        cell = self._cell
        reach = Reach(self._space, {*self._names, *self._extras, *leftovers}, self._fixed)
        for code in self._codes:
            reach.from_code(code, ())
        reach.from_imports(cell.imports)
        uncalled: list[Step] = []
        assigned: set[str] = set()
        for step in [*(each.step for each in self._upstream.statements), *cell.steps]:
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
        return self.call_then(values, copy.deepcopy)

    def call_then(self, values: dict[str, Any], use: Callable[[Any], Any]) -> Any:
        on_full_data = values.pop(ON_FULL_DATA, False)
        return self._isolation.run(values, lambda: use(self._output(on_full_data)))

    def _output(self, on_full_data: bool) -> Any:
        """Run the code, in a namespace that has been set up for one run."""
        if self._awaits:
            with awaiting.own_loop(self._space) as execute:
                return self._run_with(execute, on_full_data)
        return self._run_with(self._execute, on_full_data)

    def _execute(self, code: types.CodeType) -> Any:
        return eval(code, self._space)

    def _run_with(self, execute: Execute, on_full_data: bool) -> Any:
        if on_full_data:
            generators = list(self.generators().values())
            if "rng" in self.wants:
                generators.append(self._space["rng"])
            self._upstream.repeat_and_check(execute, self._space, partial(draws, generators))
        elif self._upstream.statements:
            self._upstream.repeat(execute)
        execute(self._cell.body)
        return execute(self._cell.output)

    def guard(self) -> AbstractContextManager[Any]:
        if self._isolation.was_used:  # by a study's last trial, whose sampler may set variables
            del self._isolation
        return self._isolation.undone()

    def watch(self, earlier_runs: int) -> AbstractContextManager[list[Finding]]:
        return cell_watch.watching(self.reach, self._isolation, self._names, earlier_runs)

    def fingerprints(self, scheme: int = SCHEME) -> dict[str, str]:
        code = {"the cell": self._cell.text}
        if statements := self._upstream.statements:
            code["the upstream statements"] = "\n".join(each.text for each in statements)
        reach = self.survey() if self.runs_inspected else self.reach
        return fingerprints(reach, code, scheme)

    def keeps_its_fingerprints(self) -> bool:
        return self._isolation.is_complete

    def uncopyable(self) -> Collection[Any]:
        return self._isolation.uncopyable

    def check_portable(self) -> None:
        if "get_ipython" in self.reach.read:
            raise UQError(
                "The cell uses a !command or a %magic, and those work only in the kernel. "
                "Use subprocess.run instead, or drop --jobs, --timeout and --executor."
            )

    def check_inputs(self) -> None:
        """Refuse if something would keep a run's inputs or weights from the cell."""
        cell_checks.refuse_frozen(self.reach, self._names)
        cell_checks.refuse_hidden_weights(self._space, self.wants - {"rng", ON_FULL_DATA})

    def unused(self, names: Collection[str]) -> list[str]:
        """Those of these inputs that no code of a run reads."""
        if "globals" in self.reach.read:  # which may read anything
            return []
        return [name for name in names if not (self.uses(name) or self.uses(f"{name}_weights"))]

    def findings(self, rows: Mapping[str, int]) -> list[Finding]:
        # A derived array is not excused: naming it as an input is a remedy that only this offers.
        excused = self._fixed | self._upstream.rebuilt
        return [
            *self.remarks,
            *cell_checks.not_resampled(self.reach, rows, excused),
            *cell_checks.unnamed_samples(self.reach, rows, self.estimated, excused | self.derived),
            *cell_checks.shared_objects(self.reach, self.uncopyable()),
        ]

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets only what the cell can reach, and isolates its own runs."""
        state = super().__getstate__()
        state.pop("_isolation", None)
        return {**state, "_space": namespace.pack(self.reach)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _space=namespace.unpack(state["_space"]))
