"""What runs buy: the interval as they arrived, and its width if there were more."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.errors import UQError, counted
from jupyter_uq.results.forecast import Forecast
from jupyter_uq.results.replay import after, milestones
from jupyter_uq.spelling import option, speaking
from jupyter_uq.views import sentences
from jupyter_uq.views.numbers import duration, number, rough
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.forest import OPEN_SIDE
from jupyter_uq.views.plots.style import BLUE, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row

_REACH = 3.5  # final margins on show: the interval of the first few runs can be far wider
_NO_GAIN = 0.9  # of the present width: a forecast above this is not worth the runs
_FAR_FLOOR = 0.8  # of the best width: a floor below this is one that the method cannot reach
_TICKS_APART = 3  # times, on the logarithmic axis; nearer labels would overlap


def _so_far(reading: Reading, count: int) -> Row:
    """The first method's interval as it stood after that many runs."""
    method, column = reading.methods[0], reading.column
    figures = reading.cached(
        ("replay", method, column, count), lambda: after(reading.analysis, method, column, count)
    )
    return Row(method, reading.output, *figures, np.nan, count, ())


def _limits(steps: Sequence[Row], reference: float | None) -> tuple[float, float]:
    """Room for the last interval and every estimate. The first intervals can be vast: cut them."""
    final = next((step for step in reversed(steps) if step.usable), steps[-1])
    reach = _REACH * final.margin if final.usable else np.inf
    ends = np.array([step.ends for step in steps])
    seen = np.clip(ends[np.isfinite(ends)], final.estimate - reach, final.estimate + reach)
    points = [*seen, *(step.estimate for step in steps), final.lower, final.upper]
    if reference is not None:
        points.append(reference)
    if final.one_sided:  # some room on the open side
        points += [final.estimate + side * OPEN_SIDE * final.margin for side in (-1, 1)]
    return style.span(points)


def replay(
    ax: Axes, reading: Reading, *, runs: int | None = None, reference: float | None = None
) -> Drawn:
    """The interval as the runs arrived, up to ``runs``. The axes are the same for any ``runs``."""
    made = len(reading.analysis.runs)
    runs = made if runs is None else runs
    if not isinstance(runs, Integral) or not 1 <= runs <= made:
        raise UQError(f"runs must be a whole number from 1 to {made:,}, not {runs!r}.")
    counts = np.array(sorted({*milestones(reading.analysis), runs}))
    steps = [_so_far(reading, count) for count in counts.tolist()]
    now, past = steps[counts.tolist().index(runs)], counts <= runs
    estimate = np.array([step.estimate for step in steps])
    ends = np.array([step.ends for step in steps])
    low, high = _limits(steps, reference)
    ends = np.clip(ends, 3 * low - 2 * high, 3 * high - 2 * low)  # an infinite end is not drawn
    colour = RED if reading.rows[0].doubts else BLUE
    name = f"{sentences.interval_name(reading.confidence, now.method)} by {now.method}"
    ax.fill_between(counts[past], *ends[past].T, color=colour, alpha=0.2, lw=0, label=name)
    ax.plot(counts[past], ends[past], color=colour, linewidth=1)
    ax.plot(counts[past], estimate[past], color=colour, linestyle="--", linewidth=1)
    ax.plot([runs, runs], ends[past][-1], "_-", color=colour, lw=2.5, markersize=9, mew=2)
    ax.plot(runs, now.estimate, "o", color=colour, markersize=7)
    ax.set(xlim=(0, made * 1.04), ylim=(low, high))
    style.mark_reference(ax, reference, "y")
    ax.locator_params(axis="x", integer=True, nbins=5)
    style.values_on(ax.yaxis, 5)
    style.frame(ax, "runs so far", reading.label)
    style.legend_above(ax)
    answer = sentences.answer(reading.label, now, reading.confidence)
    if now.usable and reading.rows[0].doubts:
        answer += " (doubtful)"
    return Drawn(f"After {counted(runs, 'run')}: {answer}.")


def budget(ax: Axes, reading: Reading) -> Drawn:
    """The width to expect on other budgets, beside the floor that the data set."""
    row, name = reading.rows[0], reading.width_name
    if not row.usable:
        raise UQError(f"{row.method} gave no interval, so there is no {name} to forecast from.")
    ahead = reading.forecast()
    ax.fill_between(ahead.runs, *ahead.ranges, color=BLUE, alpha=0.25, lw=0, label="90% range")
    ax.plot(ahead.runs, ahead.width, color=BLUE, linewidth=2, label="expected")
    ax.plot(row.runs, row.width, "o", color=style.ink(), markersize=7, label="now")
    if ahead.floor:
        ax.axhspan(*ahead.floor_range, color=GREY, alpha=0.25, linewidth=0)
        ax.axhline(ahead.floor, color=GREY, linestyle="--", lw=1.2, label="limit")
    ax.set_xscale("log")
    ticks = _ticks(row.runs, int(ahead.runs[0]), int(ahead.runs[-1]))
    style.plain_log(ax.xaxis, ticks)
    unit = "runs"
    if not np.isnan(ahead.seconds):
        unit = "runs and time"
        times = [duration(tick * ahead.seconds).replace("under ", "<") for tick in ticks]
        counts = [label.get_text() for label in ax.get_xticklabels()]
        ax.set_xticks(ticks, [f"{a}\n{b}" for a, b in zip(counts, times, strict=True)])
    ax.set_ylim(0, min(2.2 * row.width, 1.1 * ax.get_ylim()[1]))
    style.values_on(ax.yaxis, 5)
    style.frame(ax, f"budget in {unit}", f"{name} by {row.method}")
    style.legend_above(ax, ncols=2)
    with speaking(reading.analysis.spec.caller):
        caption = _outlook(ahead, row, name)
    if ahead.floor:
        caption += " The grey band is the range of that limit."
    if row.doubts:
        caption += " The interval is in doubt, and so is this forecast."
    return Drawn(caption)


def _ticks(now: int, first: int, last: int) -> list[int]:
    """The present budget, ten and a hundred times it, and either end if there is room for it."""
    ticks = [now, *(tick for tick in (10 * now, 100 * now) if tick <= last)]
    if _TICKS_APART * first < now:
        ticks.insert(0, first)
    if last > _TICKS_APART * ticks[-1]:
        ticks.append(last)
    return ticks


def _outlook(ahead: Forecast, row: Row, name: str) -> str:
    """Where runs lead in the end, and what helps then."""
    now, (low, high) = rough(row.width), (number(end, row.width) for end in ahead.floor_range)
    if ahead.runs_to_tell:
        return (
            f"These runs cannot tell how far more would narrow the {name} of {now}: the data "
            f"alone would leave anything from {low} to {high}. About "
            f"{ahead.runs_to_tell:,} runs should tell."
        )
    remedy = "Only more data will narrow it further: four times the rows roughly halve it."
    if np.isnan(ahead.noise):
        remedy = (
            f"Part of that is the model's noise, which {option('noisy', True)} would average away."
        )
    elif ahead.floor < _FAR_FLOOR * ahead.width[-1] and ahead.width[-1] > _NO_GAIN * row.width:
        remedy = f"This method cannot reach that. Try {option('method', 'auto')}, with no reps."
    return f"The {name} is {now}. With no end of runs it would settle at {low} to {high}. {remedy}"
