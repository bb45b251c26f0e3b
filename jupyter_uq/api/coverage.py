"""``coverage``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.api.jobs import run
from jupyter_uq.api.signatures import shows_options_of, with_defaults
from jupyter_uq.errors import UQError
from jupyter_uq.jobs.options import read_options
from jupyter_uq.jobs.readers import trials as read_trials
from jupyter_uq.planning.budget import USUAL_BUDGET, USUAL_CAP
from jupyter_uq.studies.study import Study, read_budgets


def _no_data(rng: np.random.Generator) -> dict[str, Any]:
    return {}


@shows_options_of(run)
def coverage(
    model: Callable[..., Any],
    sample: Callable[[np.random.Generator], Any] | None = None,
    truth: Any = None,
    *,
    data: Any = None,
    budget: int | Sequence[int] = USUAL_BUDGET,
    trials: int = 200,
    **options: Any,
) -> xr.Dataset:
    """Measure how often intervals hold the truth, on data drawn afresh for each trial.

    Parameters
    ----------
    model : callable
        As for `run`.
    sample : callable, optional
        Takes a `numpy.random.Generator` and returns one data set, as `run` would take it.
        A `noisy` model with no data needs none.
    truth : float, array_like, mapping or callable, optional
        The true value of each output, or a function from the data set to that.
    data : array_like, DataFrame or mapping, optional
        In place of `sample` and `truth`: data, as `run` takes them, to stand for the population.
        Each trial is a resample of them, and the truth is the output on all of them. Without a
        `method`, a few are compared. The cost is printed first, unless `progress` is off.
    budget : int or sequence of int, default 20
        One or several numbers of runs. Every method gets the whole of each.
    trials : int, default 200
        How many data sets to draw. Workers share the trials, and `seed` fixes them all.
    **options

    Returns
    -------
    xarray.Dataset
        ``coverage``, ``width`` and their Monte Carlo errors ``coverage_se`` and ``width_se``, over
        method, budget and output; and every trial's interval. A trial with no interval counts as
        a miss.

    Raises
    ------
    UQError
        If a method that was named cannot work on any of the budgets, if `truth` does not match
        the outputs, or if the first trial fails.

    See Also
    --------
    run : One interval, on the data that you have.
    examples : Models with a sampler and a known truth.

    Examples
    --------
    >>> import numpy as np
    >>> study = coverage(np.mean, lambda rng: rng.normal(size=50), 0, method="cheap", seed=1)
    >>> bool(study.coverage.item() > 0.9)
    True

    Which method covers on data like these?

    >>> x = np.random.default_rng(0).exponential(size=100)
    >>> coverage(np.mean, data=x, trials=5, progress=False).method.values.tolist()
    ['balanced', 'cheap', 'sectioning', 'percentile']
    """
    checked = read_options(with_defaults(options, "coverage", run))
    if checked.precision and budget is USUAL_BUDGET:
        budget = USUAL_CAP
    if checked.noisy and sample is None and data is None:
        sample = _no_data
    study = Study(checked, read_budgets(budget), read_trials(trials))
    if data is not None and sample is None and truth is None:
        return study.run_on(model, data, compares="method" not in options)
    if data is not None or not callable(sample) or truth is None:
        raise UQError(
            "Give either data= alone, to stand for the population, or both sample and truth. "
            "sample must be a function that takes a generator and returns a data set."
        )
    return study.run(model, sample, truth)
