"""Open a saved result or a store."""

from __future__ import annotations

import os

import xarray as xr

from jupyter_uq.checks.result import checked_result
from jupyter_uq.errors import UQError
from jupyter_uq.execution.paths import expanded
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.spec import Spec, kind_of
from jupyter_uq.tracebacks import describe


def read_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """A netCDF file or a store, whichever it is, read whole and closed."""
    from jupyter_uq.execution.store import read_store
    from jupyter_uq.execution.store_format import is_store

    file = expanded(path)
    try:
        stored = is_store(file)
    except OSError as error:
        raise UQError(f"Cannot open {file}: {error.strerror}. Check the path.") from None
    if stored:
        header, records, _ = read_store(file)
        spec = Spec.from_attrs(header or {})
        return checked_result(Analysis.of(spec, [*run_order(spec.plan.grids), *records], records))
    try:
        dataset = xr.load_dataset(file)
    except Exception as error:
        raise UQError(
            f"{file} is neither a store nor a netCDF file that can be read here. Check the path."
            f"\n{describe(error)}"
        ) from None
    kind_of(dataset.attrs)
    return dataset
