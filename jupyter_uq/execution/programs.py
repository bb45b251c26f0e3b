"""Make the programs that a run starts end with it, on an interrupt or if its process is killed.

While runs are made, an environment variable holds a mark, which programs hand down to whatever they
start, even in the background or in a new session. A killed process cannot look for the mark itself,
so its first program also starts ``reaper.py``, which waits to do that.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any

from jupyter_uq.execution import reaper
from jupyter_uq.execution.listener import current
from jupyter_uq.execution.patching import patched


class _Guard:
    """The mark of this process, and its reaper."""

    def __init__(self) -> None:
        self.mark = uuid.uuid4().hex
        self._reaper: subprocess.Popen[bytes] | None = None
        self._untried = threading.Lock()

    def start(self) -> None:
        if not self._untried.acquire(blocking=False):
            return
        with suppress(OSError):  # the run's own program may start all the same
            self._reaper = subprocess.Popen(
                [sys.executable, "-P", reaper.__file__, self.mark],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=os.path.dirname(reaper.__file__),
                env={**os.environ, reaper.VARIABLE: ""},
                start_new_session=True,
            )
            if hasattr(os, "fork"):
                self._reaper.wait()

    def forked(self) -> None:
        """A child that kept the pipe open would hide its parent's death."""
        if self._reaper and self._reaper.stdin:
            self._reaper.stdin.close()


_guard = _Guard()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_guard.forked)


def _guarded(start: Callable[..., Any], mark: str) -> Callable[..., Any]:
    @wraps(start)
    def start_marked(*arguments: Any, **keywords: Any) -> Any:
        if current.listener is not None:
            _guard.start()
            if keywords.get("env") is not None:
                keywords["env"] = {reaper.VARIABLE: mark, **keywords["env"]}
        return start(*arguments, **keywords)

    return start_marked


@contextmanager
def marking() -> Iterator[None]:
    """Mark the programs that are started inside."""
    outer, mark = os.environ.get(reaper.VARIABLE), f"{_guard.mark}-{uuid.uuid4().hex}"
    starters = [(subprocess.Popen, "__init__"), (os, "system")]
    os.environ[reaper.VARIABLE] = mark
    try:
        with patched((at, name, _guarded(getattr(at, name), mark)) for at, name in starters):
            yield
    finally:
        os.environ.pop(reaper.VARIABLE, None)
        if outer is not None:
            os.environ[reaper.VARIABLE] = outer


def end_programs() -> None:
    """End those that were started inside the present ``marking``."""
    mark = os.environ.get(reaper.VARIABLE, "")
    if mark.startswith(_guard.mark):
        with suppress(ImportError):  # Pyodide has no psutil, and no programs
            reaper.end_marked(mark)
