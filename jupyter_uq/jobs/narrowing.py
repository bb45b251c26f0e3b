"""Make runs in stages until the intervals are as narrow as was asked.

Each stage's size follows from the outputs of the stages before, and from nothing else. So a job
stops at the same run with workers, and after it is resumed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from jupyter_uq.designs.grid import Grids, cost
from jupyter_uq.jobs.assemble import assemble
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.planning.budget import largest
from jupyter_uq.planning.plan import Plan, run_order
from jupyter_uq.results.precision import Precision, Verdict, standing

_LEAST_GROWTH, _MOST_GROWTH = 1.05, 2  # of a stage over the one before
_BOLDNESS = 0.9  # of the runs that seem to be needed; that figure is rough, and more can follow


def narrow(job: Job, precision: Precision, ledger: Ledger, follow: Callable[[Plan], None]) -> None:
    """``follow`` makes a plan's runs, unless time runs out."""
    plan, most = job.plan, job.most_runs
    made: Grids = ()
    while True:
        follow(plan)
        if not all(key in ledger.records for key in run_order(plan.grids)):
            return
        found, made = standing(assemble(ledger), precision, most), (*made, *plan.grids)
        if found.verdict is not Verdict.GOING:
            return
        budget = plan.problem.budget
        wanted = max(_BOLDNESS * found.runs_needed(budget), _LEAST_GROWTH * budget)
        larger = _within(job, made, budget + 1, math.ceil(min(wanted, _MOST_GROWTH * budget)))
        if larger <= budget:
            return
        plan = job.plan_for(larger)


def _within(job: Job, made: Grids, least: int, most: int) -> int:
    """The largest of those budgets whose runs, with those made already, keep to the cap."""

    def fits(budget: int) -> bool:
        return cost([*made, *job.plan_for(budget).grids]) <= job.most_runs

    return largest(least, min(most, job.most_runs), fits)
