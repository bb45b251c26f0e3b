"""How what a run is given differs from the user's own data, in ways that a model may trip on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.data.sample import columns_at, label_codes

_MOST_CLASSES = 100  # a column with more distinct values holds ids or measurements


def conversions(inputs: Inputs, given: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each input whose type could not be kept."""
    for name, container in inputs.containers.items():
        old, new = type(container.obj).__name__, type(given[name]).__name__
        if old != new:
            yield (
                f"The model got {name} as a {new}, because a {old} has no way to take rows by "
                f"position. If it needs a {old}, have it make one from that {new}."
            )


def renumbered(inputs: Inputs, given: Mapping[str, Any]) -> Iterator[str]:
    """The inputs whose row labels were replaced by numbers."""
    for name, container in inputs.containers.items():
        index = container.index
        had_labels = index is not None and not index.equals(pd.RangeIndex(len(index)))
        if had_labels and isinstance(container.over(given[name]).index, pd.RangeIndex):
            yield name


def lost_classes(inputs: Inputs, given: Mapping[str, Any]) -> dict[Any, Any]:
    """By column, a class of which the run has no row. Most classes must have several."""
    lost = {}
    for bundle in inputs.bundles:
        taken = Inputs({name: given[name] for name in bundle.inputs}).bundles[0]
        kept = {column.label: column.values for column in columns_at(taken, None)}
        for column in columns_at(bundle, None):
            classes = label_codes(column.values)[1]
            are_classes = len(classes) <= min(_MOST_CLASSES, bundle.size / 3)
            if are_classes and column.name is not None and column.label in kept:
                absent = ~pd.Index(classes).isin(kept[column.label])
                if absent.any():
                    lost[column.name] = np.asarray(classes)[absent].tolist()[0]
    return lost
