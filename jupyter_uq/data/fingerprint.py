"""Digests of data that depend on content alone, and so agree between kernels.

A pickle will not do: it varies with set order, string interning and pandas' memory layout.
Stores are matched to their data by these digests, so what goes into one must never change.
"""

from __future__ import annotations

import hashlib
import marshal
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.containers import is_sparse, library_of

_PLAIN = {type(None), bool, int, float, complex, str, bytes}
PICKLE_PROTOCOL = 4  # fixed, since another could give an object other parts
_DIGITS = 20  # hexadecimal, or 80 bits: no two values share a digest by accident


def qualified_name(obj: Any) -> str:
    """The package and name of a class or function, less the private modules that move."""
    package = str(getattr(obj, "__module__", "")).partition(".")[0]
    return f"{package}.{getattr(obj, '__qualname__', getattr(obj, '__name__', ''))}"


class Fingerprinter:
    """Digests objects. A subclass teaches it further kinds through ``parts``."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, bytes]] = {}  # holds the object, so ids stay unique

    def __call__(self, obj: object) -> str:
        self._seen.clear()
        return self._digest(obj).hex()[:_DIGITS]

    def _digest(self, obj: Any) -> bytes:
        """The hash of an object's type and parts. One that is met twice is hashed once."""
        if type(obj) in _PLAIN:
            return hashlib.sha256(marshal.dumps(obj, 2)).digest()
        if id(obj) in self._seen:
            return self._seen[id(obj)][1]
        self._seen[id(obj)] = (obj, b"cycle")
        total = hashlib.sha256(type(obj).__name__.encode())
        try:
            for part in self.parts(obj):
                total.update(part if isinstance(part, memoryview) else self._digest(part))
        except Exception:  # a connection, a lock, a very deep structure: its type stands for it
            total = hashlib.sha256(type(obj).__name__.encode())
        self._seen[id(obj)] = (obj, total.digest())
        return total.digest()

    def parts(self, obj: Any) -> Iterable[Any]:
        """What an object consists of. A memoryview counts as raw bytes."""
        if isinstance(obj, np.ndarray | np.generic):
            return _array_parts(obj)
        if type(obj) in (list, tuple):
            return _sequence_parts(obj)
        if type(obj) is dict:
            return [list(obj), list(obj.values())]
        if isinstance(obj, set | frozenset):
            return sorted(map(self._digest, obj))
        if isinstance(obj, pd.DataFrame):
            return [obj.index, obj.columns, *(column.array for _, column in obj.items())]
        if isinstance(obj, pd.Series):
            return [obj.index, obj.name, obj.array]
        if isinstance(obj, pd.RangeIndex):
            return [obj.start, obj.stop, obj.step]
        if isinstance(obj, pd.Categorical):
            return [obj.categories, obj.codes, obj.ordered]
        if isinstance(obj, pd.MultiIndex):
            return [list(obj.names), *map(obj.get_level_values, range(obj.nlevels))]
        if isinstance(obj, pd.arrays.IntegerArray):
            return [str(obj.dtype), obj.isna(), obj.to_numpy(obj.dtype.numpy_dtype, na_value=0)]
        if isinstance(obj, pd.Index | pd.api.extensions.ExtensionArray):
            return [str(obj.dtype), np.asarray(getattr(obj, "asi8", obj))]
        if isinstance(obj, xr.DataArray):
            return [obj.dims, obj.values, dict(obj.coords.variables)]
        if isinstance(obj, xr.Dataset):
            return [dict(obj.variables)]
        if isinstance(obj, xr.Variable):
            return [obj.dims, obj.values]
        if library_of(obj) == "polars" and hasattr(obj, "to_numpy"):
            if hasattr(obj, "columns"):
                return obj.get_columns()
            return _polars_parts(obj)
        if is_sparse(obj):
            rows = obj.tocsr().sorted_indices()
            return [obj.shape, rows.indptr, rows.indices, rows.data]
        if isinstance(obj, type) or (callable(obj) and hasattr(obj, "__name__")):
            return [qualified_name(obj)]
        if hasattr(type(obj), "__array__"):
            return [np.asarray(obj)]
        return _pickled_parts(obj)


def _pickled_parts(obj: object) -> list[Any]:
    """What pickle would rebuild it from: its arguments, state, list items and dict items."""
    recipe = obj.__reduce_ex__(PICKLE_PROTOCOL)
    if isinstance(recipe, str):  # the name of a global
        return [recipe]
    return [*recipe[1:3], *(list(items or ()) for items in recipe[3:5])]


def _sequence_parts(items: list[Any] | tuple[Any, ...]) -> Iterable[Any]:
    """Long lists of numbers or of flat records are digested in one go, not item by item."""
    kinds = set(map(type, items))
    inner: Iterable[Any] = items
    if kinds <= {list, tuple}:
        inner = chain.from_iterable(items)
    elif kinds == {dict}:
        inner = chain(chain.from_iterable(items), chain.from_iterable(map(dict.values, items)))
    elif len(kinds) == 1 and isinstance(items[0], np.floating | np.integer):
        return ["scalars", np.array(items)]
    if set(map(type, inner)) <= _PLAIN:
        return [marshal.dumps(items, 2)]
    return items


def _polars_parts(series: Any) -> list[Any]:
    """NumPy would turn nulls into NaN, and whole numbers beside them into floats."""
    if series.dtype.is_nested():
        return [series.name, str(series.dtype), series.to_list()]
    nulls = series.is_null().to_numpy()
    return [series.name, str(series.dtype), nulls, series.drop_nulls().to_numpy()]


def _array_parts(obj: np.ndarray | np.generic) -> list[Any]:
    """An array's own bytes, unless they are pointers, padding or hidden under a mask."""
    if isinstance(obj, np.ma.MaskedArray):
        return [np.ma.getmaskarray(obj), obj.filled()]
    values = np.asarray(obj)
    if values.dtype.names:
        return [{name: values[name] for name in values.dtype.names}]
    if values.dtype.kind in "OT":
        return [values.shape, values.ravel().tolist()]
    return [values.dtype.str, values.shape, np.ravel(values).view(np.uint8).data]
