"""``prediction_error``: an interval for how well a fitted model will predict new rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr

from jupyter_uq.data.containers import wrap
from jupyter_uq.errors import UQError
from jupyter_uq.models.base import Model
from jupyter_uq.models.outputs import MOST_OUTPUTS
from jupyter_uq.models.scoring import ScoringModel, fitting_model, read_loss
from jupyter_uq.session.options import check_keywords, read_options
from jupyter_uq.session.whole import Session

DEFAULT_BUDGET = 200
BARRED = (
    *("scale", "noisy", "reps", "paired", "independent", "ordered", "block"),
    *("strata", "cluster", "by_input"),
)


def prediction_error(
    fit: Any,
    X: Any,
    y: Any,
    *,
    loss: str | Callable[[Any, Any], Any] = "squared",
    method: str | Sequence[str] = "auto",
    budget: int | str = DEFAULT_BUDGET,
    seed: int | str | None = None,
    **options: Any,
) -> xr.Dataset:
    """An interval for the expected loss, on a new row, of the model fitted to all of X and y.

    Parameters
    ----------
    fit
        A scikit-learn style estimator or pipeline, or a function of ``(X, y)`` that returns a
        fitted one or a function that predicts. It is given ``rng`` if it names that.
    X, y
        Features and targets of independent rows, in any container that ``run`` takes.
    loss
        ``"squared"``, ``"absolute"``, ``"zero_one"``, or a function of ``(y, predicted)`` that
        gives each row's loss, never below 0.
    method
        ``out_of_bag`` (the default), ``loo_bootstrap``, ``repeated_cv``, a list, or ``"all"``.
    budget, seed
        The most fits; what fixes them.
    **options
        ``level``, ``side``, ``settings``, ``jobs``, ``executor``, ``timeout``, ``store``,
        ``resume`` and ``progress``, as for ``run``.

    Returns
    -------
    A Dataset like that of ``run``, with the one output ``error``, and each fit's ``loss`` on the
    rows that it was not given.
    """
    options |= {"method": method, "budget": budget, "seed": seed}
    return error_session(fitting_model(fit), {"X": X, "y": y}, loss, options).run()


def error_session(
    fitting: Model, data: Mapping[str, Any], loss: Any, options: Mapping[str, Any]
) -> Session:
    """``data`` holds the features and then the targets, under the names that the fit knows."""
    check_keywords(options, prediction_error, BARRED)
    checked = read_options(**{"budget": DEFAULT_BUDGET, **options}, predictive=True)
    (first, rows), (second, targets) = ((name, len(wrap(obj, name))) for name, obj in data.items())
    if rows != targets:
        raise UQError(f"{first} has {rows:,} rows and {second} has {targets:,}. They must match.")
    if rows > MOST_OUTPUTS:
        raise UQError(
            f"{first} has {rows:,} rows, and the limit here is {MOST_OUTPUTS:,}. With so many, set "
            "some aside as a test set and put an interval on their mean loss with run."
        )
    return Session(ScoringModel(fitting, data, read_loss(loss)), data, checked)
