"""An interval as it stood when only the first runs had been made."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jupyter_uq.results.analysis import Analysis

_STOPS, _FEW_STOPS = 40, 12  # enough for a smooth band, and the least that shows its shape
_COSTLY = 20_000  # values, beyond which so many intervals would make the slider lag


def one_output(analysis: Analysis, column: int, method: str | None = None) -> Analysis:
    """The same job as if the model had given only that output.

    A joint interval becomes the single one that has the same ends, by that method or else by the
    headline.
    """
    runs = analysis.runs
    if len(analysis.labels) == 1:
        return analysis
    one = replace(runs, labels=(runs.labels[column],), value=runs.value[:, column : column + 1])
    spec = analysis.spec
    if spec.confidence.joint:
        alpha = analysis.alpha(method or analysis.headline)
        spec = replace(spec, confidence=spec.confidence.singly(alpha))
    return Analysis(spec, one)


def milestones(analysis: Analysis) -> list[int]:
    """Numbers of runs to stop at: closer early on, and fewer where each stop is dear."""
    made = len(analysis.runs)
    size = analysis.runs.value.size / len(analysis.labels)  # the values behind one interval
    most = _STOPS if size <= _COSTLY else _FEW_STOPS
    if made <= most:
        return list(range(1, made + 1))
    return np.unique(np.ceil(made * np.linspace(0, 1, most + 1)[1:] ** 2).astype(int)).tolist()


def after(analysis: Analysis, method: str, column: int, count: int) -> tuple[float, float, float]:
    """The estimate and limits that an interrupt after ``count`` runs would have left."""
    alone = one_output(analysis, column, method)
    interval = Analysis(alone.spec, alone.runs.take(slice(count))).interval(method)
    return float(interval.estimate[0]), float(interval.lower[0]), float(interval.upper[0])
