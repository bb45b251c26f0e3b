"""Whether a table's rows are kinds of observation, each with how often it was seen.

With ``rating`` from 1 to 5 and ``votes`` for each, the observations are the votes, not the 5 rows.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.sorting import counts_rows
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.checks.vocabulary import names_counts, names_trials
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.sample import Column, RowSample, label_codes
from jupyter_uq.errors import Note
from jupyter_uq.results.spec import Spec

#: What a table of counts sets off, with advice that is wrong for it.
MISLEADING = ("few-rows", "dependence", "categories", "sorted")
_FEW_GROUPS = 20  # rows; more give a fair interval as they stand
_MOST_KEYS = 4  # a table with more columns than these and the counts is most often of units
_SHORT = 10  # rows, for a table that counts in every entry
_CELLS_PER_ROW = 4  # a count table lists at least a quarter of its labels' combinations


def undeclared_counts(
    sample: RowSample, others: Sequence[Note], spec: Spec, code: ModelCode
) -> Note | None:
    """``others`` are the notes that the same rows got as observations.

    A count may also be a plain measurement, as of visits to each shop. So it is only information
    if the model reads a column of counts without what they count, and nothing else is in doubt.
    """
    bundle = sample.bundle
    if not spec.subject.takes_groups or bundle.clusters or axis_was_given(bundle, spec):
        return None
    if (pair := trials_and_successes(sample)) and all(code.mentions(each.name) for each in pair):
        trials, successes = (each.label for each in pair)
        return note("counts/trials", trials=trials, successes=successes, rows=bundle.size)
    found = count_table(sample, code)
    if found is None or not (found.name in bundle.inputs or code.mentions(found.name)):
        return None
    in_doubt = any(other.warning and other.code in MISLEADING for other in others)
    reads_kinds = any(key.in_index or code.mentions(key.name) for key in found.keys)
    return note(
        "counts",
        mild=not (in_doubt or reads_kinds),
        counts=found.label,
        flag=found.name,
        total=found.total,
        rows=bundle.size,
    )


def axis_was_given(bundle: Bundle, spec: Spec) -> bool:
    """Whether the user said where its observations lie, even if that is the default."""
    axis = spec.options.get("axis")
    if isinstance(axis, dict):
        return any(name in axis for name in ["", *bundle.inputs])
    return axis is not None or bool(bundle.axis)


class CountTable(NamedTuple):
    """Where the counts seem to be."""

    label: str  # as the user would index them
    name: Hashable  # what ``counts=`` would call them
    total: int
    keys: Sequence[Column] = ()  # the columns that say what is counted, if one column counts


def count_table(sample: RowSample, code: ModelCode) -> CountTable | None:
    """A column of counts beside distinct labels, or a small contingency table."""
    if sample.rows is not None:
        return None
    for column in sample.columns:
        keys = [other for other in sample.columns if other is not column]
        if not (len(keys) <= _MOST_KEYS and holds_counts(column) and _are_kinds(keys)):
            continue
        is_named = _is_named_as_counts(column, sample) and not _is_a_series(keys)
        if is_named or _weighs_values(column, keys, code):
            return CountTable(column.label, column.name, int(column.values.sum()), keys)
    return _contingency(sample)


def trials_and_successes(sample: RowSample) -> tuple[Column, Column] | None:
    """Those columns of a short table, such as how many got each dose and how many of them died."""
    if sample.size > _FEW_GROUPS:
        return None
    for trials in sample.columns:
        if names_trials(trials.name) and holds_counts(trials):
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


def _is_named_as_counts(column: Column, sample: RowSample) -> bool:
    names = [column.name]
    if isinstance(obj := sample.bundle.inputs[column.input].obj, pd.Series):
        names.append(obj.name)
    return any(map(names_counts, names))


def _is_a_series(keys: Sequence[Column]) -> bool:
    """Counts for each of 60 days in turn are measurements, unless the model weighs by them."""
    days = keys[0].values
    is_long = len(keys) == 1 and len(days) > _FEW_GROUPS and days.dtype.kind in "iuf"
    return is_long and counts_rows(days, are_dates=False)


def _weighs_values(column: Column, keys: Sequence[Column], code: ModelCode) -> bool:
    """Whether the model seems to weigh a scale of values by it, as votes weigh ratings."""
    scales = [key for key in keys if key.values.dtype.kind in "iuf" and key.name is not None]
    if not scales or column.name is None or counts_rows(column.values, are_dates=False):
        return False
    reads_both = code.mentions(column.name) and any(code.mentions(key.name) for key in scales)
    return reads_both and code.weighs


def _are_kinds(keys: Sequence[Column]) -> bool:
    """Whether these columns give each row its own labels, and use many of their combinations."""
    if not keys or not all(map(_is_labels, keys)):
        return False
    codes = np.array([label_codes(key.values)[0] + 1 for key in keys])
    rows = codes.shape[1]
    levels = [max(level, 1) for level in codes.max(axis=1).tolist()]
    # A column with a label for each row only names the rows, as a bin's title does its midpoint.
    combinations = math.prod(level for level in levels if level < rows)
    return np.unique(codes, axis=1).shape[1] == rows and combinations <= _CELLS_PER_ROW * rows


def _is_labels(column: Column) -> bool:
    """Text, or numbers that mostly go in equal steps, as ratings and bins do."""
    if column.values.dtype.kind in "mM":
        return False
    if column.values.dtype.kind not in "iuf":
        return True
    steps = np.diff(np.unique(column.values[np.isfinite(column.values)]).astype(float))
    return len(steps) > 0 and bool(np.isclose(np.median(steps), steps.min(), rtol=1e-3, atol=0))


def _contingency(sample: RowSample) -> CountTable | None:
    """Counts in every entry, with labels on the rows or too few rows to be a sample."""
    entries = [column for column in sample.columns if not column.in_index]
    if len(sample.bundle.inputs) > 1 or sample.size >= _SHORT or not 2 <= len(entries) <= _SHORT:
        return None
    labels = [column for column in sample.columns if column.in_index]
    is_labelled = bool(labels) and all(map(_is_labels, labels))
    if not (is_labelled or sample.size == 2) or not all(map(holds_counts, entries)):
        return None
    name = entries[0].input
    return CountTable(name, name, sum(int(column.values.sum()) for column in entries))
