"""A small summary of a value, to tell whether it has been computed again and come out the same.

A digest will not do. Two fits to the same data differ in their last digits, in the time that they
took and in what each has cached since. A sketch compares numbers within a tolerance and passes
over such things, and it is small enough to go to a worker in place of the value.
"""

from __future__ import annotations

import re
import types
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.data.containers import is_sparse, library_of
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.models.state.ownership import INFRASTRUCTURE
from jupyter_uq.models.state.reach import closure_of

_MOST_PIECES = 3000
_TOLERANCE = 1e-6  # an optimiser stops elsewhere if its sums are split over other threads
_VOLATILE = re.compile(
    r"(^|_)(elapsed|duration|seconds|runtime|timestamp|cache|rng|random_state)(_|$)"
    r"|(fit|score|solve|setup|compilation|run|wall|cpu|train|training|start|end)_?time|_at$"
)
# A library's scratch array holds whatever was in that memory before.
_VOLATILE_IN_LIBRARIES = re.compile(
    r"time|date|seed|(^|_)(te?mp|scratch|buf|work(space)?)(_|$)", re.IGNORECASE
)


class Numbers(NamedTuple):
    """Stands for an array of numbers."""

    shape: tuple[int, ...]
    not_finite: int
    magnitude: float  # the sum of the absolute values
    weighted: float  # a sum in which every place has another weight, so that order counts

    def is_close(self, other: Numbers) -> bool:
        allowed = _TOLERANCE * self.magnitude + 1e-12 * np.prod(self.shape)
        apart = max(abs(self.magnitude - other.magnitude), abs(self.weighted - other.weighted))
        return self[:2] == other[:2] and not apart > allowed


Sketch = dict[str, Numbers | str]  # by the attributes and keys that lead to each piece


def sketch(value: Any, skipped: Collection[str] = ()) -> Sketch:
    """Sketch a value, less the attributes or keys in ``skipped``.

    Of a library's object only the floats count: its ints and strings are often serial numbers.
    """
    found: Sketch = {}
    queue: deque[tuple[str, Any, bool]] = deque([("", value, False)])
    seen: dict[int, Any] = {}  # holds each object, so that ids stay unique
    while queue and len(found) + len(seen) < _MOST_PIECES:
        path, piece, in_library = queue.popleft()
        try:
            if (leaf := _leaf(piece, in_library)) is not None:
                found[path] = leaf
            elif id(piece) not in seen:
                seen[id(piece)] = piece
                in_library = in_library or _is_a_librarys(piece)
                if type(piece) in (list, tuple, dict) and not in_library and (path or not skipped):
                    found[path] = f"{len(piece)} members"
                queue.extend(
                    (f"{path}.{key}", member, in_library)
                    for key, member in _members(piece)
                    if (path or key not in skipped) and not _is_volatile(str(key), in_library)
                )
        except Exception:  # what will not show itself cannot be compared
            continue
    return found


def differ(first: Sketch, second: Sketch) -> bool:
    """Only pieces that both have are compared: use fills in attributes that a fresh fit lacks."""
    for path in first.keys() & second.keys():
        one, other = first[path], second[path]
        if isinstance(one, Numbers) and isinstance(other, Numbers):
            if not one.is_close(other):
                return True
        elif one != other:
            return True
    return False


def _leaf(value: Any, in_library: bool) -> Numbers | str | None:
    if isinstance(value, str):
        return None if in_library else value[:200]
    if isinstance(value, list | tuple) and value:
        if not all(isinstance(item, Number | np.bool_) for item in value):
            return None
    elif is_sparse(value):
        value = value.tocsr().sorted_indices().data
    elif library_of(value) == "torch" and hasattr(value, "detach"):
        value = value.detach().cpu()
    elif not isinstance(value, Number) and (_is_table(value) or not hasattr(value, "__array__")):
        return None
    array = np.asarray(value)
    if array.dtype.kind in "fc" or (array.dtype.kind in "iub" and (array.ndim or not in_library)):
        return _numbers(array)
    if in_library or array.dtype.names or not isinstance(next(array.flat, ""), str):
        return None
    return Fingerprinter()(array.astype(str))


def _numbers(array: np.ndarray) -> Numbers:
    values = np.abs(array) if array.dtype.kind == "c" else array
    values = values.astype(float).ravel()
    finite = np.isfinite(values)
    values[~finite] = 0
    weights = np.sin(np.arange(1, values.size + 1))
    with np.errstate(all="ignore"):
        magnitude, weighted = float(np.abs(values).sum()), float(values @ weights)
    return Numbers(array.shape, int((~finite).sum()), magnitude, weighted)


def _is_table(value: Any) -> bool:
    return library_of(value) in ("pandas", "polars") and hasattr(value, "columns")


def _is_a_librarys(value: Any) -> bool:
    plain = ("builtins", "collections", "types", "functools", "__main__", "numpy")
    return library_of(value) not in plain and not _is_table(value)


def _is_volatile(key: str, in_library: bool) -> bool:
    return bool(_VOLATILE.search(key) or (in_library and _VOLATILE_IN_LIBRARIES.search(key)))


def _members(value: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(value, type | types.ModuleType) or library_of(value) in INFRASTRUCTURE:
        return ()
    if isinstance(value, pd.DataFrame):
        return value.items()
    if _is_table(value):
        return ((name, value[name]) for name in value.columns)
    if isinstance(value, np.ndarray):
        names = value.dtype.names
        return ((n, value[n]) for n in names) if names else enumerate(value.flat[:_MOST_PIECES])
    if isinstance(value, Mapping):
        return ((k, v) for k, v in value.items() if isinstance(k, str | Number | tuple))
    if isinstance(value, list | tuple | deque):
        return zip(range(_MOST_PIECES), value, strict=False)
    if isinstance(value, types.FunctionType):
        return [*closure_of(value).items(), ("defaults", value.__defaults__)]
    if isinstance(value, partial):
        return [("arguments", value.args), ("keywords", value.keywords)]
    if isinstance(value, types.MethodType):
        return [("self", value.__self__)]
    if hasattr(value, "__dict__"):
        return vars(value).items()
    state = value.__getstate__()  # of slots, or of a compiled class such as a decision tree
    return state.items() if isinstance(state, dict) else [("state", state)]
