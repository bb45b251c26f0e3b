"""Progress of a job: a bar with the time left, and the interval so far.

Nothing shows until the job has lasted a moment, and nothing is left of it afterwards.
"""

from __future__ import annotations

import contextvars
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from math import inf, isnan
from time import monotonic

import xarray as xr

from jupyter_uq.errors import counted
from jupyter_uq.execution.listener import current
from jupyter_uq.shell import running_shell
from jupyter_uq.views import frontend, markup, sentences
from jupyter_uq.views.numbers import duration, time_left

_PAUSE = 0.5  # seconds before the first drawing, and between drawings
_LONG = 3.0  # seconds before the interval so far is shown
_SHARE = 0.01  # of the job's time that may go on working it out
_UNNOTICED = 0.03  # seconds of working it out that put off nothing
_WAVE = 0.25  # of the first run's time: runs that end so soon after it began with it


class Progress:
    """Counts what is done, in ``unit``, and draws now and then.

    ``update`` is called after every run, so it mostly just compares times. ``so_far`` gives the
    result of the runs made, and is called seldom enough to cost little. A failure to draw never
    reaches the job.
    """

    def __init__(self, unit: str, so_far: Callable[[], xr.Dataset | None]) -> None:
        self._unit, self._so_far = unit, so_far
        self._started = self._drawn = monotonic()
        self._done = self._total = 0
        self._origin: tuple[float, int] | None = None  # the time and count of the first update
        self._warm, self._warm_until = (self._started, 0), inf
        self._last = self._started  # when the newest run ended
        self._interval = self._hint = ""
        self._next_interval, self._cost = self._started + _LONG, 0.0
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._bar = _bar()
        self._next = self._started + _PAUSE if self._bar else inf

    def update(self, done: int, total: int) -> None:
        """Called before the first run and after every one."""
        self._last = now = monotonic()
        self._done, self._total = done, total
        if now <= self._warm_until:
            self._warm_up(now, done)
        if now >= self._next:
            if now >= self._next_interval:
                self._read_interval()
            self._draw()

    def _warm_up(self, now: float, done: int) -> None:
        """The first run, or wave of runs on workers, also pays for imports and for starting up."""
        if self._origin is None:
            self._origin = (now, done)
            if isinstance(self._bar, _NotebookBar):
                self._start_ticking()
        elif self._warm_until == inf:
            self._warm_until = now + _WAVE * (now - self._origin[0])
        self._warm = (now, done)

    def hint(self, text: str) -> None:
        """Say something beside the bar. A job inside another's run stays silent."""
        if isinstance(self._bar, _NotebookBar):
            self._hint = text
        elif current.listener is None:
            with suppress(Exception):
                if self._bar:
                    self._bar.clear()
                print(text, file=sys.stderr)

    def close(self) -> None:
        """Called once, however the job ends."""
        self._closed.set()
        with self._lock, suppress(Exception):
            if self._bar:
                self._bar.clear()

    def _start_ticking(self) -> None:
        """Keep the clock going through a long run. The context says which cell the bar is in."""

        def tick() -> None:
            while not self._closed.wait(2 * _PAUSE):
                is_overdue = monotonic() - self._drawn > 1.5 * _PAUSE  # no run has ended to draw it
                if is_overdue:
                    self._draw()

        context = contextvars.copy_context()
        with suppress(RuntimeError):  # no threads to be had
            threading.Thread(target=context.run, args=[tick], daemon=True).start()

    def _read_interval(self) -> None:
        """Work out the interval so far, and put off the next time in proportion to the cost.

        One dear time alone, as the first is with its imports, puts off nothing.
        """
        began = monotonic()
        self._interval = ""
        with suppress(Exception):
            if (result := self._so_far()) is not None:
                self._interval = _in_words(result)
        before, self._cost = self._cost, monotonic() - began
        self._next_interval = monotonic() + (min(before, self._cost) - _UNNOTICED) / _SHARE

    def _draw(self) -> None:
        with self._lock:
            if self._closed.is_set() or not self._bar:
                return
            try:
                share = self._done / max(self._total, 1)
                self._bar.draw(share, self._status(), self._interval, self._hint)
            except Exception:  # a broken display is no reason to lose a job
                self._bar = None
            self._drawn = monotonic()
            self._next = self._drawn + _PAUSE if self._bar else inf

    def _status(self) -> str:
        """The time left goes by the pace since warming up, once there is one."""
        now, done, total = monotonic(), self._done, self._total
        status = f"{done:,} of {counted(total, self._unit)} in {duration(now - self._started)}"
        since, before = self._warm
        if done <= before and self._origin is not None:
            since, before = self._origin
        if before < done < total:
            each = (self._last - since) / (done - before)
            left = each * (total - done) - min(now - self._last, each)
            status += f", {time_left(left)}"
        return status


def _in_words(result: xr.Dataset) -> str:
    """The headline so far, or nothing if there is none yet."""
    from jupyter_uq.views import study
    from jupyter_uq.views.reading import Reading

    reading = Reading.of(result)
    if reading.is_study:
        held, budget = reading.by_method("coverage", "budget")[0, -1], study.budgets(reading)[-1]
        text = f"So far: {reading.methods[0]} covers {held:.0%} at a budget of {budget:,}"
        return "" if isnan(held) else text
    return sentences.so_far(reading)


class _NotebookBar:
    """An HTML bar in an ordinary output, so that it needs no widgets."""

    def __init__(self) -> None:
        self._slot = frontend.Slot()

    def draw(self, share: float, status: str, interval: str, hint: str) -> None:
        look = "width:16em;margin-right:.8em;vertical-align:middle;accent-color:#0072B2"
        bar = f'<progress value="{share:.3f}" aria-label="progress" style="{look}"></progress>'
        lines = [markup.Part(f"<p>{bar}{markup.escape(status)}</p>", status)]
        if interval:
            lines.append(markup.paragraph(interval))
        if hint:
            lines.append(markup.aside(hint))
        self._slot.put(markup.bundle(lines))

    def clear(self) -> None:
        self._slot.clear()


class _TextBar:
    """One line of a terminal, written over each time."""

    def __init__(self) -> None:
        self._length = 0

    def draw(self, share: float, status: str, interval: str, hint: str) -> None:
        room = shutil.get_terminal_size().columns - 1
        line = f"{status}. {interval}" if interval else status
        bar = f"[{'#' * round(10 * share):-<10}] "
        if len(bar + line) <= room:
            line = bar + line
        elif len(line) > room:  # half an interval would mislead
            line = status[:room]
        self._write(line)

    def clear(self) -> None:
        if self._length:
            self._write("", "\r")

    def _write(self, line: str, end: str = "") -> None:
        sys.stderr.write(f"\r{line:<{self._length}}{end}")
        sys.stderr.flush()
        self._length = len(line)


def _bar() -> _NotebookBar | _TextBar | None:
    """The bar that suits where output goes. A log file or a pipe gets none."""
    if current.listener is not None:  # a job inside another's run
        return None
    if frontend.in_notebook():
        return _NotebookBar()
    with suppress(Exception):
        if running_shell() is not None or sys.stderr.isatty():
            return _TextBar()
    return None
