"""The user's inputs as groups that are resampled together, and what a run gets of them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jupyter_uq.data.base import Container
from jupyter_uq.data.containers import wrap
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.data.labels import Labels, find_labels
from jupyter_uq.data.units import Selection, Units
from jupyter_uq.errors import UQError, counted, did_you_mean


class Bundle:
    """The inputs of one group."""

    def __init__(
        self, inputs: Mapping[str, Container], strata: Labels | None, clusters: Labels | None
    ) -> None:
        self.inputs = inputs
        self.strata = strata
        self.units = Units(
            tuple(inputs),
            len(next(iter(inputs.values()))),
            strata and strata.values,
            clusters and clusters.values,
        )
        self.size = self.units.group.rows
        self._ids = [
            (name, key, inputs[name] if key is None else inputs[name].column(key))
            for name, key in (clusters.places if clusters else ())
        ]
        self.indexes = indexes = [index for c in inputs.values() for index in c.indexes()]
        self.misaligned = any(not index.equals(indexes[0]) for index in indexes[1:])
        # With such indexes pandas would pair rows by label on the full data, not by position.
        self._renumber = self.misaligned or any(not index.is_unique for index in indexes[:1])
        self._ranks: np.ndarray | None = None

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        """Put each input's share in ``into``, with those ``<name>_weights`` that are wanted."""
        units = selection.units
        rows = None if units is None else self.units.rows(units)
        if selection.by_value and not self._ids:
            rows = self._ascending(np.arange(self.size) if rows is None else rows)
        renumber = self._renumber or selection.repeats
        for name, container in self.inputs.items():
            into[name] = container.take(rows, renumber)
            if wanted and f"{name}_weights" in wanted:
                into[f"{name}_weights"] = (
                    np.ones(self.size if rows is None else len(rows))
                    if selection.weights is None
                    else self.units.row_weights(selection.weights)
                )
        if self._ids and selection.repeats and units is not None:
            id_rows = self.units.id_rows(units)
            for name, key, source in self._ids:
                ids = source.take(id_rows, renumber)
                into[name] = (
                    ids if key is None else self.inputs[name].with_column(into[name], key, ids)
                )

    def _ascending(self, rows: np.ndarray) -> np.ndarray:
        """Sorted by the first one-dimensional input, or by position if there is none."""
        if self._ranks is None:
            columns = (v for c in self.inputs.values() for key, v in c.arrays() if key is None)
            lead = next((v for v in columns if v.ndim == 1 and v.dtype.kind in "biuf"), None)
            self._ranks = (
                np.arange(self.size) if lead is None else lead.argsort(kind="stable").argsort()
            )
        return rows[np.argsort(self._ranks[rows], kind="stable")]


class Inputs:
    """Checked and grouped inputs. Groups are in order of name, however they were given."""

    def __init__(
        self,
        data: Mapping[str, Any],
        paired: Sequence[Sequence[str]] | None = None,
        independent: bool = False,
        strata: Any = None,
        cluster: Any = None,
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
                find_labels(strata, "--strata", groups),
                find_labels(cluster, "--cluster", groups),
                strict=True,
            )
        ]
        self.groups = tuple(bundle.units.group for bundle in self.bundles)

    def _pair(self, paired: Sequence[Sequence[str]]) -> list[list[str]]:
        sizes = {name: len(container) for name, container in self.containers.items()}
        if self.paired_by_default:
            return [[name for name in sizes if sizes[name] == n] for n in set(sizes.values())]
        alone = list(sizes)
        for names in paired:
            for name in names:
                if name not in sizes:
                    advice = did_you_mean(name, sizes, "Name it as an input too.")
                    raise UQError(f"--paired lists {name!r}, which is not an input. {advice}")
                if name not in alone:
                    raise UQError(f"--paired lists {name!r} twice. Put it in one group.")
                alone.remove(name)
            if len({sizes[name] for name in names}) > 1:
                lengths = ", ".join(f"{name} has {sizes[name]:,}" for name in names)
                raise UQError(f"Paired inputs need the same number of rows, but {lengths}.")
        return [*map(list, paired), *([name] for name in alone)]

    def take(self, selections: Sequence[Selection], wanted: Collection[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for bundle, selection in zip(self.bundles, selections, strict=True):
            bundle.take(selection, wanted, values)
        return values

    def fingerprints(self) -> dict[str, str]:
        digest = Fingerprinter()
        return {name: digest(container.obj) for name, container in self.containers.items()}

    def layout_fingerprint(self) -> str:
        return Fingerprinter()([bundle.units.layout() for bundle in self.bundles])
