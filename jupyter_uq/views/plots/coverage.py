"""A coverage study: how often intervals held the truth, how wide they were, and each one."""

from __future__ import annotations

from numbers import Integral

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.views import sentences, study
from jupyter_uq.views.numbers import percent, short
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.style import BLUE, GREY, RED, Drawn, Span
from jupyter_uq.views.reading import Reading

_MOST_LINES = 7  # beyond so many methods, lines are a tangle
_UNLIKE = 12  # times the least width, beyond which a linear axis flattens the narrow ones
_REACH = 6  # median distances from the truth, beyond which a stacked interval is cut short


def _in_rows(reading: Reading) -> bool:
    """Whether each method gets a row of its own, and not a line across the budgets."""
    return len(study.budgets(reading)) == 1 or len(reading.methods) > _MOST_LINES


def _by_budget(
    ax: Axes, reading: Reading, values: np.ndarray, bars: np.ndarray, title: str, mark: float | None
) -> float:
    """A line or a row for each method. Returns the height in lines."""
    draw, rule = (_rows, ax.axvline) if _in_rows(reading) else (_lines, ax.axhline)
    lines = draw(ax, reading, values, bars, title)
    if mark is not None:
        rule(mark, label=f"nominal {mark:.10g}%", color=GREY, linestyle="--", lw=1.2, zorder=1)
    if ax.get_legend_handles_labels()[0]:
        style.legend_beside(ax)
    return lines


def _rows(ax: Axes, reading: Reading, values: np.ndarray, bars: np.ndarray, title: str) -> float:
    """``values`` is (method, budget) and ``bars`` (end, method, budget). Budgets share a row."""
    budgets = study.budgets(reading)
    style.categories(ax, reading.methods, title)
    style.lanes(ax, len(values))
    for place, budget in enumerate(budgets):
        look = style.series(place)
        y = np.arange(len(values)) + 0.8 * ((place + 0.5) / len(budgets) - 0.5)
        ax.hlines(y, bars[0, :, place], bars[1, :, place], look["color"], linewidth=1.2)
        ax.plot(values[:, place], y, linestyle="", markersize=5, label=f"budget {budget:,}", **look)
    return max(len(values) * max(1, min(len(budgets), 5) / 3), 0.7 * len(budgets) + 1)


