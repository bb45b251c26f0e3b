"""Notes on which default was used, and on what only the default's runs can show."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.designs.full import FULL
from jupyter_uq.errors import Note
from jupyter_uq.intervals.samples import t_quantile
from jupyter_uq.intervals.table import OUTPUTS


@check(Stage.RESULT, "whether the default method could be used", OUTPUTS)
def fallback(evidence: Evidence) -> Iterator[Note]:
    spec = evidence.spec
    default = spec.family.default(spec.problem)
    if spec.options.get("method") == ["auto"] and default in spec.plan.left_out:
        used, reason = spec.family.fallback(spec.problem), spec.plan.left_out[default]
        yield note("fallback", used=used, default=default, reason=reason)


@check(Stage.RESULT, "whether shuffling the rows changes the output", OUTPUTS)
def special_order(evidence: Evidence) -> Iterator[Note]:
    """The order of independent rows is one among many, so shuffling should change little."""
    analysis = evidence.analysis
    name = analysis.headline
    grids = analysis.spec.plan.methods[name]
    shuffled = [grid for grid in grids if grid.design.has_all_rows and grid.design != FULL]
    if not shuffled or not grids[-1].design.stands_in:
        return
    odd = np.zeros(len(analysis.labels), dtype=bool)
    stderr = analysis.intervals[name].stderr
    as_given = analysis.runs.array(grids[0])[0]
    given = np.nansum(as_given, axis=0) / np.sum(~np.isnan(as_given), axis=0)
    for columns, (whole, fifths) in analysis.samples([*shuffled, grids[-1]]):
        df = whole.within_df + fifths.within_df
        if df and len(whole.draws) and len(fifths.draws):
            # The runs on the rows as given share their order, so they count as one.
            run = np.fmax(whole.within, fifths.within) * (1 + 1 / whole.counts[0])
            chance = t_quantile(df, 1e-4 / len(odd)) * np.sqrt(run)
            gap = np.abs(given[columns] - whole.y[0])
            excused = np.maximum(chance, 2 * stderr[columns]) + 1e-9 * np.abs(whole.y[0])
            # Where most runs give the same, as for a rare event, one that differs proves nothing.
            alike = np.mean(fifths.values == np.nanmedian(fifths.values, axis=(0, 1)), axis=(0, 1))
            odd[columns] = (gap > excused) & (alike < 0.5)
    if outputs := analysis.named(odd):
        yield note("shifted/order", outputs=outputs, output=analysis.which(outputs))
