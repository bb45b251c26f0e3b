"""Notes that the data alone give rise to."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.data.inputs import Bundle, Inputs
from jupyter_uq.data.series import is_sorted, leading_columns, strongest_dependence
from jupyter_uq.data.units import Group
from jupyter_uq.errors import Note, counted, listed


def missing_values(inputs: Inputs) -> str:
    """``x has 2 missing values``, or nothing."""
    counts = {
        name: sum(_count_missing(values) for _, values in container.arrays())
        for name, container in inputs.containers.items()
    }
    return listed(f"{name} has {counted(n, 'missing value')}" for name, n in counts.items() if n)


def _count_missing(values: np.ndarray) -> int:
    return int(np.count_nonzero(pd.isna(values))) if values.dtype.kind in "fcmMO" else 0


def data_notes(inputs: Inputs, ordered: bool) -> Iterator[Note]:
    if missing := missing_values(inputs):
        yield Note(
            "missing",
            f"{missing} (NaN). No row was dropped, so the interval is for the model as it treats "
            "them, and is biased if they are not missing at random. Drop or fill them first if "
            "that is what you mean.",
            warning=False,
        )
    for bundle, group in zip(inputs.bundles, inputs.groups, strict=True):
        if bundle.misaligned:
            yield Note(
                "misaligned",
                f"The indexes of {listed(group.names)} differ, and rows are paired by position, "
                "not by label. If the labels say which rows belong together, align them first; "
                "if the samples are unrelated, add --independent.",
            )
        yield from _few_units(group)
        if ordered:
            continue
        if inputs.paired_by_default:
            yield from _sorted_together(bundle)
        if not group.clustered and (found := strongest_dependence(bundle)):
            yield Note(
                "dependence",
                f"Neighbouring rows of {found[0]} are alike (lag-1 correlation {found[1]:.2f}), "
                "but were resampled as if independent, so the interval may be much too narrow. "
                "Add --ordered for a time series, or --cluster for grouped rows.",
            )


def _sorted_together(bundle: Bundle) -> Iterator[Note]:
    if len(bundle.inputs) < 2 or bundle.size < 5:
        return
    columns = leading_columns(bundle, 5000)
    names = [
        name
        for name in bundle.inputs
        # Two columns of class labels are in step because the rows were sorted by class.
        if name in columns and is_sorted(columns[name]) and len(np.unique(columns[name])) > 4
    ]
    if len(names) > 1:
        yield Note(
            "sorted",
            f"{listed(names)} are each sorted, and their rows were kept together because their "
            "lengths are equal. If they were sorted separately, the pairs are false and the "
            "interval is wrong: add --independent. If the pairs are real, say so with --paired.",
        )


def _few_units(group: Group) -> Iterator[Note]:
    # A resample of k units has (k − 1)/k of their variance, and one unit has none.
    lost = len(group.strata) / group.units
    if len(group.strata) > 1 and lost > 0.15:
        yield Note(
            "small-strata",
            f"The strata of {group.label} average {1 / lost:.1f} members. Resampling within them "
            f"misses about {lost:.0%} of the variance, so the interval is too narrow. "
            "Merge the small strata, or use -m jackknife.",
        )
    elif group.units < (15 if group.clustered else 10):
        yield Note(
            "few-rows",
            f"{group.label} has only {group.in_words(group.units)}. Every method here is justified "
            "for large samples, and on so few the interval tends to be too narrow. More runs "
            "will not mend that; more data will.",
        )
