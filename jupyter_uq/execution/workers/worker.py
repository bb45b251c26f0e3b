"""The worker's side: hold a task, and perform its items.

A task holds the data and may be large, so it is sent once and kept under its job's token. After
that, only items travel.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Mapping
from enum import Enum
from typing import Any, NamedTuple

from jupyter_uq.execution.task import Task
from jupyter_uq.execution.workers import turns
from jupyter_uq.execution.workers.shipping import unpack
from jupyter_uq.models.reach.ownership import is_own_file


class Signal(Enum):
    """What a worker answers in place of an outcome."""

    AGAIN = "the item has not run; submit it again"
    NOT_LOADED = "the worker does not have the task"
    WITHDRAWN = "the item has not run, and is not wanted just now"


class Unsent(NamedTuple):
    """As ``Signal.AGAIN``, from a worker that has just loaded the task without these values."""

    names: list[str]


class _Held(threading.local):
    token = ""
    task: Task | None = None


_STARTED = time.time()
_held = _Held()


def holds(token: str) -> bool:
    """Whether this thread has the task of that job."""
    return _held.token == token


def load(
    token: str, payload: bytes | None, kept: Mapping[int, Any] | None = None
) -> Signal | Unsent:
    """Make a task this thread's own. Without a payload, drop the one that it holds."""
    _held.token, _held.task = "", None
    unsent: list[str] = []
    if payload is not None:
        _held.token, _held.task = token, unpack(payload, kept, unsent)
    return Unsent(unsent) if unsent else Signal.AGAIN


def load_again(token: str, payload: bytes) -> Signal | Unsent:
    """For a warm worker, which is of no use once a module that it imported has been edited."""
    for module in list(sys.modules.values()):
        path = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(path, str) and is_own_file(path) and os.path.getmtime(path) > _STARTED:
            raise ImportError(f"{path} has changed")
    return load(token, payload)


def call(
    token: str,
    payload: bytes | None,
    item: Any,
    threaded: bool | None = None,
    kept: Mapping[int, Any] | None = None,
) -> turns.Delivery | Signal | Unsent:
    """Perform an item, after loading the task if this thread does not hold it.

    ``threaded`` says whether the process has other workers; by default, a guess from the thread.
    """
    if not holds(token):
        if payload is None:
            return Signal.NOT_LOADED
        with turns.turn:  # loading may set a module's values, which another thread's run is using
            loaded = load(token, payload, kept)
        if isinstance(loaded, Unsent):
            return loaded
    if threaded is None:
        threaded = threading.current_thread() is not threading.main_thread()
    assert _held.task is not None
    return turns.perform(token, _held.task, item, threaded, own_copy=True)
