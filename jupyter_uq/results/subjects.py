"""What a job puts an interval on: a model's own outputs, or a predictor's error.

The two share their plans, runs and stores. They differ in what a run holds, and so in how the
runs become a Dataset and an interval. Those differences are all here.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.intervals import apply
from jupyter_uq.intervals.method import Family
from jupyter_uq.intervals.table import OUTPUTS, PREDICTION_ERROR
from jupyter_uq.planning.plan import Plan, run_order
from jupyter_uq.results.runs import Runs

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]  # as ``xarray.Dataset`` takes them


class Subject:
    """A model's outputs. A run holds one value for each, and each gets its own interval."""

    name = "an output"
    takes_scale = True
    takes_groups = True  # the user can say which rows belong together
    counts_randomness = False  # the model's own is part of what is measured, without being declared
    interval = staticmethod(apply.to_each_output)

    def labels(self, runs: Runs) -> tuple[str, ...]:
        """The result's ``output`` coordinate."""
        return runs.labels

    def variables(self, runs: Runs) -> Variables:
        """The result's variables that hold what the runs gave."""
        return {"value": (("run", "output"), runs.value)}

    def read(self, variables: Mapping[Hashable, xr.Variable]) -> tuple[tuple[str, ...], np.ndarray]:
        """The runs' labels and values, back from a result's variables."""
        labels = np.ravel(variables["output"].values)
        return tuple(map(str, labels)), _by_run(variables["value"])

    def timing_run(self, smallest: Plan) -> Key:
        """The run to time before a time budget is planned. Any plan should be able to use it."""
        return FIRST


class PredictionError(Subject):
    """A predictor's error. A run holds a loss for each row, and all lead to one interval."""

    name = "a prediction error"
    takes_scale = False
    takes_groups = False
    counts_randomness = True
    interval = staticmethod(apply.to_losses)

    def labels(self, runs: Runs) -> tuple[str, ...]:
        return ("error",)

    def variables(self, runs: Runs) -> Variables:
        scored = np.sum(~np.isnan(runs.value), axis=1, keepdims=True)
        means = np.nansum(runs.value, axis=1, keepdims=True) / np.where(scored, scored, np.nan)
        return {"value": (("run", "output"), means), "loss": (("run", "row"), runs.value)}

    def read(self, variables: Mapping[Hashable, xr.Variable]) -> tuple[tuple[str, ...], np.ndarray]:
        losses = _by_run(variables["loss"])
        return tuple(map(str, range(losses.shape[1]))), losses

    def timing_run(self, smallest: Plan) -> Key:
        """A fit to the full data would leave no row to be scored on."""
        return run_order(smallest.grids)[0]


def _by_run(variable: xr.Variable) -> np.ndarray:
    """As (run, column), also where a selection has dropped the second dimension."""
    values = np.array(variable.transpose("run", ...).values, dtype=float)
    return values[:, None] if values.ndim == 1 else values


SUBJECTS: dict[Family, Subject] = {OUTPUTS: Subject(), PREDICTION_ERROR: PredictionError()}
