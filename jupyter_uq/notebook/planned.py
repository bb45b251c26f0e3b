"""What the history's bearing on a cell leaves open until the runs are planned.

A stored ``len(x)`` is wrong only if runs get another number of rows. And the upstream statements
are checked in the run on the full data, which some methods do not make.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.full import FIRST, FULL
from jupyter_uq.errors import UQError
from jupyter_uq.execution.evaluator import Evaluator
from jupyter_uq.execution.placement import Placement
from jupyter_uq.execution.runner import Runner
from jupyter_uq.models.base import Finding
from jupyter_uq.notebook.earlier import Earlier
from jupyter_uq.planning.plan import Plan
from jupyter_uq.session.options import Options
from jupyter_uq.session.prepare import prepare


def fit_to_plan(
    earlier: Earlier, data: Mapping[str, Any], options: Options, is_dry: bool
) -> dict[str, Any]:
    """Add the remarks that the plan calls for, and give any options that have to change.

    A check that cannot share a run takes one from the budget.
    """
    job = prepare(data, options, earlier.model.wants)
    plan, budget = job.plan, options.budget.runs
    earlier.remark_on_sizes(_methods_that_change_size(plan))
    if not earlier.upstream.shown or any(grid.design == FULL for grid in plan.grids):
        return {}
    changes = {}
    if budget and plan.runs >= budget:
        try:
            job.plan_for(budget - 1)
        except UQError:
            earlier.model.remarks.append(Finding("upstream/unchecked", {}))
            return {}
        changes["budget"] = budget - 1
    if not is_dry:
        check_alone(earlier, data, job.inputs)
    return changes


def _methods_that_change_size(plan: Plan) -> list[str]:
    uneven = any(
        rows % math.prod(group.levels or [group.units])
        for group in plan.problem.groups
        if group.clustered
        for rows in group.lengths or [group.rows]
    )
    return [
        method
        for method, grids in plan.methods.items()
        if uneven or any(grid.design.uses_fewer_rows for grid in grids)
    ]


def check_alone(earlier: Earlier, data: Mapping[str, Any], inputs: Inputs) -> None:
    """Repeat the upstream statements once on the full data, without the cell. It may refuse."""
    task = Evaluator(earlier.checking_model, inputs, ordered=False, seed=0)
    with Placement().open(task, data) as backend:
        Runner(backend, {}).run([FIRST])
