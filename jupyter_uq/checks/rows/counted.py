"""The note on an output that rests on a count of a few."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.columns.rare import FEW
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.first_runs import explained
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.data.counts import CountSampler
from jupyter_uq.errors import Note, listed

_MOST_SUSPECTS = 20


@row_check("whether an output rests on a small count")
def small_counts(evidence: Evidence) -> Iterator[Note]:
    """Outputs that rise and fall with one of the smallest counts, or with their sum."""
    runs = evidence.first_runs
    for bundle in runs.inputs.bundles:
        sampler = runs.inputs.sampler_of(bundle)
        if not isinstance(sampler, CountSampler):
            continue
        small = np.flatnonzero((sampler.counts > 0) & (sampler.counts <= FEW))
        if not 0 < len(small) <= _MOST_SUSPECTS or not len(runs.draws):
            continue
        drawn = np.array([sampler.drawn(each)[small] for each in runs.selections(bundle)])
        suspects = [[j] for j in range(len(small))]
        if len(small) > 1 and sampler.counts[small].sum() <= FEW:
            suspects.append(list(range(len(small))))
        for places in suspects:
            X = drawn[:, places].sum(axis=1, keepdims=True).astype(float)
            follows = explained(runs.y, X, 0.75, len(suspects) * len(runs.labels))
            if follows.any():
                count, total = sampler.counts[small[places]].sum(), sampler.group.units
                few = f"{count} of the {total:,} observations counted in {listed(bundle.inputs)}"
                yield runs.note("few-events", follows, remedies=["data"], few=few)
                break
