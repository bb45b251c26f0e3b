"""Whether the interval for a prediction error can be trusted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note
from jupyter_uq.intervals.table import PREDICTION_ERROR

_STEEP = 1.5  # standard errors by which the out-of-bag correction may move the estimate


@check(Stage.RESULT, "whether the interval exists", PREDICTION_ERROR)
def no_interval(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    methods = [
        name
        for name, interval in analysis.intervals.items()
        if np.isnan(interval.lower[0]) or np.isnan(interval.upper[0])
    ]
    if methods:
        outputs = analysis.labels
        output = analysis.which(outputs)
        yield note(
            "no-interval", methods=methods, outputs=outputs, remedies=["few fits"], output=output
        )


@check(Stage.RESULT, "whether the loss falls steeply with more rows", PREDICTION_ERROR)
def steep_learning(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    methods = analysis.prone_to("steep-learning")
    intervals = [analysis.intervals[name] for name in methods]
    if any("bias" in i.extras and i.extras["bias"][0] > _STEEP * i.stderr[0] for i in intervals):
        yield note("steep-learning", methods=methods)


@check(Stage.RESULT, "whether the method is only a baseline", PREDICTION_ERROR)
def baselines(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    asked = analysis.spec.problem.asked
    if methods := [name for name in analysis.prone_to("baseline") if name in asked]:
        yield note("baseline", methods=methods)


@check(Stage.RESULT, "whether equal tails are safe", PREDICTION_ERROR)
def equal_tails(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    spec, methods = analysis.spec, analysis.prone_to("equal-tails")
    unguarded = spec.problem.settings.get("tails") == "equal" and spec.confidence.side != "lower"
    if unguarded and methods:
        yield note("equal-tails", methods=methods)
