"""Whether an output rests on a few unusual rows. Each gets the first explanation that fits."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.classes import thin_classes
from jupyter_uq.checks.rows.few import few_rows
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.checks.rows.tails import extremes, small_and_skewed
from jupyter_uq.errors import Note


@row_check("whether an output rests on a few rows")
def unusual_rows(evidence: Evidence) -> Iterator[Note]:
    unexplained = np.ones(len(evidence.first_runs.labels), dtype=bool)
    for explain in (few_rows, thin_classes, extremes, small_and_skewed):
        yield from explain(evidence.first_runs, unexplained)
