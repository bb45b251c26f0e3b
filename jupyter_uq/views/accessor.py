"""``result.uq``: everything that can be done with a result. None of it calls the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from jupyter_uq.errors import Note
from jupyter_uq.results import reanalysis, variance
from jupyter_uq.results.dataset import from_dataset, to_dataset
from jupyter_uq.results.spec import kind_of, notes_from_json
from jupyter_uq.results.tables import summary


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
