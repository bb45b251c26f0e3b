"""A small summary of a value, to tell whether it has been computed again and come out the same.

A digest will not do. Two fits to the same data differ in their last digits, in the time that they
took and in what each has cached since. A sketch holds only the parts that a cell reads, compares
numbers within a tolerance, and is small enough to go to a worker in place of the value.
"""

from __future__ import annotations

import datetime
import re
import types
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sized
from contextlib import suppress
from functools import partial
from itertools import islice
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.data.containers import is_sparse, library_of
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.models.reach.ownership import INFRASTRUCTURE, globals_of, is_own
from jupyter_uq.models.reach.walk import closure_of, members_of

_MOST_PIECES = 3000  # keeps the sketch of a forest small; a wrong one differs long before that
_TOLERANCE = 1e-6  # an optimiser stops elsewhere if its sums are split over other threads
# In a library's object these are often serial numbers or the time of a fit.
_SERIAL = (str, int, np.integer, np.bool_, set, frozenset, datetime.date, datetime.timedelta)
# What libraries call their timings, caches and scratch arrays. It never applies to a user's name.
_BOOKKEEPING = re.compile(
    r"time|date|seed|_at$|(^|_)(elapsed|duration|seconds|cache|rng|random_state"
    r"|te?mp|scratch|buf|work(space)?)(_|$)",
    re.IGNORECASE,
)
# scikit-learn's cross-validation gives these in a plain dict, where they look like the user's.
_TIMINGS = re.compile(r"(fit|score)_time$")


class Numbers(NamedTuple):
    """Stands for an array of numbers."""

    shape: tuple[int, ...]
    not_finite: int
    magnitude: float  # the sum of the absolute values
    weighted: float  # a sum in which every place has another weight, so that order counts

    def is_close(self, other: object) -> bool:
        if not isinstance(other, Numbers):
            return False
        allowed = _TOLERANCE * self.magnitude + 1e-12 * np.prod(self.shape)
        apart = max(abs(self.magnitude - other.magnitude), abs(self.weighted - other.weighted))
        return self[:2] == other[:2] and not apart > allowed


Piece = Numbers | str | int  # the last is a container's number of members
Sketch = dict[tuple[str, ...], Piece]  # by the attributes and keys that lead to each piece

#: What is read of a value, by key or attribute. None stands for all of it, and the key None for
#: every member: ``[row["score"] for row in rows]`` reads ``{None: {"score": None}}``.
Parts = Mapping[str | None, "Parts"] | None


def sketch(value: Any, parts: Parts, skipped: Collection[str], own: Collection[str]) -> Sketch:
    """Sketch some ``parts`` of a value, less its attributes or keys in ``skipped``.

    A library's bookkeeping does not count, unless the name is among the user's ``own``. The sketch
    is empty if nothing in the value can be compared.
    """
    found: Sketch = {}
    sizes: Sketch = {}
    queue: deque[tuple[tuple[str, ...], Any, Parts, bool]] = deque([((), value, parts, False)])
    named: set[tuple[str, ...]] = set()  # the paths that the cell spells out
    seen: dict[int, Any] = {}  # holds each object, so that ids stay unique
    while queue and len(found) < _MOST_PIECES:
        path, piece, read, in_library = queue.popleft()
        if (leaf := _leaf(piece)) is not None:
            if path in named or not (in_library and isinstance(piece, _SERIAL)):
                found[path] = leaf
            continue
        if id(piece) in seen or len(seen) >= _MOST_PIECES:
            continue
        if read is None:  # one that is read in part may be reached again, and read otherwise
            seen[id(piece)] = piece
        in_library = _is_a_librarys(piece, in_library)
        members, bookkeeping = _members(piece), _BOOKKEEPING if in_library else _TIMINGS
        if not in_library and (path or not skipped) and type(piece) in (list, tuple, dict):
            (sizes if piece else found)[path] = len(piece)
        for key, part in _chosen(members, read).items():
            is_bookkeeping = key not in own and bookkeeping.search(key)
            if key in (read or ()):
                named.add((*path, key))
            if not is_bookkeeping and (path or key not in skipped):
                queue.append(((*path, key), members[key], part, in_library))
    return found | sizes if found else {}


