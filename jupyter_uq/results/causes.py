"""Why a method gives no interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jupyter_uq.intervals.scales import SCALES, outside
from jupyter_uq.results.analysis import Analysis


class Cause(NamedTuple):
    """Why there is no interval for some outputs. Methods with the same cause share a note."""

    entry: str
    outputs: tuple[str, ...]
    facts: tuple[tuple[str, object], ...] = ()


def outside_scale(analysis: Analysis, method: str) -> Cause | None:
    """The outputs for which one of the method's evaluations is not in the scale's domain."""
    scale = analysis.spec.confidence.scale
    if scale is None:
        return None
    beyond, example = np.zeros(len(analysis.labels), dtype=bool), np.nan
    for columns, samples in analysis.samples(analysis.spec.plan.methods[method]):
        with np.errstate(over="ignore"):
            means = np.concatenate([sample.y for sample in samples])
        if (wrong := outside(scale, means)).any():
            beyond[columns], example = wrong.any(axis=0), means[wrong][0]
    if not beyond.any():
        return None
    facts = (("value", example), ("scale", scale), ("domain", SCALES[scale].domain))
    return Cause("outside-scale", analysis.named(beyond), facts)
