"""A result as a DataFrame, or as three numbers."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import pandas as pd
import xarray as xr

from jupyter_uq.checks.result import checked_result
from jupyter_uq.errors import UQError, warning_of
from jupyter_uq.intervals.apply import FIGURES
from jupyter_uq.results.dataset import from_dataset, with_dimensions
from jupyter_uq.results.reanalysis import output_column, with_methods
from jupyter_uq.results.spec import kind_of, notes_from_json

_STUDY = ["coverage", "coverage_se", "width", "width_se", "undefined", "runs"]


def summary(result: xr.Dataset) -> pd.DataFrame:
    """Indexed by method and output, and for a coverage study by budget too."""
    if kind_of(result.attrs) == "coverage":
        index = ["method", "budget", "output"]
        return with_dimensions(result[_STUDY], *index).to_dataframe(index)[_STUDY]
    index = ["method", "output"]
    columns = [*FIGURES, "used", *(name for name in ("bias", "bias_stderr") if name in result)]
    table = with_dimensions(result[columns], *index).to_dataframe(index)[columns]
    table.insert(3, "width", table["upper"] - table["lower"])
    return table.rename(columns={"used": "runs"})


class Estimate(NamedTuple):
    """An estimate and the ends of its interval."""

    estimate: float
    lower: float
    upper: float


def one_interval(result: xr.Dataset, output: object, method: str | None) -> Estimate:
    """By default the first output, by the first method.

    Three numbers have no room for notes, so the doubts about a method that the result does not
    yet have are given as warnings.
    """
    analysis = from_dataset(result)
    if not analysis.labels or not analysis.spec.plan.methods:
        raise UQError("This selection has no method or no output left.")
    column = 0 if output is None else output_column(analysis.labels, output)
    name = analysis.headline
    if method is not None:
        chosen = with_methods(analysis, method)
        if len(chosen.spec.plan.methods) > 1:
            raise UQError(f"interval takes one method, not {method!r}. summary gives several.")
        name = chosen.headline
        if name not in analysis.spec.plan.methods:
            result = checked_result(chosen)
            for note in notes_from_json(result.attrs["notes"]):
                if note.warning and note.methods and note.concerns(name, analysis.labels[column]):
                    warnings.warn(warning_of(note), stacklevel=3)
    figures = with_dimensions(result[list(Estimate._fields)], "method", "output")
    row = figures.sel({"method": name}).isel(output=column)
    return Estimate(*(float(row[figure]) for figure in Estimate._fields))
