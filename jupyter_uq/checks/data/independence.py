"""Whether the rows are independent observations, and enough of them.

These findings are weighed together, since one explanation of a table rules out others: the five
rows of a count table are not too few, and its neighbouring rows are rightly alike.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.columns.keys import (
    KeyedSample,
)
from jupyter_uq.checks.data.counts import MISLEADING, undeclared_counts
from jupyter_uq.checks.data.dependence import alike_rows, steps_of_units
from jupyter_uq.checks.data.sample_size import few_units
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.columns import (
    CHECKED_ROWS,
    FloatColumns,
    is_sorted,
    leading_columns,
)
from jupyter_uq.errors import Note, listed

_FEW_CLASSES = 4  # two columns of so few labels are in step because the rows were sorted by class


@check(Stage.DATA, "whether the rows are independent, and enough")
def independent_rows(evidence: Evidence) -> Iterator[Note]:
    inputs, spec = evidence.inputs, evidence.spec
    samples = [] if spec.problem.ordered else evidence.samples
    for group in inputs.groups:
        own = [sample for sample in samples if inputs.group_of(sample.bundle) is group]
        notes = list(few_units(group, spec, own[0] if own else None))
        for sample in own:
            if not (sample.bundle.square or sample.pairwise):
                notes += _dependence(sample, evidence)
        if own and (counts := undeclared_counts(own[0], notes, spec, evidence.code)):
            notes = [counts, *(each for each in notes if each.code not in MISLEADING)]
        yield from notes


def _dependence(sample: KeyedSample, evidence: Evidence) -> Iterator[Note]:
    bundle, takes_groups = sample.bundle, evidence.spec.subject.takes_groups
    leading = (
        {} if evidence.inputs.group_of(bundle).clustered else leading_columns(bundle, CHECKED_ROWS)
    )
    if evidence.inputs.paired_by_default and takes_groups:
        yield from _sorted_together(bundle, leading)
    alike = list(alike_rows(sample, leading, evidence))
    yield from alike
    if takes_groups and not any(each.warning for each in alike):
        yield from steps_of_units(sample, evidence.code)


def _sorted_together(bundle: Bundle, columns: FloatColumns) -> Iterator[Note]:
    in_order = [name for name in bundle.inputs if name in columns and is_sorted(columns[name])]
    names = [name for name in in_order if len(np.unique(columns[name])) > _FEW_CLASSES]
    if len(names) > 1:
        yield note("sorted", inputs=listed(names))