def differs(value: Any, expected: Sketch) -> bool:
    """Only pieces that both have are compared: use fills in attributes that a fresh fit lacks."""
    members: dict[tuple[str, ...], dict[str, Any]] = {}
    compared = False
    for path, piece in expected.items():
        found = value
        try:
            for depth, key in enumerate(path):
                if path[:depth] not in members:
                    members[path[:depth]] = _members(found)
                found = members[path[:depth]][key]
        except KeyError:
            continue
        now = len(found) if isinstance(piece, int) and isinstance(found, Sized) else _leaf(found)
        if now is None:
            continue
        if not (piece.is_close(now) if isinstance(piece, Numbers) else piece == now):
            return True
        compared = True
    return not compared  # then it is another kind of value


def _chosen(members: Collection[str], read: Parts) -> Mapping[str, Parts]:
    """A name that is no member, such as a property's, may read any of them."""
    if read is not None and None in read:
        return dict.fromkeys(members, read[None])
    if read is not None and all(key in members for key in read):
        return {str(key): part for key, part in read.items()}
    return dict.fromkeys(members)


def _leaf(value: Any) -> Numbers | str | None:
    """None for a value that has to be compared member by member, or will not show itself."""
    if isinstance(value, str | datetime.date | datetime.timedelta):
        return str(value)[:200]
    if isinstance(value, set | frozenset) and all(isinstance(v, str | Integral) for v in value):
        return Fingerprinter()(sorted(map(str, value)))
    with suppress(Exception):
        array = _as_array(value)
        if array is None or array.dtype.names:
            return None
        if array.dtype.kind in "fciub" or isinstance(value, Number):
            return _numbers(array)
        if array.dtype.kind in "mM" or isinstance(next(array.flat, ""), str):
            return Fingerprinter()(array.astype(str))
    return None


def _as_array(value: Any) -> np.ndarray | None:
    if isinstance(value, list | tuple) and value:
        are_numbers = all(isinstance(item, Number | np.bool_) for item in value)
        return np.asarray(value) if are_numbers else None
    if is_sparse(value):
        return np.asarray(value.tocsr().sorted_indices().data)
    if library_of(value) == "torch" and hasattr(value, "detach"):
        return np.asarray(value.detach().cpu())
    if isinstance(value, Number) or (hasattr(value, "__array__") and not _is_table(value)):
        return np.asarray(value)
    return None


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
    if library_of(value) == "xarray":
        return isinstance(value, Mapping)
    return library_of(value) in ("pandas", "polars") and hasattr(value, "columns")


def _is_a_librarys(value: Any, is_inside_one: bool) -> bool:
    """Whether a library named its members. A table's columns are the user's, wherever it is."""
    if library_of(value) in ("builtins", "collections", "types", "functools", "numpy"):
        return is_inside_one
    is_users = library_of(value) == "__main__" or is_own(globals_of(type(value).__module__))
    return not (is_users or _is_table(value) or isinstance(value, pd.Series))


def _members(value: Any) -> dict[str, Any]:
    try:
        return {str(key): member for key, member in _items(value)}
    except Exception:  # what will not show itself cannot be compared
        return {}


def _items(value: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(value, type) and is_own(globals_of(value.__module__)):
        return members_of(value).items()
    if isinstance(value, type | types.ModuleType) or library_of(value) in INFRASTRUCTURE:
        return ()
    if isinstance(value, pd.DataFrame | pd.Series):
        return islice(value.items(), _MOST_PIECES)
    if isinstance(value, Mapping):
        kinds = (str, Number, tuple, datetime.date)  # others may print as their address
        return ((key, member) for key, member in value.items() if isinstance(key, kinds))
    if _is_table(value):
        return ((name, value[name]) for name in value.columns)
    if isinstance(value, np.ndarray):
        names = value.dtype.names
        return ((n, value[n]) for n in names) if names else enumerate(value.flat[:_MOST_PIECES])
    if isinstance(value, list | tuple | deque):
        return zip(getattr(value, "_fields", range(_MOST_PIECES)), value, strict=False)
    if isinstance(value, types.FunctionType):
        return [*closure_of(value).items(), ("defaults", value.__defaults__)]
    if isinstance(value, partial):
        return [("arguments", value.args), ("keywords", value.keywords)]
    if isinstance(value, types.MethodType):
        return [("self", value.__self__)]
    if hasattr(value, "__dict__"):
        return vars(value).items()
    state = value.__getstate__()  # of slots, or of a compiled class such as a decision tree
    match state:
        case (None, dict(slots)):
            return slots.items()
    return state.items() if isinstance(state, dict) else [("state", state)]
