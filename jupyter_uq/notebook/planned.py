"""The check of the upstream statements, for a plan that has no run on the full data to share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.full import FIRST, FULL
from jupyter_uq.errors import UQError
from jupyter_uq.execution.evaluator import Evaluator
from jupyter_uq.execution.placement import Placement
from jupyter_uq.execution.runner import Runner
from jupyter_uq.jobs.options import Options
from jupyter_uq.jobs.prepare import prepare
from jupyter_uq.notebook.earlier import Earlier


def fit_to_plan(
    earlier: Earlier, data: Mapping[str, Any], options: Options, is_dry: bool
) -> dict[str, Any]:
    """The options that have to change: a check that cannot share a run takes one of the budget."""
    if not earlier.upstream.shown:
        return {}
    job = prepare(data, options, earlier.model.wants)
    plan, budget = job.plan, options.budget.runs
    if any(grid.design == FULL for grid in plan.grids):
        return {}
    changes = {}
    if budget and plan.runs >= budget:
        try:
            job.plan_for(budget - 1)
        except UQError:
            earlier.history.has_run_to_check = False
            return {}
        changes["budget"] = budget - 1
    if not is_dry:
        check_alone(earlier, data, job.inputs)
    return changes


def check_alone(earlier: Earlier, data: Mapping[str, Any], inputs: Inputs) -> None:
    """Repeat the upstream statements once on the full data, without the cell. It may refuse."""
    task = Evaluator(earlier.checking_model, inputs, ordered=False, seed=0)
    with Placement().open(task, data) as backend:
        Runner(backend, {}).run([FIRST])
