"""Take rows by position out of whatever holds the user's data, keeping its type.

Every ``take`` returns an object that shares nothing mutable with the original.
"""

from __future__ import annotations

import array
import copy
import dataclasses
import sys
from collections import UserList, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.base import Container, Fill, Rows, fitted, library_of
from jupyter_uq.data.copying import Copier, copied, item_copier
from jupyter_uq.data.frames import Pandas, Polars, Xarray
from jupyter_uq.errors import UQError
from jupyter_uq.spelling import option


def is_sparse(obj: object) -> bool:
    """Whether it is a SciPy sparse array. If that module was never imported, nothing is."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(obj)


class Array(Container):
    """A NumPy array: plain, masked, structured or of objects."""

    @cached_property
    def _copiers(self) -> dict[str | None, Copier]:
        """For the whole, or for each field, that holds objects which can change."""
        if not self.obj.dtype.hasobject:
            return {}
        copiers = {}
        for key in self.keys() or [None]:
            part = _field(self.obj, key)
            if part.dtype == object and (copier := item_copier(part.ravel())):
                copiers[key] = copier
        return copiers

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = self.obj.copy(order="K") if rows is None else self.obj.take(rows, axis=0)
        if taken.dtype.names:  # which can be changed in place, for every array of that dtype
            taken = taken.astype(copy.copy(taken.dtype))
        return self.unshared(taken)

    def unshared(self, taken: np.ndarray) -> np.ndarray:
        """A part of the array, with the objects in it replaced by copies."""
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
    def _copier(self) -> Copier | None:
        return item_copier(self._items)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        items: Iterable[Any] = self._items
        if rows is not None:
            items = map(self._items.__getitem__, rows.tolist())
        if self._copier:
            items = map(self._copier, items)
        return self.rebuilt(items)

    def rebuilt(self, items: Iterable[Any]) -> Any:
        """The items in a sequence of the original's type."""
        if isinstance(self.obj, array.array):
            return array.array(self.obj.typecode, items)
        if self._kind in (list, tuple):
            return self._kind(items)
        return self._kind(list(items))  # a subclass may want to read them twice

    def keys(self) -> list[Any]:
        first: Any = next(iter(self._items), None)
        if isinstance(first, Mapping):
            return list(first)
        if hasattr(type(first), "_fields"):  # a named tuple
            return list(first._fields)
        if dataclasses.is_dataclass(first):
            return [field.name for field in dataclasses.fields(first)]
        return []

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
                object.__setattr__(record, key, value)  # a dataclass may be frozen
            return record

        return self.rebuilt(map(replaced, taken, values))

    def values(self) -> np.ndarray:
        # NumPy would turn [1, "1", nan] into three strings.
        if any(issubclass(kind, str | bytes) for kind in set(map(type, self._items))):
            return np.fromiter(self._items, object, len(self._items))
        return np.asarray(self._items)

    def like(self, values: np.ndarray) -> Any:
        if values.ndim > 1:
            return self.rebuilt(map(wrap(self._items[0]).like, values))
        if values.dtype.kind == "M":  # or tolist would give nanoseconds
            return self.rebuilt(pd.Index(values))
        if isinstance(self.obj, array.array):
            values = fitted(values, np.asarray(self.obj).dtype)
            return array.array(values.dtype.char, values)
        return self.rebuilt(values.tolist())


class Sparse(Container):
    """A SciPy sparse array. Rows are taken from a CSR copy and given back in the first format."""

    def __init__(self, obj: Any) -> None:
        super().__init__(obj)
        self._by_row = obj.tocsr()

    def __len__(self) -> int:
        return self.obj.shape[0]

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        if rows is None:
            return self.obj.copy()
        return self._by_row[rows].asformat(self.obj.format)

    def values(self) -> np.ndarray:
        return self._by_row.data[np.newaxis]  # one long row: only its NaNs are of interest


class Columns(Container):
    """A dict or named tuple of columns of one length."""

    def __init__(self, obj: Any, name: str, wrapper: Callable[[Any, str], Container]) -> None:
        super().__init__(obj)
        self._name, self._wrapper = name, wrapper
        self._columns = {key: wrapper(v, f"{name}[{key!r}]") for key, v in entries(obj).items()}
        self.axis = next((column.axis for column in self._columns.values() if column.axis), "")
        self.square = any(column.square for column in self._columns.values())
        if len({len(column) for column in self._columns.values()}) > 1:
            sizes = ", ".join(f"{key!r} has {len(c):,}" for key, c in self._columns.items())
            raise UQError(
                f"The columns of {name} differ in length ({sizes}). "
                "Give each its own variable and name them all."
            )

    def over(self, obj: Any) -> Container:
        return Columns(obj, self._name, self._wrapper)

    def __len__(self) -> int:
        return next(map(len, self._columns.values()), 0)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        taken = {key: column.take(rows, renumber) for key, column in self._columns.items()}
        return with_entries(self.obj, taken)

    def values(self) -> np.ndarray:
        return np.stack([column.values() for column in self._columns.values()], axis=1)

    def like(self, values: np.ndarray) -> Any:
        columns = enumerate(self._columns.items())
        return with_entries(self.obj, {key: c.like(values[:, j]) for j, (key, c) in columns})

    def filled(self, taken: Any, fill: Fill) -> Any:
        parts = entries(taken).items()
        return with_entries(taken, {key: self._columns[key].filled(v, fill) for key, v in parts})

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


