"""The size of the population that each stratum's units were drawn from, without replacement."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.data.bundle import Bundle, Sampler
from jupyter_uq.data.labels import by_name
from jupyter_uq.data.units import Selection
from jupyter_uq.errors import UQError
from jupyter_uq.spelling import option


def population_sizes(given: Any, sampler: Sampler, bundle: Bundle) -> tuple[float, ...]:
    """One for each stratum, from a number, a column's name, or a mapping by stratum."""
    group, keyword = sampler.group, option("population")
    if group.crossed or group.square or group.counted or group.lengths:
        raise UQError(
            f"{keyword} needs the rows of one table, or one kind of cluster of them. It does not "
            "suit crossed or linked clusters, square matrices or counts."
        )
    ends = np.cumsum(group.strata)
    units = [np.arange(end - size, end) for end, size in zip(ends, group.strata, strict=True)]
    sizes = []
    for stratum in units:
        rows = sampler.rows(bundle, Selection(stratum))
        label = bundle.strata.values[rows].tolist()[0] if bundle.strata else None
        where = f" for stratum {label!r}" if bundle.strata else ""
        size = _size_of(given, bundle, rows, label)
        if not isinstance(size, Real) or not float(size) >= len(stratum):
            raise UQError(
                f"{keyword} gives {size!r}{where}, but {group.in_words(len(stratum))} were drawn. "
                f"Give the number of {group.unit}s that they were drawn from, not their share."
            )
        sizes.append(float(size))
    if tuple(sizes) == group.strata:
        raise UQError(
            f"All {group.in_words(group.units)} of the population are here, so there is no "
            f"sampling error. If they stand for others that might have been, drop {keyword}."
        )
    return tuple(sizes)


def _size_of(given: Any, bundle: Bundle, rows: Any, label: Any) -> Any:
    keyword = option("population")
    if isinstance(given, str):
        if (column := by_name(given, "strata", bundle.inputs)) is None:
            raise UQError(f"{option('population', given)} is neither a number nor a column.")
        if len(values := pd.unique(column.values[rows]).tolist()) > 1:
            raise UQError(
                f"{option('population', given)} must be the same in all the rows of a stratum. "
                f"If it gives the strata's sizes, name those with {option('strata')}."
            )
        return values[0]
    if isinstance(given, Mapping | pd.Series) != bool(bundle.strata):
        raise UQError(
            f"With {option('strata')}, {keyword} needs a column or a mapping that gives each "
            "stratum's size. Without, it needs one number."
        )
    return given.get(label) if bundle.strata else given
