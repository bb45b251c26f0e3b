"""What the runs of ``check`` gave: the intervals under other assumptions, and the doubled rows."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.designs.checking import TWICE
from jupyter_uq.planning.checking import Alternative
from jupyter_uq.results.analysis import Analysis

MOST_FAILED = 0.25  # of an assumption's runs; the rest of them would not tell its width
_COLUMNS = ["options", "output", "estimate", "lower", "upper", "runs"]


def under(analysis: Analysis, alternative: Alternative) -> Analysis:
    """The job as it would have been with that assumption."""
    runs = analysis.every_run
    names = {alternative.marked(g).design.name: g.design.name for g in alternative.plan.grids}
    own = runs.take(np.isin(runs.design, list(names)))
    own = replace(own, design=np.array([names[name] for name in own.design], dtype=object))
    return Analysis(replace(analysis.spec, plan=alternative.plan, alternatives=()), own)


def on_rows_twice(analysis: Analysis) -> np.ndarray:
    """Each output's value on every row twice; NaN if there is none."""
    runs = analysis.every_run
    values = runs.value[runs.design == TWICE[0]]
    return values[0] if len(values) else np.full(len(runs.labels), np.nan)


class Ratio(NamedTuple):
    """For each output, the width under another assumption over the job's own."""

    value: np.ndarray
    df: tuple[np.ndarray, np.ndarray]  # of the two widths

    def bound(self, chance: float) -> np.ndarray:
        """What the true ratio exceeds with that chance. The squared widths are like variances."""
        from scipy.special import fdtri

        return self.value / np.sqrt(fdtri(*self.df, chance))


def width_ratio(analysis: Analysis, alternative: Alternative) -> Ratio:
    """NaN where either interval is missing or has no width, or if many runs failed."""
    job = under(analysis, alternative)
    (other, other_df), (own, own_df) = _width(job), _width(analysis)
    is_known = (own > 0) & (other > 0) & (job.runs.failed.sum() <= MOST_FAILED * len(job.runs))
    with np.errstate(all="ignore"):
        return Ratio(np.where(is_known, other / own, np.nan), (other_df, own_df))


def _width(analysis: Analysis) -> tuple[np.ndarray, np.ndarray]:
    """The headline's, and its degrees of freedom."""
    interval = analysis.plain_interval
    return interval.upper - interval.lower, np.fmin(interval.df, interval.extras["used"])


def alternatives_table(analysis: Analysis) -> pd.DataFrame:
    """A row for each assumption and output. The job's own assumption has no options."""
    tried: list[tuple[dict[str, str | bool], Analysis]] = [({}, analysis)]
    tried += [(each.options, under(analysis, each)) for each in analysis.spec.alternatives]
    rows = []
    for options, job in tried:
        found = job.intervals[job.headline]
        figures = (found.estimate, found.lower, found.upper, found.extras["used"].astype(int))
        rows += [(dict(options), *row) for row in zip(job.labels, *figures, strict=True)]
    return pd.DataFrame(rows, columns=_COLUMNS)
