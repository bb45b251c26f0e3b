"""Columns that may say which rows belong together, and how two of them are related.

No rule can tell an id from a category or a count for certain. The signs used here are the ones that
a reader of the table would use: the type, the number of labels, the layout and the name.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.square import is_pairwise
from jupyter_uq.checks.vocabulary import name_the_same_id, names_a_period, names_an_id
from jupyter_uq.data.sample import Column, RowSample, label_codes

FEWEST_LABELS = 8  # fewer are taken for categories, and would be too few to draw
_SEVERAL_LABELS = 15  # categories are seldom so many and also laid out in stretches or evenly
_PANEL_LABELS = 10  # or so many, and both
_CHANCE = 0.01  # of taking ids for a measurement
_MANY_LABELS = 25  # categories are seldom so many at all
_BALANCED = 0.1  # the variance of the labels' counts over their mean, which chance puts near 1
_FEW_GAPS = 1.25  # the range of ids over their number, if up to a fifth have dropped out
_USUAL_VALUE = 1 / 6  # a number on that share of the rows is a measurement's zero or cap
_COMMON = 0.5  # of the labels that two samples would share if their tables had the same ones


class KeyColumn:
    """A column of labels, as codes from 0 in order of appearance; −1 where one is missing."""

    def __init__(self, column: Column, codes: np.ndarray, labels: np.ndarray) -> None:
        self.column, self.codes, self.labels = column, codes, labels
        self.count = len(labels)
        self.is_number = labels.dtype.kind in "iufmM"

    @cached_property
    def sizes(self) -> np.ndarray:
        """How many rows have each label."""
        return np.bincount(self.codes[self.codes >= 0])

    @property
    def repeats(self) -> bool:
        """Whether several labels are on more than one row."""
        return int(np.count_nonzero(self.sizes > 1)) >= FEWEST_LABELS

    @cached_property
    def named_as_id(self) -> bool:
        return names_an_id(self.column.name)

    @property
    def is_time(self) -> bool:
        """Whether it holds dates, or is named for a period and has more labels than the months."""
        is_period = self.count >= _SEVERAL_LABELS and names_a_period(self.column.name)
        return self.labels.dtype.kind == "M" or is_period

    @property
    def is_contiguous(self) -> bool:
        """Whether each label's rows lie in one stretch."""
        return int(np.count_nonzero(np.diff(self.codes))) < self.count

    @property
    def is_balanced(self) -> bool:
        """Whether the labels' counts are much more even than independent rows would make them."""
        return bool(self.sizes.var() < _BALANCED * self.sizes.mean())

    @property
    def is_numbering(self) -> bool:
        """Whether the labels are whole numbers with few gaps between them."""
        if self.labels.dtype.kind not in "iuf":
            return False
        return float(self.labels.max()) - float(self.labels.min()) < _FEW_GAPS * self.count

    @property
    def marks_units(self) -> bool:
        """Whether its labels look like a sample of units, and not a fixed set of categories."""
        if self.is_surely_an_id:
            return True
        if self.is_contiguous and self.is_balanced:
            return self.named_as_id or self.count >= _PANEL_LABELS
        if self.is_laid_out:
            return self.named_as_id or self.count >= _SEVERAL_LABELS
        return (self.named_as_id or self.count >= _MANY_LABELS) and not self.is_measurement

    @property
    def looks_designed(self) -> bool:
        """Whether more than its number of labels suggests that the sampling went by it."""
        return self.named_as_id or self.column.in_index or self.is_laid_out

    @property
    def is_laid_out(self) -> bool:
        return self.is_contiguous or self.is_balanced

    @property
    def is_surely_an_id(self) -> bool:
        """With few labels, ``school`` may as well be the years of schooling."""
        return self.column.in_index or (self.named_as_id and self.count >= _MANY_LABELS)

    @cached_property
    def is_measurement(self) -> bool:
        """Whether its numbers have a distribution, as years of experience do.

        How many rows an id has does not depend on its value. A measurement has a usual value, or
        grows rarer towards its ends, in which case a parabola explains much of the counts.
        """
        from scipy.special import fdtrc

        if self.labels.dtype.kind not in "iuf":
            return False
        if self.sizes.max() > _USUAL_VALUE * self.sizes.sum() and self.count >= _SEVERAL_LABELS:
            return True
        roots = np.sqrt(self.sizes[np.argsort(self.labels)])
        place = np.linspace(-1, 1, self.count)
        rest = np.sum((roots - np.polyval(np.polyfit(place, roots, 2), place)) ** 2)
        explained = self.count * roots.var() - rest
        return bool(fdtrc(2, self.count - 3, explained / 2 / rest * (self.count - 3)) < _CHANCE)


