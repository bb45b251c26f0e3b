"""Inputs that are paired by position, and how some of their rows are handed to a run."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from jupyter_uq.data.axes import first_labels
from jupyter_uq.data.base import Container, Fill, Rows
from jupyter_uq.data.labels import Labels, Level, Place, encode
from jupyter_uq.data.units import Group, Members, Numbering, Selection

_TRIES = 20  # at finding a row of another unit; each fails half the time at worst, as a rule


class Bundle:
    """Inputs with the same rows.

    Attributes
    ----------
    clusters : list of Labels
        Every set of ids that the user declared and that these inputs have.
    misaligned : bool
        Whether their indexes differ, so that pandas would pair their rows otherwise.
    keeps_levels : bool
        Whether a MultiIndex that holds no labels outlives rows that repeat.
    """

    def __init__(
        self, inputs: Mapping[str, Container], strata: Labels | None, clusters: Sequence[Labels]
    ) -> None:
        self.inputs, self.strata, self.clusters = inputs, strata, list(clusters)
        self.size = len(next(iter(inputs.values())))
        self.square = any(container.square for container in inputs.values())
        self.axis = next((container.axis for container in inputs.values() if container.axis), "")
        self.indexes = indexes = [index for c in inputs.values() for index in c.indexes()]
        self.misaligned = any(not index.equals(indexes[0]) for index in indexes[1:])
        # With such indexes pandas would pair rows by label on the full data, not by position.
        self._renumber = self.misaligned or any(not index.is_unique for index in indexes[:1])
        self._reused = [c.index for c in inputs.values() if c.reuses_labels and c.index is not None]
        places = [place for labels in [strata, *clusters] if labels for place in labels.places]
        self.labelled = {name for name, key in places if isinstance(key, Level)}
        self.keeps_levels = True
        self._ranks: np.ndarray | None = None
        self._strata = np.zeros(self.size, dtype=int) if self.square else None
        if self.square and strata:
            self._strata = encode(strata.values, "strata").codes

    def keeps_index(self, name: str) -> bool:
        """Whether that input's rows keep their labels even when they repeat."""
        if name in self.labelled:
            return True
        has_levels = isinstance(self.inputs[name].index, pd.MultiIndex)
        return has_levels and self.keeps_levels and not self.misaligned

    def take(
        self,
        rows: Rows,
        repeats: bool,
        into: dict[str, Any],
        replaced: Mapping[Place, Any] | None = None,
    ) -> None:
        """Put those rows of each input in ``into``, with new values in some places.

        An input that is there already has been drawn along another axis, and is drawn further.
        """
        renumber = self._renumber or repeats
        for name, container in self.inputs.items():
            if name in into:
                container = container.over(into[name])
            parts = {}
            if replaced:
                parts = {key: new for (owner, key), new in replaced.items() if owner == name}
            taken = parts[None] if None in parts else container.take(rows, renumber)
            for key, new in parts.items():
                if key is not None and not isinstance(key, Level):
                    taken = container.with_column(taken, key, new)
            if renumber and (index := self._index(name, rows, parts)) is not None:
                taken = container.with_index(taken, index)
            into[name] = taken

    def take_whole(self, into: dict[str, Any], replaced: Mapping[Place, Any]) -> None:
        """Put every row in ``into`` under its own label, with new values in some places."""
        for name, container in self.inputs.items():
            whole = (name, None) in replaced
            into[name] = replaced[name, None] if whole else container.take(None)
        for (name, key), new in replaced.items():
            if key is not None:
                into[name] = self.inputs[name].with_column(into[name], key, new)

    def _index(self, name: str, rows: Rows, parts: Mapping[Hashable, Any]) -> pd.Index | None:
        """The index to give renumbered rows, if 0, 1, 2, ... would lose what the model reads."""
        index = self.inputs[name].index
        if index is None:
            return None
        count = self.size if rows is None else len(rows)
        if not self.keeps_index(name):
            reused = any(map(index.equals, self._reused))
            return first_labels(index, count) if reused else None
        index = index.copy() if rows is None else index.take(rows)
        if name not in self.labelled:  # a last level of row numbers keeps it fit to align on
            assert isinstance(index, pd.MultiIndex)
            numbers = np.arange(count)
            levels, codes = [*index.levels, numbers], [*index.codes, numbers]
            return pd.MultiIndex(levels, codes, names=[*index.names, None], verify_integrity=False)
        if not any(isinstance(key, Level) for key in parts):
            return index
        arrays = [parts.get(Level(j), index.get_level_values(j)) for j in range(index.nlevels)]
        if isinstance(index, pd.MultiIndex):
            return pd.MultiIndex.from_arrays(arrays, names=index.names)
        return pd.Index(arrays[0]).rename(index.name)

    def separate_copies(
        self, rows: np.ndarray, units: np.ndarray, draws: np.ndarray, into: dict[str, Any]
    ) -> None:
        """In square matrices, give two copies of a unit the entry of two different units.

        Left alone it would be the diagonal's: a distance of zero, which no two observations have.
        ``units`` and ``draws`` give each row's unit, and which drawing of it the row came with.
        Every matrix is filled from the same pair, so that they stay related.
        """
        assert self._strata is not None
        copy, row = Members(units, 0).of(units)
        apart = draws[row] < draws[copy]
        row, copy = row[apart], copy[apart]
        generator = np.random.default_rng(zlib.crc32(rows.astype("<i8").tobytes()))
        other = copy.copy()
        for strata in (self._strata[rows], np.zeros_like(rows)):  # within the stratum if possible
            members = Members(strata, 0)
            for _ in range(_TRIES):
                unmet = np.flatnonzero(units[other] == units[row])
                if not len(unmet):
                    break
                stratum = strata[row[unmet]]
                places = members.starts[stratum] + generator.integers(members.sizes[stratum])
                other[unmet] = members.positions[places]
        if len(row):
            for name, container in self.inputs.items():
                into[name] = container.filled(into[name], Fill(row, copy, other))

    def weigh(
        self, weights: np.ndarray | int, wanted: Collection[str], into: dict[str, Any]
    ) -> None:
        """Add the ``<name>_weights`` that are wanted, given one a row or a number of equal ones."""
        for name in self.inputs:
            if f"{name}_weights" not in wanted:
                continue
            if isinstance(weights, int):
                into[f"{name}_weights"] = np.ones(weights)
            else:
                into[f"{name}_weights"] = weights.copy()

    def ascending(self, rows: Rows) -> np.ndarray:
        """Sorted by the first one-dimensional input, or by position if there is none."""
        if self._ranks is None:
            columns = (v for c in self.inputs.values() for key, v in c.arrays() if key is None)
            lead = next((v for v in columns if v.ndim == 1 and v.dtype.kind in "biuf"), None)
            if lead is None:
                self._ranks = np.arange(self.size)
            else:
                self._ranks = lead.argsort(kind="stable").argsort()
        if rows is None:
            rows = np.arange(self.size)
        return rows[np.argsort(self._ranks[rows], kind="stable")]

    def layout(self) -> list[Any]:
        """What else decides a run's data: the axes, and the indexes that hold labels."""
        axes = [(name, c.axis) for name, c in self.inputs.items() if c.axis]
        return [*axes, *sorted(self.labelled)]


