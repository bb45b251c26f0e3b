"""Whether rows are alike because they share a label, or because they are neighbours.

Either makes them worth fewer independent rows, which nothing in the runs can show.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.intraclass import Clustering, clusterings
from jupyter_uq.checks.columns.keys import KeyColumn, KeyedSample, lies_within
from jupyter_uq.checks.columns.places import patches
from jupyter_uq.checks.columns.sorting import counts_rows, dependent_columns
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.checks.vocabulary import names_a_period
from jupyter_uq.data.columns import MOST_CLASSES, FloatColumns, is_sorted
from jupyter_uq.data.sample import Column, label_codes
from jupyter_uq.errors import Note
from jupyter_uq.results.spec import Spec

_WIDE = 6  # columns, of which a model is unlikely to rest on one that it does not name
_MILD = 1 / 3  # a slope on a column with that lag-1 correlation has at most 25% more variance
_CUTS = 4  # along each side of a map: 16 tiles are as large as they can be, and still enough
_FEWEST_TIMES = 4  # a table of two or three years is so many samples, and no series
_MOST_STEPS = 12  # more labels than these are no steps of one process
_SELDOM = 0.25  # of the pairs that chance would give
_TELLING = 20  # pairs of rows that chance would give one id and one step


def alike_rows(sample: KeyedSample, leading: FloatColumns, evidence: Evidence) -> Iterator[Note]:
    """Groups that a column marks, or else neighbours, that are alike in what the model reads.

    ``leading`` holds the first rows, and is empty if their order is of no interest.
    """
    read = {column.label for column in sample.columns if evidence.reads(column)}
    of_neighbours = list(_neighbours(sample, leading, evidence))
    found = clusterings(sample, read, evidence.code)
    in_series = any(note.warning for note in of_neighbours)
    if in_series:  # the years of a quarterly series are no clusters
        found = [clustering for clustering in found if not clustering.drifts]
    if units := [clustering for clustering in found if clustering.key.marks_units]:
        yield _groups(units, sample, evidence, in_series and not units[0].key.named_as_id)
        return
    may_get_tiles = evidence.spec.subject.takes_groups and not (sample.clusters or in_series)
    if may_get_tiles and (on_a_map := patches(sample, read)):
        across, up, column = (each.label for each in on_a_map)
        yield note("dependence/places", across=across, up=up, column=column, cuts=_CUTS)
        return
    yield from of_neighbours
    found = [each for each in found if each.key.column.name not in evidence.code.only_grouped_by]
    if found and evidence.spec.subject.takes_groups:
        yield _groups(found, sample, evidence, in_series=False)


def _groups(
    found: Sequence[Clustering], sample: KeyedSample, evidence: Evidence, in_series: bool
) -> Note:
    """A warning for units; information for what may well be categories."""
    first, spec = found[0], evidence.spec
    flags = list(_cluster_flags([each.key for each in found], sample, spec.options.get("cluster")))
    accepted = (flag for flag in flags[:-1] if not evidence.refusal({"cluster": flag}))
    flag = next(accepted, flags[-1]) if flags else None
    remedies = ["named" if flag else "unnamed"]
    if in_series:
        remedies.append("series")
    if flag and _could_check(spec):
        remedies.append("check")
    return note(
        "dependence/groups" if first.key.marks_units else "categories",
        remedies=remedies if spec.subject.takes_groups else ["hold out"],
        key=first.key.column.label,
        column=first.column.label,
        flag=flag,
    )


def _cluster_flags(keys: Sequence[KeyColumn], sample: KeyedSample, given: object) -> Iterator[str]:
    """The first key joined to those declared; or crossed with another, and then by itself."""
    first, name = keys[0], keys[0].column.name
    if not isinstance(name, str) or given == "labels":
        return
    if sample.clusters:
        is_outer = lies_within(sample.clusters[0], first.codes)
        yield f"{name}/{given}" if is_outer else f"{given}+{name}"
        return
    for other in keys[1:]:
        nested = lies_within(first.codes, other.codes) or lies_within(other.codes, first.codes)
        is_a_factor = other.marks_units and (other.looks_designed or other.is_time)
        if isinstance(other.column.name, str) and is_a_factor and not nested:
            yield f"{name}+{other.column.name}"
    yield name


def _neighbours(sample: KeyedSample, leading: FloatColumns, evidence: Evidence) -> Iterator[Note]:
    """Mild dependence in a wide table is only information, unless the model names the column."""
    spec, code, strata = evidence.spec, evidence.code, sample.bundle.strata
    columns = {column.label: column for column in sample.columns}
    read = [label for label in leading if _is_summarised(columns.get(label), evidence)]
    times = [values for label, values in leading.items() if _is_time(columns.get(label))]
    is_series = any(is_sorted(each) and len(np.unique(each)) >= _FEWEST_TIMES for each in times)
    counters = _unread_counters(leading, sample, code)
    sorted_by = {
        label: values
        for label, values in leading.items()
        if label not in counters and not (is_series and _only_trends(columns.get(label), values))
    }
    found = dependent_columns(
        {label: leading[label] for label in read if label not in counters},
        sorted_by,
        strata and strata.values,
        # A table with no times is more often sorted by something than it is a series.
        hidden_order=len(sample.columns) > 2 and not is_series,
    )
    remedies = ["declare", "check"] if _could_check(spec) else ["declare"]
    doubts = []
    for label, correlation, is_slight in found:
        one_of_many = len(read) >= _WIDE and not _singled_out(columns.get(label), code)
        is_mild = is_slight or (one_of_many and correlation < _MILD)
        doubts.append(
            note(
                "dependence",
                mild=is_mild or _is_unnamed_text(columns.get(label), code),
                remedies=remedies if spec.subject.takes_groups else ["hold out"],
                column=label,
                correlation=correlation,
            )
        )
    yield from sorted(doubts, key=lambda doubt: not doubt.warning)[:1]


def _is_summarised(column: Column | None, evidence: Evidence) -> bool:
    if column is None:
        return True
    return evidence.reads(column) and column.name not in evidence.code.only_grouped_by


def _could_check(spec: Spec) -> bool:
    return not (spec.exported or spec.options.get("check"))


def _is_time(column: Column | None) -> bool:
    return column is not None and (column.values.dtype.kind == "M" or names_a_period(column.name))


def _only_trends(column: Column | None, values: np.ndarray) -> bool:
    """In a series, a measurement that always rises, as prices may, is not what set the order."""
    is_clock = _is_time(column) or counts_rows(values, are_dates=False)
    return not is_clock and is_sorted(values) and len(np.unique(values)) > MOST_CLASSES


def _unread_counters(leading: FloatColumns, sample: KeyedSample, code: ModelCode) -> set[str]:
    """Drift along a year or a row number is excused only if the model may allow for it."""
    return {
        column.label
        for column in sample.columns
        if column.label in leading
        and isinstance(column.name, str)
        and column.name != column.input
        and counts_rows(leading[column.label], column.values.dtype.kind == "M")
        and not code.mentions(column.name)
    }


def _is_unnamed_text(column: Column | None, code: ModelCode) -> bool:
    """A number may be used without being named, as by ``df.mean()``. Labels seldom are."""
    if column is None or column.name in (None, column.input):
        return False
    return isinstance(column.values[0], str) and not code.mentions(column.name)


def _singled_out(column: Column | None, code: ModelCode) -> bool:
    """Whether it is an input by itself, such as a target, or the model names it.

    Class labels are left out: they drift wherever the rows are roughly sorted by class.
    """
    if column is None or column.name is None or len(pd.unique(column.values)) <= MOST_CLASSES:
        return False
    return column.name == column.input or code.mentions(column.name)


def steps_of_units(sample: KeyedSample, code: ModelCode) -> Iterator[Note]:
    """A funnel: a log with a row for each step that a session or a patient reached.

    No column of it need be alike within a session. Yet a purchase comes only with a checkout, and
    rows that are drawn singly lose that tie.
    """
    if sample.clusters:
        return
    for key in sample.keys:
        if not (key.named_as_id and key.repeats):
            continue
        for column in sample.columns:
            if column is not key.column and _comes_once(column, key) and code.mentions(column.name):
                ids = key.column
                yield note("dependence/steps", key=ids.label, column=column.label, flag=ids.name)
                return


def _comes_once(column: Column, key: KeyColumn) -> bool:
    """Whether one id has one of its labels twice far less often than independent rows would."""
    if column.name is None or column.values.dtype.kind not in "OSUT":
        return False
    codes, labels = label_codes(column.values)
    if not 2 <= len(labels) <= _MOST_STEPS:
        return False
    known = (codes >= 0) & (key.codes >= 0)
    ids, steps = key.codes[known], codes[known]
    by_chance = _pairs(ids) * np.sum((np.bincount(steps) / max(len(steps), 1)) ** 2)
    seen = _pairs(ids * len(labels) + steps)
    return bool(by_chance >= _TELLING and seen < _SELDOM * by_chance)


def _pairs(codes: np.ndarray) -> int:
    """How many pairs of rows have the same code."""
    sizes = np.bincount(codes)
    return int(sizes @ (sizes - 1)) // 2
