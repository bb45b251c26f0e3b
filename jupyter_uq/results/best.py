"""Differences between outputs, with intervals that hold together, and which could be the best.

An output is ruled out as the lowest when its interval minus some other lies wholly above zero. The
intervals hold for all pairs at once, so every output that ties for best is kept, and not only one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from jupyter_uq.errors import UQError
from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.intervals.samples import Interval
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.secondary import secondary

MOST_OUTPUTS = 200  # they make 19,900 pairs, each with a value in every run


def differences(analysis: Analysis, method: str, pairs: Sequence[tuple[int, int]]) -> Interval:
    """The first output of each pair minus the second, run by run, with joint intervals."""
    runs, (first, second) = analysis.runs, np.transpose(pairs)
    with np.errstate(invalid="ignore"):
        value = runs.value[:, first] - runs.value[:, second]
    jointly = Confidence(analysis.spec.confidence.level, "both", None, joint=True)
    runs = replace(runs, labels=tuple(map(str, pairs)), value=value)
    return Analysis(replace(analysis.spec, confidence=jointly), runs).interval(method)


def contenders(analysis: Analysis, method: str) -> tuple[list[str], list[str]]:
    """The outputs that could be the lowest, and those that could be the highest.

    An output with no interval of its own, such as a group of one, cannot be ruled out. Secondary
    outputs take no part.
    """
    labels, aside = analysis.labels, secondary(analysis)
    own = analysis.interval(method)
    columns = [column for column, label in enumerate(labels) if label not in aside]
    measured = [column for column in columns if own.upper[column] > own.lower[column]]
    if len(columns) > MOST_OUTPUTS:
        raise UQError(
            f"At most {MOST_OUTPUTS} outputs can be ranked, and there are {len(columns):,}. "
            "Choose some first, with result.sel(output=[...])."
        )
    above_another, below_another = set(), set()
    if pairs := list(combinations(measured, 2)):
        found = differences(analysis, method, pairs)
        for (first, second), lower, upper in zip(pairs, found.lower, found.upper, strict=True):
            if lower > 0 or upper < 0:
                higher, other = (first, second) if lower > 0 else (second, first)
                above_another.add(higher)
                below_another.add(other)
    return (
        [labels[column] for column in columns if column not in above_another],
        [labels[column] for column in columns if column not in below_another],
    )
