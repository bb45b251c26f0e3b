"""Notes on structure in the data that the user did not declare: groups, series, links and pairs.

Each makes rows less than independent, which nothing in the runs can show.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import Dependence, counts_rows, dependent_columns
from jupyter_uq.checks.columns.intraclass import Likeness, alike_groups
from jupyter_uq.checks.columns.keys import (
    Key,
    ids_within,
    joining_keys,
    keys_of,
    lies_within,
    reordered_key,
)
from jupyter_uq.checks.columns.square import is_pairwise
from jupyter_uq.checks.messages import note
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.columns import MOST_CLASSES, Columns
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.data.sample import Column, Sample
from jupyter_uq.errors import Note, listed
from jupyter_uq.results.spec import Spec

Mentions = Callable[[object], bool]  # whether the model's code has that name in it

_WIDE = 6  # columns, of which a model is unlikely to rest on one that it does not name
_SLIGHT = 1.15  # a 95% interval that should be this much wider still covers 91%
_MILD = 1 / 3  # a slope on a column with that lag-1 correlation has at most 25% more variance


class Keyed(NamedTuple):
    """A sample of one bundle, its columns of labels, and codes for those that were declared."""

    sample: Sample
    keys: list[Key]
    clusters: list[np.ndarray]
    strata: np.ndarray | None

    @classmethod
    def of(cls, bundle: Bundle) -> Keyed:
        sample = Sample(bundle)
        clusters = [pd.factorize(sample.of(labels.values))[0] for labels in bundle.clusters]
        strata = bundle.strata and pd.factorize(sample.of(bundle.strata.values))[0]
        return cls(sample, keys_of(sample), clusters, strata)

    def declares(self, column: Column) -> bool:
        """Whether that column is one of those whose ids are renamed in a run."""
        places = {place for labels in self.sample.bundle.clusters for place in labels.places}
        if column.name == column.input and (column.input, None) in places:
            return True
        names = {labels.name for labels in self.sample.bundle.clusters}
        if column.in_index and column.input in self.sample.bundle.labelled:
            return column.name in names or column.name is None
        return (column.input, column.name) in places


def axis_was_given(bundle: Bundle, spec: Spec) -> bool:
    """Whether the user said where its observations lie, even if that is the default."""
    axis = spec.options.get("axis")
    if isinstance(axis, dict):
        return any(name in axis for name in ["", *bundle.inputs])
    return axis is not None or bool(bundle.axis)


def pairwise(bundle: Bundle, spec: Spec) -> Iterator[Note]:
    if names := [name for name, container in bundle.inputs.items() if is_pairwise(container)]:
        remedy = "axis" if spec.subject.takes_groups else "hold out"
        yield note("symmetric", remedies=[remedy], inputs=listed(names))


def alike_rows(keyed: Keyed, leading: Columns, spec: Spec, mentions: Mentions) -> Iterator[Note]:
    """Groups that a column marks, or else neighbours that are alike.

    ``leading`` holds the first rows, and is empty if their order is of no interest.
    """
    strata = keyed.sample.bundle.strata
    neighbours = dependent_columns(
        _without_counters(leading, keyed, mentions), strata and strata.values
    )
    of_neighbours = list(_neighbours(neighbours, keyed, len(leading), spec, mentions))
    found = alike_groups(keyed.sample, keyed.keys, keyed.clusters, keyed.strata)
    in_series = any(note.warning for note in of_neighbours)
    if in_series:  # the years of a quarterly series are no clusters
        found = [likeness for likeness in found if not likeness.drifts]
    if units := [likeness for likeness in found if likeness.key.marks_units]:
        yield _groups(units, keyed, spec, in_series and not units[0].key.named_as_id)
        return
    yield from of_neighbours
    if found and spec.subject.takes_groups:
        yield _groups(found, keyed, spec, in_series=False)


def _without_counters(leading: Columns, keyed: Keyed, mentions: Mentions) -> Columns:
    """Drift along a year or a row number is excused only if the model may allow for it."""
    counters = {
        column.label
        for column in keyed.sample.columns
        if column.label in leading
        and isinstance(column.name, str)
        and column.name != column.input
        and counts_rows(leading[column.label], column.values.dtype.kind == "M")
        and not mentions(column.name)
    }
    return {label: values for label, values in leading.items() if label not in counters}


def _groups(found: Sequence[Likeness], keyed: Keyed, spec: Spec, in_series: bool) -> Note:
    """A warning for units; information for what may well be categories."""
    key, column, widening, _ = found[0]
    flag = _cluster_flag([likeness.key for likeness in found], keyed, spec.options.get("cluster"))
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


def _cluster_flag(keys: Sequence[Key], keyed: Keyed, given: object) -> str | None:
    """The first key, joined to those declared, or crossed with a key that cuts across it."""
    first = keys[0]
    if not isinstance(first.column.name, str):
        return None
    if keyed.clusters:
        if given == "labels":
            return None
        if lies_within(keyed.clusters[0], first.codes):
            return f"{first.column.name}/{given}"
        return f"{given}+{first.column.name}"
    for other in keys[1:]:
        nested = lies_within(first.codes, other.codes) or lies_within(other.codes, first.codes)
        if isinstance(other.column.name, str) and other.marks_units and not nested:
            return f"{first.column.name}+{other.column.name}"
    return first.column.name


def _neighbours(
    found: Iterator[Dependence], keyed: Keyed, columns: int, spec: Spec, mentions: Mentions
) -> Iterator[Note]:
    """Mild dependence in a wide table is only information, unless the model names the column."""
    names = {column.label: column for column in keyed.sample.columns}
    remedies = ["declare" if spec.subject.takes_groups else "hold out"]
    mild = []
    for dependence in found:
        column = names.get(dependence.column)
        one_of_many = columns >= _WIDE and not _singled_out(column, mentions)
        is_mild = dependence.widening < _SLIGHT or (one_of_many and dependence.correlation < _MILD)
        if is_mild or _is_unread_text(column, mentions):
            mild.append(dependence)
        else:
            yield note("dependence", remedies=remedies, **dependence._asdict())
            return
    if mild:
        yield note("dependence", mild=True, remedies=remedies, **mild[0]._asdict())


def _is_unread_text(column: Column | None, mentions: Mentions) -> bool:
    """A number may be used without being named, as by ``df.mean()``. Labels seldom are."""
    if column is None or column.name in (None, column.input):
        return False
    return isinstance(column.values[0], str) and not mentions(column.name)


def _singled_out(column: Column | None, mentions: Mentions) -> bool:
    """Whether it is an input by itself, such as a target, or the model names it.

    Class labels are left out: they drift wherever the rows are roughly sorted by class.
    """
    if column is None or column.name is None or len(pd.unique(column.values)) <= MOST_CLASSES:
        return False
    return column.name == column.input or mentions(column.name)


def nested_ids(keyed: Keyed, spec: Spec, mentions: Mentions) -> Iterator[Note]:
    """A warning if the model may group by such an id; if it never names it, information."""
    if not keyed.clusters:
        return
    undeclared = [key for key in keyed.keys if not keyed.declares(key.column)]
    columns = [key.column for key in ids_within(undeclared, keyed.clusters[0])]
    used = [c for c in columns if c.in_index or c.name is None or mentions(c.name)]
    if not columns:
        return
    column, given = (used or columns)[0], spec.options.get("cluster")
    named = isinstance(column.name, str) and given != "labels"
    yield note(
        "nested-ids",
        mild=not used,
        remedies=["named" if named else "unnamed"],
        key=column.label,
        flag=f"{given}/{column.name}",
    )


def shared_keys(inputs: Inputs, tables: Sequence[Keyed], spec: Spec) -> Iterator[Note]:
    """Inputs that could be joined on a key, though a run gets different keys of each."""
    if not spec.subject.takes_groups:
        return
    for table in tables:
        if found := reordered_key(table.keys, table.sample.share):
            yield note("shared-key/reordered", a=found[0].column.label, b=found[1].column.label)
    for first, second in combinations(tables, 2):
        if inputs.group_of(first.sample.bundle) is inputs.group_of(second.sample.bundle):
            continue
        share = min(first.sample.share, second.sample.share)
        names = [[column.name for column in each.sample.columns] for each in (first, second)]
        if found := joining_keys(first.keys, second.keys, share, names[0] == names[1]):
            a, b = (key.column for key in found)
            named = a.name == b.name and isinstance(a.name, str)
            remedy = "named" if named else "rename"
            if named and spec.options.get("independent"):
                remedy = "independent"
            yield note("shared-key", remedies=[remedy], a=a.label, b=b.label, flag=a.name)
            return
