"""Outputs that only come along with the answer, so that no report leads with them or warns of them.

They are the columns after the first in a table of coefficients, and constants among printed
numbers. Both are told by their values, and not by their names.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from jupyter_uq.designs.full import FULL
from jupyter_uq.results.analysis import Analysis

_MOST_COLUMNS = 16  # a wider table is no summary of a fit
_MOST_RUNS = 30  # enough to tell
_APART = 5  # a reported standard error is within this factor of the runs', even if it is wrong
_ROUNDING = 1e-3  # of a p-value that a table gives to three places


def secondary(analysis: Analysis) -> set[str]:
    """Their labels. Some output is always left."""
    runs = analysis.runs
    values = runs.value[~runs.failed & (runs.design != FULL.name)]
    if len(values) < 2 or len(analysis.labels) < 2 or analysis.labels != runs.labels:
        return set()
    with np.errstate(all="ignore"):
        found = _statistics(runs.labels, values[:_MOST_RUNS])
    if printed := analysis.spec.options.get("printed"):
        constant = analysis.named(np.fmax.reduce(values) == np.fmin.reduce(values))
        starts = tuple(f"{start}[" for start in printed.split("\n"))
        found |= {label for label in constant if printed == "*" or f"{label}[".startswith(starts)}
    return found if len(found) < len(runs.labels) else set()


def _statistics(labels: Sequence[str], values: np.ndarray) -> set[str]:
    """The labels are ``row,column``. The first column is the coefficients' if two others fit it."""
    places = defaultdict(list)
    for place, label in enumerate(labels):
        if "," in label:
            places[label.rpartition(",")[2]].append(place)
    first, *others = list(places.values())[: _MOST_COLUMNS + 1] or [[]]
    others = [each for each in others if len(each) == len(first)]
    pairs = permutations(others if len(others) < _MOST_COLUMNS else [], 2)
    if any(_is_a_test(values[:, first], values[:, se], values[:, p]) for se, p in pairs):
        return {labels[place] for each in others for place in each}
    return set()


def _is_a_test(estimate: np.ndarray, error: np.ndarray, p: np.ndarray) -> bool:
    """Whether ``error`` is like the runs' spread, and ``p`` is between the tails of z and t(3)."""
    from scipy.special import ndtr, stdtr

    known = np.isfinite(estimate + error + p).all(axis=0)
    if not known.any():
        return False
    ratio = np.median(np.mean(error[:, known], axis=0) / np.std(estimate[:, known], axis=0))
    size, p = -np.abs(estimate / error)[:, known], p[:, known]
    fits = (p >= 1.8 * ndtr(size) - _ROUNDING) & (p <= 2.2 * stdtr(3, size) + _ROUNDING)
    return bool(1 / _APART < ratio < _APART and fits.mean() > 0.9)
