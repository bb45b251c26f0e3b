"""Notes on how the runs went: cut short, failed, warned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.grid import outline
from jupyter_uq.errors import Note, counted
from jupyter_uq.execution.record import Failure, failure_of
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes.table import note


def stopped(analysis: Analysis) -> Iterator[Note]:
    if analysis.spec.exported:  # collecting has made a note that names the runs
        return
    plan, unmade = analysis.spec.plan, 0
    for piece, first in outline(plan.grids):
        places = analysis.runs.positions(piece._replace(reps=first + piece.reps))
        unmade += int(np.sum(places[:, first:] < 0))
    if unmade:
        yield note("stopped", made=plan.runs - unmade, planned=counted(plan.runs, "run"))


def failed_runs(analysis: Analysis) -> Iterator[Note]:
    runs = analysis.runs
    errors = list(runs.error[runs.failed])
    if analysis.spec.exported:  # there a lost run is one without outputs, which has its own note
        errors = [error for error in errors if failure_of(error) is not Failure.LOST]
    if errors:
        commonest = Counter(errors).most_common(1)[0][0]
        yield note(
            "failed-runs",
            remedies=_remedies(analysis, failure_of(commonest)),
            failed=len(errors),
            runs=counted(len(runs), "run"),
            error=commonest,
        )


def _remedies(analysis: Analysis, failure: Failure) -> Iterator[str]:
    """The ways in which a run's rows differ from the data's, any of which may trip a model."""
    if failure is Failure.LOST:
        yield "lost"
        return
    yield "mend"
    if failure is Failure.UNUSABLE:
        return
    if any(finding.code == "index-reset" for finding in analysis.spec.findings):
        yield "index"
    if could_stratify(analysis):
        yield "strata"
    failing = set(analysis.runs.design[analysis.runs.failed])
    if all(design_named(name).uses_fewer_rows for name in failing):
        yield "rows"


def could_stratify(analysis: Analysis) -> bool:
    """Whether strata could be added to this job."""
    problem = analysis.spec.problem
    return analysis.spec.subject.takes_groups and not problem.ordered and not problem.stratified


def model_warnings(analysis: Analysis) -> Iterator[Note]:
    counts = analysis.runs.warnings
    if counts.any():
        yield note(
            "model-warnings",
            warnings=counted(int(counts.sum()), "warning"),
            runs=counted(int(np.count_nonzero(counts)), "run"),
            first=analysis.runs.warning.rstrip("."),
        )


CHECKS = (stopped, failed_runs, model_warnings)
