"""Whether a model drops repeated rows, and with them the repeats of a resample."""

from __future__ import annotations

from collections.abc import Iterator

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.errors import Note


@row_check("whether the model drops repeated rows")
def dropped_repeats(evidence: Evidence) -> Iterator[Note]:
    """The copies of a cluster have ids of their own, so they are no repeats."""
    runs = evidence.first_runs
    plan, ordered = runs.spec.plan, runs.spec.problem.ordered
    methods = [name for name, grids in plan.methods.items() if grids[-1].design.repeats_rows]
    draws_rows = any(not bundle.clusters for bundle in runs.bundles)
    if methods and draws_rows and runs.code.drops_repeats:
        yield note("dropped-repeats", methods=methods, remedies=["series" if ordered else "rows"])
