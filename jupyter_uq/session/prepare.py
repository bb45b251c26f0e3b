"""From the user's model, data and options to a plan."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.data.series import block_length
from jupyter_uq.designs.base import Problem
from jupyter_uq.errors import UQError
from jupyter_uq.execution.runner import Job
from jupyter_uq.intervals.apply import split_by_pattern
from jupyter_uq.intervals.chains import tune
from jupyter_uq.intervals.samples import Evidence
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.models.base import FunctionModel, Model, parameters_of
from jupyter_uq.planning.plan import BudgetTooSmall, Plan, make_plan, run_order
from jupyter_uq.results.runs import Runs
from jupyter_uq.session.options import Options


def lone_name(model: Any, data: Any) -> str | None:
    """The name of the one input, if ``data`` is that input and not a mapping of them."""
    parameters = {} if model is None or isinstance(model, Model) else parameters_of(model) or {}
    names = [name for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD]
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        required = [n for n in names if parameters[n].default is parameters[n].empty and n != "rng"]
        takes_any = len(names) < len(parameters)
        columns = len(data) > 1 and len(required) == 1 and data.keys().isdisjoint(names)
        if takes_any or not columns:
            return None
    return names[0] if names and names[0] != "rng" else "data"


def named_data(data: Any, lone: str | None) -> dict[str, Any]:
    if lone:
        return {lone: data}
    if not all(isinstance(name, str) for name in data):
        raise UQError("The keys of data are the model's parameter names, so they must be text.")
    if "rng" in data:
        raise UQError("An input cannot be called rng, which names each run's generator. Rename it.")
    return dict(data)


def as_model(model: Callable[..., Any], names: Collection[str], lone: str | None) -> Model:
    if isinstance(model, Model):
        return model
    if not callable(model):
        raise UQError(
            f"The model must be a function, not a {type(model).__name__}. "
            "It comes first, and the data second."
        )
    return FunctionModel(model, list(names), positional=bool(lone))


def group_inputs(data: Mapping[str, Any], options: Options) -> Inputs:
    return Inputs(data, options.paired, options.independent, options.strata, options.cluster)


def problem_of(inputs: Inputs, options: Options, wants: Collection[str]) -> Problem:
    block = None
    if options.ordered:
        block = tuple(options.block or block_length(bundle) for bundle in inputs.bundles)
        for group, length in zip(inputs.groups, block, strict=True):
            if 2 * length > group.rows:
                raise UQError(
                    f"--block {length} leaves fewer than two blocks in the {group.rows:,} rows of "
                    f"{group.label}. Shorten it, or leave it to be estimated."
                )
    return Problem(
        inputs.groups,
        options.runs or 1,
        options.confidence.alpha,
        options.noisy,
        options.reps,
        options.ordered,
        block,
        all(any(f"{name}_weights" in wants for name in group.names) for group in inputs.groups),
        options.settings,
    )


@dataclass(frozen=True)
class Planner:
    problem: Problem
    options: Options

    def plan(self, budget: int, tuning: tuple[int, int] | None = None) -> Plan:
        options = self.options
        # Naming a method that is made for noisy models says that the model is noisy.
        implied = any(METHODS[n].replicates for n in options.request if n in METHODS)
        return make_plan(
            options.request,
            replace(self.problem, budget=budget, tuning=tuning, noisy=options.noisy or implied),
            by_input=options.by_input,
            predictive=options.predictive,
            elastic=options.runs is None,
        )

    def opening(self) -> Plan:
        """The plan to start with: for a time budget, the smallest one."""
        try:
            return self.plan(self.problem.budget)
        except BudgetTooSmall as error:
            if self.options.runs:
                raise
            return self.plan(error.least)

    def tuned(self, plan: Plan, job: Job, seed: int, deadline: float | None = None) -> Plan:
        """Run the plan's pilot, if it has one, and settle the rest by it."""
        if not plan.pilot:
            return plan
        keys = run_order(plan.pilot)
        job.run(keys, deadline)
        runs = Runs.from_records(keys, job.records)
        arrays = [runs.array(block) for block in plan.pilot]
        with np.errstate(all="ignore"):
            wishes = [
                tune(Evidence(samples, plan.problem.groups, seed))
                for _, samples in split_by_pattern(plan.pilot, arrays, every_rep=True)
            ]
        rows, reps = np.max(wishes, axis=0).tolist()
        return self.plan(plan.problem.budget, (rows, reps))
