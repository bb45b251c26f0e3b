"""The second stage of a job, and the only costly one: make the runs that the ledger lacks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from jupyter_uq.checks.messages import note
from jupyter_uq.checks.watching import watching
from jupyter_uq.designs.grid import Key
from jupyter_uq.execution.backend import Backend
from jupyter_uq.execution.evaluator import Evaluator
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.runner import Runner
from jupyter_uq.execution.workdir import Workdir
from jupyter_uq.jobs.checking import with_alternatives
from jupyter_uq.jobs.chunks import Chunks
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.narrowing import narrow
from jupyter_uq.jobs.pilot import tuning_from
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.jobs.timing import spend_time
from jupyter_uq.jobs.watchers import Watcher
from jupyter_uq.models.base import Model
from jupyter_uq.planning.plan import Plan, run_order


def execute(
    job: Job,
    model: Model,
    ledger: Ledger,
    watchers: Sequence[Watcher] = (),
    show_first: bool = False,
    chunks: Chunks | None = None,
) -> None:
    """Make the job's runs, adding each to the ledger as it ends.

    ``show_first`` lets the first run's prints and plots through. With ``chunks`` it makes only
    as many runs as one of those has time for.
    """

    def ran(key: Key, record: Record) -> None:
        ledger.done += 1
        if chunks:
            chunks.ran(key, record)
        for watcher in watchers:
            watcher.ran(key, record)

    def adopt(plan: Plan) -> None:
        runner.expect(plan.runs)
        ledger.adopt(with_alternatives(replace(ledger.spec, plan=plan), job))
        for watcher in watchers:
            watcher.planned()

    def follow(plan: Plan, deadline: float | None = None) -> None:
        if plan.pilot:
            adopt(plan)
            runner.run(run_order(plan.pilot), deadline)
            if chunks and not all(key in ledger.records for key in run_order(plan.pilot)):
                return
            plan = job.plan_for(plan.problem.budget, tuning_from(ledger))
        adopt(plan)
        runner.run(ledger.planned[: plan.runs], deadline)

    with _backend_for(job, model, ledger) as backend:
        if ledger.store:  # only now, so that a model which cannot reach its workers leaves no file
            ledger.store.begin(ledger.header(), ledger.records)
        runner = Runner(backend, ledger.records, ledger.store, ran, show_first)
        deadline = chunks.begin(ledger) if chunks else None
        if precision := job.options.precision:
            seconds = job.options.budget.seconds
            until = ledger.started + seconds if seconds else deadline
            narrow(job, precision, ledger, partial(follow, deadline=until))
        elif chunks or job.options.budget.runs:
            follow(job.plan, deadline)
        else:
            spend_time(job, ledger, runner, follow, backend.slots())
        if job.options.check:
            runner.run(ledger.planned[ledger.spec.plan.runs :], deadline)
        if chunks:
            chunks.finished = ledger.done >= len(ledger.planned)


@contextmanager
def _backend_for(job: Job, model: Model, ledger: Ledger) -> Iterator[Backend[Evaluator]]:
    """However the runs end, their folders are cleared away and the ledger gets its findings."""
    options = job.options
    workdir = Workdir(options.workdir, options.store) if options.workdir else None
    task = Evaluator(model, job.inputs, options.ordered, ledger.spec.seed, workdir, watching)
    try:
        with options.placement.open(task, job.data) as backend:
            try:
                yield backend
            finally:
                ledger.add_notes(note(entry, **facts) for entry, facts in backend.findings())
    finally:
        if workdir:
            workdir.close()
