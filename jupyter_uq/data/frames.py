"""Containers with labelled rows or columns: pandas, polars and xarray.

Rows are always taken by position. Labels only matter in that a model may align on them, which goes
wrong once a resample repeats them: ``take`` can then number the rows afresh.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.base import Container, Rows, count_missing, outermost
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

    def indexes(self) -> list[pd.Index]:
        return [self.obj.index]

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        if self.obj.ndim == 1:
            yield None, _at(self.obj, 0)
            return
        dtypes, keys = set(self._dtypes), self.obj.columns.tolist()
        # Slicing one array of floats is much quicker than asking pandas for each column.
        whole = self.values() if dtypes == {np.dtype(float)} else None
        for j in outermost(range(len(keys)), most):
            yield keys[j], _at(self.obj, j) if whole is None else whole[:, j]

    def missing(self) -> int:
        if self.obj.ndim == 1 and isinstance(self.obj.dtype, np.dtype):
            return count_missing(self.values())
        return int(np.count_nonzero(self.obj.isna().to_numpy(dtype=bool)))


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
        return self.obj.clone() if rows is None else self.obj[rows]

    def keys(self) -> list[Any]:
        return list(getattr(self.obj, "columns", ()))

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        return taken.with_columns(values)

    def values(self) -> np.ndarray:
        return self.obj.to_numpy()

    def missing(self) -> int:
        columns = self.obj.get_columns() if self.keys() else [self.obj]
        nulls = sum(column.null_count() for column in columns)
        nans = sum(column.is_nan().sum() for column in columns if column.dtype.is_float())
        return nulls + nans


class Xarray(Container):
    """Rows run along the first dimension; for a Dataset, that of its first variable."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        super().__init__(obj)
        variables = obj.data_vars.values() if isinstance(obj, xr.Dataset) else [obj]
        self._dim = next((v.dims[0] for v in variables if v.dims), None)

    def __len__(self) -> int:
        return self.obj.sizes.get(self._dim, 0)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = self.obj if rows is None else self.obj.isel({self._dim: rows})
        return taken.copy(deep=True)

    def keys(self) -> list[Any]:
        variables = self.obj.variables if isinstance(self.obj, xr.Dataset) else self.obj.coords
        return [key for key, v in variables.items() if v.dims[:1] == (self._dim,)]

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        taken[key] = values.variable
        return taken

    def indexes(self) -> list[pd.Index]:
        return [self.obj.indexes[self._dim]] if self._dim in self.obj.indexes else []

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        if isinstance(self.obj, xr.DataArray):
            yield None, self.values()
            return
        along = [key for key, v in self.obj.data_vars.items() if self._dim in v.dims]
        for key in outermost(along, most):
            yield key, self.obj.variables[key].transpose(self._dim, ...).values

    def left_whole(self) -> list[Any]:
        variables = self.obj.data_vars if isinstance(self.obj, xr.Dataset) else {}
        return [key for key, v in variables.items() if v.dims and self._dim not in v.dims]
