"""``run`` and ``plan``."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import Any

import xarray as xr

from jupyter_uq.api.signatures import shows_options_of, with_defaults
from jupyter_uq.jobs.checking import planned_checks
from jupyter_uq.jobs.complete import complete
from jupyter_uq.jobs.functions import NO_DATA, as_model, lone_name, named_data
from jupyter_uq.jobs.options import read_options
from jupyter_uq.jobs.prepare import prepare
from jupyter_uq.outside.export import export_job
from jupyter_uq.planning.budget import USUAL_BUDGET
from jupyter_uq.views.plan import PlanView


def run(
    model: Callable[..., Any],
    data: Any = NO_DATA,
    *,
    budget: int | str | timedelta = USUAL_BUDGET,
    precision: float | str | None = None,
    method: str | Sequence[str] = "auto",
    level: float | str = 0.95,
    side: str = "both",
    scale: str | None = None,
    bounds: tuple[float | None, float | None] | str | None = None,
    joint: bool = False,
    noisy: bool = False,
    reps: int | None = None,
    paired: Sequence[Sequence[str]] | None = None,
    independent: bool = False,
    ordered: bool = False,
    block: int | None = None,
    strata: Any = None,
    cluster: Any = None,
    axis: int | str | Mapping[str, int | str] | None = None,
    counts: Any = None,
    population: float | str | Mapping[Any, float] | None = None,
    draw: Callable[..., Any] | None = None,
    by_input: bool = False,
    check: bool = False,
    settings: Mapping[str, Any] | None = None,
    seed: int | str | None = None,
    jobs: int = 1,
    executor: Any = None,
    timeout: float | str | None = None,
    workdir: str | os.PathLike[str] | None = None,
    store: str | os.PathLike[str] | None = None,
    resume: xr.Dataset | str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Put confidence intervals on a model's output, by rerunning it on parts of its data.

    Parameters
    ----------
    model : callable
        Called with each input as a keyword, and with ``rng`` and ``<name>_weights`` if its
        signature names them. It returns a number, or an array, dict or pandas object of them.
    data : mapping of str to array_like, or array_like, optional
        Observations, one a row, under the model's names for them. A lone object is passed by
        position. A SciPy distribution gives each run one draw. A `noisy` model may have no data.
    budget : int, str or datetime.timedelta, default 20
        The most runs of the model, for all methods together, or a time such as ``"5min"``.
    precision : float or str, optional
        Go on until each half-width is this amount, or a share of the estimate such as ``"5%"``.
        The budget is then the cap, and 1,000 if none is given.
    method : str or sequence of str, default "auto"
        A name from `methods`, a list of them, ``"auto"`` or ``"all"``. The first is the headline.
    level : float or str, default 0.95
        The confidence level. ``95`` and ``"95%"`` mean the same.
    side : {"both", "lower", "upper"}, default "both"
        Which limits to compute. ``"lower"`` gives [L, inf).
    scale : {"log", "logit", "atanh"}, optional
        Build the interval on this scale, and map it back.
    bounds : (float, float), optional
        Limits that the output cannot pass, such as ``(0, 1)`` or ``(0, np.inf)``. Intervals are
        cut off there, which costs no coverage.
    joint : bool, default False
        Widen the intervals so that they hold for all outputs at once, and not only one by one.
    noisy : bool, default False
        Each run is one replication of a stochastic simulation.
    reps : int, optional
        Replications to average in each evaluation. Above 1 it implies `noisy`.
    paired : sequence of sequence of str, optional
        Groups of inputs whose rows stay together, as in ``[["X", "y"]]``. The others are then
        independent. By default, inputs of equal length stay together.
    independent : bool, default False
        Resample each input on its own, even if lengths are equal.
    ordered : bool, default False
        The rows are a time series.
    block : int, optional
        The block length for resampling a series, if it is not to be estimated. It implies
        `ordered`.
    strata : str or array_like, optional
        Resample within these labels: the name of a column, an index level or an input, or one
        label a row.
    cluster : str, array_like or list of them, optional
        Draw whole clusters, labelled in the same way, at once in every input that has their ids.
        ``"firm+year"``, or a list, gives factors that cross. ``"state/county"`` draws states and
        renames a county with its state.
    axis : int, str or mapping, optional
        Where the observations lie, if not along the first axis: its number, a dimension's name,
        or ``"both"`` for the rows and columns of a square matrix. It applies to every input that
        has it. A mapping such as ``{"x": 1}`` sets it for single inputs.
    counts : str or bool, optional
        The column or input that says how many observations each row stands for; several, as in
        ``"yes,no"``; or ``True`` for all of the data. Runs get new counts with the same total.
    population : float, str or mapping, optional
        How many rows or clusters these were drawn from, without replacement. With `strata`, a
        column or a mapping gives each stratum's number.
    draw : callable, optional
        Makes each run's data, in place of resampling. It gets those of the inputs, ``rng`` and
        ``run`` (the draw's number, from 0) that it names. It returns a dict of the inputs to
        replace, or the new value of a lone input.
    by_input : bool, default False
        Also spend runs on splitting the variance by input, for ``result.uq.variance()``.
    check : bool, default False
        After the interval's runs, and on top of the budget, make runs that test its assumptions:
        one on every row twice, and as many as the budget under each of up to three other
        assumptions. They settle doubts, and never change the interval.
    settings : mapping, optional
        A method's own settings, such as ``{"overlap": 0.25}``.
    seed : int or numpy.random.Generator, optional
        Fixes every run. Without it one is drawn, and kept in ``result.attrs["seed"]``.
    jobs : int, default 1
        Worker processes; -1 for every core.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Workers of your own.
    timeout : float or str, optional
        The longest time for one run, which is then made in a worker process.
    workdir : str or path-like, optional
        A folder of which each run gets its own copy to work in, for a model that writes files.
        The copy is kept if the run fails.
    store : str or path-like, optional
        A file that keeps each run as it ends. The same call later goes on from there.
    resume : xarray.Dataset, str or path-like, optional
        An earlier result, whose runs are not made again.
    progress : bool, default True
        Show a progress bar if the job takes a while.

    Returns
    -------
    xarray.Dataset
        Every run, and each method's interval. Start with ``result.uq.summary()`` and
        ``result.uq.notes``.

    Raises
    ------
    UQError
        Before any run, if the data, the options and the methods do not suit each other. An error
        of the model's on the full data is raised as it is; on other rows it fails only that run.

    Warns
    -----
    UQWarning
        For each note that casts doubt on the headline, or on a method that was named.

    See Also
    --------
    plan : The runs that this would make.
    last_result : The finished runs, after an interrupt or an error.
    coverage : How often a method's interval holds a known truth.
    scipy.stats.bootstrap : Better for a statistic that takes microseconds.

    References
    ----------
    Lam, Statistical Uncertainty Quantification for Expensive Black-Box Models.

    He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box Models.

    Examples
    --------
    >>> import numpy as np
    >>> result = run(np.median, np.arange(100.0), seed=1)
    >>> float(result.estimate.loc["cheap", "value"])
    49.5
    """
    options = read_options(locals())
    lone = lone_name(model, data)
    data = named_data(data, lone)
    return complete(as_model(model, data, lone), data, options)


