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
    """Whether they look like coefficients: of both signs, and one axis would hide some.

    Waits of 3.2 and 0.25 differ as much in width, but are of one kind, and have one sign.
    """
    widths, (low, high) = _widths(rows), _extent(rows)
    if not widths or not {-1, 1} <= {np.sign(row.estimate) for row in rows}:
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


def sentence(reading: Reading, reference: float | None) -> str:
    """Which outputs differ from the reference, or from zero if that is near."""
    if reference is None and not (scales_differ(reading.page) or zero_is_near(reading.page)):
        return ""
    columns = np.flatnonzero(reading.peers).tolist()
    rows = [reading.row(reading.methods[0], column) for column in columns]
    known, value = [row for row in rows if row.usable], exact(reference or 0.0)
    unsure = [short(row.output, 24) for row in known if not row.side_of(reference or 0.0)]
    if not known:
        return f"There is no interval to compare with {value}."
    if not unsure:
        return f"Every interval is clear of {value}."
    if not reference and any(row.lower > 0 and not row.side_of(0) for row in known):
        value = "close to 0"  # since that end is shown above it
    if len(unsure) == len(known):
        return f"The true value of any of these could be {value}."
    which = listed(unsure) if len(unsure) <= _MOST_NAMED else f"{len(unsure):,} of them"
    return f"The true value of {which} could be {value}. The rest are clear of it."
