"""``load`` and ``last_result``."""

from __future__ import annotations

import os

import xarray as xr

from jupyter_uq.jobs.files import read_result
from jupyter_uq.jobs.last import newest


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result saved with ``to_netcdf``, or a store, finished or not.

    The file is read whole and closed, and nothing in it is executed.

    Parameters
    ----------
    path : str or path-like
        The file. A store may be in use by a running job.

    Returns
    -------
    xarray.Dataset
        The result; for a store, that of the runs which it holds so far.

    Raises
    ------
    UQError
        If the file cannot be read, is not ours, or has a newer format than this release knows.

    See Also
    --------
    run : Its ``store=`` writes a store, and its ``resume=`` goes on from a result.

    Examples
    --------
    >>> import jupyter_uq, numpy as np
    >>> jupyter_uq.run(np.mean, np.sin(np.arange(50) ** 2), seed=1).to_netcdf("mean.nc")
    >>> load("mean.nc").sizes["run"]
    20
    """
    return read_result(path)


def last_result() -> xr.Dataset:
    """The newest result of this process, also if its call was interrupted or ended in an error.

    Returns
    -------
    xarray.Dataset
        The runs that had finished, and the intervals that they give.

    Raises
    ------
    UQError
        If there has been no result yet.

    See Also
    --------
    run : Its ``resume=`` takes this result and makes the rest of the runs.

    Examples
    --------
    >>> import jupyter_uq, numpy as np
    >>> result = jupyter_uq.run(np.mean, np.sin(np.arange(50) ** 2), seed=1)
    >>> last_result() is result
    True
    """
    return newest()