class KeyedSample(RowSample):
    """A sample with its columns of labels, and with codes for the groups that were declared."""

    @cached_property
    def keys(self) -> list[KeyColumn]:
        """The columns of text, dates or whole numbers that have enough labels to be ids."""
        return [key for column in self.columns if (key := _as_key(column))]

    @cached_property
    def clusters(self) -> list[np.ndarray]:
        return [pd.factorize(self.of(labels.values))[0] for labels in self.bundle.clusters]

    @cached_property
    def strata(self) -> np.ndarray | None:
        return self.bundle.strata and pd.factorize(self.of(self.bundle.strata.values))[0]

    @cached_property
    def pairwise(self) -> list[str]:
        """The inputs that are matrices of pairs, such as distances."""
        return [name for name, each in self.bundle.inputs.items() if is_pairwise(each)]

    def declares(self, column: Column) -> bool:
        """Whether that column is one of those whose ids are renamed in a run."""
        places = {place for labels in self.bundle.clusters for place in labels.places}
        if column.name == column.input and (column.input, None) in places:
            return True
        names = {labels.name for labels in self.bundle.clusters}
        if column.in_index and column.input in self.bundle.labelled:
            return column.name in names or column.name is None
        return (column.input, column.name) in places


def _as_key(column: Column) -> KeyColumn | None:
    if not _could_label(column.values):
        return None
    codes, labels = label_codes(column.values)
    if labels.dtype == object:
        labels = np.asarray(pd.Index(labels).infer_objects())
    is_key = len(labels) >= FEWEST_LABELS and _could_label(labels)
    return KeyColumn(column, codes, labels) if is_key else None


def _could_label(values: np.ndarray) -> bool:
    if values.dtype.kind == "f":  # ids become floats in an array, or beside a missing value
        return not any((np.floor(part) < part).any() for part in (values[:8], values))
    return values.dtype.kind in "iumMOSUT"


def lies_within(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Whether rows with the same inner code always have the same outer one."""
    known = (inner >= 0) & (outer >= 0)
    inner, outer = inner[known], outer[known]
    homes = np.zeros(inner.max(initial=0) + 1, dtype=outer.dtype)
    homes[inner] = outer
    return bool(np.array_equal(homes[inner], outer))


def ids_within(keys: Sequence[KeyColumn], clusters: np.ndarray) -> Iterator[KeyColumn]:
    """Ids whose labels each lie in one cluster, so that two copies of it would share them.

    A number that is constant in a county, such as its population, has the same layout. Ids are
    told from it by their name, by having few gaps, or by rising from one cluster to the next.
    """
    for key in keys:
        if not key.repeats or not lies_within(key.codes, clusters):
            continue
        if not key.is_number or key.named_as_id or key.column.in_index or key.is_numbering:
            yield key
        elif not lies_within(clusters, key.codes):
            homes = np.zeros(key.count, dtype=clusters.dtype)
            homes[key.codes[key.codes >= 0]] = clusters[key.codes >= 0]
            in_order = homes[np.argsort(key.labels)]
            if np.count_nonzero(np.diff(in_order)) < len(np.unique(homes)):
                yield key


def joining_keys(
    first: Sequence[KeyColumn], second: Sequence[KeyColumn], share: float, same_columns: bool
) -> tuple[KeyColumn, KeyColumn] | None:
    """A column of each of two tables by which they could be joined.

    ``share`` is the smaller of the parts of their rows that were sampled. Two tables with the same
    columns are most often two samples of one kind, whose categories and row numbers agree anyway.
    """
    found = []
    for a, b in product(first, second):
        if a.is_number != b.is_number or not _may_be_one_key(a, b, same_columns):
            continue
        common = np.count_nonzero(pd.Index(a.labels).isin(b.labels))
        if common >= max(FEWEST_LABELS, _COMMON * share * min(a.count, b.count)):
            found.append((a.column.name == b.column.name, common, a, b))
    if not found:
        return None
    return max(found, key=lambda match: match[:2])[2:]


def reordered_key(keys: Sequence[KeyColumn], share: float) -> tuple[KeyColumn, KeyColumn] | None:
    """An id that two paired inputs both have, but on different rows."""
    for a, b in combinations(keys, 2):
        if a.column.input == b.column.input or a.column.name != b.column.name:
            continue
        if a.column.in_index and b.column.in_index:  # that is the note on misaligned indexes
            continue
        is_id = a.named_as_id or (a.sizes.max() == b.sizes.max() == 1)
        in_step = np.array_equal(a.codes, b.codes) and np.array_equal(a.labels, b.labels)
        if is_id and not in_step and joining_keys([a], [b], share, same_columns=False):
            return a, b
    return None


def _may_be_one_key(a: KeyColumn, b: KeyColumn, same_columns: bool) -> bool:
    same_name = a.column.name is not None and a.column.name == b.column.name
    lists_each_once = a.sizes.max() == 1 or b.sizes.max() == 1
    named = a.named_as_id and b.named_as_id
    if same_columns and a.is_numbering and b.is_numbering and not (a.repeats or b.repeats):
        # Rows numbered 1 to n and 1 to m. With gaps, they are ids of which some dropped out.
        gapless = all(np.ptp(key.labels) + 1 == key.count for key in (a, b))
        if gapless and a.count != b.count:
            return False
    if same_name:
        return named or lists_each_once or (a.is_balanced and b.is_balanced and a.marks_units)
    if a.is_number:
        return name_the_same_id(a.column.name, b.column.name) and (a.repeats or b.repeats)
    return lists_each_once
