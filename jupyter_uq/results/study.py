"""The result of a coverage study: every trial's intervals, and how often they held the truth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.results.spec import FORMAT
from jupyter_uq.results.trials import TrialTable
from jupyter_uq.version import __version__

_BY_CASE = ("method", "budget", "output")


def study_dataset(
    table: TrialTable, budgets: Sequence[int], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """A trial that gave no interval counts as a miss.

    A method that cannot work on a budget has no ``runs`` there, and NaN for its figures.
    """
    methods, outputs, truth = table.methods, table.labels, table.truth
    rows = [methods.index(case.method) for case in table.cases]
    columns = [budgets.index(case.budget) for case in table.cases]
    ends = np.full((3, len(methods), len(budgets), *truth.shape), np.nan)
    ends[:, rows, columns] = table.ends
    runs = np.zeros((len(methods), len(budgets)))
    runs[rows, columns] = list(table.cases.values())

    estimate, lower, upper = ends
    given = ~np.isnan(lower) & ~np.isnan(upper)
    count, trials = given.sum(axis=-1), ends.shape[-1]
    with np.errstate(all="ignore"):
        coverage = np.sum((lower <= truth) & (truth <= upper), axis=-1) / trials
        coverage[runs == 0] = np.nan
        widths = np.where(given, upper - lower, 0)
        width = widths.sum(axis=-1) / count
        squares = np.where(given, (widths - width[..., None]) ** 2, 0).sum(axis=-1)
        figures = {
            "coverage": coverage,
            "coverage_se": np.sqrt(coverage * (1 - coverage) / trials),
            "width": width,
            "width_se": np.sqrt(squares / (count - 1) / count),
            "undefined": (trials - count).astype(np.int32),
        }
    by_trial = {"estimate": estimate, "lower": lower, "upper": upper}
    return xr.Dataset(
        {
            **{name: (_BY_CASE, values) for name, values in figures.items()},
            "runs": (_BY_CASE[:2], runs.astype(np.int32)),
            **{name: ((*_BY_CASE, "trial"), values) for name, values in by_trial.items()},
            "truth": (("output", "trial"), truth),
        },
        {"method": list(methods), "budget": np.array(budgets, "i4"), "output": list(outputs)},
        {"uq_format": FORMAT, "uq_kind": "coverage", "version": __version__, **attrs},
    )
