"""One method's intervals for many outputs: as a forest, or as a band along a curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from jupyter_uq.errors import UQError
from jupyter_uq.views import overview, sentences
from jupyter_uq.views.numbers import exact, number, short
from jupyter_uq.views.plots import forest, style
from jupyter_uq.views.plots.style import BLUE, GREEN, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row

_DOT = 0.06  # of a row's own axis: a shorter interval is little more than its dot


def outputs(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """The chosen output and those around it, with zero marked if it is near."""
    rows = reading.page
    labels = [row.output for row in rows]
    title = sentences.interval_by(reading)
    if len(rows) < len(reading.outputs):
        title += f" ({len(rows)} of {len(reading.outputs):,} outputs)"
    style.categories(ax, labels, title)
    if reading.column:
        ax.get_yticklabels()[labels.index(reading.output)].set_fontweight("bold")
    for y, row in enumerate(rows):
        style.beside(ax, y, _remark(reading, row), None if row.usable else RED)
    content = forest.describe(reading, rows, labels)
    if overview.scales_differ(rows):
        caption = "The outputs differ in scale, so each has its own axis."
        if _on_own_axes(ax, rows, reference):
            caption += f" Those far from {exact(reference or 0.0)} are shown close up."
        return Drawn(caption, 1.45 * len(rows), content)
    span = forest.limits(rows, [0.0] if overview.zero_is_near(rows) else [], reference, np.inf)
    forest.bars(ax, range(len(rows)), rows, span)
    if span[0] <= 0 <= span[1] and reference != 0:
        ax.axvline(0, color=GREY, linewidth=1.2, zorder=1)
    style.mark_reference(ax, reference)
    style.legend_above(ax)
    return Drawn("", len(rows), content)


def _remark(reading: Reading, row: Row) -> str:
    """``1.21 (0.45 to 1.97)``."""
    margin = row.margin if row.usable else np.nan
    return f"{number(row.estimate, margin)} ({forest.ends(reading, row)})"


def _on_own_axes(ax: Axes, rows: Sequence[Row], reference: float | None) -> bool:
    """Each row scaled to fill the axes, with the zeros in line, so that signs can be read down.

    A row that reaching zero would shrink to a dot gets a close-up. Returns whether any does.
    """
    centre = reference or 0.0
    reaches = [_round_up(_reach(row, centre)) for row in rows]
    close = [r.usable and r.width < _DOT * reach for r, reach in zip(rows, reaches, strict=True)]
    points = [x for row in rows for x in row.points]
    sides = [side for side in (-1, 1) if any(side * (x - centre) > 0 for x in points)] or [1]
    low, high = min(0, *sides), max(0, *sides)
    scaled = []
    for y, (row, reach) in enumerate(zip(rows, reaches, strict=True)):
        left, right = centre + low * reach, centre + high * reach
        labelled, margin = sides, 10 * reach
        if close[y]:
            left, right = _around(row)
            labelled, margin = [-1, 1], row.margin
        figures = np.array([row.estimate, row.lower, row.upper])
        estimate, lower, upper = low + (figures - left) * (high - low) / (right - left)
        scaled.append(row._replace(estimate=estimate, lower=lower, upper=upper))
        for side in labelled:
            x, value, align = (high, right, "right") if side > 0 else (low, left, "left")
            end = number(value, margin).replace("-", "−")
            ax.text(x, y + 0.2, end, ha=align, va="top", color=GREY, size="small")
    forest.bars(ax, range(len(rows)), scaled, style.span([low, high], 0.04))
    ax.hlines(range(len(rows)), low, high, GREY, linewidth=0.6, zorder=0)
    colour = GREY if reference is None else GREEN
    if any(close):
        in_line = np.flatnonzero(np.logical_not(close))
        ax.vlines(0 * in_line, in_line - 0.4, in_line + 0.15, colour, linewidth=1.2, zorder=1)
        for place in in_line.tolist():
            ax.text(0, place + 0.2, exact(centre), ha="center", va="top", color=GREY, size="small")
        ax.set_xticks([])
    else:
        ax.axvline(0, color=colour, linewidth=1.2, zorder=1)
        ax.set_xticks([0], [exact(centre)])
    ax.spines["bottom"].set_visible(False)
    style.legend_above(ax)
    return any(close)


def _around(row: Row) -> tuple[float, float]:
    """Round numbers on either side of an interval, with room to spare."""
    step = _round_up(_reach(row, row.estimate))
    middle = round(row.estimate / step)
    return (middle - 2) * step, (middle + 2) * step


def _reach(row: Row, centre: float) -> float:
    return max((abs(x - centre) for x in row.points), default=0.0) or 1.0


def _round_up(size: float) -> float:
    """To one digit."""
    unit = 10 ** np.floor(np.log10(size))
    return float(np.ceil(size / unit) * unit)


def curve(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """The estimates as a line over their numeric labels, with the intervals as a band."""
    found = reading.curve
    if found is None:
        raise UQError(
            "A curve needs outputs whose labels are numbers or dates, in order. "
            'Use the kind "outputs".'
        )
    method, confidence = reading.methods[0], reading.confidence
    estimate, lower, upper = (
        reading.by_output(name)[found.columns] for name in ("estimate", "lower", "upper")
    )
    marks = [] if reference is None else [reference]
    low, high = style.span([*estimate, *lower, *upper, *marks])
    band = np.clip([lower, upper], low, high)  # the open side of a bound fills to the edge
    name = sentences.interval_name(confidence, method)
    if not confidence.joint:
        name += ", point by point"
    ax.plot(found.at, estimate, color=BLUE, linewidth=2, label="estimate")
    ax.fill_between(found.at, *band, color=BLUE, alpha=0.2, lw=0, label=name)
    doubted = {label for n in reading.warnings for label in n.outputs if n.concerns(method, label)}
    where = np.isin(np.array(reading.outputs)[found.columns], list(doubted))
    if where.any():
        ax.plot(found.at[where], estimate[where], "x", color=RED, mew=1.5, label="in doubt")
    if low < 0 < high and reference != 0:
        ax.axhline(0, color=GREY, linewidth=1, zorder=1)
    ax.set_ylim(low, high)
    style.mark_reference(ax, reference, "y")
    ax.margins(x=0.01)
    if found.at.dtype.kind == "M":
        locator = dates.AutoDateLocator(maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        style.values_on(ax.xaxis)
    style.values_on(ax.yaxis, 5)
    style.frame(ax, "index of the output", found.name or short(reading.expression, 28))
    style.legend_above(ax, ncols=2 if reference is not None else 3)
    sample = found.columns[np.linspace(0, len(found.columns) - 1, 5).astype(int)].tolist()
    rows = [reading.row(method, column) for column in dict.fromkeys(sample)]
    return Drawn("", 8, forest.describe(reading, rows, [row.output for row in rows]))
