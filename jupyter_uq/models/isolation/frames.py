"""Keep the tables of pandas and polars safe, whose insides are compiled."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.data.base import library_of
from jupyter_uq.models.reach.layout import LEAVES, dict_of
from jupyter_uq.models.reach.ownership import package_of

_PANDAS = (pd.DataFrame, pd.Series, pd.Index)
_MOST_COPIED = 2**17  # entries, or 1 MB of numbers; a larger table's copy shares its arrays


def is_frame(kind: type) -> bool:
    """Whether it is a table, a column or an index of pandas or polars."""
    if issubclass(kind, _PANDAS):
        return True
    is_polars = package_of(kind.__module__) == "polars"
    return is_polars and kind.__name__ in ("DataFrame", "Series", "LazyFrame")


def arrays_of(table: Any) -> Iterator[Any]:
    """The arrays that hold the values and labels of an object of pandas, polars or xarray."""
    if library_of(table) == "polars":
        yield from _polars_arrays(table)
        return
    stack, seen = [table], set()
    while stack:
        part = stack.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, np.ndarray | pd.arrays.ArrowExtensionArray):
            yield part
        elif isinstance(part, pd.DataFrame | pd.Series):
            stack += [*part.axes, *(block.values for block in part._mgr.blocks)]
        elif isinstance(part, list | tuple | dict) or library_of(part) in ("pandas", "xarray"):
            stack += [each for each in gc.get_referents(part) if type(each) not in LEAVES]


def _polars_arrays(table: Any) -> Iterator[np.ndarray]:
    """Its objects, and the numbers that ``to_numpy`` hands out without a copy."""
    columns = {"DataFrame": table, "Series": [table]}.get(type(table).__name__, [])
    for column in columns:
        is_one_piece = column.n_chunks() == 1 and not column.null_count()
        is_number = column.dtype.is_float() or column.dtype.is_integer()
        if str(column.dtype) == "Object" or (is_number and is_one_piece):
            yield column.to_numpy()


class Frame:
    """A table, whose insides are swapped for those of a copy while a run lasts.

    The copy may share arrays and objects with the table. Those are its ``parts``, which are
    looked after like any others.
    """

    def __init__(self, frame: Any) -> None:
        self._frame, self._insides = frame, dict(dict_of(frame))
        # pandas' own attributes are the copy's alone: they may link a column to its old table.
        self._given = {name: v for name, v in self._insides.items() if not name.startswith("_")}
        self._copy = None

    def parts(self) -> list[Any]:
        return [*arrays_of(self._frame), *self._given.values()]

    def lend(self) -> None:
        frame = self._frame
        if isinstance(frame, _PANDAS):
            is_deep = frame.size < _MOST_COPIED and not isinstance(frame, pd.Index)
            self._copy = frame.copy(deep=is_deep)
        else:
            self._copy = frame.clone()
        self._fill(self._given | dict_of(self._copy))

    def restore(self) -> None:
        self._fill(self._insides)
        self._copy = None

    def _fill(self, insides: dict[str, Any]) -> None:
        own = dict_of(self._frame)
        own.update(insides)
        for name in own.keys() - insides.keys():
            del own[name]
