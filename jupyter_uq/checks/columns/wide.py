"""Whether a table has far more columns than rows, and its columns could be the observations."""

from __future__ import annotations

import math
import re
from collections import Counter

import numpy as np

from jupyter_uq.data.base import Container

_LEAST_COLUMNS = 15
_MOST = 300  # rows and columns to read
_CHANCE = 1e-3


def width_of(container: Container) -> int:
    """Its number of columns, if it is a table."""
    shape: tuple[int, ...] = getattr(container.obj, "shape", ())
    return int(shape[1]) if len(shape) == 2 else len(container.keys())


def widening_by_columns(container: Container) -> float:
    """How much wider an interval for the mean of all entries is, if the columns are a sample.

    A two-way analysis of variance gives the columns' part, which resampling rows leaves out. The
    answer is 1 unless the table is wide, and its columns are of one kind but differ beyond chance.
    """
    from scipy.special import fdtrc

    rows, width = len(container), width_of(container)
    if width < max(_LEAST_COLUMNS, 2 * rows):
        return 1.0
    table = _numbers(container)
    n, p = table.shape
    if p < _LEAST_COLUMNS or not (_named_alike(container) or _valued_alike(table)):
        return 1.0
    of_rows, of_columns = table.mean(axis=1), table.mean(axis=0)
    rest = np.sum((table - of_rows[:, None] - of_columns + table.mean()) ** 2) / (n - 1) / (p - 1)
    between = of_columns.var(ddof=1)
    if not fdtrc(p - 1, (n - 1) * (p - 1), n * between / rest) < _CHANCE:
        return 1.0
    counted = max(of_rows.var(ddof=1), rest / p) / rows
    return math.sqrt(1 + (between - rest / n) / width / counted)


def _numbers(container: Container) -> np.ndarray:
    """Some rows of its numeric columns, with each gap filled by its column's mean."""
    parts = [
        values[:_MOST].reshape(min(len(values), _MOST), -1)[:, :_MOST]
        for _, values in container.arrays(_MOST)
        if values.dtype.kind in "biuf" and values.ndim in (1, 2)
    ]
    if not parts:
        return np.empty((0, 0))
    table = np.hstack(parts).astype(float)
    table = table[:, np.isfinite(table).sum(axis=0) > 1]
    known = np.isfinite(table)
    return np.where(known, table, np.where(known, table, 0).sum(axis=0) / known.sum(axis=0))


def _named_alike(container: Container) -> bool:
    """As patient0, patient1, ... are."""
    names = [key for key in container.keys()[:_MOST] if isinstance(key, str)]
    stems = Counter(re.sub(r"\d+", "", name) for name in names)
    return bool(names) and max(stems.values()) >= 0.8 * len(names)


def _valued_alike(table: np.ndarray) -> bool:
    """Measurements of different things seldom have the same spread."""
    low, high = np.quantile(table.std(axis=0), [0.25, 0.75])
    return bool(high < 3 * low)
