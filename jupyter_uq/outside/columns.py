"""Lay out what a run gets of one input as named columns, or say why it is no table."""

from __future__ import annotations

import array
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.base import library_of
from jupyter_uq.data.containers import is_count_dict, is_sparse

_MOST_DENSE = 10**7  # values of a sparse array, with its zeros


class NotATable(Exception):
    """Its text says what the input is or holds, and what to do. It follows "it"."""


class CsvColumn(NamedTuple):
    """A heading, and one value for each row."""

    name: str
    values: np.ndarray | Sequence[Any]


def columns_of(name: str, obj: Any, levels: int = 0) -> list[CsvColumn]:
    """The columns of an input. Those without names of their own are called after it.

    The first ``levels`` of a pandas index come before them.
    """
    columns = [*(_level(obj.index, level) for level in range(levels)), *_columns(name, obj)]
    if not columns:
        raise NotATable("has no columns. Leave it out")
    if len({len(column.values) for column in columns}) > 1:
        raise NotATable("has columns of different lengths. Make each an input of its own")
    return columns


def index_levels(obj: object, counted: bool = False) -> int:
    """How many levels its index has, if that says more than where a row once was.

    Beside counts, even bare whole numbers do: they are the values that were counted.
    """
    if not isinstance(obj, pd.Series | pd.DataFrame):
        return 0
    index = obj.index
    if index.name is not None or index.dtype.kind not in "iu":
        return index.nlevels
    return int(counted and not index.equals(pd.RangeIndex(len(index))))


def _level(index: pd.Index, level: int) -> CsvColumn:
    """Named as ``reset_index`` would name it."""
    name = index.names[level]
    if name is None:
        name = f"level_{level}" if index.nlevels > 1 else "index"
    return CsvColumn(_heading(name), _pandas_values(pd.Series(index.get_level_values(level))))


def _columns(name: str, obj: Any) -> Iterator[CsvColumn]:
    if isinstance(obj, pd.DataFrame):
        for key, column in obj.items():
            yield CsvColumn(_heading(key), _pandas_values(column))
    elif isinstance(obj, pd.Series):
        yield CsvColumn(name if obj.name is None else _heading(obj.name), _pandas_values(obj))
    elif isinstance(obj, xr.DataArray | xr.Dataset):
        yield from _xarray(name, obj)
    elif library_of(obj) == "polars":
        for series in obj.get_columns() if hasattr(obj, "get_columns") else [obj]:
            yield CsvColumn(series.name or name, _polars_values(series))
    elif library_of(obj) == "pyarrow":
        yield from _columns(name, obj.to_pydict() if hasattr(obj, "schema") else obj.to_pylist())
    elif is_sparse(obj):
        if np.prod(obj.shape, dtype=float) > _MOST_DENSE:
            raise NotATable(
                f"is a sparse array of more than {_MOST_DENSE:,} values, counting its zeros. "
                "Export its row numbers instead, and let the model look the rows up"
            )
        yield from _array(name, obj.toarray())
    elif is_count_dict(obj):
        yield CsvColumn("index", list(obj))
        yield CsvColumn(name, list(obj.values()))
    elif (fields := _fields(obj)) is not None:
        for key, part in fields.items():
            inner = list(_columns(_heading(key), part))
            if len(inner) == 1:  # a Series would go by its own name
                inner = [CsvColumn(_heading(key), inner[0].values)]
            yield from inner
    elif isinstance(obj, Sequence | array.array):
        yield from _items(name, list(obj))
    else:
        yield from _array(name, _as_array(obj))


def _heading(key: object) -> str:
    if isinstance(key, tuple):
        return "_".join(str(part) for part in key if part != "")
    return str(key)


def _pandas_values(column: pd.Series) -> np.ndarray | list[Any]:
    """Not through an array of floats, which would round large integers beside a missing one."""
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    return list(column.array)


