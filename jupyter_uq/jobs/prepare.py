"""The first stage of a job: group the data and plan the runs. It needs no model."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from jupyter_uq.data.inputs import GROUPING, Inputs
from jupyter_uq.data.series import block_length
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import UQError, listed
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.jobs.options import Options
from jupyter_uq.models.drawing import UserDraw
from jupyter_uq.planning.budget import MOST_RUNS, USUAL_BUDGET
from jupyter_uq.planning.plan import BudgetTooSmall, Plan, make_plan
from jupyter_uq.spelling import Caller, option


@dataclass(frozen=True)
class Job:
    """The inputs and options of one call, ready to be run."""

    data: Mapping[str, Any]
    inputs: Inputs
    options: Options
    problem: Problem
    wants: Collection[str] = ()
    #: The trials of a study share this, as their data mostly have the same sizes.
    known_plans: dict[Hashable, Plan] = field(default_factory=dict)

    @cached_property
    def plan(self) -> Plan:
        """The plan to start with: for a time budget, the smallest one."""
        if self.options.precision:
            return self._first_stage()
        if self.options.budget.runs:
            return self.plan_for(self.options.budget.runs)
        try:
            return self.plan_for(1)
        except BudgetTooSmall as error:
            return self.plan_for(error.least)

    @property
    def most_runs(self) -> int:
        return self.options.budget.runs or MOST_RUNS

    def _first_stage(self) -> Plan:
        """Of a job that goes on until it is precise enough."""
        try:
            plan = self.plan_for(min(USUAL_BUDGET, self.most_runs))
        except BudgetTooSmall as error:
            plan = self.plan_for(min(error.least, self.most_runs))
        if self.options.method == ["all"]:
            raise UQError(
                f"{option('method', 'all')} would choose other methods as runs are added. With "
                f"{option('precision')}, name them or leave {option('method')} out."
            )
        if not plan.open_ended:
            raise UQError(
                f"{option('precision')} adds runs as it goes, which {listed(plan.problem.asked)} "
                f"cannot do. Use {option('method', 'cheap')}."
            )
        return plan

    def plan_for(self, budget: int, tuning: tuple[int, int] | None = None) -> Plan:
        """The plan for that many runs, given what a pilot has found."""
        options, problem = self.options, self.problem
        key = (problem.groups, problem.block, tuple(options.method), budget, tuning)
        if key not in self.known_plans:
            # Naming a method that is made for noisy models says that the model is noisy.
            implied = any(METHODS[name].replicates for name in options.method if name in METHODS)
            noisy, settings = options.noisy or implied, options.settings
            self.known_plans[key] = make_plan(
                options.method,
                replace(problem, budget=budget, tuning=tuning, noisy=noisy, settings=settings),
                options.family,
                by_input=options.by_input,
                elastic=options.budget.runs is None,
            )
        return self.known_plans[key]

    def changed(self, options: Mapping[str, Any]) -> Job:
        """The job on the same data, with other values for some options."""
        return prepare(self.data, self.options.changed(options), self.wants)

    def refusal(self, options: Mapping[str, Any]) -> str:
        """Why that job would be refused; empty if it would not be."""
        try:
            self.changed(options).plan  # noqa: B018 (planning is what refuses)
        except UQError as error:
            return str(error)
        return ""


def prepare(data: Mapping[str, Any], options: Options, wants: Collection[str]) -> Job:
    """Check the data against the options.

    ``wants`` holds the ``<name>_weights`` that the model reads, which is all that a plan needs to
    know of it.
    """
    grouping = {name: getattr(options, name) for name in GROUPING}
    if options.draw and data:
        grouping["draw"] = UserDraw(options.draw, data, isolated=options.caller is Caller.MAGIC)
    inputs = Inputs(data, **grouping)
    if not inputs.bundles:
        _check_without_rows(inputs, options)
    weighted = all(
        any(f"{name}_weights" in wants for name in group.names) for group in inputs.groups
    )
    problem = Problem(
        inputs.groups,
        budget=options.budget.runs or 1,
        alpha=options.confidence.alpha,
        noisy=options.noisy,
        reps=options.reps,
        ordered=options.ordered,
        block=_block_lengths(inputs, options.block) if options.ordered else None,
        weighted=weighted,
    )
    return Job(data, inputs, options, problem, wants)


def _check_without_rows(inputs: Inputs, options: Options) -> None:
    has_data = any(group.names for group in inputs.groups)
    if not has_data and (options.draw or not options.noisy):
        raise UQError(
            "There is nothing to resample. Name at least one variable of data; or for a "
            f"simulation that has none, give {option('noisy', True)} alone."
        )
    needless = [name for name in ("ordered", "check") if getattr(options, name)]
    if options.by_input and not has_data:
        needless.append("by_input")
    if needless:
        raise UQError(f"No input has rows, so {option(needless[0], True)} can do nothing. Drop it.")


def _block_lengths(inputs: Inputs, given: int | None) -> tuple[int, ...]:
    lengths = tuple(given or block_length(bundle) for bundle in inputs.bundles)
    lengths += (1,) * sum(not group.has_rows for group in inputs.groups)
    for group, length in zip(inputs.groups, lengths, strict=True):
        if 2 * length > group.rows:
            raise UQError(
                f"{option('block', length)} leaves fewer than two blocks in the {group.rows:,} "
                f"rows of {group.label}. Shorten it, or leave it to be estimated."
            )
    return lengths
