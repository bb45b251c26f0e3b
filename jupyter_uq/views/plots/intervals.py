"""Intervals side by side: every method for one output, or every output by one method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.errors import counted
from jupyter_uq.results.usage import full_value
from jupyter_uq.views import words
from jupyter_uq.views.numbers import exact, number, rough, short
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.style import BLUE, GREEN, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row

_OUTPUTS = 20
_OUTLIER = 6  # an interval this many times the typical width runs off the axes


def intervals(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """Each method's interval for one output, the headline in bold."""
    rows, name = reading.rows, words.interval_name(reading.confidence)
    full = full_value(reading.analysis)[reading.column]
    style.categories(ax, reading.methods, f"{short(reading.label, 44)}, {name}")
    ax.get_yticklabels()[0].set_fontweight("bold")
    if np.isfinite(full):
        label = f"on the full data: {number(full, rows[0].width / 2)}"
        ax.axvline(full, color=GREY, linewidth=1, linestyle="--", label=label, zorder=1)
    _forest(ax, reading, rows, _limits(rows, [full], reference, _OUTLIER), reference)
    return Drawn("", len(rows), _describe(reading, rows, reading.methods))


def outputs(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """One method's interval for the chosen output, in bold, and for those around it."""
    rows = reading.neighbours(_OUTPUTS)
    labels = [row.output for row in rows]
    title = f"{words.interval_name(reading.confidence)} by {reading.methods[0]}"
    if len(rows) < len(reading.outputs):
        title += f" ({len(rows)} of {len(reading.outputs):,} outputs)"
    style.categories(ax, labels, title)
    ax.get_yticklabels()[labels.index(reading.output)].set_fontweight("bold")
    _forest(ax, reading, rows, _limits(rows, [], reference, np.inf), reference)
    return Drawn("", len(rows), _describe(reading, rows, labels))


def _describe(reading: Reading, rows: Sequence[Row], labels: Sequence[str]) -> str:
    """The plot in words, for its alt text."""
    answers = []
    for label, row in zip(labels, rows, strict=True):
        answer = words.answer(f"{label}:", row, reading.confidence)
        if row.doubts:
            answer += " (doubtful)"
        answers.append(answer)
    return "; ".join(answers)


def _limits(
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
                points.append(row.estimate + row.margin * (0.6 if np.isinf(row.upper) else -0.6))
        elif row.usable:
            points += [row.estimate - 1.5 * typical, row.estimate + 1.5 * typical]
    low, high = style.span(points)
    if reference is not None and max(low - reference, reference - high) < 4 * (high - low):
        return style.span([*points, reference])
    return low, high


def _forest(
    ax: Axes,
    reading: Reading,
    rows: Sequence[Row],
    limits: tuple[float, float],
    reference: float | None,
) -> None:
    """A bar for each row, with its width, runs and doubts beside it."""
    ax.set_xlim(limits)
    style.values_on(ax.xaxis)
    for doubtful in (False, True):
        places = [y for y, row in enumerate(rows) if bool(row.doubts or row.flat) == doubtful]
        if places:
            _bars(ax, np.array(places), [rows[y] for y in places], doubtful)
    for y, row in enumerate(rows):
        colour = RED if row.doubts or not row.usable else None
        style.beside(ax, y, _remark(row, reading.width_name), colour)
    if reference is not None:
        off = "" if limits[0] <= reference <= limits[1] else " (off the scale)"
        label = f"reference: {exact(reference)}{off}"
        ax.axvline(reference, color=GREEN, linewidth=2, label=label, zorder=1)
    style.legend_above(ax)


def _remark(row: Row, width_name: str) -> str:
    """``width 0.31, 20 runs``, and the first doubt. There is no room for more."""
    runs = counted(row.runs, "run")
    if not row.defined:
        return f"no interval, {runs}"
    if row.flat:
        return f"no variation, {runs}"
    remark = f"{width_name} {rough(row.width)}, {runs}"
    if row.doubts:
        remark += f"  ⚠ {row.doubts[0]}"
    if len(row.doubts) > 1:
        remark += " …"
    return remark


def _bars(ax: Axes, y: np.ndarray, rows: Sequence[Row], doubtful: bool) -> None:
    """Doubtful ones are dashed and hollow. An end beyond the axes is an arrowhead."""
    colour = RED if doubtful else BLUE
    low, high = ax.get_xlim()
    estimate = np.array([row.estimate for row in rows])
    ends = np.array([(row.lower, row.upper) if row.usable else (np.nan,) * 2 for row in rows])
    cut = np.clip(ends, low, high)
    dashes: Literal["dashed", "solid"] = "dashed" if doubtful else "solid"
    ax.hlines(y, cut[:, 0], cut[:, 1], colors=colour, linewidth=2.5, linestyles=dashes)
    both = np.column_stack([y, y])
    for marker, where in (("|", ends == cut), ("<", ends < low), (">", ends > high)):
        if where.any():
            look = {"markersize": 9, "mew": 2} if marker == "|" else {"markersize": 7}
            ax.plot(cut[where], both[where], marker, color=colour, clip_on=False, **look)  # type: ignore[arg-type]
    face = ax.get_facecolor() if doubtful else colour
    ax.plot(estimate, y, "o", color=colour, markerfacecolor=face, markersize=7, mew=1.8)
