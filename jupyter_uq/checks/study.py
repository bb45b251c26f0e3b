"""Whether the trials of a coverage study failed, lacked intervals, or drew undeclared noise."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.trials import TrialTable


@check(Stage.STUDY, "how the trials went")
def failed_trials(evidence: Evidence) -> Iterator[Note]:
    table = evidence.trials
    trials = counted(len(table.outcomes), "trial")
    if errors := Counter(filter(None, table.errors)):
        commonest = errors.most_common(1)[0][0]
        yield note("failed-runs/trials", failed=errors.total(), trials=trials, error=commonest)
    for name in table.methods:
        yield from _gaps(table, name, trials)
    single = [name for name in table.methods if not METHODS[name].replicates]
    if single and not evidence.is_noisy and any(outcome.drew for outcome in table.outcomes):
        yield note("noisy", methods=single, and_invalid="")


def _gaps(table: TrialTable, method: str, trials: str) -> Iterator[Note]:
    """Sound trials in which one method's runs failed, or gave no interval."""
    sound = [trial for trial, error in enumerate(table.errors) if not error]
    failures = (table.outcomes[trial].failures.get(method) for trial in sound)
    places = [place for place, case in enumerate(table.cases) if case.method == method]
    gaps = np.isnan(table.ends[1:, places][..., sound]).any(axis=(0, 1))  # by (output, trial)
    if errors := Counter(filter(None, failures)):
        yield note(
            "failed-runs/in-trials",
            methods=[method],
            failed=errors.total(),
            trials=trials,
            error=errors.most_common(1)[0][0],
        )
    elif gaps.any():
        outputs = tuple(compress(table.labels, gaps.any(axis=1)))
        yield note(
            "no-interval/trials",
            methods=[method],
            outputs=outputs,
            labels=listed(map(repr, outputs)),
            missing=gaps.any(axis=0).sum(),
            trials=trials,
        )
