"""A result as a DataFrame."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from jupyter_uq.intervals.apply import FIGURES
from jupyter_uq.results.dataset import with_dimensions
from jupyter_uq.results.spec import kind_of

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
