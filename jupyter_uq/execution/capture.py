"""Catch what a run prints, displays and warns of, on any thread.

The hooks are the process's, and are in place while any job runs. Each passes everything through
unless its own thread is inside a run.
"""

from __future__ import annotations

import random
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any

from jupyter_uq.execution import figures, programs, seeding
from jupyter_uq.execution.listener import Listener, Show, current
from jupyter_uq.execution.patching import Patch, patched
from jupyter_uq.shell import running_shell
from jupyter_uq.tracebacks import describe

_MOST_SHOWN = 20  # warnings of one run; a loop may give thousands


def _muting() -> Listener | None:
    """This thread's listener, if its output is to be held back."""
    listener = current.listener
    return None if listener is None or listener.show is Show.NOW else listener


class _Stream:
    """Stands in for ``sys.stdout`` or ``sys.stderr``."""

    def __init__(self, channel: str) -> None:
        self._channel, self._stream = channel, getattr(sys, channel)

    def write(self, text: str) -> int:
        if listener := _muting():
            listener.hear(self._channel, text)
        elif self._stream is not None:
            self._stream.write(text)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        if not _muting() and self._stream is not None:
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _counting(showwarning: Callable[..., None]) -> Callable[..., None]:
    """Count every warning of a run, and show only a few of the first run's."""

    def show(message: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        listener = current.listener
        if listener is None:
            return showwarning(message, category, filename, lineno, *rest)
        text = describe(message)
        is_worth_showing = text != listener.warning and listener.warnings < _MOST_SHOWN
        if is_worth_showing and listener.show is not Show.NEVER:
            sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))
        listener.warnings += 1
        listener.warning = listener.warning or text
        return None

    return show


def _muted(publish: Callable[..., None]) -> Callable[..., None]:
    """Hold back what a run displays, as ``_Stream`` does with what it prints."""

    def gate(*args: Any, **keywords: Any) -> None:
        if not (listener := _muting()):
            publish(*args, **keywords)
        elif isinstance(bundle := keywords.get("data", next(iter(args), None)), dict):
            listener.hear("display", bundle)

    return gate


def _dasks_randomness() -> list[Patch]:
    """Dask's threads draw from ``random`` for heartbeats and sizing, in workers and by a client.

    They get a generator of their own, or they would take draws from a run and make it look noisy.
    """
    if "distributed" not in sys.modules:
        return []
    own = random.Random()
    stand_in = SimpleNamespace(**{n: getattr(own, n, v) for n, v in vars(random).items()})
    return [
        (module, "random", stand_in)
        for name, module in list(sys.modules.items())
        if name.startswith(("dask.sizeof", "distributed.", "tornado."))
        and vars(module).get("random") is random
    ]


def _install(stack: ExitStack) -> None:
    stack.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", append=True)  # repeats count too; the user's filters still rule
    warnings.filterwarnings("ignore", ".*non-interactive, and thus cannot be shown")
    patches: list[Patch] = [
        (warnings, "showwarning", _counting(warnings.showwarning)),
        (sys, "stdout", _Stream("stdout")),
        (sys, "stderr", _Stream("stderr")),
        *_dasks_randomness(),
        *seeding.job_patches(),
    ]
    if (shell := running_shell()) is not None:
        for name in ("publish", "clear_output"):
            patches.append((shell.display_pub, name, _muted(getattr(shell.display_pub, name))))
    stack.enter_context(patched(patches))
    stack.enter_context(programs.marking())
    stack.callback(figures.put_back)


_lock = threading.Lock()
_holders: list[ExitStack] = []


@contextmanager
def hooks() -> Iterator[None]:
    """Jobs may nest and overlap: the first to enter installs the hooks, the last removes them."""
    outer = current.listener
    with _lock, ExitStack() as stack:
        if not _holders:
            _install(stack)
        _holders.append(_holders[-1] if _holders else stack.pop_all())
    try:
        yield
    finally:
        current.listener = outer
        with _lock:
            stack = _holders.pop()
            if not _holders:
                stack.close()


def replay(shown: Iterable[tuple[str, Any]]) -> None:
    """Show here what a run printed and displayed elsewhere."""
    for channel, content in shown:
        if channel != "display":
            getattr(sys, channel).write(content)
        elif (shell := running_shell()) is not None:
            shell.display_pub.publish(content)
