"""The report under a magic."""

from __future__ import annotations

import xarray as xr

from jupyter_uq.views.report.rerun import Rerun


def show(result: xr.Dataset, name: str | None = None, rerun: Rerun | None = None) -> None:
    """``name`` is the result's variable, and ``rerun`` is what its buttons run the cell with."""
    from jupyter_uq.views.report.explorer import Explorer

    Explorer(result, name, rerun)._ipython_display_()
