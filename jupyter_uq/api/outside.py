"""``collect``."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import xarray as xr

from jupyter_uq.outside.collect import collect_folder
from jupyter_uq.outside.folder import as_folder
from jupyter_uq.outside.outputs import FileOptions, read_columns, read_decimal


def collect(
    folder: str | os.PathLike[str],
    outputs: Any = None,
    *,
    columns: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Put confidence intervals on the outputs of runs that were made outside Python.

    It needs only the folder and the outputs, and changes no file. Call it as runs come in.

    Parameters
    ----------
    folder : str or path-like
        What ``plan(...).export`` wrote.
    outputs : str, path-like, DataFrame or list of them, optional
        A CSV file, a workbook, a pattern such as ``"out/*.csv"`` or a table, with a column ``run``
        and one for each output. By default, the folder's ``outputs.csv``. Runs may be in any order
        or missing, and NaN marks one that failed.
    columns : str or sequence of str, optional
        The columns that hold outputs. By default those named in the export, or else all but
        ``run``, ``seed``, ``inputs`` and those that hold only words.
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers leave it open, as ``1.234`` does.
    encoding : str, optional
        The code page, such as ``"cp1252"``, of a file that is not in Unicode and has more than
        ASCII in its headings or numbers.

    Returns
    -------
    xarray.Dataset
        What `run` gives for the same outputs, except that the runs' times are NaN.

    Raises
    ------
    UQError
        Naming the line of an unknown or repeated run, or of a value that is not a number or can
        be read in two ways.

    Warns
    -----
    UQWarning
        For each note that casts doubt on the headline, or on a method that was named.

    See Also
    --------
    plan : Its ``export`` writes the folder.
    run : The same for a model that Python can call.

    Examples
    --------
    >>> import jupyter_uq, numpy as np, pandas as pd
    >>> runs = jupyter_uq.plan({"x": np.sin(np.arange(50) ** 2)}, seed=1).export("job").runs
    >>> runs["mean"] = [pd.read_csv(f"job/{inputs}/x.csv")["x"].mean() for inputs in runs.inputs]
    >>> collect("job", runs).sizes["run"]
    20
    """
    given = FileOptions(read_columns(columns), read_decimal(decimal), encoding)
    return collect_folder(as_folder(folder), outputs, given)
