"""A sample of a group's columns as floats, for the checks and the block length."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.data.base import Container, outermost
from jupyter_uq.data.containers import wrap
from jupyter_uq.data.inputs import Bundle

MOST_COLUMNS = 30
MOST_CLASSES = 20
Columns = dict[str, np.ndarray]


def leading_columns(bundle: Bundle, rows: int) -> Columns:
    """The first rows of the columns that vary. Text becomes codes in order of appearance."""
    return _columns(bundle, np.arange(rows) if bundle.size > rows else None)


def thinned_columns(bundle: Bundle, rows: int) -> Columns:
    """The same, on rows evenly spaced from the first to the last."""
    step = -(-bundle.size // rows)
    return _columns(bundle, np.arange(0, bundle.size, step) if step > 1 else None)


def _columns(bundle: Bundle, rows: np.ndarray | None) -> Columns:
    found = {}
    size = bundle.size if rows is None else len(rows)
    most = max(3, MOST_COLUMNS // len(bundle.inputs))
    for name, container in bundle.inputs.items():
        part = container if rows is None else wrap(container.take(rows), name)
        for label, values in outermost([*_flat(name, part, size, most)], most):
            if (numbers := _as_floats(values)) is not None:
                found[label] = numbers
    return found


def _flat(name: str, part: Container, size: int, most: int) -> Iterator[tuple[str, np.ndarray]]:
    for key, values in part.arrays(most):
        label = name if key is None else f"{name}[{key!r}]"
        if values.shape == (size,):
            yield label, values
        elif values.ndim == 2 and len(values) == size:
            for j in outermost(range(values.shape[1]), most):
                yield f"{label}[:, {j}]", values[:, j]


def _as_floats(values: np.ndarray) -> np.ndarray | None:
    """Scaled to at most 1 in size, with gaps filled; None if they are of no use."""
    if values.dtype.kind in "cV":
        return None
    if values.dtype.kind in "mM":
        values = np.where(np.isnat(values), np.nan, values.astype("int64"))
    try:
        numbers = values.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        return _codes(values)
    low, high = float(numbers.min()), float(numbers.max())
    if not -np.inf < low <= high < np.inf:
        finite = np.isfinite(numbers)
        return _as_floats(_filled(numbers, finite)) if finite.any() else None
    return numbers / max(-low, high) if low < high else None


def _codes(values: np.ndarray) -> np.ndarray | None:
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, ValueError):
        return None
    # Codes of many distinct labels rise with the row number whatever the order.
    return _as_floats(codes) if len(distinct) <= min(MOST_CLASSES, len(values) / 5) else None


def _filled(numbers: np.ndarray, finite: np.ndarray) -> np.ndarray:
    """A sorted column stays sorted, and any other gains no dependence."""
    known = numbers[finite]
    if is_sorted(known):
        return known[np.maximum(np.cumsum(finite) - 1, 0)]
    return np.where(finite, numbers, np.sort(known)[len(known) // 2])


def is_sorted(values: np.ndarray) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())
