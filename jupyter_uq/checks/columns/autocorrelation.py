"""How alike the neighbouring values of a column are, and how alike chance could make them."""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.data.columns import FloatColumns, is_sorted

LEAST_ROWS = 20  # fewer cannot show a correlation beyond chance
_HARMLESS = 0.1  # an AR(1) series with this correlation has 22% more variance in its mean
_FEW_STRETCHES = 10  # independent rows that a series must be worth, as for ``few-rows``
_SURE_TREND = 6  # standard errors, since those of a short series come out too small
_Z_SQUARED = 13.8  # of the normal quantile for a one-sided 0.01% test


def has_trend(values: np.ndarray) -> bool:
    """Whether a straight line through a series rises or falls by more than its memory explains."""
    n = len(values)
    if n < 2 * LEAST_ROWS:
        return False
    time = np.arange(n) - (n - 1) / 2
    scores = standard_scores(values[None])[0]
    line = time * (time @ scores) / (time @ time)
    rest = scores - line
    error = rest.std() * widening(rest / (rest.std() + 1e-300))
    return bool(math.sqrt(line @ line) > _SURE_TREND * error)


def widening(scores: np.ndarray) -> float:
    """√(1 + 2·Σρ(k)), summed while pairs of lags are positive: Geyer's initial sequence."""
    n = len(scores)
    rho = np.fft.irfft(np.abs(np.fft.rfft(scores, 2 * n)) ** 2)[: n // 2 * 2] / n
    pairs = np.minimum.accumulate(rho[::2] + rho[1::2])
    return math.sqrt(max(2 * pairs[pairs > 0].sum() - 1, 1))


def slowest_series(columns: FloatColumns) -> tuple[str, float] | None:
    """A column and how many independent rows it is worth, if none is worth more than a few.

    An AR(1) series of n rows is worth n(1 − ρ)/(1 + ρ). A random walk comes out at about 3.
    """
    labels = [label for label, values in columns.items() if not is_sorted(values)]
    if not labels:
        return None
    n = len(columns[labels[0]])
    if n < 2 * LEAST_ROWS:
        return None
    rho = lag_one(standard_scores(np.array([columns[label] for label in labels])))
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


def lag_one(scores: np.ndarray) -> np.ndarray:
    """The lag-1 correlation of each row of standardised scores."""
    return np.vecdot(scores[:, 1:], scores[:, :-1]) / scores.shape[1]


def lingers(scores: np.ndarray, first: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Whether a correlation too weak to prove at lag 1 lasts, as it does after a shift in level.

    The mean of four lags has half the error of one. It is skewed, so 0.7 stands for the half.
    """
    hinted = first > np.maximum(needed / 2, 2 * _HARMLESS)
    if not hinted.any():
        return hinted
    later = sum(np.vecdot(scores[:, lag:], scores[:, :-lag]) for lag in (2, 3, 4))
    return np.asarray(hinted & ((first + later / scores.shape[1]) / 4 > 0.7 * needed))


def chance_correlation(scores: np.ndarray, tests: int) -> np.ndarray:
    """About a one-sided 0.01% test, shared among the columns.

    The Cornish-Fisher term allows for skewed columns, such as those that mark rare events.
    """
    n, z = scores.shape[1], math.sqrt(_Z_SQUARED + 2 * math.log(tests))
    skewness = np.vecdot(scores * scores, scores) / n
    return np.maximum(z / math.sqrt(n) + (z * z - 1) * skewness**2 / (6 * n), _HARMLESS)
