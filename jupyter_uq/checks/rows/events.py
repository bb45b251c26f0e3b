"""Whether a model takes a rate or gaps from the times of events, such as arrivals.

A resample has as many events over nearly the same span, so their rate hardly varies. Its repeated
rows also make gaps of zero.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.checks.vocabulary import names_event_times
from jupyter_uq.data.columns import as_floats, is_sorted
from jupyter_uq.data.sample import Column
from jupyter_uq.errors import Note

_FEWEST_EVENTS = 20  # fewer gaps do not show whether they are irregular
_IRREGULAR = 0.7  # the gaps' coefficient of variation: 1 in a Poisson process, 0 on a grid
_SPREAD_OUT = 0.3  # the share of the span between the quartiles: a half for a steady rate


@row_check("whether the rows are times of events")
def event_times(evidence: Evidence) -> Iterator[Note]:
    runs = evidence.first_runs
    if runs.spec.problem.ordered:
        return
    for sample in runs.samples:
        if sample.bundle.clusters or sample.size < _FEWEST_EVENTS:
            continue
        for column in sample.columns:
            if column.name in runs.code.spanned and are_event_times(column):
                yield note("event-times", column=column.label)
                return


def are_event_times(column: Column) -> bool:
    """Times that fall irregularly all over their span.

    A sorted measurement thins out instead, and working days are more even.
    """
    kind = column.values.dtype.kind
    times = as_floats(column.values) if kind in "iufM" else None
    if times is None:
        return False
    gaps = np.diff(np.sort(times))
    is_sequence = is_sorted(times) and np.median(gaps) > 0  # sorted labels are mostly tied
    if not (kind == "M" or is_sequence or names_event_times(column.name)):
        return False
    lower, upper = np.quantile(times, [0.25, 0.75])
    is_irregular = gaps.std() > _IRREGULAR * gaps.mean()
    return bool(is_irregular and upper - lower > _SPREAD_OUT * np.ptp(times))
