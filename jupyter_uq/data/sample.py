"""A group's columns and index levels as they are, on rows from all over the table.

The checks for ids and rare events need labels, not floats, and must meet two rows of one group
however far apart those lie. A random sample of 30·√n rows holds about 450 such pairs even if the
groups are mere pairs, so its cost grows far more slowly than that of a run.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.data.base import Container, Rows, outermost
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.frames import Xarray

_WHOLE_UP_TO = 5000  # rows; sampling fewer would save no time worth having
_MOST_COLUMNS = 60  # bounds the cost on a wide table
_LEAST_SHARE = 3  # columns of each input: its first two and its last
_ROWS_A_ROOT = 30  # times √n rows, for the 450 pairs above


class Column(NamedTuple):
    """One value for each row of a sample."""

    label: str  # as the user would index it: ``df['site']``, ``x[:, 2]``
    input: str
    name: Hashable  # what an option would call it; None if it has no name
    values: np.ndarray
    in_index: bool = False


class RowSample:
    """Some rows of a group, in the data's order."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self.rows: Rows = None
        if bundle.size > _WHOLE_UP_TO:
            size = max(_WHOLE_UP_TO, _ROWS_A_ROOT * math.isqrt(bundle.size))
            self.rows = np.sort(np.random.default_rng(0).choice(bundle.size, size, replace=False))
        self.size = bundle.size if self.rows is None else len(self.rows)
        self.columns = columns_at(bundle, self.rows)

    @property
    def share(self) -> float:
        """Its part of the group's rows."""
        return self.size / self.bundle.size

    def of(self, labels: np.ndarray) -> np.ndarray:
        """Its part of an array with one entry for each row of the group."""
        return labels if self.rows is None else labels[self.rows]


def label_codes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes from 0 in order of appearance, and their labels.

    A missing value has the code −1. So have all, if they cannot be labels, as lists cannot.
    """
    try:
        return pd.factorize(values)
    except (TypeError, ValueError, NotImplementedError):
        return np.full(len(values), -1), values[:0]


def columns_at(
    bundle: Bundle, rows: Rows, most: int = _MOST_COLUMNS, with_index: bool = True
) -> list[Column]:
    """Each input has an equal share of the columns, so that a wide one cannot hide the others."""
    size = bundle.size if rows is None else len(rows)
    share = max(_LEAST_SHARE, most // len(bundle.inputs))
    found: list[Column] = []
    for name, container in bundle.inputs.items():
        part = container if rows is None else container.over(container.take(rows))
        columns = outermost([*_flat_columns(name, part, size, share)], share)
        found += columns
        if with_index:
            named = {column.name for column in columns}
            found += (label for label in _row_labels(name, part, size) if label.name not in named)
    return found


def _flat_columns(name: str, part: Container, size: int, most: int) -> Iterator[Column]:
    """The one-dimensional columns of one input's ``size`` rows."""
    for key, values in part.arrays(most):
        label = name if key is None else f"{name}[{key!r}]"
        if values.shape == (size,):
            yield Column(label, name, name if key is None else key, values)
        elif values.ndim == 2 and len(values) == size:
            for j in outermost(range(values.shape[1]), most):
                yield Column(f"{label}[:, {j}]", name, None, values[:, j])


def _row_labels(name: str, part: Container, size: int) -> Iterator[Column]:
    """Index levels, and the coordinates of an xarray object."""
    levels = []
    for index in part.indexes()[:1]:
        levels = index.names
        # Plain numbers without a name are left over from a concat or a filter.
        if not isinstance(index, pd.MultiIndex) and index.name is None and index.dtype.kind == "i":
            continue
        for place, level in enumerate(levels):
            label = f"the index of {name}" if level is None else f"the index {level!r} of {name}"
            yield Column(label, name, level, np.asarray(index.get_level_values(place)), True)
    for key in part.obj.coords if isinstance(part, Xarray) else ():
        if key in part.keys() and key not in levels:  # noqa: SIM118 (not a dict)
            values = part.column(key).values()
            if values.shape == (size,):
                yield Column(f"{name}[{key!r}]", name, key, values, True)
