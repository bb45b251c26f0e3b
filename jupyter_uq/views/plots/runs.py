"""The raw runs: what each gave, and which rows it had."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import UQError, counted, did_you_mean, listed
from jupyter_uq.results.usage import design_runs, full_value, row_usage
from jupyter_uq.views.numbers import short
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.style import BLUE, GREY, RED, SKY, Drawn
from jupyter_uq.views.reading import Reading

_MOST_POINTS = 2000  # in a lane; more only hide each other, and are slow to draw
_MANY_POINTS = 100  # in a lane; so many are drawn smaller, to overlap less
_MOST_RULED = 60  # units; rules between more would hide their colours
_USES = LinearSegmentedColormap.from_list("uses", ["#FFFFFF", "#9CCFEE", BLUE, "#002B45"])


def design_names(names: list[str], problem: Problem) -> list[str]:
    """Each design in words, with its size where two would otherwise read the same."""
    designs = [design_named(name) for name in names]
    labels = [design.label(problem) for design in designs]
    return [
        design.full_label(problem) if labels.count(label) > 1 else label
        for design, label in zip(designs, labels, strict=True)
    ]


def runs(ax: Axes, reading: Reading) -> Drawn:
    """Every run's output, in a lane for each design."""
    analysis = reading.analysis
    values = reading.array("value", "run", "output")[:, reading.column]
    designs = design_runs(analysis, reading.methods)
    names = design_names(list(designs), reading.problem)
    style.categories(ax, names, f"{short(reading.label, 44)} in each run")
    full = full_value(analysis)[reading.column]
    if np.isfinite(full):
        ax.axvline(full, color=GREY, linewidth=1, linestyle="--", label="on the full data")
    low, high = style.span(values[np.concatenate(list(designs.values()))])
    missing = ~np.isfinite(values)
    gutter = 0.0  # room on the right for the runs that gave no value
    if any(missing[mine].any() for mine in designs.values()):
        gutter = 0.08 * (high - low)
    ax.set_xlim(low, high + gutter)
    style.values_on(ax.xaxis)
    style.lanes(ax, len(designs))
    if gutter:
        ax.axvspan(high, high + gutter, color=RED, alpha=0.1, linewidth=0)
        ax.set_xticks([tick for tick in ax.get_xticks() if low <= tick <= high])
    remarks = []
    handles: dict[str, Any] = {}
    for place, mine in enumerate(designs.values()):
        draws, lost = analysis.runs.draw[mine], missing[mine]
        last = max(draws.max(), 1)
        heights = place + 0.7 * (np.arange(last + 1) - draws.max() / 2) / (last + 1)
        handles |= _dots(ax, values[mine][~lost], draws[~lost], heights)
        remark = counted(len(mine), "run")
        if lost.any():
            at = heights[np.unique(draws[lost])][:: 1 + lost.sum() // _MOST_POINTS]
            (handles["no value"],) = ax.plot(
                np.full(len(at), high + gutter / 2), at, "x", color=RED, mew=1.8
            )
            failed = int(analysis.runs.failed[mine].sum())
            if failed:
                remark += f", {failed:,} failed"
            if lost.sum() > failed:
                remark += f", {lost.sum() - failed:,} gave none"
        style.beside(ax, place, remark, RED if lost.any() else None)
        remarks.append(f"{names[place]}: {remark}")
    if "mean on the same rows" in handles or gutter:
        for label, handle in handles.items():
            handle.set_label(label)
    style.legend_above(ax)
    text = "Each dot is the output of one run."
    if any(design_named(name).variance_factor(reading.problem.groups) != 1 for name in designs):
        text += " Designs scatter by different amounts, which each method's formula allows for."
    return Drawn(text, 1.4 * len(designs), "; ".join(remarks))


def _dots(ax: Axes, values: np.ndarray, draws: np.ndarray, heights: np.ndarray) -> dict[str, Any]:
    """The runs, and where rows were used more than once, each evaluation's mean."""
    counts = np.bincount(draws, minlength=len(heights))

    def scatter(x: np.ndarray, y: np.ndarray, colour: str, size: float, alpha: float) -> object:
        if len(x) > _MOST_POINTS:  # evenly by rank, so that the extremes stay
            keep = np.argsort(x)[np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int)]
            x, y = x[keep], y[keep]
        size *= 1 if len(x) < _MANY_POINTS else 0.6
        return ax.plot(x, y, "o", color=colour, markersize=size, mew=0, alpha=alpha)[0]

    if counts.max() < 2:
        return {"one run": scatter(values, heights[draws], BLUE, 6, 0.75)}
    made = counts > 0
    means = np.bincount(draws, values, len(heights))[made] / counts[made]
    return {
        "one run": scatter(values, heights[draws], SKY, 4, 0.6),
        "mean on the same rows": scatter(means, heights[made], BLUE, 6, 0.9),
    }


