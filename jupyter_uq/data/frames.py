"""Containers with labelled rows or columns: pandas, polars and xarray.

Rows are always taken by position. Labels only matter in that a model may align on them, which goes
wrong once a resample repeats them: ``take`` can then number the rows afresh.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.base import Container, Rows, count_missing, fitted, outermost
from jupyter_uq.data.copying import Copier, copied, item_copier


class Pandas(Container):
    """A Series or DataFrame. Its ``copy`` shares the lists and dicts in it, so we copy those."""

    @cached_property
    def _copiers(self) -> dict[int, Copier]:
        """For each column of objects that can change."""
        copiers = {}
        for position, dtype in enumerate(self._dtypes):
            if dtype == np.dtype(object) and (copier := item_copier(_at(self.obj, position))):
                copiers[position] = copier
        return copiers

    @cached_property
    def _dtypes(self) -> list[Any]:
        return self.obj.dtypes.tolist() if self.obj.ndim == 2 else [self.obj.dtype]

    @cached_property
    def _numbered(self) -> pd.Series | pd.DataFrame:
        """Taking from this spares gathering an index that is then thrown away."""
        numbered = self.obj.copy(deep=False)
        numbered.index = pd.RangeIndex(len(numbered))
        return numbered

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        source = self._numbered if renumber else self.obj
        taken = source if rows is None else source.take(rows)
        # Asked for every row in order, pandas takes a view.
        if rows is None or (
            len(rows) == len(source) and rows[0] == 0 and rows[-1] + 1 == len(rows)
        ):
            taken = taken.copy()
        if renumber:
            taken.index = pd.RangeIndex(len(taken))
        if taken.ndim == 2 and taken.columns is source.columns:  # before pandas 3
            taken.columns = source.columns.copy()
        for position, copier in self._copiers.items():
            objects = copied(_at(taken, position), copier)
            if taken.ndim == 1:
                taken.array[:] = objects
            else:
                taken.isetitem(position, pd.Series(objects, taken.index, dtype=object))
        return taken

    def keys(self) -> list[Any]:
        return list(self.obj.columns.unique()) if self.obj.ndim == 2 else []

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        taken[key] = values.set_axis(taken.index)
        return taken

    def like(self, values: np.ndarray) -> Any:
        index = self.obj.index if len(values) == len(self.obj) else None
        if self.obj.ndim == 1:
            return pd.Series(_as_column(values, self.obj.dtype), index, name=self.obj.name)
        if len(set(self._dtypes)) == 1 and isinstance(self._dtypes[0], np.dtype):
            return pd.DataFrame(fitted(values, self._dtypes[0]), index, self.obj.columns.copy())
        columns = dict(enumerate(map(_as_column, values.T, self._dtypes)))
        return pd.DataFrame(columns, index).set_axis(self.obj.columns.copy(), axis=1)

    def indexes(self) -> list[pd.Index]:
        return [self.obj.index]

    @property
    def index(self) -> pd.Index:
        return self.obj.index

    def with_index(self, taken: Any, index: pd.Index) -> Any:
        taken.index = index
        return taken

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        if self.obj.ndim == 1:
            yield None, _at(self.obj, 0)
            return
        dtypes, keys = set(self._dtypes), self.obj.columns.tolist()
        # Slicing one array of floats is much quicker than asking pandas for each column.
        whole = self.values() if dtypes == {np.dtype(float)} else None
        for j in outermost(range(len(keys)), most):
            yield keys[j], _at(self.obj, j) if whole is None else whole[:, j]

    def check_readable(self) -> None:
        """``arrays`` passes over nothing."""

    def missing(self) -> int:
        if self.obj.ndim == 1 and isinstance(self.obj.dtype, np.dtype):
            return count_missing(self.values())
        return int(np.count_nonzero(self.obj.isna().to_numpy(dtype=bool)))


def _as_column(values: np.ndarray, dtype: Any) -> Any:
    """The values in a column's dtype, which gains categories or bits if it needs them."""
    if isinstance(dtype, np.dtype):
        return fitted(values, dtype)
    if isinstance(dtype, pd.CategoricalDtype):
        categories = dtype.categories.append(pd.Index(values)).unique()
        return pd.Categorical(values, categories, dtype.ordered)
    with suppress(TypeError, ValueError, OverflowError):
        return pd.array(values, dtype)
    return pd.array(values)


