"""The report under a magic."""

from __future__ import annotations

import xarray as xr


def show(result: xr.Dataset) -> None:
    print(result.uq.summary())
    for note in result.uq.notes:
        print(note)
