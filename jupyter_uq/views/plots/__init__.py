"""Every kind of plot. Each is a function that draws a reading on one Axes.

So the same function serves the report's picture and a user's own figure. Its keyword-only
parameters are the plot's options, and it returns a caption and the height that it needs.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from matplotlib.axes import Axes

from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.views.plots import budget, coverage, intervals, outputs, runs, sources
from jupyter_uq.views.plots.style import Drawn
from jupyter_uq.views.reading import Reading

Kinds = Mapping[str, Callable[..., Drawn]]

# The first of each is the default.
RESULT_KINDS: Kinds = {
    "intervals": intervals.intervals,
    "answer": intervals.answer,
    "comparison": intervals.comparison,
    "outputs": outputs.outputs,
    "differences": outputs.differences,
    "curve": outputs.curve,
    "runs": runs.runs,
    "rows": runs.rows,
    "replay": budget.replay,
    "budget": budget.budget,
    "variance": sources.variance,
    "bias": sources.bias,
    "influence": sources.influence,
}
STUDY_KINDS: Kinds = {
    "coverage": coverage.coverage,
    "width": coverage.width,
    "stack": coverage.stack,
}
WIDTH = 7.6  # inches


def height(lines: float) -> float:
    """The height in inches of a figure with so many lines of text beside its axes."""
    return 0.85 + 0.27 * max(lines, 1.5)


def drawing(reading: Reading, kind: str | None, options: Mapping[str, Any]) -> Callable[..., Drawn]:
    """The function for that kind, once the options are known to suit it."""
    kinds = STUDY_KINDS if reading.is_study else RESULT_KINDS
    kind = next(iter(kinds)) if kind is None else kind
    if not isinstance(kind, str) or kind not in kinds:
        advice = did_you_mean(str(kind), kinds, f"Its kinds are {listed(kinds, 12)}.")
        raise UQError(f"This result has no plot of kind {kind!r}. {advice}")
    known = ["method", "output", *list(inspect.signature(kinds[kind]).parameters)[2:]]
    for name in options:
        if name not in known:
            raise UQError(f"The {kind} plot takes {listed(known)}, not {name}.")
    reference = options.get("reference")
    if reference is not None and not (isinstance(reference, Real) and math.isfinite(reference)):
        raise UQError(f"reference must be a finite number, not {reference!r}.")
    return kinds[kind]


def plot(reading: Reading, kind: str | None, ax: Axes | None, options: Mapping[str, Any]) -> Axes:
    """Draw on ``ax``, or on a new pyplot figure that is closed again if the drawing fails."""
    draw = drawing(reading, kind, options)
    if ax is not None:
        if not isinstance(ax, Axes):
            raise UQError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
        draw(ax, reading, **options)
        return ax
    from matplotlib import pyplot

    figure, made = pyplot.subplots(layout="constrained")
    try:
        drawn = draw(made, reading, **options)
        figure.set_size_inches(WIDTH, height(drawn.lines))
    except BaseException:
        pyplot.close(figure)
        raise
    return made
