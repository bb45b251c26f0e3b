"""Whether the inputs reach a run as the user would expect: their values, indexes and parts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import starmap

import numpy as np
import pandas as pd

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.base import Container
from jupyter_uq.data.columns import (
    CHECKED_ROWS,
)
from jupyter_uq.data.copying import is_uncopyable
from jupyter_uq.data.frames import Xarray
from jupyter_uq.data.missing import missing_values
from jupyter_uq.errors import Note, listed

_FIRST_ROWS = 2  # enough to see of what kind the rows are


@check(Stage.DATA, "whether values are missing")
def missing(evidence: Evidence) -> Iterator[Note]:
    def reads_any(name: str, table: Container) -> bool:
        unread = evidence.code.unread(name, table)
        read = (table.column(key) for key in table.keys() if key not in unread)  # noqa: SIM118
        return not unread or any(column.missing() for column in read)

    found = missing_values(evidence.inputs)
    if found and any(starmap(reads_any, evidence.inputs.containers.items())):
        yield note("missing", missing=found)


@check(Stage.DATA, "what the values of the inputs show")
def unusable(evidence: Evidence) -> Iterator[Note]:
    """It fails on values that the other checks cannot read, and notes records that runs share."""
    for bundle in evidence.bundles:
        for name, container in bundle.inputs.items():
            first = container.over(container.take(np.arange(min(len(container), _FIRST_ROWS))))
            first.check_readable()
            objects = [values for _, values in first.arrays() if values.dtype == object]
            if any(is_uncopyable(each) for values in objects for each in values.flat):
                yield note("shared-object", variables=f"what {name} holds")


@check(Stage.DATA, "whether the indexes of paired inputs agree")
def misaligned(evidence: Evidence) -> Iterator[Note]:
    """Indexes with no label in common, as of two groups cut from one frame, claim no pairing."""
    remedies = ["align or part" if evidence.spec.subject.takes_groups else "align"]
    for bundle in evidence.bundles:
        if bundle.misaligned:
            first, *others = (index.to_flat_index() for index in bundle.indexes)
            differing = (index for index in others if not index.equals(first))
            if any(index[:CHECKED_ROWS].isin(first).any() for index in differing):
                yield note("misaligned", remedies=remedies, inputs=listed(bundle.inputs))


@check(Stage.DATA, "whether runs lose an index that holds data")
def index_reset(evidence: Evidence) -> Iterator[Note]:
    def holds_data(index: pd.Index) -> bool:
        has_dates_or_levels = isinstance(index, pd.MultiIndex | pd.DatetimeIndex | pd.PeriodIndex)
        if has_dates_or_levels and not evidence.spec.problem.ordered:
            return True
        return not index.is_unique and (index.name is not None or index.dtype.kind != "i")

    repeats_rows = any(grid.design.repeats_rows for grid in evidence.spec.plan.grids)
    for bundle in evidence.bundles if repeats_rows else []:
        names = [
            name
            for name, container in bundle.inputs.items()
            if not (isinstance(container, Xarray) or container.reuses_labels)
            and not bundle.keeps_index(name)
            and any(map(holds_data, container.indexes()))
        ]
        if names:
            yield note("index-reset", inputs=listed(names))


@check(Stage.DATA, "whether part of an input is not resampled")
def left_whole(evidence: Evidence) -> Iterator[Note]:
    for bundle in evidence.bundles:
        for name, container in bundle.inputs.items():
            if keys := container.left_whole():
                parts = listed(f"{name}[{key!r}]" for key in keys)
                yield note("not-resampled/part", parts=parts, input=name)


@check(Stage.DATA, "whether the variance can be split by input")
def lumped_inputs(evidence: Evidence) -> Iterator[Note]:
    if evidence.spec.plan.by_input and evidence.inputs.paired_by_default:
        for group in map(evidence.inputs.group_of, evidence.bundles):
            if len(group.names) > 1:
                yield note("lumped-inputs", inputs=listed(group.names))