@shows_options_of(run)
def plan(
    data: Any = NO_DATA, *, model: Callable[..., Any] | None = None, **options: Any
) -> PlanView:
    """What `run` would do with these data and options, without running anything.

    Parameters
    ----------
    data : mapping of str to array_like, or array_like
        As for `run`.
    model : callable, optional
        It is needed only to tell which columns and weights it reads. Without it, a weighted method
        is planned if it is named, and ``"all"`` leaves those out.
    **options

    Returns
    -------
    PlanView
        The number of ``runs``, the tables ``methods`` and ``designs``, and the reasons why any
        methods were ``left_out``. Its ``export`` writes the runs for a model outside Python.

    Raises
    ------
    UQError
        If the data, the options and the methods do not suit each other.

    See Also
    --------
    run : Make the runs.
    collect : The result of exported runs.

    Examples
    --------
    >>> import numpy as np
    >>> plan(np.arange(100.0), method="jackknife", budget=500).runs
    101
    """
    checked = read_options(with_defaults(options, "plan", run))
    lone = lone_name(model, data)
    data = named_data(data, lone)
    known = None if model is None else as_model(model, data, lone)
    if known:
        wants = known.wants
    elif checked.method == ["all"]:
        wants = frozenset()
    else:
        wants = frozenset(f"{name}_weights" for name in data)
    job = prepare(data, checked, wants)
    cap = checked.budget.as_given() if checked.precision else None
    checks, export = planned_checks(job, known), partial(export_job, job)
    return PlanView(job.plan, checks, checked.budget.seconds, cap, export)
