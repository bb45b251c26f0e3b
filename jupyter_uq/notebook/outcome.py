"""End a magic: bind and show its result, and keep its warnings and errors short."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from jupyter_uq.errors import UQError, UQWarning
from jupyter_uq.interrupts import in_own_context
from jupyter_uq.tracebacks import users_frames
from jupyter_uq.views.report.rerun import Rerun


@contextmanager
def short_errors(shell: Any) -> Iterator[None]:
    """Ours take one line; the cell's own show the user's frames only. All still stop Run All."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, UQError):
            lines = [f"UQError: {error}"]
        elif isinstance(error, UQWarning):
            lines = [f"UQWarning: {error}"]
        elif isinstance(error, KeyboardInterrupt):
            lines = ["KeyboardInterrupt"]
            if getattr(error, "result", None) is not None:
                lines[0] += ": the finished runs are in _uq"
        elif frames := users_frames(error):
            lines = shell.InteractiveTB.structured_traceback(
                type(error), error, frames, tb_offset=0
            )
        else:
            raise
        vars(error)["_render_traceback_"] = lambda: lines
        raise


@contextmanager
def short_warnings(quiet: bool) -> Iterator[None]:
    """A note is spelt out in the report, so its warning shows only if there is no report.

    It is issued all the same, for filters and for whoever records warnings.
    """
    original = warnings.formatwarning

    def brief(message: Any, category: Any, *rest: Any, **keywords: Any) -> str:
        if category is not UQWarning:
            return original(message, category, *rest, **keywords)
        note = getattr(message, "note", None)
        if note is None or quiet:
            return f"UQWarning: {message}\n"
        return ""

    warnings.formatwarning = brief
    try:
        yield
    finally:
        warnings.formatwarning = original


def show(result: xr.Dataset, name: str | None, rerun: Rerun) -> None:
    """The report. ``name`` is the result's variable, and its buttons run the cell by ``rerun``."""
    from jupyter_uq.views.report.explorer import Explorer

    Explorer(result, name, rerun)._ipython_display_()


def deliver(
    shell: Any, make: Callable[[], xr.Dataset | None], name: str | None, quiet: bool, rerun: Rerun
) -> None:
    """Finished runs are bound and shown also when an interrupt or an error ends the job."""

    def bind_and_show(result: xr.Dataset) -> None:
        shell.user_ns.update(dict.fromkeys(["_uq", name or "_uq"], result))
        if not quiet:
            show(result, name, rerun)

    try:
        result = in_own_context(make)
    except BaseException as error:
        if isinstance(partial := getattr(error, "result", None), xr.Dataset):
            bind_and_show(partial)
        raise
    if result is not None:  # as after a dry run
        bind_and_show(result)
