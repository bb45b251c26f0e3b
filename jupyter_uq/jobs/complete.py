"""One job from start to end, with all that a user's call adds to the three stages.

That is: a record of what the runs were made from, earlier runs to go on from, a progress bar,
warnings, and a result however the job ends.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

import xarray as xr

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.checks.result import alarms, checked_result
from jupyter_uq.checks.runs.assumptions import DOUBTS_OF_ROWS
from jupyter_uq.errors import warning_of
from jupyter_uq.execution.workdir import Workdir
from jupyter_uq.jobs import chunks
from jupyter_uq.jobs.assemble import assemble
from jupyter_uq.jobs.execute import execute
from jupyter_uq.jobs.first_failures import FirstFailures
from jupyter_uq.jobs.inspection import Inspection, lasting
from jupyter_uq.jobs.last import keeping, remember
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.options import Options
from jupyter_uq.jobs.prepare import Job, prepare
from jupyter_uq.jobs.provenance import VersionKeeper
from jupyter_uq.jobs.resuming import PYTHON, going_on
from jupyter_uq.jobs.sampling import describe_sampling, keeping_resamples
from jupyter_uq.jobs.watchers import (
    InfinityCheck,
    ProgressBar,
    ScaleCheck,
    TracebackKeeper,
    Watcher,
)
from jupyter_uq.models.base import Model
from jupyter_uq.models.drawing import UserDraw
from jupyter_uq.models.identity.fingerprints import SCHEME, settled
from jupyter_uq.results.spec import Spec, notes_from_json
from jupyter_uq.views.progress import Progress


def complete(model: Model, data: Mapping[str, Any], options: Options) -> xr.Dataset:
    """Prepare, execute and assemble one job. It is called by a public function."""
    started, in_chunks = monotonic(), chunks.claim()
    job = prepare(data, options, model.wants)
    ledger = Ledger(_describe(job, model), started=started)
    so_far = partial(_result_so_far, ledger)
    with keeping(so_far):
        with ExitStack() as stack:
            stack.enter_context(going_on(ledger, model, options, strict=bool(in_chunks)))
            if not ledger.spec.identity["levels"]:
                job.inputs.drop_levels()
            # A report's button has planned its job as the line that it shows would be planned.
            if ledger.has_resamples and not in_chunks:
                job = _with_resamples(job, model, ledger)
            watchers: list[Watcher] = [
                VersionKeeper(ledger, model),
                TracebackKeeper(ledger),
                InfinityCheck(ledger),
                ScaleCheck(ledger),
                Inspection(ledger),
                FirstFailures(ledger, job, model),
            ]
            if options.progress:
                progress = stack.enter_context(closing(Progress("run", so_far)))
                watchers.append(ProgressBar(ledger, progress, options.budget.seconds))
            stack.enter_context(_settling(ledger, job, model))
            execute(job, model, ledger, watchers, not model.quiet, in_chunks)
        result = remember(checked_result(assemble(ledger)))
        for alarm in alarms(notes_from_json(result.attrs["notes"]), ledger.spec):
            warnings.warn(warning_of(alarm), stacklevel=3)  # which may be set to raise
    return result


def _describe(job: Job, model: Model) -> Spec:
    """All that the result will say of the job besides its runs."""
    spec, options = describe_sampling(job), job.options
    identity = {
        **spec.identity,
        "model": model.fingerprints(),
        "scheme": SCHEME,
        "python": PYTHON,
        "wants": sorted(name for name in model.wants if name.isidentifier()),
    }
    if isinstance(job.inputs.draw, UserDraw):
        identity["draw"] = job.inputs.draw.fingerprints()
    if options.workdir:
        identity["workdir"] = Workdir(options.workdir, options.store).fingerprints()
    recorded = {**spec.options, **model.recorded}
    spec = replace(spec, options=recorded, source=model.source, identity=identity)
    return _with_findings(spec, job, model)


def _with_findings(spec: Spec, job: Job, model: Model) -> Spec:
    evidence = Evidence(spec, job.inputs, model, refusal=job.refusal)
    of_data, of_cell = run_checks(Stage.DATA, evidence), run_checks(Stage.CELL, evidence)
    if any(note.code == "simulated-input" for note in of_cell):  # these are not the rows to draw
        of_data = [note for note in of_data if note.code not in DOUBTS_OF_ROWS]
    return replace(spec, findings=(*of_cell, *of_data))  # what is known before what is suspected


def _with_resamples(job: Job, model: Model, ledger: Ledger) -> Job:
    """The job with a plan that uses the earlier resamples, which the ledger also takes on."""
    job = keeping_resamples(job)
    spec = _with_findings(replace(ledger.spec, plan=job.plan), job, model)
    ledger.spec = replace(spec, findings=(*spec.findings, *lasting(ledger.spec.findings)))
    return job


@contextmanager
def _settling(ledger: Ledger, job: Job, model: Model) -> Iterator[None]:
    """However the runs end, record what is known only then."""
    try:
        yield
    finally:
        evidence = Evidence(ledger.spec, job.inputs, model, ledger.records, refusal=job.refusal)
        ledger.add_notes(run_checks(Stage.ROWS, evidence))
        if not model.keeps_its_fingerprints():
            identity = ledger.spec.identity
            unchanged = settled(identity["model"], model.fingerprints())
            ledger.spec = replace(ledger.spec, identity={**identity, "model": unchanged})
        ledger.add_notes(run_checks(Stage.NOTEBOOK, Evidence(ledger.spec, job.inputs, model)))
        ledger.is_checked = True
        ledger.save()
        if ledger.store and ledger.store.failure:
            ledger.add_notes([note("store-failed", error=ledger.store.failure)])


def _result_so_far(ledger: Ledger) -> xr.Dataset | None:
    if all(record.error for record in ledger.records.values()):
        return None
    return checked_result(assemble(ledger))
