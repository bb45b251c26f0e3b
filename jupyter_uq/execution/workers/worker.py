"""The worker's side: hold a task, and perform its items."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
import time
from collections import Counter
from enum import Enum
from typing import Any, NamedTuple

from jupyter_uq.execution.capture import current, hooks
from jupyter_uq.execution.workers.shipping import unpack
from jupyter_uq.models.state.identity import digest_of
from jupyter_uq.models.state.reach import is_own_file


class Signal(Enum):
    AGAIN = "the item has not run; submit it again"
    NOT_LOADED = "the worker does not have the task"


class Lost(NamedTuple):
    """Stands in for the result of an item whose worker died or ran out of time."""

    reason: str
    seconds: float = 0.0


class _Held(threading.local):
    token = ""
    task: Any = None


_STARTED = time.time()
_held = _Held()
_turn = threading.RLock()
_harmless: Counter[str] = Counter()  # by job, the runs that changed nothing which threads share
_meddling: set[str] = set()
_TRIAL = 2  # one run could put back just what it found, as a refit on the full data does


def load(token: str, payload: bytes | None, kept: Any = None) -> Signal:
    """Make a task this thread's own. Without a payload, drop the one that it holds."""
    _held.token, _held.task = "", None
    if payload is not None:
        _held.token, _held.task = token, unpack(payload, kept)
    return Signal.AGAIN


def load_again(token: str, payload: bytes) -> Signal:
    """For a warm worker, which is of no use once a module that it imported has been edited."""
    for module in list(sys.modules.values()):
        path = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(path, str) and is_own_file(path) and os.path.getmtime(path) > _STARTED:
            raise ImportError(f"{path} has changed")
    return load(token, payload)


def call(
    token: str, payload: bytes | None, item: Any, threaded: bool | None = None, kept: Any = None
) -> Any:
    if _held.token != token:
        if payload is None:
            return Signal.NOT_LOADED
        with _turn:  # loading may set a module's values, which another thread's run is using
            load(token, payload, kept)
    if threaded is None:
        threaded = threading.current_thread() is not threading.main_thread()
    return perform(token, _held.task, item, threaded)


def _shared_state(task: Any) -> object:
    """All that the model reaches; or, if this thread has a copy of its own, the user's modules."""
    if task is not _held.task:
        return task.model.fingerprints()
    return {at: digest_of(value) for at, value in task.model.survey().module_values().items()}


def perform(token: str, task: Any, item: Any, threaded: bool) -> Any:
    """Threads take turns until runs are seen to leave alone what they share, generators too."""
    with hooks():
        if _harmless[token] < _TRIAL:
            with _turn:
                if not threaded or token in _meddling:
                    return task(item, away=True)
                if _harmless[token] < _TRIAL:
                    before = _shared_state(task)
                    result = task(item, away=True)
                    if result.drew_shared or _shared_state(task) != before:
                        _meddling.add(token)
                    elif not result.error:
                        _harmless[token] += 1 if before else _TRIAL
                    return result
        current.crowded = True
        try:
            return task(item, away=True)
        finally:
            current.crowded = False


def call_once(token: str, payload: bytes, item: Any, threaded: bool, marker: str) -> Any:
    """Dask reruns a task whose worker died, which would overspend the budget. This declines."""
    from distributed import Event

    started = Event(marker)
    if started.is_set():
        return Lost("its worker died")
    started.set()
    return call(token, payload, item, threaded)


def start(parent: int, follows_thread: bool) -> None:
    """Set up one of our own worker processes."""
    import loky.process_executor

    # A kernel's interrupt goes to its whole process group, and the kernel decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Loky would take the data for a leak and restart the worker.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    if sys.platform == "linux" and follows_thread:
        # Unlike the watchdog, PR_SET_PDEATHSIG works while compiled code holds the interpreter.
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    import psutil

    try:
        kernel = psutil.Process(parent)
        while kernel.is_running() and kernel.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)
