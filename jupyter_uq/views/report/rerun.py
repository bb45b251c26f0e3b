"""What a report's buttons need of the magic that made it. The views know nothing more of magics."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import xarray as xr

EARLIER = "_uq_before"  # the variable that keeps a result whose place a fresh job has taken


class Ending(NamedTuple):
    """How a job that a button started came to an end."""

    result: xr.Dataset  # with every finished run; the one it started from if none was added
    complete: bool = False
    changed: bool = False  # the notebook is no longer the one that made the runs
    reason: str = ""  # in words, unless it was completed or the user stopped it
    variable: str = ""  # the name that now holds the result


class Observer(Protocol):
    """Is told how a job goes, on the kernel's main thread."""

    def waiting(self) -> None:
        """A cell is running, so the job cannot."""

    def progressed(self, result: xr.Dataset) -> None: ...

    def ended(self, ending: Ending) -> None:
        """Called once, however the job ends."""


class Rerun(Protocol):
    """Runs a report's cell under another line. Its methods may be called on any thread."""

    def can_run(self) -> bool:
        """Whether the kernel, as it is now, can run a job between cells."""

    def start(self, result: xr.Dataset, line: str, observer: Observer, afresh: bool) -> None:
        """Go on from that result, or ``afresh`` make another in its place. It returns at once."""

    def stop(self) -> None:
        """End the job soon, and keep its runs."""

    def abandon(self) -> None:
        """The report is gone: end the job, and tell no one."""
