"""Turn a budget of time into a number of runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import monotonic

from jupyter_uq.errors import UQError, counted
from jupyter_uq.execution.runner import Runner
from jupyter_uq.planning.plan import BudgetTooSmall, Plan
from jupyter_uq.session.ledger import Ledger
from jupyter_uq.session.prepare import Job
from jupyter_uq.spelling import option

MOST_TIMED_RUNS = 100_000  # no interval narrows beyond this, however fast the model
_QUICKEST = 1e-5  # seconds for a run. A coarse clock, as on Windows, may show none at all.


def spend_time(
    job: Job, ledger: Ledger, runner: Runner, follow: Callable[[Plan, float], None], slots: int
) -> None:
    """Time one run, then plan for the time left. ``follow`` makes a plan's runs until a deadline.

    No run starts after the deadline and none is cut off by it, so a slow run counts as much as a
    fast one. A job that is taken up again keeps its plan, as its batches could not be recut.
    """
    seconds = job.options.budget.seconds or 0
    deadline = ledger.started + seconds

    def carry_out(plan: Plan) -> None:
        options = {**ledger.spec.options, "timed_runs": plan.problem.budget}
        ledger.spec = replace(ledger.spec, options=options)
        follow(plan, deadline)

    def affordable(each: float, margin: float) -> int:
        return slots * max(0, int(margin * (deadline - monotonic()) / max(each, _QUICKEST)))

    if ledger.timed_runs:
        carry_out(job.plan_for(ledger.timed_runs))
        return
    each = _time_one_run(job, ledger, runner)
    margin = 0.95 if job.plan.open_ended else 0.8  # a fixed design may be useless if cut short
    most = runner.room_for(MOST_TIMED_RUNS)
    budget = min(1 + affordable(each, margin), most)
    try:
        plan = job.plan_for(budget)
    except BudgetTooSmall as error:
        runner.expect(error.least)  # more time is no remedy for too little memory
        raise UQError(
            f"The first run took {each:.2g} s, so {seconds:g} s allow {counted(budget, 'run')}, "
            f"and {error.least} are needed. Allow {1.3 * each * (1 + error.least / slots):.3g} s "
            f"or more; {option('resume')} or {option('store')} keeps the run that was made."
        ) from None
    while True:
        before, began = len(ledger.records), monotonic()
        carry_out(plan)
        made = len(ledger.records) - before
        # The first run may have been slowed by imports. Resamples can be added at any time.
        if not plan.open_ended or not made or deadline - monotonic() < seconds / 5:
            return
        each = (monotonic() - began) * slots / made or each
        larger = job.plan_for(min(plan.runs + affordable(each, 0.9), most))
        if not larger.open_ended or larger.runs <= plan.runs:
            return
        plan = larger


def _time_one_run(job: Job, ledger: Ledger, runner: Runner) -> float:
    """Seconds, with our own overhead but not a worker's start."""
    key = ledger.spec.subject.timing_run(job.plan)
    began = monotonic()
    runner.run([key])
    in_model = ledger.records[key].seconds
    if job.options.placement.in_process:
        return max(in_model, monotonic() - began)
    return in_model + 1e-3
