"""Whether there are enough rows, clusters, members of each stratum, or stretches of a series."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import (
    slowest_series,
)
from jupyter_uq.checks.data.counts import holds_counts
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.columns import (
    CHECKED_ROWS,
    thinned_columns,
)
from jupyter_uq.data.sample import RowSample
from jupyter_uq.data.units import Group
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.results.spec import Spec

_FEW_ROWS = 10  # with fewer, even a mean's interval rests on the data being normal
_FEW_CLUSTERS = 15  # more than for rows, since clusters differ in size
_TINY = 3  # units in a stratum, which give its variance at most two degrees of freedom
_MUCH_LARGER = 3  # times the smallest stratum, for the usual one to hide it in an average
_LOST = 0.15  # without that share of its variance, a 95% interval covers 93%


@check(Stage.DATA, "whether the series is long enough")
def short_series(evidence: Evidence) -> Iterator[Note]:
    if not evidence.spec.problem.ordered:
        return
    for bundle in evidence.bundles:
        if found := slowest_series(thinned_columns(bundle, CHECKED_ROWS)):
            column, worth = found
            yield note("short-series", column=column, rows=bundle.size, worth=max(worth, 1))


@check(Stage.DATA, "whether a stratum is too small")
def tiny_strata(evidence: Evidence) -> Iterator[Note]:
    """A few strata that are far too small, among others that hide them from ``small-strata``."""
    for group in evidence.inputs.groups:
        fewest = min(group.strata)
        tiny = group.strata.count(fewest)
        are_few = fewest <= _TINY and tiny <= max(1, len(group.strata) / 2)
        stand_out = fewest == 1 or np.median(group.strata) >= _MUCH_LARGER * fewest
        if group.stratified and are_few and stand_out:
            yield note(
                "fixed-stratum",
                stratum=group.smallest_stratum,
                group=group.label,
                units=group.in_words(fewest),
                others=f", like {counted(tiny - 1, 'other')}" if tiny > 1 else "",
            )


@check(Stage.DATA, "whether each linked table has enough clusters")
def few_linked(evidence: Evidence) -> Iterator[Note]:
    """A long table of keys must not hide that another table has few of them."""
    for bundle in evidence.bundles:
        group = evidence.inputs.group_of(bundle)
        if group.lengths and group.fewest >= _FEW_CLUSTERS:
            held = len(pd.unique(bundle.clusters[0].values))
            if held < _FEW_CLUSTERS:
                units = group.in_words(held)
                yield note("few-rows", remedies=["data"], group=listed(bundle.inputs), units=units)


def few_units(group: Group, spec: Spec, sample: RowSample | None) -> Iterator[Note]:
    # A resample of k units has (k − 1)/k of their variance, and one unit has none.
    lost = len(group.strata) / group.units
    designs = [spec.plan.methods[name][-1].design for name in spec.problem.asked]
    if spec.problem.thinning or all(design.suits_small_strata for design in designs):
        lost = group.strata.count(1) / group.units
    if group.stratified and lost > _LOST:
        remedy = "merge or balanced" if min(group.strata) > 1 else "merge"
        members = group.units / len(group.strata)
        yield note("small-strata", remedies=[remedy], group=group.label, members=members, lost=lost)
    elif group.fewest < (_FEW_CLUSTERS if group.clustered else _FEW_ROWS):
        units = group.in_words(group.fewest)
        if group.crossed and (factor := group.factors[group.levels.index(group.fewest)]):
            units += f" by {factor}"
        plain = spec.subject.takes_groups and not (group.clustered or group.axis)
        may_count = plain and sample and any(map(holds_counts, sample.columns))
        yield note(
            "few-rows", remedies=["counts" if may_count else "data"], group=group.label, units=units
        )
