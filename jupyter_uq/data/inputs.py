"""The user's inputs as groups that are resampled together, and what a run gets of them.

This is where a design's unit numbers meet the data: ``Inputs.take`` turns one ``Selection`` for
each group into the objects that the model is called with.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from jupyter_uq.data.base import Container, Rows
from jupyter_uq.data.containers import wrap
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.data.labels import Labels, find_labels
from jupyter_uq.data.units import Group, Selection, Units
from jupyter_uq.errors import UQError, counted, did_you_mean
from jupyter_uq.spelling import option


class Bundle:
    """The inputs of one group."""

    def __init__(
        self, inputs: Mapping[str, Container], strata: Labels | None, clusters: Labels | None
    ) -> None:
        self.inputs = inputs
        self.strata = strata
        self.clusters = [] if clusters is None else [clusters]
        self.units = Units(
            tuple(inputs),
            len(next(iter(inputs.values()))),
            None if strata is None else strata.values,
            None if clusters is None else clusters.values,
        )
        self.size = self.units.group.rows
        self._ids: list[tuple[str, Hashable, Container]] = []  # where the model sees cluster ids
        if clusters is not None:
            for name, key in clusters.places:
                source = inputs[name] if key is None else inputs[name].column(key)
                self._ids.append((name, key, source))
        self.indexes = indexes = [index for c in inputs.values() for index in c.indexes()]
        self.misaligned = any(not index.equals(indexes[0]) for index in indexes[1:])
        # With such indexes pandas would pair rows by label on the full data, not by position.
        self._renumber = self.misaligned or any(not index.is_unique for index in indexes[:1])
        self._ranks: np.ndarray | None = None

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        """Put each input's share in ``into``, with those ``<name>_weights`` that are wanted."""
        units, rows = selection.units, self.rows(selection)
        if selection.by_value and not self._ids:
            rows = self._ascending(np.arange(self.size) if rows is None else rows)
        renumber = self._renumber or selection.repeats
        for name, container in self.inputs.items():
            into[name] = container.take(rows, renumber)
            if wanted and f"{name}_weights" in wanted:
                into[f"{name}_weights"] = self.weights(selection, rows)
        if self._ids and selection.repeats and units is not None:
            self._rename_repeats(units, renumber, into)
        if selection.revalue is not None:
            for name in self.inputs:
                into[name] = selection.revalue(name, into[name])

    def rows(self, selection: Selection) -> Rows:
        """The positions of the rows that a run gets."""
        return None if selection.units is None else self.units.rows(selection.units)

    def weights(self, selection: Selection, rows: Rows) -> np.ndarray:
        """The weight of each of those rows."""
        if selection.weights is not None:
            return self.units.row_weights(selection.weights)
        return np.ones(self.size if rows is None else len(rows))

    def _rename_repeats(self, units: np.ndarray, renumber: bool, into: dict[str, Any]) -> None:
        """Give each copy of a cluster its own id, or a ``groupby`` would merge them again."""
        id_rows = self.units.id_rows(units)
        for name, key, source in self._ids:
            ids = source.take(id_rows, renumber)
            if key is None:
                into[name] = ids
            else:
                into[name] = self.inputs[name].with_column(into[name], key, ids)

    def _ascending(self, rows: np.ndarray) -> np.ndarray:
        """Sorted by the first one-dimensional input, or by position if there is none."""
        if self._ranks is None:
            columns = (v for c in self.inputs.values() for key, v in c.arrays() if key is None)
            lead = next((v for v in columns if v.ndim == 1 and v.dtype.kind in "biuf"), None)
            if lead is None:
                self._ranks = np.arange(self.size)
            else:
                self._ranks = lead.argsort(kind="stable").argsort()
        return rows[np.argsort(self._ranks[rows], kind="stable")]


class Inputs:
    """Checked and grouped inputs. Groups are in order of name, however they were given."""

    def __init__(
        self,
        data: Mapping[str, Any],
        paired: Sequence[Sequence[str]] | None = None,
        independent: bool = False,
        strata: object = None,
        cluster: object = None,
    ) -> None:
        if not data:
            raise UQError("There is nothing to resample. Name at least one variable of data.")
        self.containers = {name: wrap(obj, name) for name, obj in data.items()}
        for name, container in self.containers.items():
            if len(container) < 2:
                raise UQError(
                    f"{name} has {counted(len(container), 'row')}, and an interval needs at least "
                    "two. Rows run along the first axis."
                )
        self.paired_by_default = not paired and not independent
        groups: list[Mapping[str, Container]] = [
            {name: self.containers[name] for name in names}
            for names in sorted(map(sorted, self._pair(paired or ())))
        ]
        self.bundles = [
            Bundle(*parts)
            for parts in zip(
                groups,
                find_labels(strata, "strata", groups),
                find_labels(cluster, "cluster", groups),
                strict=True,
            )
        ]
        self.groups = tuple(bundle.units.group for bundle in self.bundles)

    def group_of(self, bundle: Bundle) -> Group:
        """The group whose draws decide that bundle's rows."""
        return bundle.units.group

    def _pair(self, paired: Sequence[Sequence[str]]) -> list[list[str]]:
        """The names in each group. Unless the user has said, inputs of one length are paired."""
        sizes = {name: len(container) for name, container in self.containers.items()}
        if self.paired_by_default:
            return [[name for name in sizes if sizes[name] == n] for n in set(sizes.values())]
        alone = list(sizes)
        for names in paired:
            for name in names:
                if name not in sizes:
                    advice = did_you_mean(name, sizes, "Name it as an input too.")
                    raise UQError(
                        f"{option('paired')} lists {name!r}, which is not an input. {advice}"
                    )
                if name not in alone:
                    raise UQError(f"{option('paired')} lists {name!r} twice. Put it in one group.")
                alone.remove(name)
            if len({sizes[name] for name in names}) > 1:
                lengths = ", ".join(f"{name} has {sizes[name]:,}" for name in names)
                raise UQError(f"Paired inputs need the same number of rows, but {lengths}.")
        return [*map(list, paired), *([name] for name in alone)]

    def take(self, selections: Sequence[Selection], wanted: Collection[str]) -> dict[str, Any]:
        """What one run is called with, by name, given a selection for each group."""
        values: dict[str, Any] = {}
        for bundle, selection in zip(self.bundles, selections, strict=True):
            bundle.take(selection, wanted, values)
        return values

    def fingerprints(self) -> dict[str, str]:
        """A digest of each input, by which a store knows that the data are the same."""
        digest = Fingerprinter()
        return {name: digest(container.obj) for name, container in self.containers.items()}

    def layout_fingerprint(self) -> str:
        """A digest of the pairing, strata and clusters."""
        return Fingerprinter()([bundle.units.layout() for bundle in self.bundles])
