"""One method's intervals for many outputs: as a forest, or as a band along a curve."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from jupyter_uq.errors import UQError, listed
from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.results import best
from jupyter_uq.views import overview, sentences
from jupyter_uq.views.numbers import exact, number, short
from jupyter_uq.views.plots import forest, style
from jupyter_uq.views.plots.style import BLUE, GREEN, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row, shared_margin


def outputs(
    ax: Axes, reading: Reading, *, reference: float | None = None, own_axes: bool | None = None
) -> Drawn:
    """The chosen output and those around it, with zero marked if it is near."""
    rows = reading.page
    labels, before = [row.output for row in rows], [reading.before(row) for row in rows]
    title = f"estimate and {sentences.interval_name(reading.confidence, reading.methods[0])}"
    if len(rows) < len(reading.outputs):
        title += f" ({len(rows)} of {len(reading.outputs):,} outputs)"
    style.categories(ax, labels, title)
    if reading.column:
        ax.get_yticklabels()[labels.index(reading.output)].set_fontweight("bold")
    own_axes = overview.scales_differ(rows) if own_axes is None else own_axes
    shared = shared_margin(rows)
    for y, row in enumerate(rows):
        margin = row.margin if own_axes and row.usable else shared
        style.beside(
            ax, y, forest.remark(reading.confidence, row, margin), None if row.usable else RED
        )
    content = forest.describe(reading.confidence, rows, labels)
    if own_axes:
        _on_own_axes(ax, reading, before, reference)
        return Drawn("Each output has its own axis.", 1.1 * len(rows), content)
    marks = [x for row in before for x in row.points] + [0.0] * overview.zero_is_near(rows)
    span = forest.limits(rows, marks, reference, np.inf)
    span = forest.held_still(reading, ("outputs", reference), span)
    forest.bars(ax, range(len(rows)), rows, span)
    forest.earlier(ax, reading, range(len(rows)), before)
    if span[0] <= 0 <= span[1] and reference != 0:
        ax.axvline(0, color=GREY, linewidth=1.2, zorder=1)
    style.mark_reference(ax, reference)
    style.legend_above(ax)
    return Drawn("", len(rows), content)


def differences(ax: Axes, reading: Reading, *, baseline: str | None = None) -> Drawn:
    """The outputs around the chosen one, each minus the baseline, with joint intervals."""
    analysis, method = reading.analysis, reading.methods[0]
    base = reading.pick(output=baseline)
    others = [row for row in reading.page if row.output != base.output]
    if not others:
        raise UQError("Differences need two outputs or more.")
    pairs = [(reading.outputs.index(row.output), base.column) for row in others]
    found, labels = best.differences(analysis, method, pairs), [row.output for row in others]
    rows = [
        Row.of(found, place, method, row.output)._replace(doubts=row.doubts + base.rows[0].doubts)
        for place, row in enumerate(others)
    ]
    jointly = Confidence(reading.confidence.level, "both", None, joint=True)
    name = sentences.interval_name(jointly, method)
    style.categories(ax, labels, f"minus {short(base.output, 24)}, {name}")
    span = forest.limits(rows, [0.0], None, np.inf)
    forest.bars(ax, range(len(rows)), rows, forest.held_still(base, "differences", span))
    ax.axvline(0, color=GREY, linewidth=1.2, zorder=1)
    for y, row in enumerate(rows):
        style.beside(ax, y, forest.remark(jointly, row, shared_margin(rows)))
    caption = ""
    with suppress(UQError):  # too many to rank
        lowest, highest = (listed(some, 6) for some in best.contenders(analysis, method))
        caption = f"Could be the lowest: {lowest}. Could be the highest: {highest}."
    return Drawn(caption, len(rows), forest.describe(jointly, rows, labels))


def _on_own_axes(
    ax: Axes, reading: Reading, before: Sequence[Row], reference: float | None
) -> None:
    """Each row scaled to fill the axes, with the zeros in line, so that signs can be read down."""
    centre, rows, places = reference or 0.0, reading.page, range(len(before))
    reaches = []
    for y, (row, old) in enumerate(zip(rows, before, strict=True)):
        reach = max((abs(x - centre) for x in row.points + old.points), default=0.0) or 1.0
        reach = _round_up(forest.held_still(reading, (row.output, centre), (0, reach))[1])
        reaches.append(reach)
        for side, align in ((-1, "right"), (1, "left")):
            end = number(centre + side * reach, 10 * reach).replace("-", "−")
            ax.text(1.03 * side, y, end, ha=align, va="center", color=GREY, size=8)

    def scaled(row: Row, reach: float) -> Row:
        estimate, lower, upper = (
            (x - centre) / reach for x in (row.estimate, row.lower, row.upper)
        )
        return row._replace(estimate=estimate, lower=lower, upper=upper)

    forest.bars(ax, places, list(map(scaled, rows, reaches)), (-1.5, 1.5))
    forest.earlier(ax, reading, places, list(map(scaled, before, reaches)))
    ax.hlines(places, -1, 1, GREY, linewidth=0.6, zorder=0)
    ax.axvline(0, color=GREY if reference is None else GREEN, linewidth=1.2, zorder=1)
    ax.set_xticks([0], [exact(centre)])
    ax.spines["bottom"].set_visible(False)
    style.legend_above(ax)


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
    ax.fill_between(found.at, *band, color=BLUE, alpha=0.25, lw=0, label=name)
    if reading.earlier and reading.earlier.outputs == reading.outputs:
        old = [reading.earlier.by_output(end)[found.columns] for end in ("lower", "upper")]
        ax.plot(found.at, np.transpose(old), ":", color=GREY, label=[reading.earlier.name, ""])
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
    return Drawn("", 8, forest.describe(reading.confidence, rows, [row.output for row in rows]))
