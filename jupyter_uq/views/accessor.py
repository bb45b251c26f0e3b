"""``result.uq``: everything that can be done with a result. None of it calls the model."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from jupyter_uq.checks.result import alarms, checked_result
from jupyter_uq.errors import Note, warning_of
from jupyter_uq.results import advice, reanalysis
from jupyter_uq.results.alternatives import alternatives_table
from jupyter_uq.results.best import contenders
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.failures import FailedRun, failed_runs, inputs_of_run
from jupyter_uq.results.spec import kind_of, notes_from_json
from jupyter_uq.views.tables import Estimate, one_interval, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jupyter_uq.views.report.explorer import Explorer


class UQAccessor:
    """What ``result.uq`` offers on a Dataset from `run`, `prediction_error` or `coverage`.

    Every member raises `UQError` on a Dataset that is not such a result, or has lost a part.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def summary(self) -> pd.DataFrame:
        """The intervals as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each method and output; for a coverage study, for each budget too.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(np.median, np.arange(101.0), seed=1)
        >>> float(result.uq.summary().loc[("cheap", "value"), "estimate"])
        50.0
        """
        return summary(self._dataset)

    def interval(self, output: str | int | None = None, method: str | None = None) -> Estimate:
        """One interval, as plain numbers.

        Parameters
        ----------
        output : str or int, optional
            The output's label; by default the first.
        method : str, optional
            Any method that these runs define; by default the headline.

        Returns
        -------
        named tuple of float
            ``(estimate, lower, upper)``. The ends are NaN if there is no interval.

        Raises
        ------
        UQError
            If there is no such output, or the method needs other runs.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> estimate, lower, upper = jupyter_uq.run(np.median, np.arange(101.0)).uq.interval()
        >>> estimate
        50.0
        """
        return one_interval(self._dataset, output, method)

    @property
    def notes(self) -> list[Note]:
        """The findings about this result. Those that cast doubt come first.

        Returns
        -------
        list of Note

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(np.mean, [2.0, 7.0, 1.0, 8.0, 3.0], seed=1)
        >>> result.uq.notes[0].code
        'few-rows'
        """
        kind_of(self._dataset.attrs)
        return list(notes_from_json(self._dataset.attrs["notes"]))

    @property
    def failures(self) -> list[FailedRun]:
        """The first run that failed in each way, with its traceback.

        Returns
        -------
        list of FailedRun
            Named tuples of ``run``, ``error`` and ``traceback``. Print one to read it.

        See Also
        --------
        inputs : The data that such a run had.

        Examples
        --------
        >>> import jupyter_uq
        >>> x = [float(value) for value in range(30)]
        >>> result = jupyter_uq.run(lambda x: sum(x) / x.count(7.0), x, seed=1)
        >>> result.uq.failures[0].traceback.splitlines()[-1].partition(":")[0]
        'ZeroDivisionError'
        """
        return failed_runs(from_dataset(self._dataset))

    def inputs(self, data: Any, run: int | None = None, **labels: Any) -> dict[str, Any]:
        """What one run was given, drawn again from the seed.

        Parameters
        ----------
        data : array-like or mapping
            The job's data, since a result holds none. In a notebook, ``globals()`` will do.
        run : int, optional
            A position along the ``run`` dimension; by default the first run that failed.
        **labels
            ``strata`` or ``cluster``, if the job was given labels and not a column's name.

        Returns
        -------
        dict
            The inputs by name, with ``rng`` and the weights if the model reads them.

        Raises
        ------
        UQError
            If the data are not the job's.

        Examples
        --------
        >>> import jupyter_uq
        >>> x = [float(value) for value in range(30)]
        >>> result = jupyter_uq.run(lambda x: sum(x) / x.count(7.0), x, seed=1)
        >>> 7.0 in result.uq.inputs(x)["x"]
        False
        """
        return inputs_of_run(from_dataset(self._dataset), data, run, labels)

    def intervals(
        self,
        level: float | str | None = None,
        side: str | None = None,
        scale: str | None = None,
        method: str | Sequence[str] | None = None,
        *,
        bounds: tuple[float | None, float | None] | str | None = None,
        joint: bool | None = None,
    ) -> xr.Dataset:
        """Recompute the intervals and notes from the same runs. What is not given stays as it was.

        Parameters
        ----------
        level : float or str, optional
            The confidence level.
        side : {"both", "lower", "upper"}, optional
            Which limits to compute.
        scale : {"linear", "log", "logit", "atanh"}, optional
            The scale to build the interval on. ``"linear"`` removes one.
        method : str or sequence of str, optional
            The methods to keep or add. ``"all"`` gives every one that these runs define.
        bounds : (float, float), optional
            Limits that the output cannot pass. ``(-np.inf, np.inf)`` removes them.
        joint : bool, optional
            Whether the intervals are to hold for all outputs at once.

        Returns
        -------
        xarray.Dataset
            A new result.

        Raises
        ------
        UQError
            If a method needs other runs, or the outputs are outside the scale.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(np.median, np.arange(101.0), seed=1)
        >>> float(result.uq.intervals(side="upper").lower.loc["cheap", "value"])
        -inf
        """
        analysis = from_dataset(self._dataset)
        if method is not None:
            analysis = reanalysis.with_methods(analysis, method)
        return checked_result(
            reanalysis.with_confidence(analysis, level, side, scale, bounds, joint)
        )

    def compare(self, a: str | int, b: str | int) -> xr.Dataset:
        """An interval for the difference of two outputs, from the same runs.

        Parameters
        ----------
        a, b : str or int
            The labels of the outputs.

        Returns
        -------
        xarray.Dataset
            A result with the one output ``a - b``.

        Raises
        ------
        UQError
            If either is not an output, or they are the same.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(lambda x: {"top": x.max(), "mid": x.mean()}, np.arange(101.0))
        >>> result.uq.compare("top", "mid").output.item()
        'top - mid'
        """
        return checked_result(reanalysis.difference(from_dataset(self._dataset), a, b))

    def best(self, lowest: bool = True) -> list[str]:
        """The outputs that cannot be ruled out as the lowest, at the result's level.

        Every pair is compared by the headline method, with intervals that hold all at once.

        Parameters
        ----------
        lowest : bool, default True
            False gives those that could be the highest.

        Returns
        -------
        list of str
            Their labels, in the result's order. One alone is the best.

        Raises
        ------
        UQError
            If there are more than 200 outputs.

        See Also
        --------
        compare : An interval for one difference.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(lambda x: {"top": x.max(), "mid": x.mean()}, np.arange(101.0))
        >>> result.uq.best()
        ['mid']
        """
        analysis = from_dataset(self._dataset)
        for alarm in alarms(self.notes, analysis.spec):
            warnings.warn(warning_of(alarm), stacklevel=2)
        return contenders(analysis, analysis.headline)[0 if lowest else 1]

    def alternatives(self) -> pd.DataFrame:
        """The intervals under the other assumptions that ``check=True`` tried.

        Returns
        -------
        pandas.DataFrame
            A row for each assumption and output, with ``options``, ``output``, ``estimate``,
            ``lower``, ``upper`` and ``runs``. ``options`` holds the keywords that make the
            assumption. The job's own rows come first, and have none.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(np.mean, np.sin(np.arange(50) ** 2), check=True)
        >>> result.uq.alternatives().options.tolist()
        [{}, {'method': 'half_sampling'}]
        """
        return alternatives_table(from_dataset(self._dataset))

    def variance(self) -> xr.DataArray:
        """Where the headline estimate's variance comes from.

        Returns
        -------
        xarray.DataArray
            Variances by ``source`` and ``output``. The coordinates ``lower`` and ``upper`` give a
            90% range for each, and ``attrs["advice"]`` says what to do about them.

        Raises
        ------
        UQError
            If the model is noisy and no evaluation was repeated.

        See Also
        --------
        jupyter_uq.run : Its ``by_input=`` splits the data's part by input.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> jupyter_uq.run(np.mean, np.arange(101.0)).uq.variance().source.values.tolist()
        ['data', 'simulation']
        """
        return advice.variance_array(from_dataset(self._dataset))

    def plot(
        self,
        kind: str | None = None,
        ax: Axes | None = None,
        *,
        method: str | Sequence[str] | None = None,
        output: str | int | None = None,
        **options: Any,
    ) -> Axes:
        """Draw one view of the result.

        Parameters
        ----------
        kind : str, optional
            ``"intervals"`` (the default), ``"answer"``, ``"comparison"``, ``"outputs"``,
            ``"curve"``, ``"differences"``, ``"runs"``, ``"rows"``, ``"replay"``, ``"budget"``,
            ``"variance"``, ``"bias"`` or ``"influence"``. For a coverage study, ``"coverage"``
            (the default), ``"width"`` or ``"stack"``.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new pyplot figure.
        method : str or sequence of str, optional
            The methods to show; by default all. A plot of one method takes the first.
        output : str or int, optional
            The output to show; by default the first.
        **options
            ``reference``, a value to mark, for the first five and replay; ``own_axes`` for outputs;
            ``baseline`` for differences; ``runs``, where a replay stops;
            ``input`` for rows; ``top``, how many rows, for influence; ``budget`` and
            ``trials`` for stack.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        UQError
            If these runs cannot give that plot, or it does not take one of the options.

        See Also
        --------
        explore : The same plots, with controls.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> ax = jupyter_uq.run(np.median, np.arange(101.0)).uq.plot("runs")
        """
        from jupyter_uq.views import plots
        from jupyter_uq.views.reading import Reading

        return plots.plot(Reading.of(self._dataset).pick(method, output), kind, ax, options)

    def explore(self) -> Explorer:
        """The report with its controls, as it appears under a magic.

        Returns
        -------
        Explorer
            End a cell with it, or pass it to ``display``. Outside a notebook it prints as text.

        See Also
        --------
        plot : One of its plots, on axes of your own.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> result = jupyter_uq.run(np.median, np.arange(101.0))
        >>> "95% interval" in str(result.uq.explore())
        True
        """
        from jupyter_uq.views.report.explorer import Explorer

        return Explorer(self._dataset)
