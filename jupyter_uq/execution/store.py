"""A store that is open for a job: its lock, and each run on disk as it ends.

A store exists to save runs, so no trouble with it may cost one: if it cannot be written, the job
goes on in memory, and a damaged file is copied before it is replaced.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

from filelock import FileLock, Timeout

from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError, UQWarning, counted
from jupyter_uq.execution.paths import expanded, is_local
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.store_format import Contents, Writer, create, is_store, read
from jupyter_uq.tracebacks import describe

_SYNC_SECONDS = 1  # between forcing the runs to the disk, which is too slow for every quick run


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise UQError(
            f"Cannot use {path} as a store ({describe(error)}). "
            "Check the folder, its permissions and its free space, or choose another path."
        ) from None


def _warn(message: str) -> None:
    with suppress(UQWarning):  # if warnings are errors, that must not end the job
        warnings.warn(message, UQWarning, stacklevel=3)


def read_store(path: Path) -> Contents:
    """A store's contents, whether or not a job is writing to it."""
    with _explained(path):
        return read(path)


class Store:
    """Opening takes the lock and reads. Nothing is written before ``begin``."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.realpath(expanded(path)))
        self.failure = ""  # why some runs are not on disk
        self._database: sqlite3.Connection | None = None
        self._waiting: list[tuple[Key, Record]] = []
        self._header: dict[str, Any] | None = None
        self._synced = monotonic()
        with _explained(self.path):
            if self._exists() and not is_store(self.path):
                raise UQError(
                    f"{self.path} is not a jupyter_uq store, so it was left as it is. "
                    "Choose another path."
                )
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(f"{self.path}.lock", timeout=0)
            try:
                self._lock.acquire()
            except Timeout:
                raise UQError(
                    f"The store {self.path} is in use by another kernel or process. Wait for it "
                    "or stop it; jupyter_uq.load shows its runs so far."
                ) from None
            try:
                self.contents = read(self.path) if self._exists() else Contents(None, {})
            except BaseException:
                self._lock.release()
                raise

    def _exists(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def begin(self, header: dict[str, Any], records: dict[Key, Record]) -> None:
        """Start writing. ``records`` are the runs that the job starts from."""
        stored, damaged = self.contents.records, self.contents.damaged
        with _explained(self.path):
            if damaged:
                copy = shutil.copy(self.path, f"{self.path}-damaged")
                warnings.warn(
                    f"The store was damaged. Its {counted(len(stored), 'whole run')} were kept and "
                    f"any others will be made again; the damaged file is now {copy}.",
                    UQWarning,
                    stacklevel=2,
                )
            if damaged or stored.keys().isdisjoint(records):  # nothing in the file can stay
                create(self.path, Contents(header, records))
                stored = records
            self._database = sqlite3.connect(self.path)
            if is_local(self.path):
                # A commit to the log survives a kill at no cost; see _flush for a power cut.
                self._database.execute("PRAGMA journal_mode = WAL")
                self._database.execute("PRAGMA synchronous = NORMAL")
            else:  # the log's index is shared memory, which two machines do not have
                self._database.execute("PRAGMA journal_mode = DELETE")
            self._writer = Writer(self._database)
            self._waiting = [item for item in records.items() if stored.get(item[0]) is not item[1]]
            self._header = header
            self._write()

    def describe(self, header: dict[str, Any]) -> None:
        """Replace the header, which says what job the runs belong to."""
        self._header = header
        self._flush()

    def add(self, key: Key, record: Record) -> None:
        """Write one run. After a failure, writing is tried only once a second."""
        self._waiting.append((key, record))
        if not self.failure or monotonic() - self._synced > _SYNC_SECONDS:
            self._flush()

    def _write(self) -> None:
        """All that waits, in one transaction."""
        assert self._database is not None
        try:
            with self._database:
                if self._header is not None:
                    self._writer.header(self._header)
                for key, record in self._waiting:
                    self._writer.run(key, record)
        except BaseException:
            self._writer = Writer(self._database)
            raise
        self._header, self._waiting = None, []

    def _flush(self) -> None:
        """On a full disk the job goes on in memory, and the backlog is written when it can be."""
        if self._database is None:
            return
        due = monotonic() - self._synced > _SYNC_SECONDS
        if due:
            self._synced = monotonic()
        try:
            self._write()
            self.failure = ""
        except (OSError, sqlite3.Error) as error:
            if not self.failure:
                _warn(f"Cannot write to the store ({describe(error)}). Runs are kept in memory.")
            self.failure = describe(error)
        if due:  # forces the runs to the disk and into the main file, at most once a second
            with suppress(sqlite3.Error):
                self._database.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def _fold_in_log(self, database: sqlite3.Connection) -> None:
        """Leave one whole file. A reader in the middle of a query holds back the newer runs."""
        with suppress(sqlite3.Error):
            database.execute("PRAGMA busy_timeout = 1000")
            _, logged, moved = database.execute("PRAGMA wal_checkpoint(FULL)").fetchone()
            if moved < logged:
                _warn(
                    f"Another program is reading {self.path}, so some runs are still in "
                    f"{self.path.name}-wal beside it, and a copy of the store alone would lack "
                    "them. Copy both, or close that program and run the job again."
                )
            database.execute("PRAGMA busy_timeout = 200")
            database.execute("PRAGMA journal_mode = DELETE")  # refused while it is open elsewhere

    def close(self) -> None:
        """Write what is left, and release the lock whatever happens."""
        try:
            if self._database is not None:
                self._flush()
                self._fold_in_log(self._database)
                self._database.close()
        finally:
            self._database = None
            self._lock.release()