class Table(Container):
    """A library's own table, whose method of that name takes rows by position."""

    def __init__(self, obj: Any, method: str) -> None:
        super().__init__(obj)
        self._method = method

    def over(self, obj: Any) -> Container:
        return Table(obj, self._method)

    def __len__(self) -> int:
        """The length of a mapping is its number of columns."""
        return len(self.obj[self.keys()[0]] if isinstance(self.obj, Mapping) else self.obj)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        rows = np.arange(len(self)) if rows is None else rows
        return copy.deepcopy(getattr(self.obj, self._method)(rows))

    def keys(self) -> list[Any]:
        return columns_of(self.obj)

    def column(self, key: Any) -> Container:
        return Array(np.asarray(self.obj[key]))

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        if hasattr(taken, "__setitem__"):
            return super().with_column(taken, key, values)
        changed = taken.from_dict({**taken.to_dict(), key: values}, taken.features)  # Hugging Face
        return changed.with_format(taken.format["type"])


def _as_table(obj: Any) -> Table | None:
    """A method will do if it gives three rows in the same type, when asked for the first thrice."""
    for method in ("take", "select"):
        with suppress(Exception):
            table = Table(obj, method)
            taken = table.take(np.zeros(3, dtype=int))
            is_alike = type(taken) is type(obj) and table.over(taken).keys() == table.keys()
            if is_alike and len(table.over(taken)) == 3:
                return table
    return None


class CountDict(Container):
    """A dict of counts, such as a Counter. Runs get new counts, and never some of its rows."""

    def values(self) -> np.ndarray:
        return np.asarray(list(self.obj.values()))

    def like(self, values: np.ndarray) -> Any:
        return with_entries(self.obj, dict(zip(self.obj, values.tolist(), strict=True)))


def has_entries(obj: object) -> bool:
    """Whether it is a dict or a named tuple."""
    if isinstance(obj, tuple):
        return hasattr(obj, "_fields")
    return isinstance(obj, Mapping) and not isinstance(obj, xr.Dataset)


def entries(obj: Any) -> Mapping[Any, Any]:
    """A dict, or a named tuple as one."""
    return obj if isinstance(obj, Mapping) else obj._asdict()


def is_count_dict(obj: object) -> bool:
    """Whether it is a dict of single numbers."""
    return isinstance(obj, dict) and bool(obj) and all(isinstance(v, Number) for v in obj.values())


def with_entries(obj: Any, new: dict[Any, Any]) -> Any:
    """A dict or named tuple of the same type and keys, with other values."""
    if isinstance(obj, tuple):
        return type(obj)(**new)
    if not isinstance(obj, dict) or type(obj) is dict:
        return new
    same_type = copy.copy(obj)
    for key, value in new.items():  # a Counter's update would add
        same_type[key] = value
    return same_type


def wrap(obj: Any, name: str = "the data") -> Container:
    """The container for an object, or an error that says why it has no rows.

    The order of the tests matters: text and named tuples are sequences too, and a NumPy scalar has
    a shape. An unknown type is accepted if taking three rows of it gives three rows.
    """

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
    if is_count_dict(obj):
        raise refuse(
            "a dict of single values",
            f"If they are counts, say so with {option('counts', name)}. If not, list them.",
        )
    if has_entries(obj):
        return _as_table(obj) or Columns(obj, name, wrap)
    if isinstance(obj, Sequence | array.array):
        return _as_table(obj) or Items(obj)
    if isinstance(obj, Iterator):
        raise refuse("a generator, which can be read only once", "Turn it into a list first.")
    if hasattr(obj, "__iter__") and not hasattr(obj, "__getitem__"):
        raise refuse(f"a {type(obj).__name__}, which has no positions", "Turn it into a list.")
    generic = Container(obj)
    with suppress(Exception):
        if len(generic) == 0:
            return generic
        taken = generic.take(np.zeros(3, dtype=int))
        if len(taken) == 3:
            return generic if type(taken) is type(obj) else _as_table(obj) or generic
    if table := _as_table(obj):
        return table
    if obj is None:
        raise refuse("None", observations)
    raise refuse(f"of type {type(obj).__name__}, which has no rows", observations)


def as_data(value: Any) -> Container | None:
    """Its container, if it could be an input."""
    try:
        return wrap(value)
    except Exception:  # whatever its reason, the same would refuse it as an input
        return None


def columns_of(value: Any) -> list[Any]:
    """The names of a table's columns. In some libraries ``columns`` holds their values."""
    if isinstance(value, Mapping):
        return list(value)
    if hasattr(type(value), "column_names"):
        return list(value.column_names)
    return list(getattr(value, "columns", ()))


def rows_of(value: Any) -> int | None:
    """The number of observations, if the value could be an input."""
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return len(value)
    if not isinstance(value, Mapping | tuple) and not hasattr(type(value), "shape"):
        return None
    container = as_data(value)
    return None if container is None else len(container)
