"""``run`` and ``plan``."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import xarray as xr

from jupyter_uq.session.options import check_keywords, read_options
from jupyter_uq.session.prepare import (
    Planner,
    as_model,
    group_inputs,
    lone_name,
    named_data,
    problem_of,
)
from jupyter_uq.session.whole import Session
from jupyter_uq.views.plan import PlanView


def run(
    model: Callable[..., Any],
    data: Any,
    *,
    budget: int | str | timedelta = 20,
    method: str | Sequence[str] = "auto",
    level: float | str = 0.95,
    side: str = "both",
    scale: str | None = None,
    noisy: bool = False,
    reps: int | None = None,
    paired: Sequence[Sequence[str]] | None = None,
    independent: bool = False,
    ordered: bool = False,
    block: int | None = None,
    strata: Any = None,
    cluster: Any = None,
    by_input: bool = False,
    settings: Mapping[str, Any] | None = None,
    seed: int | str | None = None,
    jobs: int = 1,
    executor: Any = None,
    timeout: float | str | None = None,
    store: str | os.PathLike[str] | None = None,
    resume: xr.Dataset | str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Put confidence intervals on a model's output, by rerunning it on parts of its data.

    Parameters
    ----------
    model
        Called with each input as a keyword, and with ``rng`` and ``<name>_weights`` if its
        signature names them. It returns a number, or an array, dict or pandas object of them.
    data
        A mapping of name to observations, one a row. A lone object is passed by position.
    budget
        The most runs of the model, for all methods together, or a time such as ``"5min"``.
    method
        A name from ``methods()``, a list of them, ``"auto"`` or ``"all"``.
    level, side, scale
        0.95 or 95; ``"both"``, ``"lower"`` or ``"upper"``; ``"log"``, ``"logit"`` or ``"atanh"``.
    noisy, reps
        The model is a stochastic simulation; how many replications to average in an evaluation.
    paired, independent
        Groups of names whose rows stay together, or none. By default, inputs of equal length do.
    ordered, block
        The rows are a time series; the block length for resampling it, if not estimated.
    strata, cluster
        A column's name, an input's name, or one label a row.
    by_input
        Spend runs on splitting the variance by input; see ``result.uq.variance()``.
    settings
        A method's own settings, such as ``{"overlap": 0.25}``.
    seed
        Fixes every run. Without it one is drawn, and kept in ``result.attrs["seed"]``.
    jobs, executor, timeout
        Worker processes (-1 for every core); a Dask client or a ``concurrent.futures`` executor;
        the longest time for one run.
    store, resume
        A file that keeps each run as it ends; an earlier result to go on from.
    progress
        Show a progress bar if the job takes a while.

    Returns
    -------
    A Dataset of every run and each method's interval. Start with ``result.uq.summary()`` and
    ``result.uq.notes``. After an interrupt or an error, ``last_result()`` has the finished runs.

    Examples
    --------
    >>> import numpy as np
    >>> result = run(np.median, np.arange(100.0), seed=1)
    >>> float(result.estimate.loc["cheap", "value"])
    49.5
    """
    given = {name: value for name, value in locals().items() if name not in ("model", "data")}
    options = read_options(**given)
    lone = lone_name(model, data)
    data = named_data(data, lone)
    return Session(as_model(model, data, lone), data, options).run()


def plan(data: Any, *, model: Callable[..., Any] | None = None, **options: Any) -> PlanView:
    """What ``run`` would do with these data and options, without running anything.

    The model is needed only to tell whether it reads weights. Without it, a weighted method is
    planned if it is named, and ``all`` leaves those out.
    """
    check_keywords(options, plan)
    checked = read_options(**options)
    lone = lone_name(model, data)
    data = named_data(data, lone)
    wants = {f"{name}_weights" for name in data if checked.request != ["all"]}
    if model is not None:
        wants = set(as_model(model, data, lone).wants)
    problem = problem_of(group_inputs(data, checked), checked, wants)
    return PlanView(Planner(problem, checked).opening(), checked.seconds)
