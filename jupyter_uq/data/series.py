"""Serial dependence in the rows: whether there is any, and how long a block must be."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from jupyter_uq.data.inputs import Bundle

MOST_COLUMNS = 30
MOST_CLASSES = 20


def leading_columns(bundle: Bundle, rows: int) -> dict[str, np.ndarray]:
    """The first rows of the first columns, as floats. Text becomes codes in order of appearance."""

    def columns() -> Iterator[tuple[str, np.ndarray]]:
        for name, container in bundle.inputs.items():
            for key, values in container.arrays():
                if len(values) != bundle.size:
                    continue
                label = name if key is None else f"{name}[{key!r}]"
                if values.ndim == 1:
                    yield label, values[:rows]
                elif values.ndim == 2:
                    yield from ((f"{label}[:, {j}]", v) for j, v in enumerate(values[:rows].T))

    found = {}
    for label, values in islice(columns(), MOST_COLUMNS):
        numbers = _as_floats(values)
        if numbers is not None and numbers.min() < numbers.max():
            found[label] = numbers
    return found


def _as_floats(values: np.ndarray) -> np.ndarray | None:
    if values.dtype.kind in "mM":
        values = values.astype("int64")
    if values.dtype.kind == "c":
        return None
    try:
        numbers = values.astype(float)
    except (TypeError, ValueError):
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:
            return None
        # Codes of many distinct labels rise with the row number whatever the order.
        if len(distinct) > min(MOST_CLASSES, len(values) / 5):
            return None
        return codes.astype(float)
    finite = np.isfinite(numbers)
    if not finite.any():
        return None
    return numbers if finite.all() else np.where(finite, numbers, np.median(numbers[finite]))


def is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps.min() >= 0 or steps.max() <= 0)


def strongest_dependence(bundle: Bundle) -> tuple[str, float] | None:
    """The column whose neighbouring rows are most alike beyond chance, and their correlation.

    Sorting by a column makes every related column drift, though the rows may be independent.
    So sorted columns are passed over, and the others are tested with that drift taken out.
    """
    columns = leading_columns(bundle, 5000)
    keys = [label for label, values in columns.items() if is_sorted(values)]
    tested = [label for label in columns if label not in keys]
    if not tested or (n := len(columns[tested[0]])) < 20:
        return None
    best = None
    # About a one-sided 0.01% test, shared among the columns.
    threshold = max(math.sqrt(13.8 + 2 * math.log(len(tested))) / math.sqrt(n), 0.1)
    for label in tested:
        values = columns[label]
        if bundle.strata is not None:
            values = _within(values, pd.factorize(bundle.strata.values[:n])[0])
        for key in keys:
            values = _without_drift(values, columns[key])
        if np.ptp(values) <= 1e-9 * np.ptp(columns[label]):
            continue
        # Ranks keep two neighbouring outliers from passing for dependence.
        _, position, ties = np.unique(values, return_inverse=True, return_counts=True)
        if n - ties.max() < 10 * math.sqrt(n) and ties.max() > 0.8 * n:
            continue  # so would two neighbours in a column that is nearly all one value
        ranks = (np.cumsum(ties) - ties / 2)[position] - n / 2
        lag_one = float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))
        if lag_one > threshold:
            best, threshold = (label, lag_one), lag_one
    return best


def _within(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    return values - (np.bincount(classes, values) / np.bincount(classes))[classes]


def _without_drift(values: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Residuals from class means, or from straight lines in the key over a few stretches."""
    n = len(key)
    classes = np.concatenate([[0], np.cumsum(np.diff(key) != 0)])
    if classes[-1] < MOST_CLASSES:
        return _within(values, classes)
    stretch = np.arange(n) * min(8, n // 20) // n
    x, y = _within(key, stretch), _within(values, stretch)
    spread = np.bincount(stretch, x * x)
    return y - (np.bincount(stretch, x * y) / np.where(spread > 0, spread, 1))[stretch] * x


def block_length(bundle: Bundle) -> int:
    """The longest of the columns' circular-bootstrap block lengths. Time stamps do not count."""
    columns = [v for v in leading_columns(bundle, 100_000).values() if not is_sorted(v)]
    lengths = [_optimal_block(values, bundle.size) for values in columns]
    longest = min(3 * math.sqrt(bundle.size), bundle.size / 3)
    return max(1, math.ceil(min(max(lengths, default=1.0), longest)))


def _optimal_block(values: np.ndarray, rows: int) -> float:
    """Politis and White, Automatic Block-Length Selection for the Dependent Bootstrap, as
    corrected by Patton, Politis and White."""
    n = len(values)
    quiet_run = max(5, math.ceil(math.sqrt(math.log10(n))))
    most = min(math.ceil(math.sqrt(n)) + quiet_run, n - 1)
    centred = (values - values.mean()) / np.ptp(values)
    spectrum = np.abs(np.fft.rfft(centred, 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum)[: most + 1] / n
    quiet = np.abs(covariance[1:] / covariance[0]) < 2 * math.sqrt(math.log10(n) / n)
    first = next((m for m in range(most - quiet_run + 1) if quiet[m : m + quiet_run].all()), most)
    width = min(2 * (first + 1), most)
    lags = np.arange(1, width + 1)
    weighted = np.minimum(1, 2 * (1 - lags / width)) * covariance[lags]
    slope, long_run = 2 * lags @ weighted, covariance[0] + 2 * weighted.sum()
    return (1.5 * (slope / long_run) ** 2 * rows) ** (1 / 3) if long_run > 0 else 1.0
