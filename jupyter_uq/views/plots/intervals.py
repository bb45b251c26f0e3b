"""One output: its interval under its runs, or the methods side by side."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.errors import counted
from jupyter_uq.results.alternatives import under
from jupyter_uq.results.usage import full_value
from jupyter_uq.views import sentences
from jupyter_uq.views.comparison import by_approach, shortfall, singled_out
from jupyter_uq.views.numbers import number, rough, short
from jupyter_uq.views.plots import forest, style
from jupyter_uq.views.plots.style import BLUE, GREY, RED, SKY, Drawn
from jupyter_uq.views.reading import Reading, Row, shared_margin

_OUTLIER = 6  # an interval this many times the typical width runs off the axes
_PILE = 2.5  # lines of text that the tallest pile of dots may fill
_BINS, _SHORT_PILE = 50, 6  # so many dots fit across the axes, and up a pile, without overlapping
_MOST_DOTS = 1000  # more are thinned by rank


def intervals(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """Each method's interval, width and runs, in the result's order and the headline in bold."""
    rows = reading.rows
    style.categories(ax, reading.methods, _title(reading))
    ax.get_yticklabels()[0].set_fontweight("bold")
    full = _mark_full(ax, reading)
    forest.bars(ax, range(len(rows)), rows, forest.limits(rows, [full], reference, _OUTLIER))
    for y, row in enumerate(rows):
        colour = RED if row.doubts or not row.usable else None
        style.beside(ax, y, _remark(row, reading.width_name), colour)
    style.mark_reference(ax, reference)
    style.legend_above(ax)
    return Drawn("", len(rows), forest.describe(reading.confidence, rows, reading.methods))


def comparison(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """The methods by family, over a band that carries the headline's interval down the plot."""
    by_name = {row.method: row for row in reading.rows}
    rows = [by_name[name] for names in by_approach(reading.methods).values() for name in names]
    places = range(len(rows))
    style.categories(ax, [row.method for row in rows], _title(reading))
    ax.get_yticklabels()[0].set_fontweight("bold")
    first, before = rows[0], reading.before(rows[0])
    span = forest.limits(rows, before.points, reference, _OUTLIER)
    span = forest.held_still(reading, ("methods", reference), span)
    if first.usable and len(rows) > 1:
        ax.axvspan(*np.clip([first.lower, first.upper], *span), color=BLUE, alpha=0.15, lw=0)
    marked = [r._replace(doubts=("shortfall",)) if shortfall(reading, r) else r for r in rows]
    forest.bars(ax, places, marked, span)
    forest.earlier(ax, reading, places[:1], [before])
    for y, row in enumerate(rows):
        sign, colour = (" ⚠", RED) if singled_out(reading, row) else ("", None)
        style.beside(
            ax, y, forest.remark(reading.confidence, row, shared_margin(rows)) + sign, colour
        )
    style.mark_reference(ax, reference)
    style.legend_above(ax, ncols=2)
    content = forest.describe(reading.confidence, marked, [row.method for row in rows])
    return Drawn("", len(rows), content)


def answer(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """The runs as piles of dots, over their interval and any under the assumptions checked."""
    row, analysis = reading.rows[0], reading.analysis
    places = analysis.runs.positions(reading.grid(row.method)).ravel()
    values = reading.array("value", "run", "output")[places[places >= 0], reading.column]
    values = values[np.isfinite(values)]
    rows = {sentences.interval_name(reading.confidence, row.method): row}
    for other in analysis.spec.alternatives:
        job = under(analysis, other)
        if reading.output in job.labels:
            found = Row.of(job.intervals[job.headline], reading.column, job.headline, row.output)
            rows[f"with {reading.option(other.option, other.value)}"] = found
    shown, lines = list(rows.values()), range(len(rows))
    style.categories(ax, list(rows), reading.label)
    ax.set_yticks([-_PILE / 2, *lines], [f"{counted(len(values), 'run')}", *rows], parse_math=False)
    ax.set_ylim(len(rows) - 0.4, -_PILE - 0.8)
    span = forest.limits(shown, [*values, *reading.before(row).points], reference, np.inf)
    span = forest.held_still(reading, ("runs", reference), span)
    forest.bars(ax, lines, shown, span)
    forest.earlier(ax, reading, [0], [reading.before(row)])
    _piles(ax, values, span)
    style.mark_reference(ax, reference)
    style.legend_above(ax)
    return Drawn("", _PILE + len(rows), forest.describe(reading.confidence, shown, list(rows)))


def _piles(ax: Axes, values: np.ndarray, span: style.Span) -> None:
    """Each dot stands at its own value, on top of the others in its bin."""
    values = np.sort(values)[:: 1 + len(values) // _MOST_DOTS]
    bins = np.digitize(values, np.linspace(*span, _BINS))
    heights = np.arange(len(bins)) - np.searchsorted(bins, bins)
    step = _PILE / max(heights.max(initial=0), _SHORT_PILE)
    ax.plot(values, -0.7 - step * heights, "o", color=SKY, markersize=6, mew=0.4, mec=BLUE)


def _title(reading: Reading) -> str:
    return f"{short(reading.label, 36)}, {sentences.interval_name(reading.confidence)}"


def _mark_full(ax: Axes, reading: Reading) -> float:
    """The output on the full data; NaN if no run had them all."""
    full = float(full_value(reading.analysis)[reading.column])
    if np.isfinite(full):
        label = f"on the full data: {number(full, reading.rows[0].width / 2)}"
        ax.axvline(full, color=GREY, linewidth=1, linestyle="--", label=label, zorder=1)
    return full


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
