"""The note on a model that drops repeated rows, and with them the repeats of a resample."""

from __future__ import annotations

from collections.abc import Iterator

from jupyter_uq.errors import Note
from jupyter_uq.results.notes.table import note
from jupyter_uq.results.notes.traces.trace import Trace


def dropped_repeats(trace: Trace) -> Iterator[Note]:
    """The copies of a cluster have ids of their own, so they are no repeats."""
    plan, ordered = trace.spec.plan, trace.spec.problem.ordered
    methods = [name for name, grids in plan.methods.items() if grids[-1].design.repeats_rows]
    draws_rows = any(not bundle.clusters for bundle in trace.bundles)
    if methods and draws_rows and trace.words and trace.words.drops_repeats:
        yield note("dropped-repeats", methods=methods, remedies=["series" if ordered else "rows"])
