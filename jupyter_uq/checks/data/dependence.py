"""Whether rows are alike because they share a label, or because they are neighbours.

Either makes them worth fewer independent rows, which nothing in the runs can show.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import (
    Dependence,
    counts_rows,
    dependent_columns,
)
from jupyter_uq.checks.columns.intraclass import Clustering, clusterings
from jupyter_uq.checks.columns.keys import (
    Key,
    KeyedSample,
    lies_within,
)
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.data.columns import (
    MOST_CLASSES,
    Columns,
)
from jupyter_uq.data.sample import Column, label_codes
from jupyter_uq.errors import Note
from jupyter_uq.results.spec import Spec

_WIDE = 6  # columns, of which a model is unlikely to rest on one that it does not name
_SLIGHT = 1.15  # a 95% interval that should be this much wider still covers 91%
_MILD = 1 / 3  # a slope on a column with that lag-1 correlation has at most 25% more variance
_MOST_STEPS = 12  # more labels than these are no steps of one process
_SELDOM = 0.25  # of the pairs that chance would give
_TELLING = 20  # pairs of rows that chance would give one id and one step


def alike_rows(
    sample: KeyedSample, leading: Columns, spec: Spec, code: ModelCode
) -> Iterator[Note]:
    """Groups that a column marks, or else neighbours that are alike.

    ``leading`` holds the first rows, and is empty if their order is of no interest.
    """
    strata = sample.bundle.strata
    neighbours = dependent_columns(
        _without_counters(leading, sample, code), strata and strata.values
    )
    of_neighbours = list(_neighbours(neighbours, sample, len(leading), spec, code))
    found = clusterings(sample, code)
    in_series = any(note.warning for note in of_neighbours)
    if in_series:  # the years of a quarterly series are no clusters
        found = [clustering for clustering in found if not clustering.drifts]
    if units := [clustering for clustering in found if clustering.key.marks_units]:
        yield _groups(units, sample, spec, in_series and not units[0].key.named_as_id)
        return
    yield from of_neighbours
    if found and spec.subject.takes_groups:
        yield _groups(found, sample, spec, in_series=False)


def _without_counters(leading: Columns, sample: KeyedSample, code: ModelCode) -> Columns:
    """Drift along a year or a row number is excused only if the model may allow for it."""
    counters = {
        column.label
        for column in sample.columns
        if column.label in leading
        and isinstance(column.name, str)
        and column.name != column.input
        and counts_rows(leading[column.label], column.values.dtype.kind == "M")
        and not code.mentions(column.name)
    }
    return {label: values for label, values in leading.items() if label not in counters}


def _groups(found: Sequence[Clustering], sample: KeyedSample, spec: Spec, in_series: bool) -> Note:
    """A warning for units; information for what may well be categories."""
    key, column, widening, _ = found[0]
    flag = _cluster_flag(
        [clustering.key for clustering in found], sample, spec.options.get("cluster")
    )
    remedies = ["unnamed" if flag is None else "named"]
    if in_series:
        remedies.append("series")
    return note(
        "dependence/groups" if key.marks_units else "categories",
        remedies=remedies if spec.subject.takes_groups else ["hold out"],
        key=key.column.label,
        column=column.label,
        widening=widening,
        flag=flag,
    )


def _cluster_flag(keys: Sequence[Key], sample: KeyedSample, given: object) -> str | None:
    """The first key, joined to those declared, or crossed with a key that cuts across it."""
    first = keys[0]
    if not isinstance(first.column.name, str):
        return None
    if sample.clusters:
        if given == "labels":
            return None
        if lies_within(sample.clusters[0], first.codes):
            return f"{first.column.name}/{given}"
        return f"{given}+{first.column.name}"
    for other in keys[1:]:
        nested = lies_within(first.codes, other.codes) or lies_within(other.codes, first.codes)
        if isinstance(other.column.name, str) and other.marks_units and not nested:
            return f"{first.column.name}+{other.column.name}"
    return first.column.name


def _neighbours(
    found: Iterator[Dependence], sample: KeyedSample, columns: int, spec: Spec, code: ModelCode
) -> Iterator[Note]:
    """Mild dependence in a wide table is only information, unless the model names the column."""
    names = {column.label: column for column in sample.columns}
    remedies = ["declare" if spec.subject.takes_groups else "hold out"]
    mild = []
    for dependence in found:
        column = names.get(dependence.column)
        one_of_many = columns >= _WIDE and not _singled_out(column, code)
        is_mild = dependence.widening < _SLIGHT or (one_of_many and dependence.correlation < _MILD)
        if is_mild or _is_unread_text(column, code):
            mild.append(dependence)
        else:
            yield note("dependence", remedies=remedies, **dependence._asdict())
            return
    if mild:
        yield note("dependence", mild=True, remedies=remedies, **mild[0]._asdict())


def _is_unread_text(column: Column | None, code: ModelCode) -> bool:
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


def _comes_once(column: Column, key: Key) -> bool:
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
