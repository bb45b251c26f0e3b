"""Take rows by position out of whatever holds the user's data, keeping its type.

Every ``take`` returns an object that shares nothing mutable with the original.
"""

from __future__ import annotations

import array
import copy
import sys
from collections import UserList, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.copying import copied, item_copier
from jupyter_uq.errors import UQError

Rows = np.ndarray | None  # None stands for every row, in order


def library_of(obj: object) -> str:
    """The package that defines an object's type, so that optional ones need no import."""
    return str(type(obj).__module__).partition(".")[0]


def is_sparse(obj: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(obj)


def outermost(items: Sequence[Any], most: int | None) -> Sequence[Any]:
    """The first and the last few, which is where a table has its keys and its targets."""
    if most is None or len(items) <= most:
        return items
    return [*items[: most - most // 3], *items[len(items) - most // 3 :]]


def _count_missing(values: np.ndarray) -> int:
    if values.dtype.kind in "fc":
        return int(np.count_nonzero(np.isnan(values)))
    return int(np.count_nonzero(pd.isna(values))) if values.dtype.kind in "mMO" else 0


class Container:
    """Any object with a length that an array of positions can index, such as a tensor."""

    def __init__(self, obj: Any) -> None:
        self.obj = obj

    def __len__(self) -> int:
        return len(self.obj)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        """Those rows. ``renumber`` asks for a fresh index where the type has one."""
        if rows is None:
            return copy.deepcopy(self.obj)
        return self.obj.take(rows) if library_of(self.obj) == "pyarrow" else self.obj[rows]

    def keys(self) -> list[Any]:
        """The names of the columns, if they have names."""
        return []

    def column(self, key: Any) -> Container:
        return wrap(self.obj[key])

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        """The outcome of ``take`` with one column replaced. It may change ``taken``."""
        taken[key] = values
        return taken

    def values(self) -> np.ndarray:
        """The data as an array, for containers without named columns."""
        return np.asarray(self.obj)

    def indexes(self) -> list[pd.Index]:
        """The indexes that label the rows."""
        return []

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        """The name and values of each column, up to ``most``; or ``None`` and the whole."""
        for key in outermost(self.keys(), most) or [None]:
            with suppress(Exception):  # ragged, nested or on a GPU: the model may still use it
                yield key, (self if key is None else self.column(key)).values()

    def missing(self) -> int:
        """How many values are NaN, null or masked."""
        return sum(_count_missing(values) for _, values in self.arrays())

    def left_whole(self) -> list[Any]:
        """The names of arrays inside it that do not run along the rows."""
        return []


class Array(Container):
    @cached_property
    def _copiers(self) -> dict[str | None, Callable[[Any], Any]]:
        """For the whole, or for each field, that holds objects which can change."""
        if not self.obj.dtype.hasobject:
            return {}
        parts = {key: _field(self.obj, key) for key in self.keys() or [None]}
        return {
            key: copier
            for key, part in parts.items()
            if part.dtype == object and (copier := item_copier(part.ravel()))
        }

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = self.obj.copy(order="K") if rows is None else self.obj.take(rows, axis=0)
        for key, copier in self._copiers.items():
            part = _field(taken, key)
            part[...] = copied(part, copier)
        return taken

    def keys(self) -> list[Any]:
        return list(self.obj.dtype.names or ())

    def values(self) -> np.ndarray:
        if np.ma.is_masked(self.obj) and self.obj.dtype.kind in "biuf":
            return np.ma.filled(self.obj.astype(float), np.nan)
        return np.asarray(self.obj)


def _field(values: np.ndarray, key: str | None) -> np.ndarray:
    return np.asarray(values if key is None else values[key])


class Items(Container):
    """A list, tuple or other sequence, of numbers or of records."""

    def __init__(self, obj: Sequence[Any]) -> None:
        super().__init__(obj)
        self._items = obj if isinstance(obj, list | tuple) else list(obj)
        self._kind: Any = tuple if isinstance(obj, tuple) else list
        if isinstance(obj, list | tuple | deque | UserList):
            with suppress(Exception):  # a subclass may be built from something else
                if len(type(obj)(self._items[:2])) == len(self._items[:2]):
                    self._kind = type(obj)

    @cached_property
    def _copier(self) -> Callable[[Any], Any] | None:
        return item_copier(self._items)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        items: Any = self._items if rows is None else map(self._items.__getitem__, rows.tolist())
        return self._like(map(self._copier, items) if self._copier else items)

    def _like(self, items: Any) -> Any:
        if isinstance(self.obj, array.array):
            return array.array(self.obj.typecode, items)
        return self._kind(items if self._kind in (list, tuple) else list(items))

    def keys(self) -> list[Any]:
        first = next(iter(self._items), None)
        if isinstance(first, Mapping):
            return list(first)
        return list(getattr(type(first), "_fields", getattr(first, "__dataclass_fields__", ())))

    def column(self, key: Any) -> Container:
        if isinstance(self._items[0], Mapping):
            return Items([r.get(key) if hasattr(r, "get") else None for r in self._items])
        return Items([getattr(record, key, None) for record in self._items])

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        def replaced(record: Any, value: Any) -> Any:
            if isinstance(record, tuple):
                return record._replace(**{key: value})  # type: ignore[attr-defined]
            record = copy.copy(record)
            if isinstance(record, Mapping):
                record[key] = value  # type: ignore[index]
            else:
                object.__setattr__(record, key, value)
            return record

        return self._like(map(replaced, taken, values))

    def values(self) -> np.ndarray:
        # NumPy would turn [1, "1", nan] into three strings.
        if any(issubclass(kind, str | bytes) for kind in set(map(type, self._items))):
            return np.fromiter(self._items, object, len(self._items))
        return np.asarray(self._items)


class Pandas(Container):
    @cached_property
    def _copiers(self) -> dict[int, Callable[[Any], Any]]:
        """For each column of objects that can change."""
        return {
            position: copier
            for position, dtype in enumerate(self._dtypes)
            if dtype == np.dtype(object) and (copier := item_copier(_at(self.obj, position)))
        }

    @cached_property
    def _dtypes(self) -> list[Any]:
        return self.obj.dtypes.tolist() if self.obj.ndim == 2 else [self.obj.dtype]

    @cached_property
    def _numbered(self) -> Any:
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
        whole = self.values() if dtypes == {np.dtype(float)} else None
        for j in outermost(range(len(keys)), most):
            yield keys[j], _at(self.obj, j) if whole is None else whole[:, j]

    def missing(self) -> int:
        if self.obj.ndim == 1 and isinstance(self.obj.dtype, np.dtype):
            return _count_missing(self.values())
        return int(np.count_nonzero(self.obj.isna().to_numpy(dtype=bool)))


def _at(obj: pd.Series | pd.DataFrame, position: int) -> np.ndarray:
    values = (obj if obj.ndim == 1 else obj.iloc[:, position]).array
    zoned = isinstance(values.dtype, pd.DatetimeTZDtype)  # or each would become an object
    return np.asarray(values.tz_convert(None) if zoned else values)


class Polars(Container):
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
        return sum(c.null_count() + (c.dtype.is_float() and c.is_nan().sum()) for c in columns)


class Xarray(Container):
    """Rows run along the first dimension; for a Dataset, that of its first variable."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        super().__init__(obj)
        variables = obj.data_vars.values() if isinstance(obj, xr.Dataset) else [obj]
        self._dim = next((v.dims[0] for v in variables if v.dims), None)

    def __len__(self) -> int:
        return self.obj.sizes.get(self._dim, 0)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        return (self.obj if rows is None else self.obj.isel({self._dim: rows})).copy(deep=True)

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


class Sparse(Container):
    def __init__(self, obj: Any) -> None:
        super().__init__(obj)
        self._by_row = obj.tocsr()

    def __len__(self) -> int:
        return self.obj.shape[0]

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        return self.obj.copy() if rows is None else self._by_row[rows].asformat(self.obj.format)

    def values(self) -> np.ndarray:
        return self._by_row.data[np.newaxis]  # one long row: only its NaNs are of interest


class Columns(Container):
    """A dict or named tuple of columns of one length."""

    def __init__(self, obj: Any, name: str) -> None:
        super().__init__(obj)
        columns = obj if isinstance(obj, Mapping) else obj._asdict()
        self._columns = {key: wrap(column, f"{name}[{key!r}]") for key, column in columns.items()}
        if len({len(column) for column in self._columns.values()}) > 1:
            sizes = ", ".join(f"{key!r} has {len(c):,}" for key, c in self._columns.items())
            raise UQError(
                f"The columns of {name} differ in length ({sizes}). "
                "Give each its own variable and name them all."
            )

    def __len__(self) -> int:
        return next(map(len, self._columns.values()), 0)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = {key: column.take(rows, renumber) for key, column in self._columns.items()}
        if isinstance(self.obj, tuple):
            return type(self.obj)(**taken)
        if isinstance(self.obj, dict) and type(self.obj) is not dict:
            same_type = copy.copy(self.obj)
            same_type.update(taken)
            return same_type
        return taken

    def keys(self) -> list[Any]:
        return list(self._columns)

    def column(self, key: Any) -> Container:
        return self._columns[key]

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        if isinstance(self.obj, tuple):
            return taken._replace(**{key: values})
        return super().with_column(taken, key, values)

    def indexes(self) -> list[pd.Index]:
        return [index for column in self._columns.values() for index in column.indexes()]

    def missing(self) -> int:
        return sum(column.missing() for column in self._columns.values())


def wrap(obj: Any, name: str = "the data") -> Container:
    """The container for an object, or an error that says why it has no rows."""

    def refuse(what: str, remedy: str) -> UQError:
        return UQError(f"Cannot resample {name}: it is {what}. {remedy}")

    observations = "Name a variable that holds the observations, one a row."
    if isinstance(obj, str | bytes):
        raise refuse("text", "Load or split it into observations first, one a row.")
    shape = getattr(obj, "shape", None)
    if isinstance(obj, Number | np.generic) or (isinstance(shape, tuple) and not shape):
        raise refuse("a single value", observations)
    if isinstance(obj, np.ndarray):
        return Array(obj)
    if isinstance(obj, pd.Series | pd.DataFrame):
        return Pandas(obj)
    if isinstance(obj, xr.DataArray | xr.Dataset):
        return Xarray(obj)
    if library_of(obj) == "polars" and hasattr(obj, "collect"):
        raise refuse("a lazy frame", "Call .collect() on it first.")
    if library_of(obj) == "polars" and hasattr(obj, "shape"):
        return Polars(obj)
    if is_sparse(obj):
        if obj.ndim > 2:
            raise refuse("a sparse array of more than two dimensions", "Reshape it to two.")
        return Sparse(obj)
    if isinstance(obj, Mapping) or (isinstance(obj, tuple) and hasattr(obj, "_fields")):
        return Columns(obj, name)
    if isinstance(obj, Sequence | array.array):
        return Items(obj)
    if isinstance(obj, Iterator):
        raise refuse("a generator, which can be read only once", "Turn it into a list first.")
    if hasattr(obj, "__iter__") and not hasattr(obj, "__getitem__"):
        raise refuse(f"a {type(obj).__name__}, which has no positions", "Turn it into a list.")
    generic = Container(obj)
    with suppress(Exception):
        if len(generic) == 0 or len(generic.take(np.zeros(3, dtype=int))) == 3:
            return generic
    kind = "None" if obj is None else f"of type {type(obj).__name__}, which has no rows"
    raise refuse(kind, observations)
