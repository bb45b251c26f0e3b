"""``result.uq``: everything that can be done with a result. None of it calls the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from jupyter_uq.errors import Note
from jupyter_uq.results import reanalysis, variance
from jupyter_uq.results.dataset import from_dataset, to_dataset
from jupyter_uq.results.spec import kind_of, notes_from_json
from jupyter_uq.results.tables import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jupyter_uq.views.report.explorer import Explorer


@xr.register_dataset_accessor("uq")
class UQAccessor:
    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def summary(self) -> pd.DataFrame:
        """One row for each method and output; for a coverage study, for each budget too."""
        return summary(self._dataset)

    @property
    def notes(self) -> list[Note]:
        """Findings, each with a ``code`` and a ``text``. Those that cast doubt come first."""
        kind_of(self._dataset.attrs)
        return list(notes_from_json(self._dataset.attrs["notes"]))

    def intervals(
        self,
        level: float | str | None = None,
        side: str | None = None,
        scale: str | None = None,
        method: str | Sequence[str] | None = None,
    ) -> xr.Dataset:
        """A result with the intervals and notes recomputed from the same runs.

        What is not given stays as it was. ``scale="linear"`` removes a scale, and ``method="all"``
        gives every method that these runs define.
        """
        analysis = from_dataset(self._dataset)
        if method is not None:
            analysis = reanalysis.with_methods(analysis, method)
        return to_dataset(reanalysis.with_confidence(analysis, level, side, scale))

    def compare(self, a: Any, b: Any) -> xr.Dataset:
        """A result for output ``a`` minus output ``b``, from the same runs."""
        return to_dataset(reanalysis.difference(from_dataset(self._dataset), a, b))

    def variance(self) -> xr.DataArray:
        """The headline estimate's variance by source and output; ``attrs["advice"]`` reads it."""
        return variance.variance_array(from_dataset(self._dataset))

    def plot(
        self,
        kind: str | None = None,
        ax: Axes | None = None,
        *,
        method: str | Sequence[str] | None = None,
        output: Any = None,
        **options: Any,
    ) -> Axes:
        """Draw one view on ``ax``, or on a new pyplot figure, and return the axes.

        Parameters
        ----------
        kind
            ``"intervals"`` (the default), ``"outputs"``, ``"runs"``, ``"rows"``, ``"replay"``,
            ``"budget"``, ``"variance"``, ``"bias"`` or ``"influence"``. For a coverage study,
            ``"coverage"`` (the default), ``"width"`` or ``"stack"``.
        method, output
            The methods to show, by default all, and the output, by default the first. A plot of
            one method takes the first.
        **options
            ``reference``, a value to mark, for intervals, outputs and replay; ``runs``, where a
            replay stops; ``input`` for rows; ``top``, how many rows, for influence; ``budget`` and
            ``trials`` for stack.
        """
        from jupyter_uq.views import plots
        from jupyter_uq.views.reading import Reading

        return plots.plot(Reading.of(self._dataset).pick(method, output), kind, ax, options)

    def explore(self) -> Explorer:
        """The report with its controls. End a cell with it, or pass it to ``display``."""
        from jupyter_uq.views.report.explorer import Explorer

        return Explorer(self._dataset)
