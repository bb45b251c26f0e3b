"""The units that are drawn: rows or whole clusters, numbered stratum by stratum.

Designs choose among unit numbers and never see the data. So one design serves rows and clusters
alike, and which units a run had can be worked out again from a saved result's sizes and seed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.errors import UQError, counted
from jupyter_uq.spelling import option


class Group(NamedTuple):
    """Inputs whose rows stay together. It holds sizes only, and is saved with a result.

    Units are numbered from 0, first stratum first; ``strata`` holds each one's count of units.
    """

    names: tuple[str, ...]
    rows: int
    strata: tuple[int, ...]
    clustered: bool = False
    smallest_stratum: str = ""  # its label, for messages

    @property
    def units(self) -> int:
        return sum(self.strata)

    @property
    def label(self) -> str:
        return "+".join(self.names)

    def in_words(self, units: int) -> str:
        """``30 clusters`` or ``1 row``."""
        return counted(units, "cluster" if self.clustered else "row")


class Selection(NamedTuple):
    """What one run gets of one group."""

    units: np.ndarray | None = None  # None stands for all of them, in order
    repeats: bool = False  # drawn with replacement
    weights: np.ndarray | None = None  # one a unit, when all units are taken
    by_value: bool = False  # hand the rows over in ascending order
    # Gives the run new values: called with each input's name and the rows taken of it.
    revalue: Callable[[str, Any], Any] | None = None


WHOLE = Selection()


class Units:
    """Turns unit numbers into row positions for one group."""

    def __init__(
        self,
        names: tuple[str, ...],
        rows: int,
        strata: np.ndarray | None = None,
        clusters: np.ndarray | None = None,
    ) -> None:
        self._order: np.ndarray | None = None  # unit -> its row, or its cluster's code
        self._clusters: np.ndarray | None = None  # row -> its cluster's code
        count = rows
        if clusters is not None:
            count = self._gather_clusters(clusters)
        sizes: tuple[int, ...] = (count,)
        smallest = ""
        if strata is not None:
            sizes, smallest = self._order_by_stratum(strata)
        self.group = Group(names, rows, sizes, clusters is not None, smallest)

    def _gather_clusters(self, labels: np.ndarray) -> int:
        """List the rows cluster by cluster, with where each cluster starts. Returns their count."""
        self._clusters, distinct = _encode(labels, "cluster")
        if len(distinct) < 2:
            raise UQError(
                f"{option('cluster')} puts every row in one cluster. It needs two or more."
            )
        self._sizes = np.bincount(self._clusters)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._members = np.argsort(self._clusters, kind="stable")
        return len(distinct)

    def _order_by_stratum(self, labels: np.ndarray) -> tuple[tuple[int, ...], str]:
        """Number the units. Returns each stratum's count of them, and the smallest one's label."""
        codes, distinct = _encode(labels, "strata")
        if self._clusters is not None:
            by_row = codes
            codes = by_row[self._members[self._starts]]  # that of each cluster's first row
            if np.any(codes[self._clusters] != by_row):
                raise UQError(
                    "Some clusters span two strata, so they cannot be drawn whole within one. If "
                    "ids restart in each stratum, make them unique; "
                    f"if not, drop {option('strata')}."
                )
        self._order = np.argsort(codes, kind="stable")
        sizes = tuple(np.bincount(codes).tolist())
        if max(sizes) == 1:
            raise UQError(
                f"{option('strata')} leaves nothing to resample: every stratum has one member. "
                "Use coarser labels."
            )
        return sizes, str(distinct[np.argmin(sizes)])

    def rows(self, units: np.ndarray) -> np.ndarray:
        """The positions of those units' rows, a cluster's rows side by side."""
        drawn = self._originals(units)
        if self._clusters is None:
            return drawn
        sizes = self._sizes[drawn]
        offsets = np.repeat(self._starts[drawn] - (np.cumsum(sizes) - sizes), sizes)
        return self._members[np.arange(len(offsets)) + offsets]

    def _originals(self, units: np.ndarray) -> np.ndarray:
        """Undo the numbering by stratum: each unit's row, or its cluster's code."""
        if self._order is None:
            return units
        drawn = self._order[units]
        if len(units) < len(self._order):
            if np.all(units[1:] > units[:-1]):  # ascending units ask for the data's own order
                return np.sort(drawn)
            return drawn
        # A full-size resample keeps the strata where the data have them, not sorted by label.
        placed = np.empty_like(drawn)
        placed[self._order] = drawn
        return placed

    def id_rows(self, units: np.ndarray) -> np.ndarray:
        """For each drawn row, the original row whose cluster id it should carry.

        A cluster keeps its id the first time it is drawn. A repeat borrows the id of one that was
        not drawn, which keeps the ids distinct without changing their dtype or categories.
        """
        ids = self._originals(units).copy()
        sizes = self._sizes[ids]
        repeat = pd.Index(ids).duplicated()
        ids[repeat] = np.setdiff1d(np.arange(len(self._sizes)), ids)[: repeat.sum()]
        return np.repeat(self._members[self._starts[ids]], sizes)

    def row_weights(self, weights: np.ndarray) -> np.ndarray:
        """Weights of the units as weights of the rows, with mean 1."""
        if self._order is not None:
            weights = weights[np.argsort(self._order)]
        if self._clusters is not None:
            weights = weights[self._clusters]
        return weights / weights.mean()

    def layout(self) -> list[Any]:
        """All that decides which rows a unit stands for."""
        return [self.group.names, self.group.strata, self._order, self._clusters]


def _encode(labels: np.ndarray, keyword: str) -> tuple[np.ndarray, np.ndarray]:
    """A code for each label, in order of first appearance, and the distinct labels."""
    try:
        codes, distinct = pd.factorize(labels)
    except (TypeError, ValueError, NotImplementedError):
        raise UQError(
            f"{option(keyword)} needs one label a row, such as a number or a word."
        ) from None
    if missing := int(np.sum(codes < 0)):
        raise UQError(
            f"{option(keyword)} has no label for {counted(missing, 'row')}. Fill or drop them."
        )
    return codes, distinct
