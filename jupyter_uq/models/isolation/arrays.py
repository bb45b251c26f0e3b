"""Keep a NumPy array safe with one pristine copy, and a checksum after each run.

Marking it read-only would cost less, but compiled code ignores the mark: SciPy's
``lu_factor(K, overwrite_a=True)`` writes into ``K`` all the same.
"""

from __future__ import annotations

import mmap
from contextlib import suppress
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import numpy as np
import xxhash

_FORM = attrgetter("shape", "dtype", "dtype.names", "flags.num")
_CHUNK = 2**14  # items gathered at a time from a strided array, which then stay in the cache


def checksum(array: Any) -> bytes:
    """Of its memory, at the speed of reading it. Of an array of objects, of their addresses."""
    if array.flags.c_contiguous:
        return xxhash.xxh3_128_digest(array)
    if array.flags.f_contiguous:  # the same bytes in another order are another array
        return xxhash.xxh3_128_digest(array.T) + b"F"
    if array.dtype.names:  # gathered records would have chance bytes between their fields
        return b"".join(checksum(array[name]) for name in array.dtype.names)
    total = xxhash.xxh3_128()
    flags: Any = ["external_loop", "buffered", "refs_ok"]
    chunks: Any = np.nditer(array, flags, ["readonly", "contig"], buffersize=_CHUNK)  # type: ignore[list-item]
    for chunk in chunks:
        total.update(chunk)
    return total.digest()


def objects_in(array: np.ndarray) -> list[np.ndarray]:
    """Arrays of the Python objects that it holds: itself, or views of its fields."""
    if array.dtype.names:
        return [part for name in array.dtype.names for part in objects_in(array[name])]
    return [array] if array.dtype == object else []


def owner_of(array: np.ndarray) -> np.ndarray:
    """The array whose memory it views. For ``a[2:].T`` that is ``a``, and for ``a`` itself."""
    owner, base = array, array.base
    while base is not None:
        owner = base if isinstance(base, np.ndarray) else owner
        base = getattr(base, "base", None)  # a sliding window has a helper object in between
    return owner


def is_read_only_file(array: np.ndarray) -> bool:
    """Whether it is mapped for reading, so that the operating system refuses any write."""
    base = owner_of(array).base
    return isinstance(base, mmap.mmap) and memoryview(base).readonly


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _is_read_only(array: np.ndarray) -> bool:
    """Asking the flag itself draws a warning from some broadcast arrays."""
    return array.__array_interface__["data"][1]


def _unmarked(array: np.ndarray) -> np.ndarray:
    """The same memory without the read-only mark, which NumPy may refuse to lift."""
    interface = {**array.__array_interface__, "data": (_address(array), False)}
    return np.asarray(SimpleNamespace(__array_interface__=interface)).view(array.dtype)


class ArraySnapshot:
    """One array's shape, type and contents.

    A view that is no smaller than its ``owner``, such as a transpose or a broadcast, leaves its
    contents to the owner's snapshot.
    """

    def __init__(self, array: np.ndarray) -> None:
        self._array, self.owner = array, owner_of(array)
        self.is_view = self.owner is not array
        self.leaves_it_to_owner = self.is_view and self.owner.nbytes <= array.nbytes
        self.nbytes = 0 if self.leaves_it_to_owner else array.nbytes
        self._form, self._size = _FORM(array), array.nbytes
        self._was_read_only, self._owners_address = _is_read_only(array), _address(self.owner)
        self._checksum: bytes | None = None
        self._copy: np.ndarray | None = None

    def save(self, with_copy: bool) -> None:
        """Only the first call counts. Without a copy, a change is seen but cannot be undone."""
        if self.nbytes and self._checksum is None:
            self._checksum = checksum(np.asarray(self._array))
            with suppress(MemoryError):  # then it goes without, as if there had been no room
                self._copy = np.array(self._array, order="K") if with_copy else None

    def forget(self) -> None:
        self._checksum = self._copy = None

    def restore(self) -> None:
        if self.is_view and _address(self.owner) != self._owners_address:
            raise ValueError("the array that it is a view of was resized")
        if _FORM(self._array) != self._form:
            self._restore_form()
        array = np.asarray(self._array)
        if self._checksum is None or checksum(array) == self._checksum:
            return
        if self._copy is None:
            raise MemoryError("there was no room for a copy of it")
        np.copyto(_unmarked(array) if self._was_read_only else array, self._copy)

    def _restore_form(self) -> None:
        array, (shape, dtype, fields, _) = self._array, self._form
        if dtype.names != fields:
            dtype.names = fields
        if array.nbytes != self._size:
            np.ndarray.resize(array, self._size // array.itemsize, refcheck=False)
        for name, value in [("dtype", dtype), ("shape", shape)]:
            if getattr(array, name) != value:
                setattr(array, name, value)
        if _is_read_only(array) != self._was_read_only:
            array.flags.writeable = not self._was_read_only
