"""How several outputs sit together: on one scale or not, and near zero or far from it.

The forest plot and the sentence above it both go by these, so that they speak of the same thing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jupyter_uq.errors import listed
from jupyter_uq.views.numbers import exact, short
from jupyter_uq.views.reading import Reading, Row

_HIDDEN = 0.04  # of an axis: a shorter interval is hidden by its own dot
_CRAMPED = 0.15  # of an axis: shorter intervals are hard to compare
_STRETCH = 1.5  # an axis may always grow by this factor to take in zero
_UNLIKE = 12  # times the width, beyond which two outputs are taken to be on different scales
_MOST_NAMED = 4  # outputs that one sentence lists; more are only counted


def _widths(rows: Sequence[Row]) -> list[float]:
    return [2 * row.margin for row in rows if row.usable and np.isfinite(row.margin)]


def _extent(rows: Sequence[Row]) -> tuple[float, float]:
    points = [x for row in rows for x in row.points]
    return min(points, default=0), max(points, default=0)


def scales_differ(rows: Sequence[Row]) -> bool:
    """Group means that lie far apart still share a scale. Their widths show it."""
    widths, (low, high) = _widths(rows), _extent(rows)
    if not widths:
        return False
    one_is_hidden = min(widths) < _HIDDEN * (high - low)
    return one_is_hidden and max(widths) > _UNLIKE * min(widths)


def zero_is_near(rows: Sequence[Row]) -> bool:
    """Whether one axis can reach zero without cramping the intervals much more than they are."""
    widths, (low, high) = _widths(rows), _extent(rows)
    reach = max(high, 0) - min(low, 0)
    if not widths or reach <= _STRETCH * (high - low):
        return True
    return float(np.median(widths)) >= _CRAMPED * reach


def sentence(reading: Reading, reference: float | None, variable: str) -> str:
    """Where the outputs stand against the reference or zero; if that is far, against each other."""
    rows = reading.page
    if reference is not None or scales_differ(rows) or zero_is_near(rows):
        return _clear_of(reading, reference or 0.0)
    estimates = np.where(reading.peers, reading.by_output("estimate"), np.nan)
    high, low = (reading.outputs[find(estimates)] for find in (np.nanargmax, np.nanargmin))
    if high == low:
        return "All are far from 0."
    call = f"{variable}.uq.compare({short(high, 40)!r}, {short(low, 40)!r})"
    return (
        f"All are far from 0. The highest is {short(high, 24)} and the lowest {short(low, 24)}; "
        f"for an interval on their difference, use {call}."
    )


def _clear_of(reading: Reading, reference: float) -> str:
    value, labels = exact(reference), np.array(reading.outputs)
    lower, upper = reading.by_output("lower"), reading.by_output("upper")
    known = (lower < upper) & reading.peers
    for note in reading.notes:  # a one-sided bound has room, even where the runs did not vary
        if note.code == "no-variation" and reading.methods[0] in note.methods:
            known &= ~np.isin(labels, note.outputs)
    clear = known & ((lower > reference) | (upper < reference))
    holding = labels[known & ~clear].tolist()
    if not known.any():
        return f"There is no interval to compare with {value}."
    if not holding:
        return f"Every interval is clear of {value}."
    if not clear.any():
        return f"Every interval includes {value}, so that value is not ruled out for any."
    which = f"The other {len(holding):,} could be {value}."
    if len(holding) <= _MOST_NAMED:
        which = f"It is not ruled out for {listed(short(label, 24) for label in holding)}."
    verb = "is" if clear.sum() == 1 else "are"
    return f"{clear.sum():,} of the {known.sum():,} intervals {verb} clear of {value}. {which}"
