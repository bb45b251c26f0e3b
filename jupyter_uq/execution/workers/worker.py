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
from typing import Any

from jupyter_uq.execution.task import Task
from jupyter_uq.execution.workers import turns
from jupyter_uq.execution.workers.shipping import unpack
from jupyter_uq.models.reach.ownership import is_own_file


class Signal(Enum):
    """What a worker answers in place of an outcome."""

    AGAIN = "the item has not run; submit it again"
    NOT_LOADED = "the same, because the worker does not have the task"
    WITHDRAWN = "the item has not run, and is not wanted just now"


class _Held(threading.local):
    token = ""
    task: Task | None = None
    unsent: list[str]  # the values in the user's modules that the task was loaded without


_STARTED = time.time()
_held = _Held()


def holds(token: str) -> bool:
    """Whether this thread has the task of that job."""
    return _held.token == token


def load(token: str, payload: bytes | None, kept: Mapping[int, Any] | None = None) -> Signal:
    """Make a task this thread's own. Without a payload, drop the one that it holds."""
    _held.token, _held.task, _held.unsent = "", None, []
    if payload is not None:
        _held.token, _held.task = token, unpack(payload, kept, _held.unsent)
    return Signal.AGAIN


def load_again(token: str, payload: bytes) -> Signal:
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
) -> turns.Delivery | Signal:
    """Perform an item, after loading the task if this thread does not hold it.

    ``threaded`` says whether the process has other workers; by default, a guess from the thread.
    """
    if not holds(token):
        if payload is None:
            return Signal.NOT_LOADED
        with turns.turn:  # loading may set a module's values, which another thread's run is using
            load(token, payload, kept)
    if threaded is None:
        threaded = threading.current_thread() is not threading.main_thread()
    assert _held.task is not None
    delivery = turns.perform(token, _held.task, item, threaded, own_copy=True)
    return delivery._replace(unsent=tuple(_held.unsent))
