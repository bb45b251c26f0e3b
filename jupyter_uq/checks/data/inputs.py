"""Notes that the data alone give rise to. They are made before the runs, and saved with them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import slowest_series
from jupyter_uq.checks.columns.count_tables import holds_counts
from jupyter_uq.checks.data import structure
from jupyter_uq.checks.data.counts import MISLEADING, undeclared_counts
from jupyter_uq.checks.data.funnels import steps_of_units
from jupyter_uq.checks.data.structure import Keyed, Mentions
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.columns import Columns, is_sorted, leading_columns, thinned_columns
from jupyter_uq.data.copying import is_uncopyable
from jupyter_uq.data.frames import Xarray
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.data.missing import missing_values
from jupyter_uq.data.units import Group
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.results.spec import Spec

_ROWS = 5000  # enough to see any correlation that matters
_FIRST_ROWS = 2  # enough to see of what kind the rows are
_FEW_CLUSTERS = 15
_TINY = 3  # units in a stratum


@check(Stage.DATA, "whether values are missing")
def missing(evidence: Evidence) -> Iterator[Note]:
    if found := missing_values(evidence.inputs):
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


@check(Stage.DATA, "whether the rows are independent, and enough")
def independent_rows(evidence: Evidence) -> Iterator[Note]:
    """These are weighed together, since one explanation of a table rules out others."""
    inputs, bundles, spec = evidence.inputs, evidence.bundles, evidence.spec
    mentions = evidence.mentions
    tables = [] if spec.problem.ordered else [Keyed.of(bundle) for bundle in bundles]
    yield from structure.shared_keys(inputs, tables, spec)
    keyed = {table.sample.bundle: table for table in tables}
    for group in inputs.groups:
        own = [bundle for bundle in bundles if inputs.group_of(bundle) is group]
        table = keyed.get(own[0]) if own else None
        notes = [*_few_units(group, spec, table), *_tiny_strata(group)]
        for bundle in own:
            notes += _of_bundle(bundle, keyed.get(bundle), inputs, spec, mentions)
        if table and (counts := undeclared_counts(table.sample, notes, spec, mentions)):
            notes = [counts, *(each for each in notes if each.code not in MISLEADING)]
        yield from notes


def _of_bundle(
    bundle: Bundle, table: Keyed | None, inputs: Inputs, spec: Spec, mentions: Mentions
) -> Iterator[Note]:
    """``table`` is None for a series."""
    ordered, takes_groups = spec.problem.ordered, spec.subject.takes_groups
    group = inputs.group_of(bundle)
    yield from _few_linked(bundle, group)
    yield from _misaligned(bundle, takes_groups)
    yield from _index_reset(bundle, ordered)
    yield from _left_whole(bundle)
    if table is None:
        yield from _short_series(bundle)
    elif not bundle.square and (pairs := list(structure.pairwise(bundle, spec))):
        yield from pairs
    elif not bundle.square:
        columns = {} if group.clustered else leading_columns(bundle, _ROWS)
        if inputs.paired_by_default and takes_groups:
            yield from _sorted_together(bundle, columns)
        alike = list(structure.alike_rows(table, columns, spec, mentions))
        yield from alike
        if takes_groups and not any(each.warning for each in alike):
            yield from steps_of_units(table, mentions)
        yield from structure.nested_ids(table, spec, mentions)
    if spec.plan.by_input and inputs.paired_by_default and len(group.names) > 1:
        yield note("lumped-inputs", inputs=listed(group.names))


def _misaligned(bundle: Bundle, takes_groups: bool) -> Iterator[Note]:
    if not bundle.misaligned:
        return
    first, *others = (index.to_flat_index() for index in bundle.indexes)
    # Indexes with no label in common, as of two groups cut from one frame, claim no pairing.
    if any(not index.equals(first) and index[:_ROWS].isin(first).any() for index in others):
        remedy = "align or part" if takes_groups else "align"
        yield note("misaligned", remedies=[remedy], inputs=listed(bundle.inputs))


def _index_reset(bundle: Bundle, ordered: bool) -> Iterator[Note]:
    def holds_data(index: pd.Index) -> bool:
        if isinstance(index, pd.MultiIndex | pd.DatetimeIndex | pd.PeriodIndex) and not ordered:
            return True
        return not index.is_unique and (index.name is not None or index.dtype.kind != "i")

    names = [
        name
        for name, container in bundle.inputs.items()
        if not (isinstance(container, Xarray) or container.reuses_labels)
        and not bundle.keeps_index(name)
        and any(map(holds_data, container.indexes()))
    ]
    if names:
        yield note("index-reset", inputs=listed(names))


def _left_whole(bundle: Bundle) -> Iterator[Note]:
    for name, container in bundle.inputs.items():
        if keys := container.left_whole():
            parts = listed(f"{name}[{key!r}]" for key in keys)
            yield note("not-resampled/part", parts=parts, input=name)


def _short_series(bundle: Bundle) -> Iterator[Note]:
    if found := slowest_series(thinned_columns(bundle, _ROWS)):
        column, worth = found
        yield note("short-series", column=column, rows=bundle.size, worth=max(worth, 1))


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
        yield note("sorted", inputs=listed(names))


def _tiny_strata(group: Group) -> Iterator[Note]:
    """A few strata that are far too small, among others that hide them from ``small-strata``."""
    fewest = min(group.strata)
    tiny = sum(size == fewest for size in group.strata)
    if not group.stratified or fewest > _TINY or tiny > max(1, len(group.strata) / 2):
        return
    if fewest > 1 and np.median(group.strata) < 3 * fewest:
        return
    yield note(
        "fixed-stratum",
        stratum=group.smallest_stratum,
        group=group.label,
        units=group.in_words(fewest),
        others=f", like {counted(tiny - 1, 'other')}" if tiny > 1 else "",
    )


def _few_linked(bundle: Bundle, group: Group) -> Iterator[Note]:
    """A long table of keys must not hide that another table has few of them."""
    if group.lengths and group.fewest >= _FEW_CLUSTERS:
        held = len(pd.unique(bundle.clusters[0].values))
        if held < _FEW_CLUSTERS:
            units = group.in_words(held)
            yield note("few-rows", remedies=["data"], group=listed(bundle.inputs), units=units)


def _few_units(group: Group, spec: Spec, table: Keyed | None) -> Iterator[Note]:
    # A resample of k units has (k − 1)/k of their variance, and one unit has none.
    lost = len(group.strata) / group.units
    designs = [spec.plan.methods[name][-1].design for name in spec.problem.asked]
    if all(design.suits_small_strata for design in designs):
        lost = group.strata.count(1) / group.units
    if group.stratified and lost > 0.15:
        remedy = "merge or balanced" if min(group.strata) > 1 else "merge"
        members = group.units / len(group.strata)
        yield note("small-strata", remedies=[remedy], group=group.label, members=members, lost=lost)
    elif group.fewest < (_FEW_CLUSTERS if group.clustered else 10):
        units = group.in_words(group.fewest)
        if group.crossed and (factor := group.factors[group.levels.index(group.fewest)]):
            units += f" by {factor}"
        plain = spec.subject.takes_groups and not (group.clustered or group.axis)
        may_count = plain and table and any(map(holds_counts, table.sample.columns))
        yield note(
            "few-rows", remedies=["counts" if may_count else "data"], group=group.label, units=units
        )
