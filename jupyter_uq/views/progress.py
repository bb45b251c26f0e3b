"""Progress of a job."""

from __future__ import annotations

from collections.abc import Callable

import xarray as xr


class Progress:
    def __init__(self, unit: str, so_far: Callable[[], xr.Dataset | None]) -> None:
        self._unit, self._so_far = unit, so_far

    def update(self, done: int, total: int) -> None:
        """Called before the first run and after every one."""

    def hint(self, text: str) -> None:
        print(text)

    def close(self) -> None:
        """Called once, however the job ends."""
