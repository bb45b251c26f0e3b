"""Run a magic's cell again for a button of its report.

A click may come on any thread, and while another cell is running. So it only schedules a call on
the kernel's event loop, and the job runs there, on the main thread, when no cell does.
"""

from __future__ import annotations

import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import xarray as xr

from jupyter_uq.errors import UQError, UQWarning, listed
from jupyter_uq.interrupts import held, in_own_context
from jupyter_uq.jobs.chunks import Chunks
from jupyter_uq.jobs.resuming import OtherJob
from jupyter_uq.spelling import Caller, speaking
from jupyter_uq.tracebacks import describe
from jupyter_uq.views.report.rerun import EARLIER, Ending, Observer

#: From a magic's line and a result to resume, the job to carry out. It reads the notebook afresh.
Prepare = Callable[[str, xr.Dataset | None], Callable[[], xr.Dataset]]

_PAUSE = 0.05  # seconds between chunks, in which the kernel hears clicks and starts cells


class _Cells:
    """Tells whether a cell is running. One that awaits leaves the event loop free meanwhile."""

    def __init__(self, shell: Any) -> None:
        self.running = 0
        shell.events.register("pre_run_cell", self._began)
        shell.events.register("post_run_cell", self._ended)

    def _began(self, info: Any) -> None:
        self.running += 1

    def _ended(self, outcome: Any) -> None:
        self.running = max(0, self.running - 1)  # the cell that loaded us was not seen to begin


_cells: WeakKeyDictionary[Any, _Cells] = WeakKeyDictionary()


def watch_cells(shell: Any) -> None:
    """Start keeping track of whether a cell is running. Once is enough for a shell."""
    if shell not in _cells:
        _cells[shell] = _Cells(shell)


@dataclass
class _Click:
    """One job, from the click to its end."""

    start: xr.Dataset
    result: xr.Dataset
    line: str
    observer: Observer
    afresh: bool  # none of the runs of ``start`` are runs of this job
    chunks: Chunks = field(default_factory=Chunks)
    stopping: bool = False
    _old_handler: Any = None  # the handler of interrupts that this job took over from

    @property
    def so_far(self) -> xr.Dataset | None:
        """The result to go on from."""
        return None if self.afresh and self.result is self.start else self.result

    def catch_interrupts(self) -> None:
        """An idle kernel ignores them, and it counts as idle between chunks."""
        if self._old_handler is None:
            self._old_handler = signal.signal(signal.SIGINT, self._interrupted)

    def _interrupted(self, *_: object) -> None:
        self.stopping = True

    def release_interrupts(self) -> None:
        if signal.getsignal(signal.SIGINT) == self._interrupted:
            signal.signal(signal.SIGINT, self._old_handler)


class Again:
    """The report's ``Rerun`` for one use of a magic. ``name`` is that of its ``-o``."""

    def __init__(self, shell: Any, prepare: Prepare, name: str | None) -> None:
        self._shell, self._prepare, self._name = shell, prepare, name
        self._click: _Click | None = None

    def can_run(self) -> bool:
        """A GUI's event loop, as under ``%gui qt``, gives the kernel's own no turn while idle."""
        kernel = getattr(self._shell, "kernel", None)
        has_gui = getattr(kernel, "eventloop", None) and self._shell.active_eventloop != "asyncio"
        return hasattr(kernel, "io_loop") and not has_gui

    def start(self, result: xr.Dataset, line: str, observer: Observer, afresh: bool) -> None:
        self._click = click = _Click(result, result, line, observer, afresh)
        if _cells[self._shell].running:
            observer.waiting()
        self._shell.kernel.io_loop.add_callback(self._pause, click)  # its one thread-safe call

    def stop(self) -> None:
        if click := self._click:
            click.stopping = True

    def abandon(self) -> None:
        self._click = None

    def _pause(self, click: _Click) -> None:
        """Also before the first chunk, since the click's own message ends by reporting idle."""
        self._shell.kernel.io_loop.call_later(_PAUSE, self._step, click)

    def _step(self, click: _Click) -> None:
        """One chunk, if no cell is running, and then the next step or the end."""
        if click is not self._click:
            click.release_interrupts()
            return
        if _cells[self._shell].running:
            click.observer.waiting()
        elif ending := self._run_chunk(click):
            self._click = None
            click.release_interrupts()
            if ending.result is not click.start:
                ending = ending._replace(variable=self._bind(click, ending.result))
            click.observer.ended(ending)
            return
        self._pause(click)

    def _run_chunk(self, click: _Click) -> Ending | None:
        """Make the next runs. Returns how the job ended, or None if there is more to do."""
        if click.stopping:
            return Ending(click.result)
        if not self.can_run():
            return Ending(click.result, reason="The job ended when a GUI's event loop started.")
        click.catch_interrupts()
        prepared = False
        try:
            with _interruptible(), held(), speaking(Caller.MAGIC), warnings.catch_warnings():
                warnings.simplefilter("ignore", UQWarning)  # the report will say them
                with _busy(self._shell.kernel), click.chunks.one():
                    work = in_own_context(partial(self._prepare, click.line, click.so_far))
                    prepared = True
                    click.result = in_own_context(work)
                if click.chunks.finished:
                    return Ending(click.result, complete=True)
                click.observer.progressed(click.result)
        except BaseException as error:  # nothing above this would tell the user, or keep the runs
            return _cut_short(click, error, prepared)
        return None

    def _bind(self, click: _Click, new: xr.Dataset) -> str:
        """The ``-o`` variable follows, unless it has since been given to something else."""
        space = self._shell.user_ns
        space["_uq"] = new
        if click.afresh:  # the new result lacks the old runs, which must not be lost
            space[EARLIER] = click.start
        if self._name and space.get(self._name) is click.start:
            space[self._name] = new
            return self._name
        return "_uq"


def _cut_short(click: _Click, error: BaseException, prepared: bool) -> Ending:
    """The line and the cell worked once, so a refusal to start means a changed notebook."""
    result = getattr(error, "result", None)
    made = 0 if click.so_far is None else click.so_far.sizes["run"]
    if not isinstance(result, xr.Dataset) or result.sizes["run"] <= made:
        result = click.result
    if isinstance(error, KeyboardInterrupt):
        return Ending(result)
    if isinstance(error, OtherJob):
        reason = f"No more runs were made, because {listed(error.differences)} changed."
        return Ending(result, changed=True, reason=reason)
    if isinstance(error, UQError) and not prepared:
        reason = f"No more runs were made, because the notebook has changed. {error}"
        return Ending(result, changed=True, reason=reason)
    said = str(error) if isinstance(error, UQError) else describe(error)
    return Ending(result, reason=f"The job ended early. {said}")


@contextmanager
def _busy(kernel: Any) -> Iterator[None]:
    """Report what a running cell would. A server shuts down a kernel that is idle for long."""
    report = partial(kernel.session.send, kernel.iopub_socket, "status")
    report({"execution_state": "busy"})
    try:
        yield
    finally:
        report({"execution_state": "idle"})


@contextmanager
def _interruptible() -> Iterator[None]:
    """Inside, an interrupt ends the run that is under way."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
