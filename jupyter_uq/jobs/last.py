"""The newest result, kept so that no way of ending a call loses its runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import xarray as xr

from jupyter_uq.errors import UQError
from jupyter_uq.interrupts import held, raise_pending, to_the_end

_last: list[xr.Dataset] = []


def newest() -> xr.Dataset:
    """The newest result of this process, also if its call was interrupted or ended in an error."""
    if not _last:
        raise UQError("There is no result yet. Run a model first.")
    return _last[0]


@contextmanager
def keeping(build: Callable[[], xr.Dataset | None]) -> Iterator[None]:
    """Whatever ends a job early carries the finished work as ``error.result``.

    Interrupts are held inside. Whoever interrupts once often does so again, and that must not
    cost them the runs.
    """
    with held():
        try:
            yield
            raise_pending()
        except BaseException as error:
            if (result := to_the_end(build)) is not None:
                with suppress(AttributeError):
                    error.result = result  # type: ignore[attr-defined]
                _last[:] = [result]
            raise


def remember(result: xr.Dataset) -> xr.Dataset:
    """Make this the newest result."""
    _last[:] = [result]
    return result
