"""Methods side by side, for one output."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.errors import counted
from jupyter_uq.results.usage import full_value
from jupyter_uq.views import sentences
from jupyter_uq.views.comparison import by_approach, shortfall, singled_out
from jupyter_uq.views.numbers import number, rough, short
from jupyter_uq.views.plots import forest, style
from jupyter_uq.views.plots.style import BLUE, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row

_OUTLIER = 6  # an interval this many times the typical width runs off the axes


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
    return Drawn("", len(rows), forest.describe(reading, rows, reading.methods))


def comparison(ax: Axes, reading: Reading, *, reference: float | None = None) -> Drawn:
    """The methods by family, over a band that carries the headline's interval down the plot."""
    by_name = {row.method: row for row in reading.rows}
    families = by_approach(reading.methods)
    labels: list[str] = []
    places: list[int] = []
    rows: list[Row] = []
    for approach, names in families.items():
        if len(families) > 1:
            labels.append(approach.title)
        places += range(len(labels), len(labels) + len(names))
        labels += names
        rows += (by_name[name] for name in names)
    style.categories(ax, labels, _title(reading))
    for y, label in enumerate(ax.get_yticklabels()):
        if y not in places:
            label.set(color=GREY, fontsize="small", fontstyle="italic")
    ax.get_yticklabels()[places[0]].set_fontweight("bold")

    first, span = rows[0], forest.limits(rows, [], reference, _OUTLIER)
    if first.usable and len(rows) > 1:
        low, high = np.clip([first.lower, first.upper], *span)
        ax.axvspan(low, high, color=BLUE, alpha=0.1, lw=0, label=f"the answer, by {first.method}")
    marked = [r._replace(doubts=("shortfall",)) if shortfall(reading, r) else r for r in rows]
    forest.bars(ax, places, marked, span)
    for y, row in zip(places, rows, strict=True):
        sign, colour = (" ⚠", RED) if singled_out(reading, row) else ("", None)
        style.beside(ax, y, forest.ends(reading, row) + sign, colour)
    style.mark_reference(ax, reference)
    style.legend_above(ax, ncols=2)
    content = forest.describe(reading, marked, [row.method for row in rows])
    return Drawn("", 0.85 * len(labels) + 0.3, content)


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