def _at(obj: pd.Series | pd.DataFrame, position: int) -> np.ndarray:
    """A column's values by its position, since names can repeat."""
    column = obj if obj.ndim == 1 else obj.iloc[:, position]
    values = column.array
    if isinstance(values.dtype, pd.DatetimeTZDtype):  # or each would become an object
        values = values.tz_convert(None)
    return np.asarray(values)


class Polars(Container):
    """A polars Series or DataFrame. It has no index, and tells null from NaN."""

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        """A clone would share its memory, which ``to_numpy`` hands to compiled code."""
        return self.obj[np.arange(len(self)) if rows is None else rows]

    def keys(self) -> list[Any]:
        return list(getattr(self.obj, "columns", ()))

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        return taken.with_columns(values)

    def values(self) -> np.ndarray:
        return self.obj.to_numpy()

    def like(self, values: np.ndarray) -> Any:
        if self.keys():
            columns = zip(self.obj.get_columns(), values.T, strict=True)
            return type(self.obj)([Polars(column).like(part) for column, part in columns])
        polars, dtype = sys.modules["polars"], self.obj.dtype
        if values.dtype.kind == "M":
            values = values.astype("datetime64[us]" if dtype == polars.Date else "datetime64[ns]")
        column = polars.Series(self.obj.name, values.tolist() if values.dtype == object else values)
        if dtype == polars.Enum:
            dtype = polars.Enum([*dict.fromkeys([*dtype.categories, *column])])
        cast = column.cast(dtype, strict=False)
        return column if cast.null_count() else cast

    def missing(self) -> int:
        columns = self.obj.get_columns() if self.keys() else [self.obj]
        nulls = sum(column.null_count() for column in columns)
        nans = sum(column.is_nan().sum() for column in columns if column.dtype.is_float())
        return nulls + nans


class Xarray(Container):
    """Rows run along one dimension: by default the first, of a Dataset's first variable."""

    def __init__(self, obj: xr.DataArray | xr.Dataset, dim: Hashable | None = None) -> None:
        super().__init__(obj)
        first = next(iter(dims_of(obj)), None)
        self.dim = first if dim is None else dim
        if self.dim != first:
            self.axis = f"along {dim}"

    def over(self, obj: Any) -> Container:
        return Xarray(obj, self.dim)

    def __len__(self) -> int:
        return self.obj.sizes.get(self.dim, 0)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = self.obj if rows is None else self.obj.isel({self.dim: rows})
        return taken.copy(deep=True)

    def keys(self) -> list[Any]:
        variables = self.obj.variables if isinstance(self.obj, xr.Dataset) else self.obj.coords
        return [key for key, v in variables.items() if v.dims[:1] == (self.dim,)]

    def column(self, key: Any) -> Container:
        return self.over(self.obj[key])

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        index = taken.indexes.get(self.dim)
        if isinstance(index, pd.MultiIndex) and key in index.names:
            flat = taken.reset_index(self.dim)
            flat[key] = (self.dim, values.values)
            return flat.set_index({self.dim: list(index.names)})
        taken[key] = values.variable
        return taken

    def values(self) -> np.ndarray:
        return np.asarray(self.obj.transpose(self.dim, ...))

    def like(self, values: np.ndarray) -> Any:
        values = fitted(values, self.obj.dtype)
        if len(values) != len(self):
            return xr.DataArray(values, dims=[self.dim], name=self.obj.name, attrs=self.obj.attrs)
        return self.obj.copy(data=np.moveaxis(values, 0, self.obj.get_axis_num(self.dim)))

    def indexes(self) -> list[pd.Index]:
        return [self.obj.indexes[self.dim]] if self.dim in self.obj.indexes else []

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        if isinstance(self.obj, xr.DataArray):
            yield None, self.values()
            return
        along = [key for key, v in self.obj.data_vars.items() if self.dim in v.dims]
        for key in outermost(along, most):
            yield key, self.obj.variables[key].transpose(self.dim, ...).values

    def left_whole(self) -> list[Any]:
        variables = self.obj.data_vars if isinstance(self.obj, xr.Dataset) else {}
        return [key for key, v in variables.items() if v.dims and self.dim not in v.dims]


def dims_of(obj: xr.DataArray | xr.Dataset) -> tuple[Hashable, ...]:
    """The dimensions that axis numbers refer to. For a Dataset, those of its first variable."""
    variables = obj.data_vars.values() if isinstance(obj, xr.Dataset) else [obj]
    return next((v.dims for v in variables if v.dims), ())