def rows(ax: Axes, reading: Reading, *, input: str | None = None) -> Drawn:
    """Which rows the first draws of each design had."""
    analysis, problem = reading.analysis, reading.problem
    places = {n: i for i, g in enumerate(problem.groups) for n in (*g.names, g.label)}
    if input is not None and input not in places:
        advice = did_you_mean(str(input), places, f"The inputs are {listed(places)}.")
        raise UQError(f"There is no input {input!r}. {advice}")
    index = 0 if input is None else places[input]
    group, usage = problem.groups[index], row_usage(analysis, reading.methods, index)
    names = design_names(list(usage.uses), problem)
    unit, shown = f"{group.unit}s", len(usage.units)
    order = "as shuffled for batching" if usage.shuffled else "in order"
    order = "by stratum" if group.stratified else order
    if group.crossed:
        order = " then ".join(short(name or "a factor", 16) for name in group.factors)
    drawn = f" ({shown} are drawn here)" if shown < group.units else ""
    label = f"the {group.units:,} {unit} of {short(group.label, 24)}, {order}{drawn}"
    style.categories(ax, names, label)
    top, middles = 0.0, []
    for uses in usage.uses.values():
        gap = 0.5 if len(uses) == 1 else 0.0
        ys = top + gap + np.arange(len(uses) + 1)
        lines = {"edgecolors": "#D8D8D8", "linewidth": 0.4} if shown <= _MOST_RULED else {}
        xs = np.arange(shown + 1) * group.units / shown - 0.5
        ax.pcolormesh(xs, ys, uses, cmap=_USES, vmin=0, vmax=3, **lines)  # type: ignore[arg-type]
        ax.hlines(ys, xs[0], xs[-1], colors="#D8D8D8", linewidth=0.5)
        middles.append(ys.mean())
        top = ys[-1] + gap + 0.8
    for end in np.cumsum(group.levels[:-1]):
        ax.axvline(end - 0.5, color=RED, linewidth=1)
    ax.set_yticks(middles, [short(name, 32) for name in names], parse_math=False)
    ax.set(ylim=(top - 0.6, -0.2), xlim=(-0.5, group.units - 0.5))
    ax.locator_params(axis="x", integer=True)
    for middle, (design, uses) in zip(middles, usage.uses.items(), strict=True):
        if (made := usage.draws[design]) > len(uses) > 1:
            style.beside(ax, middle, f"{len(uses)} of {made:,} draws")
    labels = ("left out", "used once", "twice", "three times or more")
    keys = [Patch(fc=_USES(i / 3), ec=GREY, lw=0.5, label=text) for i, text in enumerate(labels)]
    style.legend_above(ax, handles=keys, handlelength=1)
    facts = dict.fromkeys(design_named(name).caption for name in usage.uses)
    text = " ".join(filter(None, [f"Each line shows the {unit} that one run had.", *facts]))
    if group.crossed:
        text += " A row is used as often as the product of its clusters' uses."
    if group.in_bulk:
        text = (
            "There are too many observations to follow. Each resample drew new counts with the "
            "same total, and so used each observation once on average."
        )
    return Drawn(text, max(0.42 * top + 1, 1.2 * len(names)), f"Shown: {listed(names, 12)}")
