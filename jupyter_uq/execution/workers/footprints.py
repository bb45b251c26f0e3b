"""Note, in a worker, which files a run writes. ``clashes.py`` compares the runs.

Python's audit events tell of the files that Python opens, and of the programs that it starts. What
a program writes shows only as a file that has changed.
"""

from __future__ import annotations

import os
import platform
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from jupyter_uq.execution.listener import current

_STARTS = frozenset({"subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn"})
_EVENTS = _STARTS | {"open", "os.rename"}
_MOST_FILES = 1000  # of one run, and of one folder

Listing = dict[str, tuple[int, int]]  # each file's time and size


class Footprint(NamedTuple):
    """What one run did to files, by their full paths. Adding to the end of one does not count."""

    worker: tuple[str, int, int]  # its machine, process and thread
    written: frozenset[str]  # by the run itself
    read_back: frozenset[str]  # those of them that it then read
    exchanged: frozenset[str]  # written before a program started, or read once it had changed them
    changed: frozenset[str]  # by anyone, in its programs' folders, since the first started
    rewritten: frozenset[str]  # those of them that did not grow


class FileLog:
    """The events of the run that one thread is making."""

    def __init__(self) -> None:
        self._written: set[str] = set()
        self._appended: set[str] = set()
        self._read_back: set[str] = set()
        self._exchanged: set[str] = set()
        self._listings: dict[str, Listing] = {}
        self._first_program: float | None = None  # when it started

    def record(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _STARTS:
            folder = arguments[2] if event == "subprocess.Popen" else None
            self._program_starts(os.path.abspath(os.fsdecode(folder or ".")))
        elif event == "os.rename":
            self._opens(arguments[1], os.O_TRUNC)
        elif not isinstance(arguments[0], int):
            self._opens(arguments[0], arguments[2])

    def _program_starts(self, folder: str) -> None:
        self._first_program = self._first_program or time.time()
        self._exchanged |= self._written
        if folder not in self._listings:
            self._listings[folder] = _listing(folder)

    def _opens(self, file: Any, flags: int) -> None:
        path = os.path.abspath(os.fsdecode(file))
        if _is_meant_to_be_shared(path) or len(self._written) >= _MOST_FILES:
            return
        if flags & os.O_APPEND:
            self._appended.add(path)
        elif flags & (os.O_TRUNC | os.O_RDWR):
            self._written.add(path)
        elif flags & os.O_WRONLY or path in self._appended:
            return
        elif path in self._written:
            self._read_back.add(path)
        elif self._first_program and os.stat(path).st_mtime >= self._first_program:
            self._exchanged.add(path)

    def footprint(self) -> Footprint:
        changed, rewritten = set(), set()
        for folder, before in self._listings.items():
            for path, now in _listing(folder).items():
                if now != before.get(path):
                    changed.add(path)
                    if path in before and now[1] <= before[path][1]:
                        rewritten.add(path)
        worker = (platform.node(), os.getpid(), threading.get_ident())
        paths = (self._written, self._read_back, self._exchanged, changed, rewritten)
        return Footprint(worker, *map(frozenset, paths))


def _is_meant_to_be_shared(path: str) -> bool:
    """Devices, locks, caches, the logs of databases, and notebooks, which save themselves."""
    if path.startswith(("/dev/", "/proc/", "\\\\.\\")) and not path.startswith("/dev/shm/"):
        return True
    if path.endswith((".lock", ".ipynb", "-wal", "-shm", "-journal")):
        return True
    return not {"__pycache__", ".cache"}.isdisjoint(path.split(os.sep))


def _listing(folder: str) -> Listing:
    found = {}
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in islice(entries, _MOST_FILES):
            with suppress(OSError):  # another run may have just removed it
                if entry.is_file() and not _is_meant_to_be_shared(entry.path):
                    found[entry.path] = (entry.stat().st_mtime_ns, entry.stat().st_size)
    return found


class _CurrentLog(threading.local):
    log: FileLog | None = None


_thread = _CurrentLog()


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    """Only while the model is being called: copying its folder is our doing."""
    if event in _EVENTS and _thread.log is not None and current.listener is not None:
        with suppress(OSError, TypeError, ValueError):  # the call itself will say what is wrong
            _thread.log.record(event, arguments)


@cache
def _start_auditing() -> None:
    """Once for a process, since an audit hook cannot be removed."""
    sys.addaudithook(_audit)


@contextmanager
def logging_files() -> Iterator[FileLog]:
    """The log of what this thread does inside."""
    _start_auditing()
    outer, log = _thread.log, FileLog()
    _thread.log = log
    try:
        yield log
    finally:
        _thread.log = outer
