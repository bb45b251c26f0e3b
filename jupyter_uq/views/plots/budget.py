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
from jupyter_uq.views.numbers import duration, rough
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.forest import OPEN_SIDE
from jupyter_uq.views.plots.style import BLUE, GREY, RED, Drawn
from jupyter_uq.views.reading import Reading, Row

_REACH = 3.5  # final margins on show: the interval of the first few runs can be far wider
_NO_GAIN = 0.9  # of the present width: a forecast above this is not worth the runs
_AT_THE_FLOOR = 1.07  # times the floor: a width from which further runs gain next to nothing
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
    name = sentences.interval_by(reading)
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
    if ahead.doubt:
        low, high = (ahead.width * factor for factor in ahead.doubt)
        ax.fill_between(ahead.runs, low, high, color=BLUE, alpha=0.13, lw=0, label="80% range")
    ax.plot(ahead.runs, ahead.width, color=BLUE, linewidth=2, label="expected")
    ax.plot(row.runs, row.width, "o", color=style.ink(), markersize=7, label="now")
    if ahead.floor:
        ax.axhspan(*ahead.floor_range, color=GREY, alpha=0.1, linewidth=0)
        ax.axhline(ahead.floor, color=GREY, linestyle="--", lw=1.2, label="limit on these data")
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
    style.legend_above(ax)
    with speaking(reading.analysis.spec.caller):
        caption = _outlook(ahead, row, name)
    if ahead.floor:
        caption += " The grey band is the range of that limit."
    if row.doubts:
        caption += " The interval is in doubt, and so is this forecast."
    return Drawn(caption)


def _cost(runs: int, ahead: Forecast) -> str:
    """``80 runs (3 min)``. Runs that were made outside Python have no time."""
    if np.isnan(ahead.seconds):
        return counted(runs, "run")
    return f"{counted(runs, 'run')} ({duration(runs * ahead.seconds)})"


def _ticks(now: int, first: int, last: int) -> list[int]:
    """The present budget, ten and a hundred times it, and either end if there is room for it."""
    ticks = [now, *(tick for tick in (10 * now, 100 * now) if tick <= last)]
    if _TICKS_APART * first < now:
        ticks.insert(0, first)
    if last > _TICKS_APART * ticks[-1]:
        ticks.append(last)
    return ticks


def _outlook(ahead: Forecast, row: Row, name: str) -> str:
    """Where more runs stop helping, and what helps then."""
    now, best = rough(row.width), ahead.width[-1]
    low, high = map(rough, ahead.floor_range)
    if ahead.runs_to_tell:
        return (
            f"These runs cannot tell how far more would narrow the {name} of {now}: the data "
            f"alone would leave anything from {low} to {high}. About "
            f"{_cost(ahead.runs_to_tell, ahead)} should tell."
        )
    floor = f"about {rough(ahead.floor)} ({low} to {high})"
    remedy = "Only more data will narrow it further: four times the rows roughly halve it."
    if np.isnan(ahead.noise):
        remedy = (
            f"Part of that is the model's noise, which {option('noisy', True)} would average away."
        )
    if best > _NO_GAIN * row.width:
        stops_short_of_floor = ahead.floor < _FAR_FLOOR * best
        if stops_short_of_floor:
            return (
                f"More runs will hardly narrow {row.method} here. "
                f"Without {option('reps')}, try {option('method', 'auto')}."
            )
        if rough(ahead.floor) == now:
            return f"More runs will leave the {name} at {floor}. {remedy}"
        return f"More runs can take the {name} only from {now} to {floor}. {remedy}"
    near = np.flatnonzero((ahead.width <= _AT_THE_FLOOR * ahead.floor) & (ahead.runs > row.runs))
    place = near[0] if len(near) else -1
    runs = int(ahead.runs[place])
    gain = (
        f"Spending {_cost(runs, ahead)} on {row.method} "
        f"should take the {name} from {now} to about {rough(ahead.width[place])}."
    )
    return f"{gain} No budget takes it below {floor}. {remedy}"
