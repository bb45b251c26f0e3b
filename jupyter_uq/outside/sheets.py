"""Read a file or a DataFrame into rows of fields, each row with the words that point to it.

Nothing here knows of runs or numbers, except that the line of headings is the one with a column
called ``run``. That line tells the separator too, where sniffing would be misled by a title.
"""

from __future__ import annotations

import codecs
import csv
import glob
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jupyter_uq.data.base import library_of
from jupyter_uq.errors import UQError
from jupyter_uq.execution.paths import expanded
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import describe

SPACES = " "  # as a separator: any stretch of white space
_SEPARATORS = (",", ";", "\t", "|")
_BYTE_ORDER_MARKS = (  # the mark of UTF-32 starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .xls files start
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_RUN = re.compile(r"\W*run[\W_]*(?:id|no|nr|num|number)?\W*", re.IGNORECASE)
_DIGITS = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")


class Ambiguous(UQError):
    """A file can be read in two ways, and an option has to say which."""


class SheetRow(NamedTuple):
    """One line. Text is trimmed, and an empty field is empty text."""

    place: str  # such as "line 7 of outputs.csv"
    fields: Sequence[Any]


class Sheet(NamedTuple):
    """The rows of one file or table that are not empty."""

    name: str
    rows: list[SheetRow]
    separator: str = ""  # none, unless it was text


def run_column(row: SheetRow) -> int | None:
    """Where the runs' numbers are, if this is a line of headings."""
    named = [i for i, text in enumerate(row.fields) if isinstance(text, str) and text]
    if len(named) < 2 or _DIGITS.fullmatch(str(row.fields[0])):  # a remark may say "run" too
        return None
    return next((i for i in named if _RUN.fullmatch(row.fields[i])), None)


def is_empty(field: object) -> bool:
    """Whether nothing stands in a field."""
    return isinstance(field, str) and not field


def is_undecoded(text: str) -> bool:
    """Whether it has bytes of a code page that was not named."""
    return any("\udc80" <= character <= "\udcff" for character in text)


def sheets_of(outputs: Any, folder: Path, encoding: str | None) -> Iterator[Sheet]:
    """The tables in whatever ``collect`` was given."""
    if isinstance(outputs, str | os.PathLike):
        for file in _files(expanded(outputs), folder):
            yield _from_file(file, encoding)
    elif isinstance(outputs, pd.DataFrame | pd.Series):
        yield _from_frame(pd.DataFrame(outputs))
    elif library_of(outputs) == "polars" and hasattr(outputs, "get_columns"):
        yield _from_frame(pd.DataFrame(outputs.to_dict(as_series=False), dtype=object))
    elif isinstance(outputs, list | tuple | Iterator):
        for part in outputs:
            yield from sheets_of(part, folder, encoding)
    else:
        raise UQError(
            "The outputs must be a file's path, a DataFrame with a column called run, or a list "
            f"of those, not a {type(outputs).__name__}."
        )


def _files(path: Path, folder: Path) -> list[Path]:
    """A path or a pattern, from the working directory or else from the exported folder."""
    for root in (Path(), folder):
        if (root / path).is_dir():
            raise UQError(f"{root / path} is a folder. Name its files, as in '{path / '*.csv'}'.")
        if (root / path).exists():
            return [root / path]
        if matches := glob.glob(str(path), root_dir=root):
            return [root / match for match in sorted(matches)]
    raise UQError(f"There is no file {path}, here or in {folder}. Check the path.")


def _from_file(file: Path, encoding: str | None) -> Sheet:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise UQError(f"Cannot open {file}: {error.strerror}. Close it, or copy it.") from None
    if content.startswith(_WORKBOOKS):
        return _from_workbook(file)
    text = _decoded(content, encoding, file).translate(_INVISIBLE)
    return max(_splittings(text, file), key=_fit)


def _decoded(content: bytes, encoding: str | None, file: Path) -> str:
    """The text of a file, by its own mark if it has one.

    Code pages cannot be told apart, but all write digits and separators alike. So bytes that are
    not UTF-8 are kept as they are, and matter only if they turn up in a field that is read.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if encoding is None:
        return content.decode("utf-8", errors="surrogateescape")
    try:
        return content.decode(encoding)
    except (LookupError, TypeError):
        example = option("encoding", "cp1252")
        raise UQError(f"{encoding!r} is not an encoding. Name one, as in {example}.") from None
    except UnicodeError as error:
        raise UQError(f"{file} is not in {encoding} ({error}). Save it as UTF-8.") from None


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of a digit or a separator is zero."""
    even, odd = content[::2].count(0), content[1::2].count(0)
    zeros_alternate = abs(even - odd) > len(content) // 8  # a quarter of the characters or more
    if not zeros_alternate:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _splittings(text: str, file: Path) -> Iterator[Sheet]:
    """Each way in which the text could be split, the likeliest first."""

    def sheet(numbered: Iterable[tuple[int, list[str]]], separator: str) -> Sheet:
        return Sheet(str(file), _rows(numbered, "line", f"of {file}"), separator)

    lines = list(io.StringIO(text, newline=None))
    for separator in _SEPARATORS:
        if separator not in text:
            continue
        with suppress(csv.Error):  # a field of absurd length
            yield sheet(_records(lines, separator), separator)
        if '"' in text:  # a quote that is never closed would swallow the lines after it
            with suppress(csv.Error):
                alone = (next(_records([line], separator))[1] for line in lines)
                yield sheet(enumerate(alone, 1), separator)
    yield sheet(enumerate(map(str.split, lines), 1), SPACES)


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each record, with the line that it starts in."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    for fields in reader:
        yield start, fields
        start = reader.line_num + 1


def _fit(sheet: Sheet) -> int:
    """How well a separator suits: a line of headings, and digits under its ``run``."""
    column, score = None, 0
    for row in sheet.rows:
        if (found := run_column(row)) is not None:
            column, score = found, score or 1
        elif column is not None and column < len(row.fields):
            score += bool(_DIGITS.fullmatch(row.fields[column]))
    return score


def _rows(numbered: Iterable[tuple[int, Sequence[Any]]], before: str, after: str) -> list[SheetRow]:
    rows = []
    for number, given in numbered:
        fields = [_trimmed(field) for field in given]
        if not all(map(is_empty, fields)):
            rows.append(SheetRow(f"{before} {number} {after}", fields))
    return rows


def _trimmed(field: Any) -> Any:
    if field is None or field is pd.NA:
        return ""
    return field.strip() if isinstance(field, str) else field


def _from_workbook(file: Path) -> Sheet:
    """The one sheet that has outputs. A workbook keeps digits that its CSV export would round."""
    try:
        tables = pd.read_excel(file, None, header=None, dtype=object, keep_default_na=False)
    except Exception as error:  # a missing reader, or any reader's own complaint
        raise UQError(
            f"{file} is a workbook or an archive that cannot be read here. Save it as CSV, or "
            f"for an .xlsx file install openpyxl.\n{describe(error)}"
        ) from None
    sheets = {}
    for title, table in tables.items():
        name = f"sheet {title!r} of {file}"
        table = table.where(table.notna(), "#ERROR")  # pandas gives NaN for #DIV/0! and the like
        sheets[title] = Sheet(name, _rows(enumerate(table.values.tolist(), 1), "row", f"of {name}"))
    fitting = [title for title, sheet in sheets.items() if _has_headings(sheet)]
    if len(fitting) > 1:
        raise UQError(
            f"The sheets {fitting[0]!r} and {fitting[1]!r} of {file} both have a column called "
            "run. Read the one with the outputs with pandas.read_excel, and give the DataFrame."
        )
    return sheets[(fitting or list(sheets))[0]]


def _has_headings(sheet: Sheet) -> bool:
    return any(run_column(row) is not None for row in sheet.rows)


def _from_frame(frame: pd.DataFrame) -> Sheet:
    headings = [str(name).strip() for name in frame.columns]
    if headings == ["0"]:  # a Series with no name
        headings = ["value"]
    # pandas' name for a column that had no heading, such as a saved index
    headings = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in headings]
    rows = [list(row) for row in frame.astype(object).itertuples(index=False, name=None)]
    if not any(map(_RUN.fullmatch, headings)) and _RUN.fullmatch(str(frame.index.name)):
        headings = ["run", *headings]
        rows = [[number, *row] for number, row in zip(frame.index, rows, strict=True)]
    # NaN beside a run's number is a failure, but with no number it is an empty line of a file.
    empty = [all(pd.isna(field) is True for field in row) for row in rows]
    numbered = [(place, row) for place, row in enumerate(rows) if not empty[place]]
    body = _rows(numbered, "row", "of the DataFrame (counting from 0)")
    return Sheet("the DataFrame", [SheetRow("the DataFrame's headings", headings), *body])
