"""Whether neighbouring rows are alike only because independent rows were sorted.

Sorting by one column makes every related column drift, which does no harm. So the drift that
sorting could explain is taken out, and the neighbours must still be alike in what is left.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import (
    LEAST_ROWS,
    chance_correlation,
    lag_one,
    lingers,
    standard_scores,
    widening,
)
from jupyter_uq.data.columns import MOST_CLASSES, FloatColumns, is_sorted

_UNEVEN = 0.2  # of the usual step, by which months and years may differ from it
_NEARLY_ALL = 0.9  # of the rows, since a few may be missing or repeated
_SMOOTH = 0.3  # distance from the line between neighbours, over a step; noise gives about 0.9
_MANY_ZEROS = 0.1  # of the rows; fewer could lie at one end by chance
_SLIGHT = 1.15  # a 95% interval that should be this much wider still covers 91%
_ONE_WAY = 0.75  # of a column's moves, if it was sorted within parts of four rows or more
_STICKY = 0.5  # of the changes of class that a random order would have
_MOST_STEPS, _ROWS_PER_STEP = 6, 40  # more steps would also take up the wandering of a series
_LEFT_OVER = 0.2  # a correlation that a table sorted by several things can leave after all that
_Z = 2.33  # of a 1% test, which is enough to explain what a far stricter one has found


class Dependence(NamedTuple):
    """A column whose neighbouring rows are alike."""

    column: str
    correlation: float  # at lag 1
    is_slight: bool  # it hardly widens the interval for the column's mean


def dependent_columns(
    tested: FloatColumns, sorted_by: FloatColumns, strata: np.ndarray | None, hidden_order: bool
) -> list[Dependence]:
    """The tested columns whose neighbouring rows are alike beyond chance, the most alike first.

    The rows may have been sorted by any of the columns in ``sorted_by``; and with ``hidden_order``,
    by something that no column shows exactly.
    """
    labels, matrix = list(tested), np.array([*tested.values()])
    if not labels or matrix.shape[1] < LEAST_ROWS:
        return []
    if strata is not None:
        classes = pd.factorize(strata[: matrix.shape[1]])[0]
        matrix = np.array([_within(values, classes) for values in matrix])
    scores = standard_scores(matrix)
    correlation, needed = lag_one(scores), chance_correlation(scores, len(labels))
    suspects = np.flatnonzero((correlation > needed) | lingers(scores, correlation, needed))
    keys = _ordering_keys(sorted_by) if len(suspects) else {}
    found = []
    for j in suspects[np.argsort(-correlation[suspects])]:
        if labels[j] in keys:
            continue
        rest = _beyond_drift(matrix[j], keys, len(labels)) if keys else scores[j]
        others = [values for label, values in sorted_by.items() if label != labels[j]]
        if rest is None or (hidden_order and _is_roughly_sorted(matrix[j], rest, others)):
            continue
        found.append(Dependence(labels[j], float(lag_one(rest[None])[0]), widening(rest) < _SLIGHT))
    return found


def _is_roughly_sorted(values: np.ndarray, rest: np.ndarray, others: list[np.ndarray]) -> bool:
    """Whether it is sorted in parts, or little is left once the signs of sorting are taken out.

    Those are the drift along other columns that are sorted in parts, the means of classes that
    come in stretches, and a few steps, put where the cumulative sum strays furthest.
    """
    if _goes_one_way(values):
        return True
    for column in others:
        if _goes_one_way(column) or _comes_in_stretches(column):
            rest = _without_drift(rest, column)
    pieces = np.zeros(len(rest), dtype=int)
    for _ in range(min(_MOST_STEPS, len(rest) // _ROWS_PER_STEP)):
        pieces[np.abs(np.cumsum(_within(rest, pieces))).argmax() + 1 :] += 1
    left = lag_one(standard_scores(_within(rest, pieces)[None]))[0]
    return bool(left < max(_LEFT_OVER, _Z / math.sqrt(len(rest))))


def _goes_one_way(values: np.ndarray) -> bool:
    """A series falls about as often as it rises. A column that is sorted in parts does not."""
    moves = np.diff(values)
    rises, falls = int(np.sum(moves > 0)), int(np.sum(moves < 0))
    beyond_chance = abs(rises - falls) > _Z * math.sqrt(rises + falls)
    return bool(beyond_chance and max(rises, falls) > _ONE_WAY * (rises + falls))


def _comes_in_stretches(values: np.ndarray) -> bool:
    """Whether it has a few classes, and far fewer changes of class than a random order has."""
    sizes = np.unique(values, return_counts=True)[1]
    by_chance = 1 - np.sum((sizes / len(values)) ** 2)
    return len(sizes) <= MOST_CLASSES and np.mean(values[1:] != values[:-1]) < _STICKY * by_chance


def counts_rows(values: np.ndarray, are_dates: bool) -> bool:
    """Whether a column only says where each row stands, as a year, a date or a row number does.

    A few rows may be missing, or be there twice.
    """
    steps = np.diff(values.astype(float))
    if not len(steps):
        return False
    usual = np.median(steps)
    if are_dates and np.all(steps * usual > 0):
        return True
    is_even = usual != 0 and np.mean(np.abs(steps - usual) <= _UNEVEN * abs(usual)) > _NEARLY_ALL
    return bool(is_even and len(np.unique(values)) > _NEARLY_ALL * len(values))


def _ordering_keys(columns: FloatColumns) -> FloatColumns:
    """FloatColumns that are sorted, grouped or cyclic, and those sorted within their classes."""
    keys = {
        label: values
        for label, values in columns.items()
        if is_sorted(values) or _is_laid_out(values) or counts_rows(values, are_dates=False)
    }
    for label, values in columns.items():
        # Sorted by whether anything happened, with all the zeros at one end.
        is_least = values == values.min()
        if label not in keys and is_least.mean() > _MANY_ZEROS and is_sorted(is_least):
            keys[f"{label} at its least"] = is_least.astype(float)
    same_as_next = [key[1:] == key[:-1] for key in keys.values()]
    classes = [same for same in same_as_next if same.mean() > 0.5]
    if not classes:
        return keys
    inside = np.all(classes, axis=0)  # the steps from a row to the next that cross no class's edge
    if inside.mean() > 0.5:
        for label, values in columns.items():
            steps = np.diff(values)[inside]
            never_falls, never_rises = steps.min() >= 0, steps.max() <= 0
            if never_falls != never_rises:  # sorted, and not merely constant
                keys[label] = values
    return keys


def _is_laid_out(values: np.ndarray) -> bool:
    """A few classes, each in one stretch; a dummy for one of those; or an exact cycle."""
    starts = np.flatnonzero(values[1:] != values[:-1]) + 1
    if len(starts) <= 2:
        return True
    if len(starts) < MOST_CLASSES and len(np.unique(values)) == len(starts) + 1:
        return True
    again = starts[values[starts] == values[0]]
    period = again[0] if len(again) else len(values)
    return bool(2 * period <= len(values) and np.array_equal(values[period:], values[:-period]))


def _beyond_drift(values: np.ndarray, keys: FloatColumns, tests: int) -> np.ndarray | None:
    """What the keys leave unexplained, as scores, if its lag-1 correlation is beyond chance.

    Along a continuous key, straight pieces suit a skewed one and a polynomial suits a wave.
    The dependence must survive both.
    """
    axes = [key for key in keys.values() if np.count_nonzero(np.diff(key)) > len(key) / 2]
    if axes and _is_curve(values, axes[0]):
        return None
    off_lines = values
    for key in keys.values():
        off_lines = _without_drift(off_lines, key)
    residuals = [off_lines]
    if axes:
        residuals.append(_off_polynomial(values, axes[0]))
    scores = standard_scores(np.array(residuals))
    correlation = lag_one(scores)
    needed = chance_correlation(scores, tests)
    needed[1:] *= 0.6  # a polynomial also takes up a good part of any true dependence
    return scores[0] if np.all(correlation > needed) else None


def _is_curve(values: np.ndarray, axis: np.ndarray) -> bool:
    """Whether each value lies almost on the line between its neighbours, as sin(x) does."""
    run, rise = np.abs(np.diff(axis)), np.diff(values)
    span = run[:-1] + run[1:]
    share = np.divide(run[:-1], span, out=np.full(len(span), 0.5), where=span > 0)
    off_line = rise[:-1] - share * (rise[:-1] + rise[1:])
    return bool(np.abs(off_line).mean() < _SMOOTH * np.abs(rise).mean())


def _off_polynomial(values: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Residuals from a polynomial along the axis, with at least eight rows for each degree."""
    position = 2 * (axis - axis.min()) / np.ptp(axis) - 1
    basis = np.polynomial.chebyshev.chebvander(position, min(14, len(axis) // 8))
    return values - basis @ np.linalg.lstsq(basis, values)[0]


def _within(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Each value less the mean of its class."""
    return values - (np.bincount(classes, values) / np.maximum(np.bincount(classes), 1))[classes]


def _without_drift(values: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Residuals from class means, or from straight lines in the key over a few stretches."""
    distinct, classes = np.unique(key, return_inverse=True)
    if len(distinct) <= MOST_CLASSES:
        return _within(values, classes)
    stretch = classes * min(8, max(len(distinct) // 8, 1), max(len(key) // 40, 1)) // len(distinct)
    x, y = _within(key, stretch), _within(values, stretch)
    spread = np.bincount(stretch, x * x)
    return y - (np.bincount(stretch, x * y) / np.where(spread > 0, spread, 1))[stretch] * x
