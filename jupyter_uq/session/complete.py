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

from jupyter_uq.errors import listed, warning_of
from jupyter_uq.execution.workdir import Workdir
from jupyter_uq.models.base import Model
from jupyter_uq.models.state.identity import SCHEME, changed_by_runs, settled
from jupyter_uq.models.words import Words
from jupyter_uq.results.dataset import to_dataset
from jupyter_uq.results.notes.data import data_notes
from jupyter_uq.results.notes.diagnosis import alarms
from jupyter_uq.results.notes.table import note
from jupyter_uq.results.notes.traces.checks import traced_notes
from jupyter_uq.results.spec import Spec, notes_from_json
from jupyter_uq.session import sittings
from jupyter_uq.session.assemble import assemble
from jupyter_uq.session.earlier import PYTHON, going_on
from jupyter_uq.session.execute import execute
from jupyter_uq.session.inspection import Inspection, lasting
from jupyter_uq.session.last import keeping, remember
from jupyter_uq.session.ledger import Ledger
from jupyter_uq.session.options import Options
from jupyter_uq.session.prepare import Job, prepare
from jupyter_uq.session.provenance import VersionKeeper
from jupyter_uq.session.sampling import describe_sampling, keeping_resamples
from jupyter_uq.session.watchers import (
    InfinityCheck,
    ProgressBar,
    ScaleCheck,
    TracebackKeeper,
    Watcher,
)
from jupyter_uq.views.progress import Progress


def complete(model: Model, data: Mapping[str, Any], options: Options) -> xr.Dataset:
    """Prepare, execute and assemble one job. It is called by a public function."""
    started, in_sittings = monotonic(), sittings.claim()
    job = prepare(data, options, model.wants)
    ledger = Ledger(_describe(job, model), started=started)
    so_far = partial(_result_so_far, ledger)
    with keeping(so_far):
        with ExitStack() as stack:
            stack.enter_context(going_on(ledger, model, options, strict=bool(in_sittings)))
            if not ledger.spec.identity["levels"]:
                job.inputs.drop_levels()
            # A report's button has planned its job as the line that it shows would be planned.
            if ledger.has_resamples and not in_sittings:
                job = _with_resamples(job, model, ledger)
            watchers: list[Watcher] = [
                VersionKeeper(ledger, model),
                TracebackKeeper(ledger),
                InfinityCheck(ledger),
                ScaleCheck(ledger),
                Inspection(ledger),
            ]
            if options.progress:
                progress = stack.enter_context(closing(Progress("run", so_far)))
                watchers.append(ProgressBar(ledger, progress, options.budget.seconds))
            stack.enter_context(_settling(ledger, job, model))
            execute(job, model, ledger, watchers, not model.quiet, in_sittings)
        result = remember(to_dataset(assemble(ledger)))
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
    if options.workdir:
        identity["workdir"] = Workdir(options.workdir, options.store).fingerprints()
    recorded = {**spec.options, **model.recorded}
    spec = replace(spec, options=recorded, source=model.source, identity=identity)
    return _with_findings(spec, job, model)


def _rows(job: Job) -> dict[str, int]:
    return {name: len(container) for name, container in job.inputs.containers.items()}


def _with_findings(spec: Spec, job: Job, model: Model) -> Spec:
    of_model = [note(entry, **facts) for entry, facts in model.findings(_rows(job))]
    of_data = data_notes(job.inputs, spec, Words(model).mentions)
    return replace(spec, findings=(*of_data, *of_model))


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
        traced = traced_notes(job.inputs, ledger.spec, ledger.records, Words(model))
        ledger.spec = replace(ledger.spec, findings=(*ledger.spec.findings, *traced))
        if not model.keeps_its_fingerprints():
            identity = ledger.spec.identity
            unchanged = settled(identity["model"], model.fingerprints())
            ledger.spec = replace(ledger.spec, identity={**identity, "model": unchanged})
            _note_changes(ledger, model, changed_by_runs(unchanged))
        ledger.is_checked = True
        ledger.save()
        if ledger.store and ledger.store.failure:
            failed = note("store-failed", error=ledger.store.failure)
            ledger.spec = replace(ledger.spec, findings=(*ledger.spec.findings, failed))


def _note_changes(ledger: Ledger, model: Model, changed: set[str]) -> None:
    """The note on shared objects becomes a warning if the runs changed one."""
    shared = list(dict.fromkeys(model.reach.holders.get(id(obj), "") for obj in model.uncopyable()))
    if names := [name for name in shared if name in changed]:
        variables = listed(filter(None, shared))
        before = note("shared-object", variables=variables)
        now = note("shared-object/changed", variables=variables, changed=listed(names), names=names)
        findings = tuple(now if each == before else each for each in ledger.spec.findings)
        ledger.spec = replace(ledger.spec, findings=findings)


def _result_so_far(ledger: Ledger) -> xr.Dataset | None:
    if all(record.error for record in ledger.records.values()):
        return None
    return to_dataset(assemble(ledger))
