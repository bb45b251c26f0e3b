"""Notes that the data alone give rise to."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.data.columns import Columns, is_sorted, leading_columns, thinned_columns
from jupyter_uq.data.dependence import slowest_series, strongest_dependence
from jupyter_uq.data.frames import Xarray
from jupyter_uq.data.inputs import Bundle, Inputs
from jupyter_uq.data.units import Group
from jupyter_uq.errors import Note, counted, listed

_ROWS = 5000  # enough to see any correlation that matters


def missing_values(inputs: Inputs) -> str:
    """``x has 2 missing values``, or nothing."""
    counts = {name: container.missing() for name, container in inputs.containers.items()}
    return listed(f"{name} has {counted(n, 'missing value')}" for name, n in counts.items() if n)


def data_notes(inputs: Inputs, ordered: bool, predictive: bool = False) -> Iterator[Note]:
    """A prediction error has no options for grouping rows, so its remedies differ."""
    if missing := missing_values(inputs):
        yield Note(
            "missing",
            f"{missing} (NaN). No row was dropped, so the interval is for the model as it treats "
            "them, and is biased if they are not missing at random. Drop or fill them first if "
            "that is what you mean.",
            warning=False,
        )
    for bundle, group in zip(inputs.bundles, inputs.groups, strict=True):
        yield from _misaligned(bundle, predictive)
        yield from _index_reset(bundle, ordered)
        yield from _left_whole(bundle)
        yield from _few_units(group)
        if ordered:
            yield from _short_series(bundle)
        elif not group.clustered:
            columns = leading_columns(bundle, _ROWS)
            if inputs.paired_by_default and not predictive:
                yield from _sorted_together(bundle, columns)
            yield from _dependence(bundle, columns, predictive)


def _misaligned(bundle: Bundle, predictive: bool) -> Iterator[Note]:
    if not bundle.misaligned:
        return
    first, *others = (index.to_flat_index() for index in bundle.indexes)
    # Indexes with no label in common, as of two groups cut from one frame, claim no pairing.
    if any(not index.equals(first) and index[:_ROWS].isin(first).any() for index in others):
        unrelated = "" if predictive else "; if the samples are unrelated, add --independent"
        yield Note(
            "misaligned",
            f"The indexes of {listed(bundle.inputs)} differ, and rows are paired by position, not "
            "by label. If the labels say which rows belong together, align them first; if the "
            f"positions do, reset the indexes{unrelated}.",
        )


def _index_reset(bundle: Bundle, ordered: bool) -> Iterator[Note]:
    def holds_data(index: pd.Index) -> bool:
        if isinstance(index, pd.MultiIndex | pd.DatetimeIndex | pd.PeriodIndex) and not ordered:
            return True
        return not index.is_unique and (index.name is not None or index.dtype.kind != "i")

    names = [
        name
        for name, container in bundle.inputs.items()
        if not isinstance(container, Xarray) and any(map(holds_data, container.indexes()))
    ]
    if names:
        yield Note(
            "index-reset",
            f"Wherever its labels would repeat, the index of {listed(names)} is replaced by 0, 1, "
            "2, ... If the model reads the index, move it to a column with reset_index() first.",
            warning=False,
        )


def _left_whole(bundle: Bundle) -> Iterator[Note]:
    for name, container in bundle.inputs.items():
        if keys := container.left_whole():
            yield Note(
                "not-resampled",
                f"Every run got the whole of {listed(f'{name}[{key!r}]' for key in keys)}, since "
                f"{name} is resampled along the first dimension of its first variable. If those "
                "are observations too, give each its own variable and name it.",
                warning=False,
            )


def _dependence(bundle: Bundle, columns: Columns, predictive: bool) -> Iterator[Note]:
    if found := strongest_dependence(columns, bundle.strata and bundle.strata.values):
        remedy = "Add --ordered for a time series, or --cluster for grouped rows"
        if predictive:
            remedy = "The error looks too small as well: hold out whole periods or groups instead"
        yield Note(
            "dependence",
            f"Neighbouring rows of {found[0]} are alike (lag-1 correlation {found[1]:.2f}), but "
            "were resampled as if independent, so the interval may be much too narrow. "
            f"{remedy}. If independent rows were merely sorted, the interval stands.",
        )


def _short_series(bundle: Bundle) -> Iterator[Note]:
    if found := slowest_series(thinned_columns(bundle, _ROWS)):
        yield Note(
            "short-series",
            f"{found[0]} wanders so slowly that its {bundle.size:,} rows are worth about "
            f"{max(found[1], 1):.0f} independent ones. If it has a trend or never settles, as a "
            "price does, the interval is not valid: use its changes or residuals as the data. "
            "Otherwise get a longer series.",
        )


def _sorted_together(bundle: Bundle, columns: Columns) -> Iterator[Note]:
    if len(bundle.inputs) < 2:
        return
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
        other = ", or use -m jackknife" if min(group.strata) > 1 else ""
        yield Note(
            "small-strata",
            f"The strata of {group.label} average {1 / lost:.1f} members. Resampling within them "
            f"misses about {lost:.0%} of the variance, so the interval is too narrow. "
            f"Merge the small strata{other}.",
        )
    elif group.units < (15 if group.clustered else 10):
        yield Note(
            "few-rows",
            f"{group.label} has only {group.in_words(group.units)}. Every method here is justified "
            "for large samples, and on so few the interval tends to be too narrow. More runs "
            "will not mend that; more data will.",
        )
