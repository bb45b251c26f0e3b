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
from enum import Enum
from types import SimpleNamespace
from typing import Any

import numpy as np

from jupyter_uq.execution import figures
from jupyter_uq.models.state.reach import is_own
from jupyter_uq.models.streams import entropy, unseeded
from jupyter_uq.tracebacks import describe


class Show(Enum):
    """When what a run prints and displays is shown."""

    NOW = "now"
    LATER = "later"  # by the process that sent the run out
    NEVER = "never"


class Listener:
    """What is heard of one run."""

    shown: tuple[tuple[str, Any], ...] = ()  # ("stdout" | "stderr" | "display", content)
    warnings = 0
    warning = ""
    made_generator = False
    _seeds = 0

    def __init__(self, show: Show, bits: int) -> None:
        self.show, self.bits = show, bits

    def hear(self, channel: str, content: Any) -> None:
        if self.show is Show.LATER and len(self.shown) < 2000:
            self.shown += ((channel, content),)

    def fresh_seed(self) -> int:
        self._seeds += 1
        unseeded.count += 1
        return entropy(self.bits, self._seeds)


class _Thread(threading.local):
    listener: Listener | None = None
    crowded = False  # other threads are running too, so the global generators are not this run's


current = _Thread()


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


@contextmanager
def _patched(owner: Any, name: str, replacement: Any) -> Iterator[None]:
    """Replace an attribute for a while. If the model replaces it in turn, its choice stays."""
    own, original = name in vars(owner), getattr(owner, name)
    setattr(owner, name, replacement)
    try:
        yield
    finally:
        if getattr(owner, name) is replacement:
            if own:
                setattr(owner, name, original)
            else:  # it came from the owner's class
                delattr(owner, name)


def _counting(showwarning: Callable[..., None]) -> Callable[..., None]:
    """Count every warning of a run, and show only a few of the first run's."""

    def show(message: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        listener = current.listener
        if listener is None:
            return showwarning(message, category, filename, lineno, *rest)
        text = describe(message)
        if listener.show is not Show.NEVER and text != listener.warning and listener.warnings < 20:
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


def _seeded(randbits: Callable[[int], int]) -> Callable[[int], int]:
    """A generator made without a seed inside a run takes its entropy from the run's."""

    def bits(count: int) -> int:
        if (listener := current.listener) is None:
            return randbits(count)
        # Libraries make generators that they never use, or seed at once. Users do not.
        caller = sys._getframe(1)
        if "default_rng" in caller.f_code.co_names and is_own(caller.f_globals):
            listener.made_generator = True
        return listener.fresh_seed()

    return bits


def _dasks_randomness() -> list[tuple[Any, str, Any]]:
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


def running_shell() -> Any:
    """The running IPython, found without importing it."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _install() -> ExitStack:
    stack = ExitStack()
    stack.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", append=True)  # repeats count too; the user's filters still rule
    warnings.filterwarnings("ignore", ".*non-interactive, and thus cannot be shown")
    patches: list[tuple[Any, str, Any]] = [
        (warnings, "showwarning", _counting(warnings.showwarning)),
        (sys, "stdout", _Stream("stdout")),
        (sys, "stderr", _Stream("stderr")),
        *_dasks_randomness(),
    ]
    seeding: Any = np.random.bit_generator
    if hasattr(seeding, "randbits"):
        patches.append((seeding, "randbits", _seeded(seeding.randbits)))
    if (shell := running_shell()) is not None:
        publisher = shell.display_pub
        patches += [
            (publisher, n, _muted(getattr(publisher, n))) for n in ("publish", "clear_output")
        ]
    for patch in patches:
        stack.enter_context(_patched(*patch))
    stack.callback(figures.put_back)
    return stack


_lock = threading.Lock()
_holders: list[ExitStack] = []


@contextmanager
def hooks() -> Iterator[None]:
    """Jobs may nest and overlap: the first to enter installs the hooks, the last removes them."""
    outer = current.listener
    with _lock:
        _holders.append(_holders[-1] if _holders else _install())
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
