"""The parts of a forest plot: one interval to a line, with a remark beside it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.views import sentences
from jupyter_uq.views.numbers import number
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.style import BLUE, GREY, RED, Span
from jupyter_uq.views.reading import Reading, Row

OPEN_SIDE = 0.6  # margins of room on the open side of a one-sided bound
_CUT_AT = 1.5  # typical margins from its estimate, for an interval that runs off the axes
_ROOM = 0.25  # of an axis that is to hold still, on each side: enough to go from 95% to 99%
_BELOW = 0.3  # of a line, for an earlier interval
_FAR = 4  # lengths of the axis: taking in a reference from further off would crush the intervals


def limits(
    rows: Sequence[Row], marks: list[float], reference: float | None, outlier: float
) -> Span:
    """Room for every estimate and the first interval, and for the rest unless far wider."""
    margins = [row.margin for row in rows if row.usable and np.isfinite(row.margin)]
    typical = max(np.median(margins), margins[0]) if margins else 0
    points = [*marks, *(row.estimate for row in rows)]
    for row in rows:
        if row.usable and row.margin <= outlier * typical:
            points += [row.lower, row.upper]
            if row.one_sided:
                side = OPEN_SIDE if np.isinf(row.upper) else -OPEN_SIDE
                points.append(row.estimate + row.margin * side)
        elif row.usable:
            points += [row.estimate - _CUT_AT * typical, row.estimate + _CUT_AT * typical]
    low, high = style.span(points)
    if reference is not None and max(low - reference, reference - high) < _FAR * (high - low):
        return style.span([*points, reference])
    return low, high


def held_still(reading: Reading, key: Hashable, span: Span) -> Span:
    """In a report, an axis starts with room to spare, and then only grows when it must."""
    if reading.spans is None:
        return span
    key = (key, reading.output, reading.confidence.side)
    low, high = reading.spans.get(key) or style.span(span, _ROOM)
    reading.spans[key] = min(low, span[0]), max(high, span[1])
    return reading.spans[key]


def earlier(ax: Axes, reading: Reading, places: Sequence[float], rows: Sequence[Row]) -> None:
    """Those intervals from before a button, faintly, under the bars that took their place."""
    if reading.earlier:
        low, high = np.clip([row.ends for row in rows], *ax.get_xlim()).T
        label = str(reading.earlier.name)
        ax.hlines(np.add(places, _BELOW), low, high, GREY, lw=3, alpha=0.5, label=label)


def bars(ax: Axes, places: Sequence[float], rows: Sequence[Row], span: Span) -> None:
    """A bar for each row, on an axis over that span. Doubtful ones are dashed and hollow."""
    ax.set_xlim(span)
    style.values_on(ax.xaxis)
    for doubtful in (False, True):
        some = [i for i, row in enumerate(rows) if bool(row.doubts or row.flat) == doubtful]
        if some:
            _bars(ax, np.array(places)[some], [rows[i] for i in some], doubtful)


def _bars(ax: Axes, y: np.ndarray, rows: Sequence[Row], doubtful: bool) -> None:
    """An end beyond the axes is an arrowhead."""
    colour = RED if doubtful else BLUE
    low, high = ax.get_xlim()
    estimate = np.array([row.estimate for row in rows])
    ends = np.array([row.ends for row in rows])
    cut = np.clip(ends, low, high)
    dashes: Literal["dashed", "solid"] = "dashed" if doubtful else "solid"
    key = "in doubt" if doubtful and np.isfinite(cut).any() else ""
    ax.hlines(y, cut[:, 0], cut[:, 1], colors=colour, linewidth=2.5, linestyles=dashes, label=key)
    both = np.column_stack([y, y])
    for marker, where in (("|", ends == cut), ("<", ends < low), (">", ends > high)):
        if where.any():
            look = {"markersize": 9, "mew": 2} if marker == "|" else {"markersize": 7}
            ax.plot(cut[where], both[where], marker, color=colour, clip_on=False, **look)  # type: ignore[arg-type]
    face = ax.get_facecolor() if doubtful else colour
    ax.plot(estimate, y, "o", color=colour, markerfacecolor=face, markersize=7, mew=1.8)


def remark(confidence: Confidence, row: Row, margin: float) -> str:
    """``1.21 (0.45 to 1.97)``, in the digits of that margin."""
    ends = "no variation" if row.defined else "no interval"
    if row.usable:
        ends = sentences.ends(row, confidence, margin)
    return f"{number(row.estimate, margin)} ({ends})"


def describe(confidence: Confidence, rows: Sequence[Row], labels: Sequence[str]) -> str:
    """The plot in words, for its alt text."""
    answers = []
    for label, row in zip(labels, rows, strict=True):
        answer = f"{label}: {sentences.figures(row, confidence)}"
        if row.doubts:
            answer += " (doubtful)"
        answers.append(answer)
    return "; ".join(answers)
