"""Whether an output is a total for each day or customer, from a table with a row for each order.

Every run has as many rows as the data, so the mean of the daily totals varies only as the mean
order does. How many orders a day brings is most of its error, and no run shows that.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.keys import FEWEST_LABELS, KeyColumn, KeyedSample
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.rows.events import are_event_times
from jupyter_uq.checks.rows.first_runs import FEWEST_DRAWS, FirstRuns, explained
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.checks.vocabulary import names_a_log
from jupyter_uq.data.sample import Column, columns_at
from jupyter_uq.errors import Note

_FOLLOWS = 0.99  # of an output's variation: a rescaled total has no other source
_NEARLY_ALL = 0.9  # of the labels, since a few may be missing or repeated


class _Grouping(NamedTuple):
    """A column that puts the rows in groups which look like a sample."""

    column: Column
    is_time: bool
    is_label: bool  # and not a time stamp, which only lies in a period


@row_check("whether an output is a total of rows")
def group_totals(evidence: Evidence) -> Iterator[Note]:
    """The note with the most exact remedy, for each table."""
    runs = evidence.first_runs
    if runs.spec.problem.ordered:
        return
    for sample in runs.samples:
        if not (sample.bundle.clusters or sample.bundle.square):
            finders = (_totals_of_groups, _rate_of_a_log, _total_of_a_log)
            yield from islice(chain.from_iterable(find(sample, runs) for find in finders), 1)


def _totals_of_groups(sample: KeyedSample, runs: FirstRuns) -> Iterator[Note]:
    """The model's code takes such totals, or an output is their mean, however it was computed."""
    groupings = list(_groupings(sample))
    if not groupings:
        return
    columns = sample.columns if sample.rows is None else columns_at(sample.bundle, None)
    for grouping in groupings:
        if (outputs := _resting_on(grouping, columns, runs)).any():
            column = grouping.column
            has_flag = grouping.is_label and isinstance(column.name, str)
            yield runs.note(
                "group-totals",
                outputs,
                remedies=["cluster" if has_flag else "table"],
                group="label" if grouping.is_label else "period",
                key=column.label,
                flag=column.name,
            )


def _rate_of_a_log(sample: KeyedSample, runs: FirstRuns) -> Iterator[Note]:
    """The number of rows over a fixed time is an estimate, though it is the same in every run."""
    names = [name for name in sample.bundle.inputs if name in runs.code.counted_per_span]
    if names and _is_a_log(sample):
        yield note("group-totals/rate", input=names[0])


def _total_of_a_log(sample: KeyedSample, runs: FirstRuns) -> Iterator[Note]:
    """An output such as a year's downtime: a column's total, rescaled by a constant."""
    if not (runs.code.takes_one_total and len(runs.draws) >= FEWEST_DRAWS):
        return
    if sample.bundle.strata or not _is_a_log(sample):
        return
    for column in columns_at(sample.bundle, None):
        if column.values.dtype.kind not in "iufb" or not runs.code.mentions(column.name):
            continue
        values = np.nan_to_num(column.values.astype(float))
        totals = np.array([[values[rows].sum()] for rows in runs.rows(sample.bundle)])
        follows = explained(runs.y, totals, _FOLLOWS, len(sample.columns))
        is_a_mean = np.isclose(runs.psi[:, None], values.mean() * np.array([1, 100])).any(axis=1)
        if (follows := follows & ~is_a_mean).any():
            yield runs.note("group-totals/log", follows, column=column.label)


def _is_a_log(sample: KeyedSample) -> bool:
    """Events are known by their repeated ids, their irregular times or the table's name."""
    if any(key.named_as_id and key.repeats for key in sample.keys):
        return True
    if times := [each for each in sample.columns if each.values.dtype.kind == "M"]:
        return any(map(are_event_times, times))
    return any(names_a_log(each.input) for each in sample.columns if each.name != each.input)


def _groupings(sample: KeyedSample) -> Iterator[_Grouping]:
    strata = sample.bundle.strata
    for key in sample.keys:
        if strata and strata.name == key.column.name:
            continue  # the user has said that the sampling fixed their sizes
        if (key.is_time or key.named_as_id) and key.repeats and not _are_time_stamps(key):
            if sample.rows is not None or np.ptp(key.sizes) > 0:
                yield _Grouping(key.column, key.is_time, is_label=True)
        elif key.labels.dtype.kind == "M":
            yield _Grouping(key.column, is_time=True, is_label=False)


def _are_time_stamps(key: KeyColumn) -> bool:
    """Whether one day has several of its labels."""
    return (
        key.labels.dtype.kind == "M" and len(np.unique(_days(key.labels))) < _NEARLY_ALL * key.count
    )


def _resting_on(grouping: _Grouping, columns: list[Column], runs: FirstRuns) -> np.ndarray:
    """A mask of the outputs. One for each group is a set of totals, and no summary of them."""
    none = np.zeros(len(runs.labels), dtype=bool)
    values = next(each.values for each in columns if each.label == grouping.column.label)
    groups = len(pd.unique(values if grouping.is_label else _days(values)))
    if not grouping.is_label and groups == len(values):
        return none  # one row a day is a series, whose rows are not there by chance
    if len(runs.labels) >= max(FEWEST_LABELS, _NEARLY_ALL * groups):
        return none
    if grouping.column.name in runs.code.totalled_by:
        return ~none
    if grouping.is_time and runs.code.totals_by_period:
        return ~none
    numbers = [each.values for each in columns if each.values.dtype.kind in "iuf"]
    totals = np.array([np.nansum(each, dtype=float) for each in numbers if each is not values])
    shares = totals / groups
    matches = np.isclose(runs.psi[:, None], shares[shares != 0], rtol=1e-9, atol=0)
    return np.asarray(matches.any(axis=1))


def _days(times: np.ndarray) -> np.ndarray:
    return pd.DatetimeIndex(times).normalize().to_numpy()
