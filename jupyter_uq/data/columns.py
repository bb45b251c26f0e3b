"""A sample of a group's columns as floats, for the checks and the block length.

The checks run before every job, so they look at a bounded number of rows and columns however large
the data are. They need order and correlation alone, which lets dates and text become numbers.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.data.base import Rows
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.sample import columns_at, label_codes

CHECKED_ROWS = 5000  # enough to see any correlation that matters
MOST_COLUMNS = 30  # bounds the cost on a wide table
MOST_CLASSES = 20  # a column with more distinct values is taken for a measurement or an id
_ROWS_A_CLASS = 5  # with fewer on average, labels are more like ids than classes
FloatColumns = dict[str, np.ndarray]


def leading_columns(bundle: Bundle, rows: int) -> FloatColumns:
    """The first rows of the columns that vary. Text becomes codes in order of appearance."""
    if bundle.size <= rows:
        return _columns(bundle, None)
    return _columns(bundle, np.arange(rows))


def thinned_columns(bundle: Bundle, rows: int) -> FloatColumns:
    """The same, on rows evenly spaced from the first to the last."""
    if bundle.size <= rows:
        return _columns(bundle, None)
    return _columns(bundle, np.arange(0, bundle.size, math.ceil(bundle.size / rows)))


def _columns(bundle: Bundle, rows: Rows) -> FloatColumns:
    found = {}
    for column in columns_at(bundle, rows, MOST_COLUMNS, with_index=False):
        if (numbers := as_floats(column.values)) is not None:
            found[column.label] = numbers
    return found


def as_floats(values: np.ndarray) -> np.ndarray | None:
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
    if not (math.isfinite(low) and math.isfinite(high)):
        finite = np.isfinite(numbers)
        if not finite.any():
            return None
        return as_floats(_filled(numbers, finite))
    if low == high:
        return None
    return numbers / max(-low, high)


def _codes(values: np.ndarray) -> np.ndarray | None:
    """Labels as numbers, if they are a few classes rather than ids or free text."""
    codes, distinct = label_codes(values)
    # Codes of many distinct labels rise with the row number whatever the order.
    if len(distinct) > min(MOST_CLASSES, len(values) / _ROWS_A_CLASS):
        return None
    return as_floats(codes)


def _filled(numbers: np.ndarray, finite: np.ndarray) -> np.ndarray:
    """A sorted column stays sorted, and any other gains no dependence."""
    known = numbers[finite]
    if is_sorted(known):
        return known[np.maximum(np.cumsum(finite) - 1, 0)]
    return np.where(finite, numbers, np.sort(known)[len(known) // 2])


def is_sorted(values: np.ndarray) -> bool:
    """Whether the values never fall, or never rise."""
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())
