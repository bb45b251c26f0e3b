"""Take rows by position out of whatever holds the user's data, keeping its type.

Every ``take`` returns an object that shares nothing mutable with the original.
"""

from __future__ import annotations

import array
import copy
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.copying import item_copier
from jupyter_uq.errors import UQError

Rows = np.ndarray | None  # None stands for every row, in order


def library_of(obj: object) -> str:
    """The package that defines an object's type, so that optional ones need no import."""
    return type(obj).__module__.partition(".")[0]


def is_sparse(obj: object) -> bool:
    return type(obj).__module__.startswith("scipy.sparse") and hasattr(obj, "tocsr")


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
        """The pandas indexes that label the rows."""
        return []

    def arrays(self) -> Iterator[tuple[Any, np.ndarray]]:
        """Each column's name and values, or ``None`` and the whole."""
        for key in self.keys() or [None]:
            try:
                yield key, (self if key is None else self.column(key)).values()
            except (TypeError, ValueError, KeyError, RuntimeError):
                continue  # ragged, nested or on a GPU: the model may still use it


class Array(Container):
    def __init__(self, obj: np.ndarray) -> None:
        super().__init__(obj)
        self._copier = item_copier(obj.ravel()) if obj.dtype == object else None

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = self.obj.copy() if rows is None else self.obj.take(rows, axis=0)
        if self._copier:
            for position in np.ndindex(taken.shape):
                taken[position] = self._copier(taken[position])
        return taken

    def keys(self) -> list[Any]:
        return list(self.obj.dtype.names or ())

    def values(self) -> np.ndarray:
        if np.ma.is_masked(self.obj) and self.obj.dtype.kind in "biuf":
            return np.ma.filled(self.obj.astype(float), np.nan)
        return np.asarray(self.obj)


class Items(Container):
    """A list, tuple or other sequence, of numbers or of records."""

    def __init__(self, obj: Sequence[Any]) -> None:
        super().__init__(obj)
        self._items = obj if isinstance(obj, list | tuple) else list(obj)
        self._copier = item_copier(self._items)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        items: Any = self._items if rows is None else map(self._items.__getitem__, rows.tolist())
        return self._like(map(self._copier, items) if self._copier else items)

    def _like(self, items: Any) -> Any:
        if isinstance(self.obj, array.array):
            return array.array(self.obj.typecode, items)
        return type(self.obj)(items) if isinstance(self.obj, list | tuple | deque) else list(items)

    def keys(self) -> list[Any]:
        first = self._items[0]
        if isinstance(first, Mapping):
            return list(first)
        return list(getattr(first, "_fields", getattr(first, "__dataclass_fields__", ())))

    def column(self, key: Any) -> Container:
        if isinstance(self._items[0], Mapping):
            return Items([record.get(key) for record in self._items])
        return Items([getattr(record, key, None) for record in self._items])

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        def replaced(record: Any, value: Any) -> Any:
            if isinstance(record, tuple):
                return record._replace(**{key: value})  # type: ignore[attr-defined]
            record = copy.copy(record)
            if isinstance(record, dict):
                record[key] = value
            else:
                object.__setattr__(record, key, value)
            return record

        return self._like(map(replaced, taken, values))

    def values(self) -> np.ndarray:
        # NumPy would turn [1, "1", nan] into three strings.
        text = any(isinstance(item, str) for item in islice(self._items, 100))
        return np.asarray(self._items, dtype=object if text else None)


class Pandas(Container):
    def __init__(self, obj: pd.Series | pd.DataFrame) -> None:
        super().__init__(obj)
        frame = obj.to_frame() if obj.ndim == 1 else obj
        self._copiers = {
            position: copier
            for position, dtype in enumerate(frame.dtypes)
            if dtype == np.dtype(object) and (copier := item_copier(frame.iloc[:, position].array))
        }

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        source = self.obj
        if renumber:  # before taking, to spare gathering an index that is thrown away
            source = source.copy(deep=False)
            source.index = pd.RangeIndex(len(source))
        taken = source.copy() if rows is None else source.take(rows)
        if renumber:
            taken.index = pd.RangeIndex(len(taken))
        for position, copier in self._copiers.items():
            if taken.ndim == 1:
                taken = taken.map(copier).astype(object)
            else:
                taken.isetitem(position, taken.iloc[:, position].map(copier).astype(object))
        return taken

    def keys(self) -> list[Any]:
        return list(self.obj.columns.unique()) if self.obj.ndim == 2 else []

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        taken[key] = values.set_axis(taken.index)
        return taken

    def indexes(self) -> list[pd.Index]:
        return [self.obj.index]


class Polars(Container):
    def take(self, rows: Rows, renumber: bool = False) -> Any:
        return self.obj.clone() if rows is None else self.obj[rows]

    def keys(self) -> list[Any]:
        return list(getattr(self.obj, "columns", ()))

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        return taken.with_columns(values)

    def values(self) -> np.ndarray:
        return self.obj.to_numpy()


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

    def arrays(self) -> Iterator[tuple[Any, np.ndarray]]:
        if isinstance(self.obj, xr.DataArray):
            yield None, self.values()
        else:
            yield from ((key, v) for key, v in super().arrays() if key in self.obj.data_vars)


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


def wrap(obj: Any, name: str = "the data") -> Container:
    """The container for an object, or an error that says why it has no rows."""

    def refuse(what: str, remedy: str) -> UQError:
        return UQError(f"Cannot resample {name}: it is {what}. {remedy}")

    observations = "Name a variable that holds the observations, one a row."
    if isinstance(obj, Number | np.generic) or getattr(obj, "shape", None) == ():
        raise refuse("a single value", observations)
    if isinstance(obj, np.ndarray):
        return Array(obj)
    if isinstance(obj, str | bytes):
        raise refuse("text", "Load or split it into observations first, one a row.")
    if isinstance(obj, pd.Series | pd.DataFrame):
        return Pandas(obj)
    if isinstance(obj, xr.DataArray | xr.Dataset):
        return Xarray(obj)
    if library_of(obj) == "polars" and hasattr(obj, "collect"):
        raise refuse("a lazy frame", "Call .collect() on it first.")
    if library_of(obj) == "polars" and hasattr(obj, "shape"):
        return Polars(obj)
    if is_sparse(obj):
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
    try:
        if len(generic) == 0 or len(generic.take(np.zeros(3, dtype=int))) == 3:
            return generic
    except Exception:
        pass
    kind = "None" if obj is None else f"of type {type(obj).__name__}, which has no rows"
    raise refuse(kind, observations)
