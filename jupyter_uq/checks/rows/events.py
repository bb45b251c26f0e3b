"""The note on the times of events, such as arrivals, from which a model takes a rate or gaps.

A resample has as many events over nearly the same span, so their rate hardly varies. Its repeated
rows also make gaps of zero.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.data.columns import as_floats, is_sorted
from jupyter_uq.data.sample import Column
from jupyter_uq.errors import Note

_FEWEST_EVENTS = 20
_NAMED_AS_TIMES = re.compile(r"(.*_)?(ts|timestamps?|arrivals?|arrival_times?|arrived)")


@row_check("whether the rows are times of events")
def event_times(evidence: Evidence) -> Iterator[Note]:
    trace = evidence.rows
    if trace.spec.problem.ordered or trace.code is None:
        return
    for sample in trace.samples:
        if sample.bundle.clusters or sample.size < _FEWEST_EVENTS:
            continue
        for column in sample.columns:
            if column.name in trace.code.spanned and are_event_times(column):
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
    if not (kind == "M" or is_sorted(times) or _NAMED_AS_TIMES.fullmatch(str(column.name).lower())):
        return False
    gaps = np.diff(np.sort(times))
    lower, upper = np.quantile(times, [0.25, 0.75])
    return bool(gaps.std() > 0.7 * gaps.mean() and upper - lower > 0.3 * np.ptp(times))
