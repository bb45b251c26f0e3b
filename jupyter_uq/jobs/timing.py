"""Turn a budget of time into a number of runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from time import monotonic

from jupyter_uq.errors import UQError, counted
from jupyter_uq.execution.runner import Runner
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.planning.plan import BudgetTooSmall, Plan
from jupyter_uq.spelling import option
from jupyter_uq.views.numbers import duration

MOST_TIMED_RUNS = 100_000  # no interval narrows beyond this, however fast the model
_QUICKEST = 1e-5  # seconds for a run. A coarse clock, as on Windows, may show none at all.
_SLACK = 1.3  # in the time that is advised, since the next try may be slower than this one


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
    each, set_up = _time_one_run(job, ledger, runner)
    margin = 0.95 if job.plan.open_ended else 0.8  # a fixed design may be useless if cut short
    most = runner.room_for(MOST_TIMED_RUNS)
    budget = min(1 + affordable(each, margin), most)
    try:
        plan = job.plan_for(budget)
    except BudgetTooSmall as error:
        runner.expect(error.least)  # more time is no remedy for too little memory
        if error.least > MOST_TIMED_RUNS:
            raise UQError(
                f"A budget of time makes at most {MOST_TIMED_RUNS:,} runs, and {error.least:,} are "
                f"needed. Give {option('budget', error.least)}, or choose another method."
            ) from None
        waves = ceil((error.least - 1) / slots)  # after the first run, which is made alone
        enough = set_up + each + waves * max(each, _QUICKEST) / margin
        raise UQError(
            f"The first run took {duration(each)} and setting up took {duration(set_up)}, so "
            f"{seconds:g} s safely allow {counted(budget, 'run')}, and {error.least:,} are needed. "
            f"Allow {ceil(_SLACK * max(enough, seconds))} s or more; {option('resume')} or "
            f"{option('store')} keeps the run that was made."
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


def _time_one_run(job: Job, ledger: Ledger, runner: Runner) -> tuple[float, float]:
    """The seconds of a run with our own overhead, and those that the job has spent on all else.

    The second are for reading the data and the model, checks, imports and a worker's start.
    """
    key = ledger.spec.subject.timing_run(job.plan)
    began = monotonic()
    runner.run([key])
    ended, in_model = monotonic(), ledger.records[key].seconds
    waited = ended - began  # next to nothing, if an earlier job made the run
    each = max(in_model, waited) if job.options.placement.in_process else in_model + 1e-3
    return each, ended - ledger.started - min(each, waited)