class Sampler(Protocol):
    """Turns a design's unit numbers into the data of one group."""

    group: Group

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        """Put each input's share in ``into``, with those ``<name>_weights`` that are wanted."""

    def rows(self, bundle: Bundle, selection: Selection) -> Rows:
        """The positions of the rows that a run gets of one of its bundles."""

    def weights(self, bundle: Bundle, weights: np.ndarray) -> np.ndarray:
        """Weights of the units as weights of that bundle's rows, with mean 1."""

    def layout(self) -> list[Any]:
        """All that decides which rows a unit stands for. Stores hold a digest of it."""


class RowSampler:
    """Each row is a unit."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        strata = encode(bundle.strata.values, "strata") if bundle.strata else None
        self._numbering = numbering = Numbering(bundle.size, strata)
        self.group = Group(
            tuple(bundle.inputs),
            bundle.size,
            numbering.sizes,
            smallest_stratum=numbering.smallest,
            axis=bundle.axis,
            square=bundle.square,
        )

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        bundle = self._bundle
        rows = self.rows(bundle, selection)
        if selection.by_value:
            rows = bundle.ascending(rows)
        bundle.take(rows, selection.repeats, into)
        if bundle.square and selection.repeats and rows is not None:
            bundle.separate_copies(rows, rows, np.arange(len(rows)), into)
        if selection.weights is not None:
            bundle.weigh(self.weights(bundle, selection.weights), wanted, into)
        elif wanted:
            bundle.weigh(bundle.size if rows is None else len(rows), wanted, into)

    def rows(self, bundle: Bundle, selection: Selection) -> Rows:
        return None if selection.units is None else self._numbering.originals(selection.units)

    def weights(self, bundle: Bundle, weights: np.ndarray) -> np.ndarray:
        by_row = self._numbering.unsorted(weights)
        return by_row / by_row.mean()

    def layout(self) -> list[Any]:
        group = self.group
        return [group.names, group.strata, self._numbering.order, None, *self._bundle.layout()]
