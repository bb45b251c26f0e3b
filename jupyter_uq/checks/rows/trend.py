"""Whether a series has a trend, or an output measures one.

The methods for a series take any stretch of it for a small copy of the whole. That fails for the
level of a series that drifts. It also fails for a slope over time, whose error shrinks much faster
with the length than other errors do.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.columns.autocorrelation import has_trend
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.first_runs import FEWEST_DRAWS, FirstRuns, explained
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.data.columns import CHECKED_ROWS, is_sorted, thinned_columns
from jupyter_uq.errors import Note

_FOLLOWS = 0.9  # of an output's variation between runs


@row_check("whether the series has a trend")
def trends(evidence: Evidence) -> Iterator[Note]:
    runs = evidence.first_runs
    if not runs.spec.problem.ordered or len(runs.draws) < FEWEST_DRAWS:
        return
    for bundle in runs.bundles:
        step = -(-bundle.size // CHECKED_ROWS)  # as ``thinned_columns`` takes them
        taken = [rows[rows % step == 0] // step for rows in runs.rows(bundle)]
        if min(map(len, taken)) < 3:
            continue
        columns = {
            k: v for k, v in thinned_columns(bundle, CHECKED_ROWS).items() if not is_sorted(v)
        }
        for label, values in columns.items():
            if found := _of_column(runs, label, values, taken, len(columns)):
                yield found
                return


def _of_column(
    runs: FirstRuns, label: str, values: np.ndarray, taken: list[np.ndarray], tests: int
) -> Note | None:
    if runs.design.is_cut:
        slopes = np.array([[_slope(values[rows])] for rows in taken])
        if (follows := explained(runs.y, slopes, _FOLLOWS, tests)).any():
            return runs.note("trend/slope", follows, methods=runs.methods, column=label)
    levels = np.array([[values[rows].mean()] for rows in taken])
    follows = explained(runs.y, levels, _FOLLOWS, tests)
    wanders = any(found.code == "short-series" for found in runs.spec.findings)
    if follows.any() and not wanders and has_trend(values):
        return runs.note("trend", follows, column=label)
    return None


def _slope(values: np.ndarray) -> float:
    time = np.arange(len(values)) - (len(values) - 1) / 2
    return float(time @ values / (time @ time))
