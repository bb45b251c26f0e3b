"""The note on a summary of a wide table whose observations may be its columns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.columns.wide import widening_by_columns, width_of
from jupyter_uq.checks.data.counts import axis_was_given
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.per_row import other_axis
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.errors import Note

_MATTERS = 1.25  # a 95% interval that should be this much wider covers 88%
_MOST_NAMES = 200


@row_check("whether the observations are the columns")
def wide_table(evidence: Evidence) -> Iterator[Note]:
    """The rows are taken for the observations if anything in the job says that they are.

    That is: a target paired with them, an option on them, an output for each column, or a model
    that picks out a few columns by name.
    """
    runs = evidence.first_runs
    if runs.spec.problem.ordered:
        return
    for bundle in runs.bundles:
        if bundle.clusters or bundle.strata or axis_was_given(bundle, runs.spec):
            continue
        widths = {width_of(container) for container in bundle.inputs.values()}
        width = min(widths)
        if len(widths) > 1 or len(runs.labels) >= 0.9 * width:
            continue
        name, container = next(iter(bundle.inputs.items()))
        if (widening := widening_by_columns(container)) < _MATTERS:
            continue
        keys = [key for key in container.keys()[:_MOST_NAMES] if isinstance(key, str)]
        numeric = [key for key in keys if container.column(key).values().dtype.kind in "biuf"]
        if not 0 < sum(map(runs.code.mentions, numeric)) < len(numeric) / 2:
            yield runs.note(
                "wide-table",
                np.ones(len(runs.labels), dtype=bool),
                input=name,
                rows=bundle.size,
                columns=width,
                widening=widening,
                axis=other_axis(bundle) or 1,
            )
