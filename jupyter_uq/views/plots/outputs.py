"""One method's intervals for many outputs: as a forest, or as a band along a curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from jupyter_uq.errors import UQError
from jupyter_uq.views import overview, words
from jupyter_uq.views.numbers import exact, number, short
from jupyter_uq.views.plots import forest, style
from jupyter_uq.views.plots.style import BLUE, GREEN, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row


def outputs(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """The chosen output and those around it, with zero marked if it is near."""
    rows = reading.neighbours(overview.PAGE)
    labels = [row.output for row in rows]
    title = f"{words.interval_name(reading.confidence)} by {reading.methods[0]}"
    if len(rows) < len(reading.outputs):
        title += f" ({len(rows)} of {len(reading.outputs):,} outputs)"
    style.categories(ax, labels, title)
    if reading.column:
        ax.get_yticklabels()[labels.index(reading.output)].set_fontweight("bold")
    for y, row in enumerate(rows):
        style.beside(ax, y, _remark(reading, row), None if row.usable else RED)
    content = forest.describe(reading, rows, labels)
    if overview.scales_differ(rows):
        _on_own_axes(ax, rows, reference)
        caption = "The outputs differ in scale, so each has its own axis."
        return Drawn(caption, 1.45 * len(rows), content)
    span = forest.limits(rows, [0.0] if overview.zero_is_near(rows) else [], reference, np.inf)
    forest.bars(ax, range(len(rows)), rows, span)
    if span[0] <= 0 <= span[1] and reference != 0:
        ax.axvline(0, color=GREY, linewidth=1.2, zorder=1)
    forest.mark_reference(ax, reference)
    style.legend_above(ax)
    return Drawn("", len(rows), content)


def _remark(reading: Reading, row: Row) -> str:
    """``1.21 (0.45 to 1.97)``."""
    margin = row.margin if row.usable else np.nan
    return f"{number(row.estimate, margin)} ({forest.ends(reading, row)})"


def _on_own_axes(ax: Axes, rows: Sequence[Row], reference: float | None) -> None:
    """Each row scaled to fill the axes, with the zeros in line, so that signs can be read down."""
    centre = reference or 0.0
    reaches = [_round_up(_reach(row, centre)) for row in rows]
    scaled = [
        row._replace(
            estimate=(row.estimate - centre) / reach,
            lower=(row.lower - centre) / reach,
            upper=(row.upper - centre) / reach,
        )
        for row, reach in zip(rows, reaches, strict=True)
    ]
    points = [x for row in scaled for x in (row.estimate, row.lower, row.upper) if np.isfinite(x)]
    sides = [side for side in (-1, 1) if any(side * x > 0 for x in points)] or [1]
    low, high = min(0, *sides), max(0, *sides)
    forest.bars(ax, range(len(rows)), scaled, style.span([low, high], 0.04))
    ax.hlines(range(len(rows)), low, high, GREY, linewidth=0.6, zorder=0)
    for y, reach in enumerate(reaches):
        for side in sides:
            end = number(centre + side * reach, 10 * reach).replace("-", "−")
            align = "right" if side > 0 else "left"
            ax.text(side, y + 0.2, end, ha=align, va="top", color=GREY, size="small")
    ax.axvline(0, color=GREY if reference is None else GREEN, linewidth=1.2, zorder=1)
    ax.set_xticks([0], [exact(centre)])
    ax.spines["bottom"].set_visible(False)
    style.legend_above(ax)


def _reach(row: Row, centre: float) -> float:
    ends = np.abs(np.array([row.estimate, row.lower, row.upper]) - centre)
    return float(max(ends[np.isfinite(ends)], default=0)) or 1.0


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
    place = reading.all_methods.index(method)
    estimate, lower, upper = (
        reading.array(name, "method", "output")[place, found.columns]
        for name in ("estimate", "lower", "upper")
    )
    marks = [] if reference is None else [reference]
    low, high = style.span([*estimate, *lower, *upper, *marks])
    band = np.clip([lower, upper], low, high)  # the open side of a bound fills to the edge
    name = words.interval_name(confidence)
    if not confidence.joint:
        name += ", point by point"
    ax.plot(found.at, estimate, color=BLUE, linewidth=2, label="estimate")
    ax.fill_between(found.at, *band, color=BLUE, alpha=0.2, lw=0, label=name)
    warnings = [note for note in reading.notes if note.warning]
    doubted = {label for n in warnings for label in n.outputs if n.concerns(method, label)}
    where = np.isin(np.array(reading.outputs)[found.columns], list(doubted))
    if where.any():
        ax.plot(found.at[where], estimate[where], "x", color=RED, mew=1.5, label="in doubt")
    if low < 0 < high and reference != 0:
        ax.axhline(0, color=GREY, linewidth=1, zorder=1)
    if reference is not None:
        ax.axhline(reference, color=GREEN, linewidth=2, label=f"reference: {exact(reference)}")
    ax.set_ylim(low, high)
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
