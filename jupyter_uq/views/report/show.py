"""The report under a magic."""

from __future__ import annotations

import xarray as xr


def show(result: xr.Dataset, name: str | None = None) -> None:
    """``name`` is what to call a scalar output."""
    from jupyter_uq.views.report.explorer import Explorer

    Explorer(result, name)._ipython_display_()
