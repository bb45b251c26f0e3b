"""Whether a table's rows look like kinds of observation, each with how often it was seen."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import counts_rows
from jupyter_uq.data.sample import Column, Sample

_COUNT = re.compile(r"n|n_?obs|num|number|tally|(.*[_ ])?(counts?|cnt|freqs?|frequenc(y|ies))")
# One row for each of these is a series or a sample of units, whose counts are measurements, unless
# the model weighs by them.
_UNIT = re.compile(r"(.*[_ ])?(id|subject|patient|site|t|time|date|day|week|month|quarter|year)")
_WEIGHING = ("weights", "fweights", "freq_weights", "sample_weight", "repeat", "sum", "cumsum")
_TRIALS = re.compile(r"n|n_\w+|total|trials|tested|exposed|at_risk")
_FEW_GROUPS = 20  # rows; more give a fair interval as they stand
_MOST_KEYS = 4
_SHORT = 10  # rows, for a table that counts in every entry


class Tallied(NamedTuple):
    """Where the counts seem to be."""

    label: str  # as the user would index them
    name: Hashable  # what ``counts=`` would call them
    total: int
    keys: Sequence[Column] = ()  # the columns that say what is counted, if one column counts


def tallied(sample: Sample, mentions: Callable[[object], bool]) -> Tallied | None:
    """A column of counts beside distinct labels, or a small contingency table.

    ``mentions`` says whether the model's code has a word in it.
    """
    if sample.rows is not None:
        return None
    for column in sample.columns:
        keys = [other for other in sample.columns if other is not column]
        if not (len(keys) <= _MOST_KEYS and holds_counts(column) and _are_kinds(keys)):
            continue
        is_named = _is_named_as_counts(column, sample) and not _are_named_as_units(keys)
        if is_named or _weighs_values(column, keys, mentions):
            return Tallied(column.label, column.name, int(column.values.sum()), keys)
    return _contingency(sample)


def trials_and_successes(sample: Sample) -> tuple[Column, Column] | None:
    """Those columns of a short table, such as how many got each dose and how many of them died."""
    if sample.size > _FEW_GROUPS:
        return None
    for trials in sample.columns:
        if _TRIALS.fullmatch(str(trials.name).lower()) and holds_counts(trials):
            for column in sample.columns:
                is_part = holds_counts(column) and np.all(column.values <= trials.values)
                if is_part and column is not trials and not counts_rows(column.values, False):
                    return trials, column
    return None


def holds_counts(column: Column) -> bool:
    """Whether it has whole numbers, none negative, that average two or more."""
    values = column.values
    if column.in_index or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return False
    return bool(values.min() >= 0 and values.mean() >= 2 and not np.any(values % 1))


def _is_named_as_counts(column: Column, sample: Sample) -> bool:
    names = [column.name]
    if isinstance(obj := sample.bundle.inputs[column.input].obj, pd.Series):
        names.append(obj.name)
    return any(_COUNT.fullmatch(str(name).lower()) for name in names)


def _are_named_as_units(keys: Sequence[Column]) -> bool:
    return any(_UNIT.fullmatch(str(key.name).lower()) for key in keys)


def _weighs_values(
    column: Column, keys: Sequence[Column], mentions: Callable[[object], bool]
) -> bool:
    """Whether the model seems to weigh a scale of values by it, as votes weigh ratings."""
    scales = [key for key in keys if key.values.dtype.kind in "iuf" and key.name is not None]
    if not scales or column.name is None or counts_rows(column.values, are_dates=False):
        return False
    reads_both = mentions(column.name) and any(mentions(key.name) for key in scales)
    return reads_both and any(map(mentions, _WEIGHING))


def _are_kinds(keys: Sequence[Column]) -> bool:
    """Whether these columns give each row its own labels, and use many of their combinations."""
    if not keys or not all(map(_is_labels, keys)):
        return False
    try:
        codes = np.array([pd.factorize(key.values)[0] + 1 for key in keys])
    except (TypeError, ValueError, NotImplementedError):
        return False
    rows = codes.shape[1]
    levels = [max(level, 1) for level in codes.max(axis=1).tolist()]
    # A column with a label for each row only names the rows, as a bin's title does its midpoint.
    combinations = math.prod(level for level in levels if level < rows)
    return np.unique(codes, axis=1).shape[1] == rows and combinations <= 4 * rows


def _is_labels(column: Column) -> bool:
    """Text, or numbers that mostly go in equal steps, as ratings and bins do."""
    if column.values.dtype.kind in "mM":
        return False
    if column.values.dtype.kind not in "iuf":
        return True
    steps = np.diff(np.unique(column.values[np.isfinite(column.values)]).astype(float))
    return len(steps) > 0 and bool(np.median(steps) < 1.001 * steps.min())


def _contingency(sample: Sample) -> Tallied | None:
    """Counts in every entry, with labels on the rows or too few rows to be a sample."""
    entries = [column for column in sample.columns if not column.in_index]
    if len(sample.bundle.inputs) > 1 or sample.size >= _SHORT or not 2 <= len(entries) <= _SHORT:
        return None
    labels = [column for column in sample.columns if column.in_index]
    is_labelled = bool(labels) and all(map(_is_labels, labels)) and not _are_named_as_units(labels)
    if not (is_labelled or sample.size == 2) or not all(map(holds_counts, entries)):
        return None
    name = entries[0].input
    return Tallied(name, name, sum(int(column.values.sum()) for column in entries))
