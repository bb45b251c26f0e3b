"""``prediction_error``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from jupyter_uq.api.jobs import run
from jupyter_uq.api.signatures import shows_options_of, with_defaults
from jupyter_uq.intervals.table import PREDICTION_ERROR
from jupyter_uq.jobs.complete import complete
from jupyter_uq.jobs.options import Options, read_options
from jupyter_uq.jobs.predictors import scoring_model
from jupyter_uq.models.scoring import fitting_model

_FITS = 200


@shows_options_of(run)
def prediction_error(
    fit: Any,
    X: Any,
    y: Any,
    *,
    loss: str | Callable[[Any, Any], Any] = "squared",
    budget: int | str = _FITS,
    **options: Any,
) -> xr.Dataset:
    """An interval for the expected loss, on a new row, of the model fitted to all of X and y.

    The methods are ``out_of_bag`` (the default), ``loo_bootstrap`` and ``repeated_cv``.

    Parameters
    ----------
    fit : estimator or callable
        A scikit-learn style estimator or pipeline, or a function of ``(X, y)`` that returns a
        fitted one or a function that predicts. It is given ``rng`` if it names that.
    X, y : array_like
        Features and targets of independent rows, in any container that `run` takes.
    loss : {"squared", "absolute", "zero_one"} or callable, default "squared"
        A function takes ``(y, predicted)`` and gives each row's loss, never below 0.
    budget : int or str, default 200
        The most fits, or a time such as ``"5min"``.
    **options

    Returns
    -------
    xarray.Dataset
        Like that of `run`, with the one output ``error``, and each fit's ``loss`` on the rows
        that it was not given.

    Raises
    ------
    UQError
        If X and y differ in length, the budget is too small, or the first fits cannot be scored.

    See Also
    --------
    run : An interval for the mean loss on a test set, or for any other output.

    References
    ----------
    Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo Methodology.

    Examples
    --------
    >>> import numpy as np
    >>> def fit_mean(X, y):
    ...     return lambda new: np.full(len(new), y.mean())
    >>> y = np.random.default_rng(0).normal(size=100)
    >>> result = prediction_error(fit_mean, y, y, seed=1)
    >>> bool(result.lower.loc["out_of_bag"].item() < 1 < result.upper.loc["out_of_bag"].item())
    True
    """
    data = {"X": X, "y": y}
    checked = prediction_options({**options, "budget": budget})
    return complete(scoring_model(fitting_model(fit), data, loss), data, checked)


def prediction_options(given: Mapping[str, Any]) -> Options:
    """The options of ``prediction_error``, which its magic takes too."""
    values = with_defaults({"budget": _FITS, **given}, "prediction_error", run)
    return read_options(values, PREDICTION_ERROR)
