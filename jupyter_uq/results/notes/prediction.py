"""Notes on the intervals for a prediction error."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.errors import Note
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes.intervals import no_variation
from jupyter_uq.results.notes.table import note

_STEEP = 1.5  # standard errors by which the out-of-bag correction may move the estimate


def no_interval(analysis: Analysis) -> Iterator[Note]:
    methods = [
        name
        for name, interval in analysis.intervals.items()
        if np.isnan(interval.lower[0]) or np.isnan(interval.upper[0])
    ]
    if methods:
        outputs = analysis.labels
        output = analysis.which(outputs)
        yield note("no-interval/few-fits", methods=methods, outputs=outputs, output=output)


def steep_learning(analysis: Analysis) -> Iterator[Note]:
    methods = analysis.prone_to("steep-learning")
    intervals = [analysis.intervals[name] for name in methods]
    if any("bias" in i.extras and i.extras["bias"][0] > _STEEP * i.stderr[0] for i in intervals):
        yield note("steep-learning", methods=methods)


def baselines(analysis: Analysis) -> Iterator[Note]:
    asked = analysis.spec.problem.asked
    if methods := [name for name in analysis.prone_to("baseline") if name in asked]:
        yield note("baseline", methods=methods)


def equal_tails(analysis: Analysis) -> Iterator[Note]:
    spec, methods = analysis.spec, analysis.prone_to("equal-tails")
    unguarded = spec.problem.settings.get("tails") == "equal" and spec.confidence.side != "lower"
    if unguarded and methods:
        yield note("equal-tails", methods=methods)


CHECKS = (no_interval, no_variation, steep_learning, baselines, equal_tails)
