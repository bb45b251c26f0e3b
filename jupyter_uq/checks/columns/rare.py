"""The few rows that differ from all the others: rare events, and values far beyond the rest.

Most tables have some, and most outputs do not depend on them. So these are only suspects, which
the runs then confirm or clear.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.sample import Column, RowSample, columns_at, label_codes
from jupyter_uq.errors import counted, listed

FEW = 4  # the usual rule for a normal approximation asks for five events
LEAST_ROWS = 15  # with fewer, a few rows are no small part
_EVENTS_IN_ARM = 10  # up to so many in one arm, none in the other is a large part of the error
_MOST_CLASSES = 12  # a column with more values is taken for a measurement
_MOST_PAIRED = 3  # columns of events, and of classes, that are tried against each other
_APART = 20  # the top of a lognormal sample with σ = 2 is that far from the next one time in 100
_RARE_SHARE = 0.04  # of the rows; in a short table, a label on a few of them is not rare
_OUTWEIGHED = 0.2  # the other rows' sum of squares, over that of the farthest row


class Rare(NamedTuple):
    """A few rows of one column."""

    column: Column
    rows: np.ndarray  # their positions in the data; none for an event that never happens
    among: int  # how many rows could have been like them
    extreme: bool = False  # far beyond the others, which do vary
    where: str = ""  # the class that they are rare in, if not in the whole
    by: Column | None = None  # the column that has that class
    usual: object = 0  # if there are no such rows, the value that the class has throughout
    clusters: str = ""  # the few clusters that they lie in, in words, if those are what is drawn


def rare_rows(sample: RowSample) -> Iterator[Rare]:
    """Every such set of rows. Of large data, only columns that hardly vary are read whole."""
    if sample.size < LEAST_ROWS:
        return
    columns = [column for column in sample.columns if not column.in_index]
    if sample.rows is not None:
        quiet = {column.label for column in columns if _hardly_varies(column.values)}
        whole = columns_at(sample.bundle, None) if quiet else []
        columns = [column for column in whole if column.label in quiet]
    classed = []
    for column in columns:
        if column.values.dtype.kind in "iuf":
            yield from _far_out(column)
        codes = class_codes(column.values)
        if codes is not None:
            classed.append((column, codes))
            yield from _in_few_clusters(column, codes, sample.bundle)
            yield from _small_classes(column, codes)
    events = [(column, codes) for column, codes in classed if codes.max() == 1]
    for column, codes in events[-_MOST_PAIRED:]:
        for by, classes in [pair for pair in classed if pair[0] is not column][:_MOST_PAIRED]:
            yield from _rare_in_class(column, codes, by, classes)


def _hardly_varies(values: np.ndarray) -> bool:
    codes = class_codes(values)
    return codes is not None and len(codes) - np.bincount(codes + 1).max() <= FEW


def class_codes(values: np.ndarray) -> np.ndarray | None:
    """Codes, if the column has few distinct values."""
    if len(label_codes(values[: 2 * _MOST_CLASSES])[1]) > _MOST_CLASSES:  # spares reading them all
        return None
    codes, distinct = label_codes(values)
    return codes if 0 < len(distinct) <= _MOST_CLASSES else None


def _small_classes(column: Column, codes: np.ndarray) -> Iterator[Rare]:
    """All that differs from the usual value if that is little, and otherwise each rare label."""
    known, sizes = codes >= 0, np.bincount(codes + 1)[1:]
    among = int(sizes.sum())
    if len(sizes) == 1 and column.name == column.input and _is_zero(column.values[known][0]):
        yield Rare(column, np.empty(0, dtype=int), among)
    if 0 < among - sizes.max() <= FEW:
        yield Rare(column, np.flatnonzero(known & (codes != sizes.argmax())), among)
    elif column.values.dtype.kind not in "iuf":  # any count has rare values in its tail
        for code in np.flatnonzero(sizes <= min(FEW, _RARE_SHARE * among)):
            yield Rare(column, np.flatnonzero(codes == code), among)


def _in_few_clusters(column: Column, codes: np.ndarray, bundle: Bundle) -> Iterator[Rare]:
    """A value that only a few clusters have, as when one state of 30 was treated."""
    for labels in bundle.clusters:
        clusters, names = label_codes(labels.values)
        for code in range(codes.max() + 1) if len(names) >= LEAST_ROWS else ():
            rows = np.flatnonzero(codes == code)
            if len(few := np.unique(clusters[rows])) <= FEW:
                which = listed(map(repr, names[few].tolist()))
                words = f"{counted(len(few), 'cluster')} of {len(names):,} ({which})"
                yield Rare(column, rows, len(names), clusters=words)


def _is_zero(value: object) -> bool:
    return isinstance(value, np.bool_ | np.number) and bool(value == 0)


def _rare_in_class(
    column: Column, events: np.ndarray, by: Column, classes: np.ndarray
) -> Iterator[Rare]:
    for code in range(classes.max() + 1):
        inside = np.flatnonzero((classes == code) & (events >= 0))
        if len(inside) < LEAST_ROWS:
            continue
        rarer = inside[events[inside] == np.bincount(events[inside], minlength=2).argmin()]
        # With no events in one of two arms, many in the other would outweigh what is missed.
        empty_arm = classes.max() == 1 and np.bincount(events + 1)[1:].min() <= _EVENTS_IN_ARM
        if 0 < len(rarer) <= FEW or (empty_arm and not len(rarer)):
            value = by.values[inside[:1]].tolist()[0]
            usual = column.values[inside[:1]].tolist()[0]
            where = f"{by.label} is {value!r}"
            yield Rare(column, rarer, len(inside), where=where, by=by, usual=usual)


def _far_out(column: Column) -> Iterator[Rare]:
    """Rows that lie many times as far from the median as any other, and outweigh them all."""
    values = np.sort(column.values).astype(float, copy=False)
    if not math.isfinite(values[0] + values[-1]):
        values = values[np.isfinite(values)]
    if len(values) < LEAST_ROWS:
        return
    median = values[len(values) // 2]
    ends = [*values[: FEW + 1].tolist(), *values[-FEW - 1 :].tolist()]
    distance = sorted((abs(value - median) for value in ends), reverse=True)
    for count in range(FEW, 0, -1):
        nearest = distance[count - 1]
        if 0 < _APART * distance[count] < nearest:
            shares = ((values - median) / distance[0]) ** 2
            if shares[np.abs(values - median) < nearest].sum() < _OUTWEIGHED:
                far = np.isfinite(column.values) & (np.abs(column.values - median) >= nearest)
                yield Rare(column, np.flatnonzero(far), len(values), extreme=True)
            return
