"""Whether neighbouring rows are alike, other than by chance or because they were sorted.

Resampling dependent rows as if they were independent gives an interval that is too narrow, with
nothing in the runs to show it. But tables are often sorted, which also makes neighbours alike and
does no harm. Most of this module is there to tell the two apart, so that the warning stays rare.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.data.columns import MOST_CLASSES, Columns, is_sorted

_LEAST_ROWS = 20  # fewer cannot show a correlation beyond chance
_HARMLESS = 0.1  # an AR(1) series with this correlation has 22% more variance in its mean
_FEW_STRETCHES = 10  # independent rows that a series must be worth, as for ``few-rows``
_SURE_TREND = 6  # standard errors, since those of a short series come out too small
_Z_SQUARED = 13.8  # of the normal quantile for a one-sided 0.01% test
_UNEVEN = 0.2  # of the usual step, by which months and years may differ from it
_NEARLY_ALL = 0.9  # of the rows, since a few may be missing or repeated
_SMOOTH = 0.3  # distance from the line between neighbours, over a step; noise gives about 0.9
_MANY_ZEROS = 0.1  # of the rows; fewer could lie at one end by chance


class Dependence(NamedTuple):
    """A column whose neighbouring rows are alike."""

    column: str
    correlation: float  # at lag 1
    widening: float  # the true standard error of its mean, over that for independent rows


def dependent_columns(columns: Columns, strata: np.ndarray | None) -> Iterator[Dependence]:
    """The columns whose neighbouring rows are alike beyond chance, the most alike first.

    Sorting by a column makes every related column drift, though the rows may be independent.
    So the columns that set the order are passed over, and the others are tested without that drift.
    """
    matrix = np.array([*columns.values()])
    if not columns or matrix.shape[1] < _LEAST_ROWS:
        return
    n, labels = matrix.shape[1], list(columns)
    if strata is not None:
        classes = pd.factorize(strata[:n])[0]
        matrix = np.array([_within(values, classes) for values in matrix])
    scores = standard_scores(matrix)
    lag_one = _correlation(scores)
    needed = _threshold(scores, len(labels))
    suspects = np.flatnonzero((lag_one > needed) | _lingers(scores, lag_one, needed))
    if not len(suspects):
        return
    keys = _ordering_keys(columns)
    for j in suspects[np.argsort(-lag_one[suspects])]:
        if labels[j] in keys:
            continue
        residuals = _beyond_drift(matrix[j], keys, len(labels)) if keys else scores[j]
        if residuals is not None:
            correlation = float(_correlation(residuals[None])[0])
            yield Dependence(labels[j], correlation, _widening(residuals))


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


def has_trend(values: np.ndarray) -> bool:
    """Whether a straight line through a series rises or falls by more than its memory explains."""
    n = len(values)
    if n < 2 * _LEAST_ROWS:
        return False
    time = np.arange(n) - (n - 1) / 2
    scores = standard_scores(values[None])[0]
    line = time * (time @ scores) / (time @ time)
    rest = scores - line
    error = rest.std() * _widening(rest / (rest.std() + 1e-300))
    return bool(math.sqrt(line @ line) > _SURE_TREND * error)


def _widening(scores: np.ndarray) -> float:
    """√(1 + 2·Σρ(k)), summed while pairs of lags are positive: Geyer's initial sequence."""
    n = len(scores)
    rho = np.fft.irfft(np.abs(np.fft.rfft(scores, 2 * n)) ** 2)[: n // 2 * 2] / n
    pairs = np.minimum.accumulate(rho[::2] + rho[1::2])
    return math.sqrt(max(2 * pairs[pairs > 0].sum() - 1, 1))


def slowest_series(columns: Columns) -> tuple[str, float] | None:
    """A column and how many independent rows it is worth, if none is worth more than a few.

    An AR(1) series of n rows is worth n(1 − ρ)/(1 + ρ). A random walk comes out at about 3.
    """
    labels = [label for label, values in columns.items() if not is_sorted(values)]
    if not labels:
        return None
    n = len(columns[labels[0]])
    if n < 2 * _LEAST_ROWS:
        return None
    rho = _correlation(standard_scores(np.array([columns[label] for label in labels])))
    worth = n * (1 - rho) / (1 + rho)
    if worth.max() < _FEW_STRETCHES:
        return labels[worth.argmin()], worth.min()
    return None


def standard_scores(matrix: np.ndarray) -> np.ndarray:
    """Each row standardised, after pulling in its tails so that two outliers prove nothing."""
    n = matrix.shape[1]
    tail, ordered = max(2, n // 50), np.sort(matrix)
    low, high = ordered[:, tail, None], ordered[:, -1 - tail, None]
    scores = np.minimum(np.maximum(matrix, low), high) - low
    scores /= np.where(high - low > 1e-13, high - low, np.inf)  # less than that is rounding
    scores -= scores.sum(axis=1, keepdims=True) / n
    return scores / np.sqrt(np.vecdot(scores, scores) / n + 1e-300)[:, None]


def _correlation(scores: np.ndarray) -> np.ndarray:
    """The lag-1 correlation of each row of standardised scores."""
    return np.vecdot(scores[:, 1:], scores[:, :-1]) / scores.shape[1]


def _lingers(scores: np.ndarray, lag_one: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Whether a correlation too weak to prove at lag 1 lasts, as it does after a shift in level.

    The mean of four lags has half the error of one. It is skewed, so 0.7 stands for the half.
    """
    hinted = lag_one > np.maximum(needed / 2, 2 * _HARMLESS)
    if not hinted.any():
        return hinted
    later = sum(np.vecdot(scores[:, lag:], scores[:, :-lag]) for lag in (2, 3, 4))
    return np.asarray(hinted & ((lag_one + later / scores.shape[1]) / 4 > 0.7 * needed))


def _threshold(scores: np.ndarray, tests: int) -> np.ndarray:
    """About a one-sided 0.01% test, shared among the columns.

    The Cornish-Fisher term allows for skewed columns, such as those that mark rare events.
    """
    n, z = scores.shape[1], math.sqrt(_Z_SQUARED + 2 * math.log(tests))
    skewness = np.vecdot(scores * scores, scores) / n
    return np.maximum(z / math.sqrt(n) + (z * z - 1) * skewness**2 / (6 * n), _HARMLESS)


def _ordering_keys(columns: Columns) -> Columns:
    """Columns that are sorted, grouped or cyclic, and those sorted within their classes."""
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


def _beyond_drift(values: np.ndarray, keys: Columns, tests: int) -> np.ndarray | None:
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
    lag_one = _correlation(scores)
    needed = _threshold(scores, tests)
    needed[1:] *= 0.6  # a polynomial also takes up a good part of any true dependence
    return scores[0] if np.all(lag_one > needed) else None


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
