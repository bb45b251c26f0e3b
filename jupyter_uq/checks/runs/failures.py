"""Whether runs were cut short, failed, or gave warnings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.checks.remedies import for_failure
from jupyter_uq.designs.grid import outline
from jupyter_uq.errors import Note, counted
from jupyter_uq.execution.record import Failure, failure_of
from jupyter_uq.spelling import setting


@check(Stage.RESULT, "whether runs are missing")
def stopped(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    if analysis.spec.exported:  # collecting has made a note that names the runs
        return
    plan, unmade = analysis.spec.plan, 0
    for piece, first in outline(plan.grids):
        places = analysis.runs.positions(piece._replace(reps=first + piece.reps))
        unmade += int(np.sum(places[:, first:] < 0))
    if unmade:
        yield note("stopped", made=plan.runs - unmade, planned=counted(plan.runs, "run"))


@check(Stage.RESULT, "whether runs failed")
def failed_runs(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    runs = analysis.runs
    errors = list(runs.error[runs.failed])
    if analysis.spec.exported:  # there a lost run is one without outputs, which has its own note
        errors = [error for error in errors if failure_of(error) is not Failure.LOST]
    if errors:
        commonest = Counter(errors).most_common(1)[0][0]
        yield note(
            "failed-runs",
            remedies=for_failure(analysis, failure_of(commonest)),
            failed=len(errors),
            runs=counted(len(runs), "run"),
            error=commonest,
            size=setting("overlap" if analysis.spec.problem.ordered else "subsample"),
        )


@check(Stage.RESULT, "whether the model gave warnings")
def model_warnings(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    counts = analysis.runs.warnings
    if counts.any():
        yield note(
            "model-warnings",
            warnings=counted(int(counts.sum()), "warning"),
            runs=counted(int(np.count_nonzero(counts)), "run"),
            first=analysis.runs.warning.rstrip("."),
        )
