"""Turn a budget of time into a number of runs."""

from __future__ import annotations

from collections.abc import Callable
from time import monotonic

from jupyter_uq.errors import UQError, counted
from jupyter_uq.execution.runner import FIRST, Job
from jupyter_uq.planning.plan import BudgetTooSmall, Plan, run_order
from jupyter_uq.session.prepare import Planner

MOST_TIMED_RUNS = 100_000  # no interval narrows beyond this, however fast the model


def spend_time(
    planner: Planner,
    job: Job,
    carry_out: Callable[[Plan, float], None],
    started: float,
    slots: int,
    planned_before: int | None,
) -> None:
    """Time one run, then plan for the time left.

    No run starts after the deadline and none is cut off by it, so a slow run counts as much as a
    fast one. A job that is taken up again keeps its plan, as its batches could not be recut.
    """
    seconds = planner.options.seconds or 0
    deadline = started + seconds
    if planned_before:
        return carry_out(planner.plan(planned_before), deadline)
    smallest = planner.opening()
    probe = run_order(smallest.blocks)[0] if planner.options.predictive else FIRST
    before = monotonic()
    job.run([probe])
    each = job.records[probe].seconds + 1e-3  # a worker's start is in the clock time, so not that
    if planner.options.placement.in_process:
        each = max(each - 1e-3, monotonic() - before)

    def affordable(margin: float) -> int:
        return slots * max(0, int(margin * (deadline - monotonic()) / each))

    try:
        # A fixed design may be useless if cut short, so it leaves more room.
        budget = min(1 + affordable(0.95 if smallest.open_ended else 0.8), MOST_TIMED_RUNS)
        plan = planner.plan(budget)
    except BudgetTooSmall as error:
        raise UQError(
            f"The first run took {each:.2g} s, so {seconds:g} s allow {counted(budget, 'run')}, "
            f"and {error.least} are needed. Allow {1.3 * each * (1 + error.least / slots):.3g} s "
            "or more; --resume or --store keeps the run that was made."
        ) from None
    while True:
        made, before = len(job.records), monotonic()
        carry_out(plan, deadline)
        # The first run may have been slowed by imports. Resamples can be added at any time.
        if not plan.open_ended or len(job.records) == made or deadline - monotonic() < seconds / 5:
            return None
        each = (monotonic() - before) * slots / (len(job.records) - made)
        larger = planner.plan(min(plan.runs + affordable(0.9), MOST_TIMED_RUNS))
        if not larger.open_ended or larger.runs <= plan.runs:
            return None
        plan = larger
