"""What the notebook's present values tell about the statements that made them.

    a.update(x)
    b.update(x)

If ``a`` is now a dict, the first line put data into it. If ``b`` is a progress bar, the second
matters to no model. The source cannot tell these apart, but the live objects can.
"""

from __future__ import annotations

import gc
import io
import random
import types
from collections import deque
from enum import Enum, auto
from typing import Any

import numpy as np

from jupyter_uq.data.containers import is_sparse, library_of
from jupyter_uq.data.copying import IMMUTABLE

_SHOWING = frozenset(
    {"matplotlib", "mpl_toolkits", "seaborn", "plotly", "altair", "bokeh", "tqdm", "logging"}
)
_CODE = (types.ModuleType, types.FunctionType, types.BuiltinFunctionType, np.ufunc, type)
_MOST_OBJECTS = 2000  # to search for a reference: enough for a pipeline


class Kind(Enum):
    UNKNOWN = auto()
    VALUE = auto()  # nothing can change it
    TABLE = auto()  # selecting from it gives a copy
    ARRAY = auto()  # a slice of it is a view
    CONTAINER = auto()
    OBJECT = auto()  # an instance of a library's class
    TRANSIENT = auto()  # a generator, a figure or a logger: data pass through it and do not stay
    LIBRARY = auto()  # a module, function or class whose source is not traced
    FUNCTION = auto()  # this and the rest are the user's own, and traced
    CLASS = auto()
    INSTANCE = auto()
    MODULE = auto()


DATA = (Kind.VALUE, Kind.TABLE, Kind.ARRAY)
TRACED = (Kind.FUNCTION, Kind.CLASS, Kind.INSTANCE, Kind.MODULE)
_MOST_LABELS = 20  # more distinct whole numbers than this are more likely counts than groups
_known: dict[type, Kind] = {}  # only of libraries' types, so no class of a notebook is kept alive


def kind_of(value: Any) -> Kind:
    kind = _known.get(type(value))
    if kind is None:
        kind = _classify(value)
        if library_of(value) != "__main__":
            _known[type(value)] = kind
    if type(value) is np.ndarray and value.dtype == object and value.size:
        is_grid_of_axes = library_of(value.flat[0]) in _SHOWING
        return Kind.TRANSIENT if is_grid_of_axes else Kind.CONTAINER
    return kind


def _classify(value: Any) -> Kind:
    kind, library = type(value), library_of(value)
    if is_generator(value) or library in _SHOWING:
        return Kind.TRANSIENT
    if issubclass(kind, (*IMMUTABLE, io.IOBase)):
        return Kind.VALUE
    if issubclass(kind, _CODE) or (library == "scipy" and hasattr(kind, "freeze")):  # stats.norm
        return Kind.LIBRARY
    if library in ("pandas", "polars", "xarray"):
        return Kind.TABLE
    if issubclass(kind, np.ndarray) or is_sparse(value):
        return Kind.ARRAY
    if issubclass(kind, list | tuple | dict | set | frozenset | deque):
        return Kind.CONTAINER
    return Kind.OBJECT


def is_generator(value: Any) -> bool:
    kinds = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
    return issubclass(type(value), kinds)


def is_connection(value: Any) -> bool:
    """Whether it leads to a database, where a change cannot be undone between runs."""
    kind = type(value)
    return hasattr(kind, "executemany") or (hasattr(kind, "cursor") and hasattr(kind, "commit"))


def refers_to(holder: Any, held: Any) -> bool:
    """Whether a library's object kept an object that it was made from, as a pipeline does."""
    if library_of(holder) == "torch":  # an optimiser or a loss leads to the weights through C++
        return True
    seen, queue = {id(holder)}, deque([holder])
    while queue and len(seen) < _MOST_OBJECTS:
        for child in gc.get_referents(queue.popleft())[:_MOST_OBJECTS]:
            if child is held:
                return True
            if id(child) not in seen and kind_of(child) in (Kind.OBJECT, Kind.CONTAINER):
                seen.add(id(child))
                queue.append(child)
    return False


def is_unfitted(value: Any) -> bool:
    """A search fits clones of the estimator that it holds, and leaves that one as it was."""
    if not hasattr(type(value), "__sklearn_clone__") or hasattr(type(value), "named_steps"):
        return False
    return not any(name.endswith("_") for name in getattr(value, "__dict__", ()))


def fits_afresh(value: Any) -> bool:
    """Whether ``fit`` forgets earlier fits. A network, or a warm start, goes on from them."""
    if any(base.__module__.startswith(("keras", "tensorflow")) for base in type(value).__mro__):
        return False
    return getattr(value, "__dict__", {}).get("warm_start") is not True


def are_labels(value: Any) -> bool:
    """Whether the distinct values of a column, or their number, look like a list of groups."""
    if isinstance(value, int):
        return value <= _MOST_LABELS
    try:
        items = list(value) if kind_of(value) is not Kind.OBJECT else []
    except TypeError:
        return False
    if all(isinstance(item, str) for item in items):
        return True
    are_whole = all(isinstance(item, int | np.integer | np.bool_) for item in items)
    return are_whole and len(items) <= _MOST_LABELS


def length_of(value: Any) -> int | None:
    try:
        return len(value)
    except Exception:  # it is not data, and may answer oddly
        return None
