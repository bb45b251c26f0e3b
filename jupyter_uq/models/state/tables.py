"""Keep large arrays and tables safe from a run without copying them for it.

A large array is made read-only while a run lasts, which costs nothing. If a run then tries to
write to one, NumPy stops it before any harm is done. That run starts again, and from then on the
arrays are copied back after each run instead.
"""

from __future__ import annotations

import gc
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.models.state.bytecode import (
    globals_written_into,
    names_used,
    swallows_value_errors,
)
from jupyter_uq.models.state.layout import dict_of
from jupyter_uq.models.state.ownership import package_of
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.models.state.snapshots import put_back

LARGE = 2**20  # bytes
_PANDAS = (pd.DataFrame, pd.Series, pd.Index)
# NumPy, Cython and Numba have no exception class for a refused write.
_REFUSAL = re.compile(r"read-?only|writ(e)?able", re.I)
# Code that names one of these can write to an array in spite of its flag, or asks about the flag.
_PAST_THE_FLAG = frozenset({"ctypes", "setflags", "writeable", "from_numpy", "as_tensor", "at"})


def is_refused_write(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, came of writing to a read-only array."""
    for _ in range(10):
        if error is None:
            break
        if any(isinstance(part, str) and _REFUSAL.search(part) for part in error.args):
            return True
        error = error.__cause__ or error.__context__
    return False


def variables_to_lock(reach: Reach) -> set[str]:
    """The roots whose large arrays can be read-only: no code plainly writes to them.

    If the code could catch the refusal or get round it, there are none.
    """
    codes = reach.own_code()
    if any(map(swallows_value_errors, codes)) or not _PAST_THE_FLAG.isdisjoint(names_used(codes)):
        return set()
    return set(reach.holders.values()).difference(*map(globals_written_into, codes))


def is_writeable(array: np.ndarray) -> bool:
    with warnings.catch_warnings(action="ignore"):  # as broadcast arrays do when asked
        return array.flags.writeable


def _can_unlock(array: np.ndarray) -> bool:
    """NumPy will not make an array writeable again unless it can see that its memory is."""
    while isinstance(array.base, np.ndarray):
        array = array.base
        if not is_writeable(array):
            return False
    if array.base is None:
        return array.flags.owndata
    try:
        return not memoryview(array.base).readonly
    except TypeError:  # a library's capsule
        return False


class LargeArray:
    """One array, which is either locked during a run or copied back after it."""

    def __init__(self, array: np.ndarray, lock: bool) -> None:
        self._array = array
        self._copy: np.ndarray | None = None
        self._shape = array.shape
        if not (lock and _can_unlock(array)):
            self.allow_writes()

    @property
    def is_locked(self) -> bool:
        return self._copy is None

    def depth(self) -> int:
        """How many views lie between it and its memory. A view is unlocked after its base."""
        depth, array = 0, self._array
        while isinstance(array.base, np.ndarray):
            depth, array = depth + 1, array.base
        return depth

    def allow_writes(self) -> None:
        if self._copy is None:
            self._copy = np.array(self._array)

    def lock(self) -> None:
        if self._copy is None:
            self._array.flags.writeable = False

    def unlock(self) -> None:
        if not self._array.flags.writeable:
            self._array.flags.writeable = True

    def restore(self) -> None:
        if self._copy is not None:
            put_back(self._array, self._copy)
        elif self._array.shape != self._shape:
            self._array.shape = self._shape


def is_frame(kind: type) -> bool:
    """Whether it is a table, a column or an index of pandas or polars."""
    if issubclass(kind, _PANDAS):
        return True
    is_polars = package_of(kind.__module__) == "polars"
    return is_polars and kind.__name__ in ("DataFrame", "Series", "LazyFrame")


class Frame:
    """A table, whose insides are swapped for those of a copy while a run lasts.

    Its insides are compiled, and so cannot be put back piece by piece. A large one's copy shares
    its arrays, which are looked after like any others.
    """

    def __init__(self, frame: Any) -> None:
        self._frame, self._insides = frame, dict(dict_of(frame))
        self._is_pandas = isinstance(frame, _PANDAS)
        self._shares = self._is_pandas and (isinstance(frame, pd.Index) or frame.size * 8 >= LARGE)
        self._lender = None

    def shared_parts(self) -> Iterator[Any]:
        """The arrays that a run's copy has in common with the table."""
        if not self._shares or isinstance(self._frame, pd.Index):  # whose values never change
            return
        stack, seen = list(self._insides.values()), set()
        while stack:
            part = stack.pop()
            kind = type(part)
            if id(part) in seen or is_frame(kind):
                continue
            seen.add(id(part))
            if issubclass(kind, np.ndarray | pd.arrays.ArrowExtensionArray):
                yield part
            elif kind in (list, tuple, dict) or package_of(kind.__module__) == "pandas":
                stack += gc.get_referents(part)

    def lend(self) -> None:
        frame = self._frame
        self._lender = frame.copy(deep=not self._shares) if self._is_pandas else frame.clone()
        own = dict_of(frame)
        # pandas' own attributes are the copy's alone: they may link a column to its old table.
        given = {name: value for name, value in own.items() if not name.startswith("_")}
        own.clear()
        own.update(given | dict_of(self._lender))

    def restore(self) -> None:
        own = dict_of(self._frame)
        own.update(self._insides)
        for name in own.keys() - self._insides.keys():
            del own[name]
        self._lender = None
