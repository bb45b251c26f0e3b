"""A column of ids that several tables may hold, and new ids for those that are drawn again.

Each copy of a cluster needs an id of its own, or a group-by or a join would merge the copies.
"""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Mapping
from itertools import count as counting
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.data.base import Container
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.labels import Labels, Place, encode_together, part_of

_LARGEST_EXACT = 2**52  # larger ids are hashes, and adding to one could round it or overflow

SEVERAL, UNKNOWN = -1, -2  # in place of the one cluster that an id lies in


class Ids:
    """One set of labels, coded alike in every bundle that has them.

    Attributes
    ----------
    codes : dict of Bundle to numpy.ndarray
        The code of each row.
    """

    def __init__(self, title: str, found: Mapping[Bundle, Labels]) -> None:
        self.title, self._found = title, found
        codes, self._distinct = encode_together((v.values for v in found.values()), "cluster")
        self.codes = dict(zip(found, codes, strict=True))
        self.count = len(self._distinct)
        self._tables: dict[tuple[Bundle, Place], Container] = {}

    def owners(self, outer: Mapping[Bundle, np.ndarray]) -> np.ndarray:
        """For each id, the one outer code that its rows have: SEVERAL or UNKNOWN if not one."""
        owner = np.full(self.count, UNKNOWN)
        shared = [bundle for bundle in self.codes if bundle in outer]
        for bundle in shared:
            owner[self.codes[bundle]] = outer[bundle]
        for bundle in shared:
            codes = self.codes[bundle]
            owner[codes[owner[codes] != outer[bundle]]] = SEVERAL
        return owner

    def places(self, bundle: Bundle) -> list[Place]:
        """Where the model sees them in that bundle."""
        return self._found[bundle].places if bundle in self._found else []

    def written(self, bundle: Bundle, codes: np.ndarray, count: int) -> dict[Place, Any]:
        """The ids with those codes, in the type of each place. ``count`` includes any new ids."""
        return {
            place: self._table(bundle, place, count).take(codes, True)
            for place in self.places(bundle)
        }

    def _table(self, bundle: Bundle, place: Place, count: int) -> Container:
        """One row for each code."""
        if count == self.count and (bundle, place) in self._tables:
            return self._tables[bundle, place]
        source = part_of(bundle.inputs[place[0]], place[1])
        if count > self.count:
            return _holding(source, _extended(self._distinct, count - self.count))
        held, first_rows = np.unique(self.codes[bundle], return_index=True)
        if len(held) == count:
            table = source.over(source.take(first_rows, True))
        else:
            table = _holding(source, self._distinct)
        self._tables[bundle, place] = table
        return table


def _holding(source: Container, labels: np.ndarray) -> Container:
    """The labels in the type of the source, which may be a table of one column."""
    if source.over(source.take(np.zeros(1, dtype=int))).values().ndim > 1:
        labels = labels[:, None]
    return source.over(source.like(labels))


def borrowed(drawn: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Distinct codes for those drawn, given a mask of the codes that may be lent.

    An id is kept the first time it is drawn. A repeat borrows one that was not drawn, which keeps
    the dtype and the categories. If those run out, codes go on past the last.
    """
    codes, repeat = drawn.copy(), pd.Index(drawn).duplicated()
    undrawn = free.copy()
    undrawn[drawn] = False
    needed = np.count_nonzero(repeat)
    spare = np.flatnonzero(undrawn)[:needed]
    codes[repeat] = np.concatenate([spare, len(free) + np.arange(needed - len(spare))])
    return codes


def _extended(labels: np.ndarray, more: int) -> np.ndarray:
    """The labels, followed by that many new ones of the same kind."""
    steps = np.arange(1, more + 1)
    if labels.dtype.kind in "mM":
        return np.concatenate([labels, labels.max() + steps * np.timedelta64(1, "D")])
    if labels.dtype.kind in "biuf":
        if labels.max() > _LARGEST_EXACT:
            unused = np.setdiff1d(np.arange(len(labels) + more, dtype=labels.dtype), labels)
            return np.concatenate([labels, unused[:more]])
        return np.concatenate([labels, int(labels.max()) + steps])
    old = labels.tolist()
    new: list[Hashable]
    if isinstance(old[0], datetime.date):
        last = max(old)
        new = [last + datetime.timedelta(days=step) for step in steps.tolist()]
    elif all(isinstance(label, int | float | pd.Period) for label in old):
        last = max(old)
        new = [last + step for step in steps.tolist()]
    else:
        taken, names = set(old), (f"copy {number}" for number in counting(1))
        new = list(islice((name for name in names if name not in taken), more))
    return np.fromiter([*old, *new], object)
