"""Whether an output rests on a few unusual rows. Each gets the first explanation that fits."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.columns.rare import FEW
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.classes import thin_classes
from jupyter_uq.checks.rows.few import few_rows
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.checks.rows.tails import extremes, small_and_skewed
from jupyter_uq.errors import Note
from jupyter_uq.results.curves import long_curve


@row_check("whether an output rests on a few rows")
def unusual_rows(evidence: Evidence) -> Iterator[Note]:
    runs = evidence.first_runs
    unexplained = np.ones(len(runs.labels), dtype=bool)
    explainers = (few_rows, thin_classes, extremes, small_and_skewed)
    found = [each for explain in explainers for each in explain(runs, unexplained)]
    outputs = [label for each in found for label in each.outputs]
    if len(found) > 1 and long_curve(runs.labels, outputs):  # its tail has one fault, not several
        flat = np.all(runs.y == runs.psi, axis=0) & (np.cumsum(~unexplained) == len(outputs))
        few = f"{FEW} rows or fewer"
        found = [runs.note("few-events", ~unexplained | flat, remedies=["data"], few=few)]
    yield from found
