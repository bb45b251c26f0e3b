"""What the package needs of anything that holds rows.

A model must get each resample in the type that it was written for, so data are never converted.
A ``Container`` wraps the user's object instead, and the rest of the package speaks only to that.
The object itself is typed ``Any`` throughout: it is the user's, and can be of any library.
"""

from __future__ import annotations

import copy
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Rows = np.ndarray | None  # None stands for every row, in order


class Fill(NamedTuple):
    """Entries of a square matrix to overwrite: (row, copy) takes the value of (row, other).

    Their mirror images are treated alike, so that a symmetric matrix stays so.
    """

    row: np.ndarray
    copy: np.ndarray
    other: np.ndarray

    def applied(self, matrix: np.ndarray) -> np.ndarray:
        """A new matrix with those entries overwritten."""
        filled = matrix.copy()
        filled[self.row, self.copy] = matrix[self.row, self.other]
        filled[self.copy, self.row] = matrix[self.other, self.row]
        return filled


def library_of(obj: object) -> str:
    """The package that defines an object's type, so that optional ones need no import."""
    return str(type(obj).__module__).partition(".")[0]


def outermost(items: Sequence[Any], most: int | None) -> Sequence[Any]:
    """The first and the last few, which is where a table has its keys and its targets."""
    if most is None or len(items) <= most:
        return items
    return [*items[: most - most // 3], *items[len(items) - most // 3 :]]


def count_missing(values: np.ndarray) -> int:
    """How many values are NaN, NaT or None. Integers and fixed-width text can hold none."""
    if values.dtype.kind in "fc":
        return int(np.count_nonzero(np.isnan(values)))
    if values.dtype.kind in "mMO":
        return int(np.count_nonzero(pd.isna(values)))
    return 0


def fitted(values: np.ndarray, dtype: np.dtype[Any]) -> np.ndarray:
    """The values in that dtype, or in a wider one if it cannot hold them."""
    if dtype.kind in "SU":
        return values.astype(dtype.kind)
    with suppress(TypeError, ValueError, OverflowError), np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if np.array_equal(cast, values):
            return cast
    return values


class Container:
    """Any object with a length that an array of positions can index, such as a tensor.

    Its *rows* are its observations, along whichever axis they lie.
    """

    #: Where they lie, in words, if not along the first axis.
    axis = ""
    #: They are both the rows and the columns of a matrix.
    square = False
    #: Renumbered rows get the first labels of the index, instead of 0, 1, 2, ...
    reuses_labels = False

    def __init__(self, obj: Any) -> None:
        self.obj = obj

    def over(self, obj: Any) -> Container:
        """A container like this one, for the outcome of ``take``."""
        return type(self)(obj)

    def __len__(self) -> int:
        return len(self.obj)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        """Those rows. ``renumber`` asks for a fresh index where the type has one."""
        if rows is None:
            return copy.deepcopy(self.obj)
        if library_of(self.obj) == "pyarrow":
            return self.obj.take(rows)
        return self.obj[rows]

    def keys(self) -> list[Any]:
        """The names of the columns, if they have names."""
        return []

    def column(self, key: Any) -> Container:
        """One of ``keys``, as a container with the same rows."""
        return type(self)(self.obj[key])

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        """The outcome of ``take`` with one column replaced. It may change ``taken``."""
        taken[key] = values
        return taken

    def values(self) -> np.ndarray:
        """The data as an array, for containers without named columns."""
        if library_of(self.obj) == "torch":
            return np.asarray(self.obj.detach().cpu())
        return np.asarray(self.obj)

    def like(self, values: np.ndarray) -> Any:
        """Other values in an object of this type, with its labels if the shape is the same."""
        if library_of(self.obj) == "pyarrow":
            return sys.modules["pyarrow"].array(values).cast(self.obj.type)
        values = fitted(values, self.values().dtype)
        if hasattr(self.obj, "new_tensor"):
            return sys.modules["torch"].tensor(values, device=self.obj.device)
        if hasattr(self.obj, "__array_namespace__"):
            return self.obj.__array_namespace__().asarray(values)
        return values

    def filled(self, taken: Any, fill: Fill) -> Any:
        """The outcome of ``take`` with those entries overwritten, if it is a square matrix."""
        return taken

    def indexes(self) -> list[pd.Index]:
        """The indexes that label the rows."""
        return []

    @property
    def index(self) -> pd.Index | None:
        """The index that ``with_index`` replaces, if there is one."""
        return None

    def with_index(self, taken: Any, index: pd.Index) -> Any:
        """The outcome of ``take`` under another index. It may change ``taken``."""
        return taken

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        """The name and values of each column, up to ``most``; or ``None`` and the whole."""
        for key in outermost(self.keys(), most) or [None]:
            with suppress(Exception):  # the model may still use it, and ``check_readable`` tells
                yield key, (self if key is None else self.column(key)).values()

    def check_readable(self) -> None:
        """Raise if ``arrays`` has to pass over any values. Ragged rows are no array at all."""
        for key in self.keys() or [None]:
            with suppress(ValueError):
                (self if key is None else self.column(key)).values()

    def missing(self) -> int:
        """How many values are NaN, null or masked."""
        return sum(count_missing(values) for _, values in self.arrays())

    def left_whole(self) -> list[Any]:
        """The names of arrays inside it that do not run along the rows."""
        return []
