"""Make one of our worker processes live as long as its kernel, and no longer."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
import time

_PR_SET_PDEATHSIG = 1  # from linux/prctl.h
_POLL_SECONDS = 0.5  # how long a worker may outlive a kernel that was killed


def start(parent: int, follows_thread: bool) -> None:
    """Set up a worker of the process ``parent``.

    Linux can kill it when the thread that started it ends, which suits only the main thread:
    ``follows_thread`` says that it was that one.
    """
    import loky.process_executor

    # A kernel's interrupt goes to its whole process group, and the kernel decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Loky would take the data for a leak and restart the worker.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    if sys.platform == "linux" and follows_thread:
        # Unlike the watchdog, PR_SET_PDEATHSIG works while compiled code holds the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    """A kernel that is killed cannot tell its workers, so each looks for itself."""
    import psutil

    try:
        kernel = psutil.Process(parent)
        while kernel.is_running() and kernel.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)