def _lines(ax: Axes, reading: Reading, values: np.ndarray, bars: np.ndarray, title: str) -> float:
    """The same against the budget. A method keeps its colour whichever others are shown."""
    budgets = study.budgets(reading)
    ax.set_xscale("log")
    spread = np.log(budgets[-1] / budgets[0]) * 0.012  # so that bars do not hide each other
    for place, method in enumerate(reading.methods):
        look = style.series(reading.all_methods.index(method))
        x = np.array(budgets) * np.exp(spread * (place - (len(values) - 1) / 2))
        ax.plot(x, values[place], label=method, markersize=5, linewidth=1.5, **look)
        ax.vlines(x, bars[0, place], bars[1, place], look["color"], linewidth=1, alpha=0.6)
    style.plain_log(ax.xaxis, budgets[:: 1 + (len(budgets) - 1) // 6])
    style.frame(ax, "budget in runs", title)
    return 9


def coverage(ax: Axes, reading: Reading) -> Drawn:
    """How often each method held the truth, beside the level that it claims."""
    values = 100 * reading.by_method("coverage", "budget")
    bars = 100 * study.coverage_range(reading)
    level = reading.confidence.level
    lines = _by_budget(ax, reading, values, bars, "coverage (%)", 100 * level)
    style.values_on(ax.xaxis if _in_rows(reading) else ax.yaxis, 5)
    text = f"The share of trials whose interval held the truth, which should be {percent(level)}. "
    return Drawn(text + "Bars give the 95% range of the Monte Carlo error.", lines)


def width(ax: Axes, reading: Reading) -> Drawn:
    """Each method's mean width, on a log scale if the widest would flatten the rest."""
    values, errors = study.widths(reading)
    bars = np.array([values - 2 * errors, values + 2 * errors])
    lines = _by_budget(ax, reading, values, bars, f"mean {reading.width_name}", None)
    sizes = values[np.isfinite(values) & (values > 0)]
    axis = "x" if _in_rows(reading) else "y"
    if len(sizes) and sizes.max() > _UNLIKE * sizes.min():
        ax.set(**{f"{axis}scale": "log"})
    else:
        ax.set(**{f"{axis}lim": (0, None)})
        style.values_on(ax.xaxis if axis == "x" else ax.yaxis, 5)
    return Drawn("Narrower is better only among methods that cover.", lines)


def stack(ax: Axes, reading: Reading, *, budget: int | None = None, trials: int = 100) -> Drawn:
    """The first trials' intervals side by side, which shows what a confidence level means."""
    budgets, method = study.budgets(reading), reading.methods[0]
    possible = [b for b, runs in zip(budgets, study.runs(reading)[0], strict=True) if runs]
    if budget is None and possible:
        budget = possible[-1]
    if budget is None or budget not in possible:
        advice = f"Its budgets are {listed(map(str, possible), 12)}." if possible else ""
        raise UQError(f"The study has no trials of {method} at a budget of {budget}. {advice}")
    if not isinstance(trials, Integral) or trials < 1:
        raise UQError(f"trials must be a whole number, 1 or more, not {trials!r}.")
    figures = np.array(
        [
            reading.by_method(name, "budget", "trial")[0, budgets.index(budget)]
            for name in ("estimate", "lower", "upper")
        ]
    )
    truth = reading.array("truth", "output", "trial")[reading.column]
    held = (figures[1] <= truth) & (truth <= figures[2])
    known = truth[np.isfinite(truth)]
    label = reading.label
    centre = known[0] if len(known) else np.nan
    if np.any(known != centre):  # each trial has a truth of its own
        label, centre, figures = f"{short(label, 20)} minus the truth", 0, figures - truth
    shown, figures = min(trials, len(held)), figures[:, :trials]
    stacked(ax, np.arange(1, shown + 1), figures, centre, stack_limits(figures, centre))
    ax.set_xlim(0, shown + 1)
    style.legend_above(ax)
    name = f"{sentences.interval_name(reading.confidence)} by {method}"
    style.frame(ax, f"trial ({name}, budget {budget:,})", label)
    text = f"Each trial draws new data. {shown - held[:trials].sum():,} of these {shown:,} missed"
    if shown < len(held):
        text += f", and {np.sum(~held):,} of all {counted(len(held), 'trial')}"
    return Drawn(f"{text}; about {100 - 100 * reading.confidence.level:.6g} in 100 should.", 10)


def stack_limits(figures: np.ndarray, truth: float) -> Span:
    """Room for every estimate, and for ends that are not far from the truth."""
    ends = figures[1:][np.isfinite(figures[1:])]
    room = _REACH * np.median(np.abs(ends - truth)) if len(ends) else 0
    return style.span([truth, *figures[0].ravel(), *np.clip(ends, truth - room, truth + room)])


def stacked(ax: Axes, x: np.ndarray, figures: np.ndarray, truth: float, span: Span) -> None:
    """Intervals side by side, with the misses marked. ``figures`` is (estimate, lower, upper)."""
    estimate, ends = figures[0], figures[1:]
    held = (ends[0] <= truth) & (truth <= ends[1])
    cut, undefined = np.clip(ends, *span), np.isnan(ends).any(axis=0)
    kinds = (("held", held, BLUE, 1.2, "o", 2.5), ("missed", ~held & ~undefined, RED, 2.4, "X", 7))
    for name, where, colour, thickness, marker, size in kinds:
        ax.vlines(x[where], cut[0, where], cut[1, where], colour, linewidth=thickness, alpha=0.75)
        label = f"{name} ({where.sum():,})"
        ax.plot(x[where], estimate[where], marker, color=colour, ms=size, mew=0, label=label)
    if undefined.any():
        label = f"no interval ({undefined.sum():,})"
        floor = np.full(undefined.sum(), span[0])
        ax.plot(x[undefined], floor, "^", color=RED, label=label, clip_on=False)
    ax.axhline(truth, color=style.ink(), linewidth=1.2, label="truth")
    ax.set_ylim(span)
    ax.locator_params(axis="x", integer=True)
    style.values_on(ax.yaxis, 5)
