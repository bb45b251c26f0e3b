"""A cell as a model.

A run puts its data under the inputs' names in the notebook's real namespace, runs the cell there
and undoes it all. Only so do the functions and classes of earlier cells see the resample.
"""

from __future__ import annotations

import copy
import types
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np

from jupyter_uq.errors import NotRestored, UQError, UQWarning, listed
from jupyter_uq.models import awaiting, namespace, refusals, scenarios
from jupyter_uq.models.base import ON_FULL_DATA, Model
from jupyter_uq.models.cell import Cell
from jupyter_uq.models.identity.fingerprints import SCHEME, fingerprints
from jupyter_uq.models.isolation.runs import Isolation
from jupyter_uq.models.outputs import NotNumbers, UnusableOutput, numbers_in
from jupyter_uq.models.print_sites import HOOK
from jupyter_uq.models.printed import Printed
from jupyter_uq.models.reach.order import less_leftovers
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.models.steps import Step
from jupyter_uq.models.streams import draws
from jupyter_uq.models.upstream import NO_UPSTREAM, Execute, Upstream

_FEW = 20  # more numbers than this in one variable are more often data than an answer


class CellModel(Model):
    """Runs ``cell`` in the namespace ``space``, with each run's data under ``names``.

    The ``upstream`` statements run first, as if they stood at the top of the cell. The variables
    in ``fixed`` are used as they are.
    """

    shares_namespace = True
    _has_run = False  # and so may have changed what it reaches
    _has_guarded = False  # a job, since when the notebook may have moved on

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
        self._fixed, self.upstream = frozenset(fixed), upstream
        self._codes = [*(each.code for each in upstream.statements), cell.body, cell.output]
        self._awaits = any(map(awaiting.awaits, self._codes))
        self._cell, self._space, self.names = cell, space, tuple(names)
        self.source, self.quiet = source, quiet
        self.assigned_by_others: set[str] = set()  # names, during this process's runs
        self._damage: dict[str, str] = {}  # by variable, why it could not be put back
        # The names that a run can supply, besides the inputs.
        self._extras = {f"{name}_weights" for name in names}.difference(names)
        # Code written for another kind of rng keeps it, with any generator seeded for each run.
        if isinstance(space.get("rng"), np.random.Generator | int | str | None):  # or a placeholder
            self._extras.add("rng")
        self.wants = frozenset(filter(self.uses, self._extras))
        if upstream.expected or upstream.shown:
            self.wants |= {ON_FULL_DATA}

    @property
    def cell(self) -> CellModel:
        return self

    def uses(self, name: str) -> bool:
        """Whether the cell, or code that it reaches, may read this name from the notebook."""
        return name in self.reach.read or name in self.reach.mentioned

    def codes(self) -> list[types.CodeType]:
        return [*self._codes, *super().codes()]

    def survey(self) -> Reach:
        return less_leftovers(self._walk).into_tables(self.names)

    def _walk(self, leftovers: Collection[str]) -> Reach:
        """A value that the cell replaces before any code can read it is no part of the model.

        So the statements are walked in order. What a function of the cell's own reads counts from
        the first statement that names the function, by when the cell may have assigned it.
        """
        cell = self._cell
        reach = Reach(self._space, {*self.names, *self._extras, *leftovers}, self._fixed)
        for code in self._codes:
            reach.from_code(code, ())
        reach.from_imports(cell.imports)
        uncalled: list[Step] = []
        assigned: set[str] = set()
        for step in [*(each.step for each in self.upstream.statements), *cell.steps]:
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
    def isolation(self) -> Isolation:
        return Isolation(self.reach, self._damage)

    def __call__(self, values: dict[str, Any]) -> Any:
        return self.call_then(values, copy.deepcopy)

    def call_then(self, values: dict[str, Any], use: Callable[[Any], Any]) -> Any:
        self._refuse_if_damaged()
        self._has_run = True
        on_full_data = values.pop(ON_FULL_DATA, False)
        printed = Printed()
        if self._cell.hooked:
            values[HOOK] = printed
            values[scenarios.HOOK] = scenarios.Rewind(self._possible_generators)
        return self.isolation.run(values, partial(self._use_output, use, on_full_data, printed))

    def _possible_generators(self) -> list[Any]:
        """Those that the cell reaches, the run's own, and whatever the cell has assigned."""
        names = {"rng"}.union(*(step.assigns for step in self._cell.steps))
        return [*self.reach.generators.values(), *map(self._space.get, names)]

    def _use_output(self, use: Callable[[Any], Any], on_full_data: bool, printed: Printed) -> Any:
        """What the cell printed stands in for a last value that is no number, such as a plot."""
        output = self._output(on_full_data)
        try:
            return use(output)
        except NotNumbers as error:
            # Beside a dict with some text in it, or a forest, prints are no more than a log.
            if isinstance(output, Mapping) or hasattr(output, "predict"):
                raise
            if (numbers := printed.outputs()) is not None:
                return use(numbers)
            reason = str(error)
            if error.place or output is None:
                ending = f"gave {error.kind}" if self._cell.gives_value else "printed only text"
                reason = f"the cell {ending}. End it with the value to put an interval on"
            if name := self._last_number():
                reason += f". For the last number that the cell computes, add the line: {name}"
            raise UnusableOutput(reason) from None

    def _last_number(self) -> str | None:
        """The variable to suggest: a single number if there is one, and else a few."""
        names = [name for step in self._cell.steps if step.reads for name in sorted(step.assigns)]
        sizes = {
            name: len(flat[0]) for name in names if (flat := numbers_in(self._space.get(name)))
        }
        few = [name for name in reversed(names) if sizes.get(name, _FEW) < _FEW]
        return min(few, key=lambda name: sizes[name] > 1, default=None)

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
            self.upstream.repeat_and_check(execute, self._space, partial(draws, generators))
        elif self.upstream.statements:
            self.upstream.repeat(execute)
        body, output = self._cell.hooked or (self._cell.body, self._cell.output)
        execute(body)
        return execute(output)

    @contextmanager
    def guard(self) -> Iterator[None]:
        if self._has_guarded:  # a study's last trial, whose sampler may set variables
            del self.isolation
        self._has_guarded, isolation = True, self.isolation
        try:
            with isolation.variables.lending():
                yield
        finally:
            isolation.release()
            self.assigned_by_others |= isolation.variables.kept
            self._refuse_if_damaged()

    def _refuse_if_damaged(self) -> None:
        if self._damage:
            reasons = listed(f"{name} ({reason})" for name, reason in self._damage.items())
            raise NotRestored(
                f"A run changed what could not be put back: {reasons}. All else is as it was, and "
                f"the finished runs are kept. Make {listed(self._damage)} anew, and have the cell "
                "change only a copy of its own."
            )

    def fingerprints(self, scheme: int = SCHEME) -> dict[str, str]:
        code = {"the cell": self._cell.text}
        if statements := self.upstream.statements:
            code["the upstream statements"] = "\n".join(each.text for each in statements)
        is_stale = self._has_run or self.reach.entered_tables
        reach = less_leftovers(self._walk) if is_stale else self.reach
        return fingerprints(reach, code, scheme)

    def keeps_its_fingerprints(self) -> bool:
        return self.isolation.is_complete or bool(self._damage)

    def uncopyable(self) -> Collection[Any]:
        return self.isolation.uncopyable

    def check_portable(self) -> None:
        if "get_ipython" in self.reach.read:
            raise UQError(
                "The cell uses a !command or a %magic, and those work only in the kernel. "
                "Use subprocess.run instead, or drop --jobs, --timeout and --executor."
            )

    def check_inputs(self) -> None:
        """Refuse if a run's inputs or weights would not reach the cell. Warn of what is at risk."""
        refusals.refuse_frozen(self.reach, self.names)
        refusals.refuse_hidden_weights(self._space, self.wants - {"rng", ON_FULL_DATA})
        if sizes := self.isolation.too_large:
            warnings.warn(
                f"There is no room for a copy of {listed(sizes)} ({sizes.total() / 1e9:.2g} GB). "
                "If a run changes that, the job stops and the change cannot be undone.",
                UQWarning,
                stacklevel=2,
            )

    def unused(self, names: Collection[str]) -> list[str]:
        """Those of these inputs that no code of a run reads."""
        if "globals" in self.reach.read:  # which may read anything
            return []
        return [name for name in names if not (self.uses(name) or self.uses(f"{name}_weights"))]

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets only what the cell can reach, and isolates its own runs."""
        state = super().__getstate__()
        state.pop("isolation", None)
        return {
            **state,
            "_has_run": False,
            "_has_guarded": False,
            "_space": namespace.pack(self.reach),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _space=namespace.unpack(state["_space"]))
