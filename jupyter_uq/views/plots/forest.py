"""The parts of a forest plot: one interval to a line, with a remark beside it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.views import sentences
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.style import BLUE, RED
from jupyter_uq.views.reading import Reading, Row

OPEN_SIDE = 0.6  # margins of room on the open side of a one-sided bound
_CUT_AT = 1.5  # typical margins from its estimate, for an interval that runs off the axes
_FAR = 4  # lengths of the axis: taking in a reference from further off would crush the intervals


def limits(
    rows: Sequence[Row], marks: list[float], reference: float | None, outlier: float
) -> tuple[float, float]:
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


def bars(ax: Axes, places: Sequence[float], rows: Sequence[Row], span: tuple[float, float]) -> None:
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


def ends(reading: Reading, row: Row) -> str:
    """``0.45 to 1.97``, or why there are none."""
    if row.usable:
        return sentences.ends(row, reading.confidence)
    return "no variation" if row.defined else "no interval"


def describe(reading: Reading, rows: Sequence[Row], labels: Sequence[str]) -> str:
    """The plot in words, for its alt text."""
    answers = []
    for label, row in zip(labels, rows, strict=True):
        answer = f"{label}: {sentences.figures(row, reading.confidence)}"
        if row.doubts:
            answer += " (doubtful)"
        answers.append(answer)
    return "; ".join(answers)
