"""The store's file: one SQLite database of a header and runs. docs/formats.md describes it."""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError
from jupyter_uq.execution.record import Record
from jupyter_uq.models.outputs import Positions

FORMAT = 1
_APPLICATION = b"JyUQ"
_USER_VERSION, _APPLICATION_ID = slice(60, 64), slice(68, 72)  # bytes of SQLite's file header
_SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT};
CREATE TABLE header (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE labels (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE runs (
    design TEXT, draw INTEGER, rep INTEGER, labels INTEGER, value BLOB, seconds REAL, error TEXT,
    drew INTEGER, warnings INTEGER, warning TEXT, checksum INTEGER
);
"""


class Contents(NamedTuple):
    """What could be read of a store. A new one has no header."""

    header: dict[str, Any] | None
    records: dict[Key, Record]
    damaged: bool = False


def is_store(path: Path) -> bool:
    """Read from the first bytes, so that SQLite never touches somebody else's database."""
    with path.open("rb") as file:
        start = file.read(_APPLICATION_ID.stop)
    if not start.startswith(b"SQLite format 3\0") or start[_APPLICATION_ID] != _APPLICATION:
        return False
    if (version := int.from_bytes(start[_USER_VERSION])) > FORMAT:
        raise UQError(
            f"The store {path} has format {version}, and this release reads up to {FORMAT}. "
            "Upgrade jupyter_uq; the file was left as it is."
        )
    return True


def create(path: Path, contents: Contents) -> None:
    """Write a whole store beside the path, then move it into place."""
    draft = path.with_name(f"{path.name}-new")
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database, database:
            database.executescript(f"BEGIN; {_SCHEMA}")
            writer = Writer(database)
            writer.header(contents.header)
            for key, record in contents.records.items():
                writer.run(key, record)
        _move(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _move(draft: Path, path: Path) -> None:
    """Windows does not replace a file that is open elsewhere. Then SQLite writes over it."""
    try:
        for suffix in ("-wal", "-shm", "-journal"):  # SQLite would replay these into the new file
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        os.replace(draft, path)
    except PermissionError:
        with closing(sqlite3.connect(draft)) as new, closing(sqlite3.connect(path)) as old:
            new.backup(old, progress=_give_up_if_busy)


def _give_up_if_busy(status: int, remaining: int, total: int) -> None:
    """A backup would otherwise wait for ever."""
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise sqlite3.OperationalError("another program is reading it")


def uri_of(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so a Windows share goes in the path: ``file:////server``."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def _checksum(row: tuple[Any, ...]) -> int:
    """Of a row of ``runs``, whose fifth column is bytes. SQLite does not check what it stores."""
    return zlib.crc32(row[4], zlib.crc32(json.dumps([*row[:4], *row[5:]]).encode()))


class Writer:
    """Adds rows inside the caller's transaction. After a rollback, make a new one."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._labels: dict[tuple[str, ...], int] = {}

    def header(self, header: dict[str, Any] | None) -> None:
        self._database.execute("REPLACE INTO header VALUES (1, ?)", [json.dumps(header)])

    def run(self, key: Key, record: Record) -> None:
        labels = self._labels.get(record.labels)
        if labels is None:
            text = json.dumps([record.labels, isinstance(record.labels, Positions)])
            added = self._database.execute("INSERT INTO labels VALUES (NULL, ?)", [text])
            labels = self._labels[record.labels] = added.lastrowid or 0
        row = (
            *(*key, labels, np.asarray(record.values, "<f8").tobytes(), float(record.seconds)),
            *(record.error, int(record.drew), record.warnings, record.warning),
        )
        self._database.execute(f"INSERT INTO runs VALUES ({'?,' * 10}?)", (*row, _checksum(row)))


def read(path: Path) -> Contents:
    """Every run that is whole. Of two rows for one run the later counts."""
    # A journal left by a crash has to be rolled back, which a read-only connection cannot do.
    mode = "rw" if path.with_name(f"{path.name}-journal").exists() else "ro"
    damaged = False

    def rows(query: str) -> Iterator[tuple[Any, ...]]:
        nonlocal damaged
        try:
            yield from database.execute(query)
        except sqlite3.DatabaseError as error:
            primary_code = error.sqlite_errorcode & 0xFF  # the higher bits only refine it
            if primary_code != sqlite3.SQLITE_CORRUPT:
                raise
            damaged = True

    with closing(sqlite3.connect(f"{uri_of(path.resolve())}?mode={mode}", uri=True)) as database:
        database.text_factory = lambda raw: raw.decode(errors="replace")
        database.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file cut short
        database.execute("BEGIN")  # one view of a store that another kernel is adding to
        header, labels, records = None, {}, {}
        for (text,) in rows("SELECT json FROM header"):
            with suppress(TypeError, ValueError):
                header = json.loads(text)
        for number, text in rows("SELECT id, json FROM labels"):
            with suppress(TypeError, ValueError):
                names, positional = json.loads(text)
                labels[number] = Positions(names) if positional else tuple(names)
        for *row, checksum in rows("SELECT * FROM runs ORDER BY rowid"):
            try:
                whole = _checksum(tuple(row)) == checksum and row[3] in labels
            except TypeError:
                whole = False
            if not whole:
                damaged = True
                continue
            design, draw, rep, number, value, seconds, error, drew, *warned = row
            values = np.frombuffer(value, "<f8")
            records[design, draw, rep] = Record(
                labels[number], values, seconds, error, bool(drew), *warned
            )
        damaged = list(rows("PRAGMA quick_check(1)")) != [("ok",)] or damaged
    if header is None:
        raise UQError(
            f"The store {path} is damaged: its header cannot be read. It was left as it is. "
            "Restore it from a backup, or choose another path."
        )
    return Contents(header, records, damaged)