def _polars_values(series: Any) -> np.ndarray | list[Any]:
    """Python's own times stop at microseconds, and NumPy's have no zone."""
    if getattr(series.dtype, "time_unit", None) and not getattr(series.dtype, "time_zone", None):
        return series.to_numpy()
    return series.to_list()


def _fields(obj: Any) -> Mapping[Any, Any] | None:
    """The parts of a dict, a named tuple or a dataclass."""
    if isinstance(obj, Mapping):
        return obj
    if isinstance(obj, tuple) and hasattr(obj, "_fields"):
        return dict(zip(obj._fields, obj, strict=True))
    if dataclasses.is_dataclass(obj):
        return {field.name: getattr(obj, field.name) for field in dataclasses.fields(obj)}
    return None


def _items(name: str, items: list[Any]) -> Iterator[CsvColumn]:
    """A list of single values, of records, or of rows of one length."""
    if (first := _fields(items[0])) is not None:
        records = [_fields(item) or {} for item in items]
        # Or the columns of a run would depend on which record came first in it.
        if len({tuple(record) for record in records}) > 1:
            raise NotATable(
                "has records whose fields differ, or differ in order. Make it a DataFrame first"
            )
        for key in first:
            yield CsvColumn(_heading(key), [record[key] for record in records])
    elif _is_row(items[0]):
        if not all(_is_row(item) and len(item) == len(items[0]) for item in items):
            raise NotATable(
                "has rows of different lengths. Make it one long table with a column that says "
                "which values belong together, and name that column as the cluster"
            )
        for place, values in enumerate(zip(*items, strict=True)):
            yield CsvColumn(f"{name}_{place}", values)
    else:
        yield CsvColumn(name, items)


def _is_row(item: object) -> bool:
    return isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim > 0)


def _as_array(obj: Any) -> np.ndarray:
    try:
        return np.asanyarray(obj)
    except Exception:  # any library's object, such as a tensor on a GPU
        raise NotATable(
            f"is a {type(obj).__name__} that NumPy cannot read. Make it an array or a DataFrame"
        ) from None


def _array(name: str, values: np.ndarray) -> Iterator[CsvColumn]:
    if isinstance(values, np.matrix):
        values = np.asarray(values)
    if values.ndim not in (1, 2):
        raise NotATable(
            f"has {values.ndim} dimensions, and a CSV file has two. Reshape it to one row for "
            "each observation, or export row numbers and let the model look the rows up"
        )
    if values.ndim == 2:
        for place in range(values.shape[1]):
            yield from _array(f"{name}_{place}", values[:, place])
    elif values.dtype.names:
        for field in values.dtype.names:
            yield from _array(field, values[field])
    elif isinstance(values, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(values)
        yield CsvColumn(name, [None if h else v for v, h in zip(values.data, hidden, strict=True)])
    else:
        yield CsvColumn(name, values)


def _xarray(name: str, obj: xr.DataArray | xr.Dataset) -> Iterator[CsvColumn]:
    """The variables, then the coordinates that label the rows."""
    if isinstance(obj, xr.DataArray):
        variables = {name if obj.name is None else obj.name: obj}
    else:
        variables = dict(obj.data_vars)
    parts = list(variables.values())
    shared = [dim for dim in parts[0].dims if all(dim in part.dims for part in parts)]
    if not shared:
        raise NotATable(
            "has variables that do not run along its rows. Drop them, and give them to the model "
            "yourself"
        )
    for key, part in variables.items():
        part = part.transpose(shared[0], ...)
        if part.ndim == 2 and part.dims[1] in part.indexes:
            for label, values in zip(part.indexes[part.dims[1]], part.values.T, strict=True):
                yield CsvColumn(_heading((key, label)), values)
        else:
            yield from _array(_heading(key), part.values)
    for key, coordinate in obj.coords.items():
        is_stacked = isinstance(obj.indexes.get(key), pd.MultiIndex) and key in obj.dims
        if coordinate.dims == (shared[0],) and not is_stacked:  # its levels are coordinates too
            yield CsvColumn(_heading(key), coordinate.values)
