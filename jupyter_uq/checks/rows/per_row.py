"""Whether a model gives one output for each of the rows that are resampled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.table import OUTPUTS

_FEW, _NEARLY_ALL = 0.2, 0.9  # of the runs or of their values
_MOVED = 0.15  # of the values; a resample has second copies of about 35% of the clusters
_UNRELATED = 0.3  # correlation with the full data's outputs; near 1 if each keeps its meaning


@check(Stage.ROWS, "whether there is an output for each row", OUTPUTS)
def one_for_each_row(evidence: Evidence) -> Iterator[Note]:
    """As many outputs as units, which change places as the units do.

    The number alone may be chance, as for the column means of a square table.
    """
    runs = evidence.first_runs
    for bundle in runs.bundles:
        group = runs.inputs.group_of(bundle)
        for count in {group.units, bundle.size}:
            if not 3 <= count <= len(runs.labels):
                continue
            follows = np.zeros(len(runs.labels), dtype=bool)
            for columns in _families(runs.labels):
                if len(columns) % count == 0:
                    on_full, y = runs.psi[columns], runs.y[:, columns]
                    follows[columns] = _follow_units(on_full, y, count, count != bundle.size)
            if follows.any():
                axis = other_axis(bundle) if count == bundle.size and not bundle.axis else None
                remedy = "rows" if count == bundle.size else "clusters"
                yield runs.note(
                    "output-per-row",
                    follows,
                    remedies=[remedy] if axis is None else ["axis", remedy],
                    units=group.in_words(count) if count == group.units else counted(count, "row"),
                    inputs=listed(bundle.inputs),
                    axis=axis,
                )
                return


def _families(labels: Sequence[str]) -> list[list[int]]:
    """The places of the outputs that came from one array: ``mean[0]``, ``mean[1]``, ..."""
    families = defaultdict(list)
    for place, label in enumerate(labels):
        families[label.partition("[")[0] if label.endswith("]") else ""].append(place)
    return list(families.values())


def _follow_units(on_full: np.ndarray, y: np.ndarray, count: int, are_clusters: bool) -> bool:
    """Whether these outputs are tied to units, and not to anything that stays in its place."""
    known = np.isfinite(y)
    if not len(y) or not np.isfinite(on_full).any():
        return False
    if known.any(axis=1).mean() < _FEW:  # their labels or their number changed with the rows
        return True
    # Labelled by their unit, they are missing where it is, and otherwise as on the full data.
    same = np.isclose(y, on_full, rtol=1e-9, atol=0)
    if known.mean() < _NEARLY_ALL and same[known].mean() > _NEARLY_ALL:
        return True
    if are_clusters:
        # A cluster's second copy takes the id of one that was not drawn, and brings its own value.
        is_anothers = np.isin(y.astype(np.float32), on_full.astype(np.float32))  # but for rounding
        moved = known & ~same & is_anothers
        return bool(moved.mean() > _MOVED and (moved | same)[known].mean() > _NEARLY_ALL)

    def centred(values: np.ndarray) -> np.ndarray:
        table = np.nan_to_num(values, posinf=0, neginf=0).reshape(-1, count, len(on_full) // count)
        return table - table.mean(axis=1, keepdims=True)

    first, others = centred(on_full), centred(y)
    correlation = np.sum(first * others) / np.sqrt(len(y) * np.sum(first**2) * np.sum(others**2))
    return bool(correlation < _UNRELATED)


def other_axis(bundle: Bundle) -> str | int | None:
    """How an option would name the columns, if the inputs are tables of like numbers."""
    axis: str | int | None = None
    for container in bundle.inputs.values():
        obj = container.obj
        if isinstance(obj, xr.DataArray | xr.Dataset) and len(obj.dims) > 1:
            axis = str(list(obj.dims)[1])
        elif isinstance(obj, pd.DataFrame) and isinstance(obj.columns.name, str):
            axis = obj.columns.name
        elif len(getattr(obj, "shape", ())) > 1 and obj.shape[1] >= 5:
            axis = 1
    return axis
