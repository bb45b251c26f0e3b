"""Let an interrupt stop the user's code at once, and ours only where it leaves nothing half done.

A job lends the notebook's names to its runs and patches modules. Python may raise
``KeyboardInterrupt`` between any two steps of undoing that, where no ``finally`` can help. So a
job holds interrupts back, and opens up to them only around work that may take long:

    with held():
        try:
            lend()
            interruptible(model)
        finally:
            put_back()  # always reached, and never cut short
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_TRIES = 5  # code that raises KeyboardInterrupt itself may do so every time


class _State(threading.local):
    """Only the main thread gets signals, so on any other nothing is ever pending by them."""

    is_held = False
    depth = 0  # of nested ``held`` blocks
    is_pending = False  # an interrupt has come, and stays pending until the outermost block ends


_state = _State()


def _handle(usual: Callable[..., Any], number: int, frame: FrameType | None) -> None:
    try:
        usual(number, frame)
    except KeyboardInterrupt:
        _state.is_pending = True
        if not _state.is_held:
            raise


@contextmanager
def held() -> Iterator[None]:
    """An interrupt inside waits for the next ``interruptible`` or ``raise_pending``, or the end."""
    was_held, usual = _state.is_held, signal.getsignal(signal.SIGINT)
    is_outermost = _state.depth == 0
    is_main = threading.current_thread() is threading.main_thread()
    handler = partial(_handle, usual) if is_outermost and is_main and callable(usual) else None
    _state.is_held, _state.depth = True, _state.depth + 1
    try:
        if handler:
            signal.signal(signal.SIGINT, handler)
        yield
    finally:
        _state.is_held, _state.depth = was_held, _state.depth - 1
        was_interrupted = _state.is_pending
        try:
            if handler and signal.getsignal(signal.SIGINT) is handler:  # a model may set its own
                signal.signal(signal.SIGINT, usual)
        finally:
            _state.is_pending = _state.is_pending and not is_outermost
    if was_interrupted and not was_held:
        raise KeyboardInterrupt


def interruptible(action: Callable[[], T]) -> T:
    """Call it with interrupts let through.

    One that it catches, as some trainers do, is raised again: its outcome is then half made.
    This is no context manager, since an interrupt could land at the start of its ``__exit__``.
    """
    was_held = _state.is_held
    try:
        _state.is_held = False
        raise_pending()
        outcome = action()
    finally:
        _state.is_held = was_held
    raise_pending()
    return outcome


def in_own_context(action: Callable[[], T]) -> T:
    """As ``interruptible``, and a ``with np.errstate(...)`` that is cut short leaves no trace."""
    return copy_context().run(interruptible, action)


def raise_pending() -> None:
    """Raise an interrupt that has been held back."""
    if _state.is_pending:
        raise KeyboardInterrupt


def to_the_end(step: Callable[[], T]) -> T:
    """Inside ``held``, retry a step that itself raises ``KeyboardInterrupt``, and defer that."""
    for _ in range(_MOST_TRIES - 1):
        try:
            return step()
        except KeyboardInterrupt:
            _state.is_pending = _state.depth > 0
    return step()
