"""Whether an output is a forecast whose origin moves with each window of a series."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.first_runs import FEWEST_DRAWS, explained
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.data.columns import as_floats, is_sorted
from jupyter_uq.data.sample import columns_at
from jupyter_uq.errors import Note
from jupyter_uq.spelling import Caller

_END = 40  # the last rows of a window that a forecast is looked for in
_FOLLOWS = 0.8  # of the output's changes; a forecast's fitted parameters may give the rest


@row_check("whether an output follows the last row")
def last_row(evidence: Evidence) -> Iterator[Note]:
    """Each window or block resample ends somewhere else, and a forecast starts from there.

    Neighbouring windows share most of their rows, so any output drifts from one to the next.
    Differences between them take that drift out.
    """
    runs = evidence.first_runs
    if not runs.spec.problem.ordered or len(runs.draws) < FEWEST_DRAWS:
        return
    for bundle in runs.bundles:
        sampler = runs.inputs.sampler_of(bundle)
        given = [sampler.rows(bundle, selection) for selection in runs.selections(bundle)]
        taken = [rows for rows in given if rows is not None]
        if len(taken) < len(given):
            continue
        length = min(map(len, taken))
        ends = np.array([rows[: -min(length, _END) - 1 : -1] for rows in taken])  # latest first
        columns = columns_at(bundle, ends.ravel())
        for column in columns:
            values = None if column.in_index else as_floats(column.values)
            if values is None or is_sorted(values[np.argsort(ends.ravel())]):
                continue
            summaries = _summaries_of_ends(values.reshape(ends.shape), length)
            tests = len(columns) * len(summaries)
            steps = np.diff(runs.y, axis=0)
            follows = np.any(
                [explained(steps, np.diff(X, axis=0), _FOLLOWS, tests) for X in summaries], axis=0
            )
            if follows.any():
                remedies = ["hold", "in a cell"] if runs.spec.caller is Caller.MAGIC else ["hold"]
                yield runs.note("moving-origin", follows, remedies=remedies, column=column.label)
                return


def _summaries_of_ends(ends: np.ndarray, length: int) -> list[np.ndarray]:
    """What forecasts start from: the last value, the last three, or a smoothed level."""
    summaries = [ends[:, :1]]
    if len(ends) >= 12 and length >= 30:
        summaries.append(ends[:, :3])
    for memory in (2, 4, 10):
        if 15 * memory <= length:  # or it is much like the mean of the window
            summaries.append(ends @ (1 - 1 / memory) ** np.arange(ends.shape[1])[:, None])
    return summaries
