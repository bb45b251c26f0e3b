"""Match the lines of outputs files to the runs of an exported folder."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import nan
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.models.outputs import SCALAR
from jupyter_uq.outside.folder import RUNS, Manifest, Run
from jupyter_uq.outside.numerals import MARKS, Numeral, decimal_mark, read_number
from jupyter_uq.outside.sheets import (
    SPACES,
    Ambiguous,
    Sheet,
    SheetRow,
    is_empty,
    is_undecoded,
    run_column,
    sheets_of,
)
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import plain_text

_OURS = ("seed", "inputs")  # the other columns of runs.csv, which people add their outputs to


class FileOptions(NamedTuple):
    """What the user has said of their files."""

    columns: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None


class Line(NamedTuple):
    """One row under a line of headings, with its fields as they were written."""

    place: str
    run: Any
    seed: Any  # empty if there is no such column
    outputs: dict[str, Any]


class _Headings(NamedTuple):
    """What a line of headings says of the rows under it: the place of each column."""

    headings: Sequence[str]
    run: int
    seed: int | None
    outputs: dict[str, int]


def read_columns(columns: object) -> tuple[str, ...]:
    """The names of the outputs, given as one name or as a list."""
    if columns is None:
        return ()
    given: list[Any] = list(columns) if isinstance(columns, list | tuple) else [columns]
    if not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise UQError(f"{option('columns')} must be a name or a list of names, not {columns!r}.")
    names = tuple(name.strip() for name in given)
    keys = [*map(_key, names), "run", *_OURS]
    if clash := next((name for name in names if keys.count(_key(name)) > 1), None):
        raise UQError(
            f"{option('columns')} has {clash!r}, which is taken: names must differ in more than "
            "case from each other and from run, seed and inputs. Choose another."
        )
    return names


def read_decimal(decimal: object) -> str | None:
    """A decimal mark, if one is given."""
    if decimal is None or (isinstance(decimal, str) and decimal in MARKS):
        return decimal
    raise UQError(f'{option("decimal")} must be "." or ",", not {decimal!r}.')


def read_outputs(
    outputs: Any, folder: Path, manifest: Manifest, given: FileOptions
) -> dict[Run, dict[str, float]]:
    """The outputs of each run that has any. A line with only a run's number is yet to be filled."""
    named = given.columns or manifest.columns
    spellings = {_key(name): name for name in (*SCALAR, *named)}
    runs = {run.number: run for run in manifest.runs}
    found: dict[Run, dict[str, float]] = {}
    places: dict[Run, str] = {}
    for sheet in sheets_of(outputs, folder, given.encoding):
        lines = list(_lines(sheet, named, spellings))
        if not named:
            lines = _without_remarks(lines)
        mark = given.decimal or decimal_mark(_numerals(lines), sheet.separator)
        for line in lines:
            run = _run_of(line, runs)
            if all(map(is_empty, line.outputs.values())):
                continue
            if run in found:
                raise UQError(
                    f"Run {run.number} is in {places[run]} and again in {line.place}. Keep one "
                    f"line: each replication has a number of its own in {RUNS}."
                )
            _check_seed(line, run)
            places[run] = line.place
            found[run] = {name: _value(line, name, mark) for name in line.outputs}
    return found


def _key(heading: str) -> str:
    """The same for headings that differ in case or spacing, or by the template's apostrophe."""
    return " ".join(heading.replace("'", "").replace("_", " ").casefold().split())


def _lines(sheet: Sheet, named: Sequence[str], spellings: dict[str, str]) -> Iterator[Line]:
    """What is above the first headings is a title. Files joined end to end repeat them."""
    headings, layout = None, None
    for row in sheet.rows:
        if run_column(row) is not None:
            headings, layout = row, None
        elif headings is not None and not _is_comment(row):
            if layout is None and all(map(_is_words, row.fields)):  # a row of units
                continue
            layout = layout or _layout(headings, named, spellings)
            yield _line(row, layout, sheet.separator)
    if headings is None and sheet.rows:
        first_lines = (", ".join(map(str, row.fields)) for row in sheet.rows[:2])
        start = plain_text(_legible(" / ".join(first_lines)), 80)
        raise UQError(
            f"There is no column called run beside the outputs in {sheet.name}, which starts with "
            f"{start!r}. Give it headings such as run,value, and each run's number from {RUNS}."
        )


def _is_comment(row: SheetRow) -> bool:
    """A spreadsheet's errors, such as #REF!, are not."""
    first = row.fields[0]
    return isinstance(first, str) and first.startswith("#") and not first[1:2].isalnum()


def _is_words(field: Any) -> bool:
    """Whether it is empty, or text that nobody could have meant as a number or a failure."""
    if not isinstance(field, str):
        return False
    has_digits = any(character.isdigit() for character in field)
    return not (has_digits or field.startswith("#") or read_number(field, ".") is not None)


def _without_remarks(lines: list[Line]) -> list[Line]:
    """Leave out columns that hold nothing but words, unless that would leave no outputs."""
    worded, numeric = set(), set()
    for line in lines:
        for name, field in line.outputs.items():
            if not _is_words(field):
                if pd.isna(field) is not True:  # NaN is a DataFrame's empty field
                    numeric.add(name)
            elif field:
                worded.add(name)
    remarks = worded - numeric
    if not remarks or not numeric:
        return lines
    return [
        line._replace(outputs={n: field for n, field in line.outputs.items() if n not in remarks})
        for line in lines
    ]


def _layout(row: SheetRow, named: Sequence[str], spellings: dict[str, str]) -> _Headings:
    headings, run = [str(field) for field in row.fields], run_column(row)
    assert run is not None
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        key = _key(heading)
        if named and key not in {*map(_key, named), "run", *_OURS}:
            continue
        if key and places.setdefault(key, place) != place:
            raise UQError(f"Two columns are called {heading!r} in {row.place}. Rename one.")
    absent = [name for name in named if _key(name) not in places]
    if (absent or not named) and (garbled := next(filter(is_undecoded, headings), None)):
        raise _unknown_code_page(garbled, row.place)
    if absent:
        advice = did_you_mean(absent[0], headings, f"It has {listed(filter(None, headings), 8)}.")
        raise UQError(
            f"There is no column {absent[0]!r} in {row.place}. {advice} Rename the column, or "
            f"name the outputs with {option('columns')}."
        )
    if places.keys() >= {*_OURS, "new"} and not named:  # the table that an export returns
        del places["new"]
    outputs = {name: places[_key(name)] for name in named} or {
        spellings.setdefault(key, plain_text(" ".join(headings[place].split()))): place
        for key, place in places.items()
        if place != run and key not in _OURS
    }
    if not outputs:
        raise UQError(f"There is no column of outputs in {row.place}. Add one, such as value.")
    return _Headings(headings, run, places.get("seed"), outputs)


def _line(row: SheetRow, layout: _Headings, separator: str) -> Line:
    width = len(layout.headings)
    fields = [*row.fields, *[""] * (width - len(row.fields))]
    for place, field in enumerate(fields):
        # A first column with no heading holds the row names that pandas and R save.
        headed = place < width and (layout.headings[place] or place < layout.run)
        if not headed and not is_empty(field):
            remedy = "Give its column a heading, or delete it."
            if separator == ",":
                remedy += " If numbers have commas in them, part the columns with semicolons."
            raise UQError(f"{field!r} in {row.place} stands under no heading. {remedy}")
    if separator == SPACES and 1 < len(row.fields) < width:
        raise UQError(
            f"There are fewer values than headings in {row.place}, and spaces do not show which "
            "is left out. Write NaN for it, or part the columns with commas."
        )
    seed = "" if layout.seed is None else fields[layout.seed]
    outputs = {name: fields[place] for name, place in layout.outputs.items()}
    return Line(row.place, fields[layout.run], seed, outputs)


def _numerals(lines: Sequence[Line]) -> Iterator[Numeral]:
    for line in lines:
        for field in line.outputs.values():
            if isinstance(field, str):
                yield Numeral(field, line.place)


def _whole_number(field: Any) -> int | None:
    """``7``, ``007``, ``7.0`` or ``1,007``. Being whole nearly always settles the decimal mark."""
    if isinstance(field, str):
        readings = [read_number(field, mark) for mark in MARKS]
    else:
        readings = [float(field) if isinstance(field, Real | Decimal) else None]
    whole = [int(value) for value in readings if value is not None and value.is_integer()]
    return whole[0] if whole else None


def _run_of(line: Line, runs: dict[int, Run]) -> Run:
    number = _whole_number(line.run)
    if number is None:
        what = "There is no run's number" if is_empty(line.run) else f"{line.run!r} is no run"
        raise UQError(
            f"{what} in {line.place}. Give the number from {RUNS}, or delete the line if it holds "
            "totals, units or remarks."
        )
    if number not in runs:
        raise UQError(
            f"Run {number} in {line.place} was not exported: the runs are numbered from 1 to "
            f"{len(runs):,}. Check that number, and that the outputs belong to this folder."
        )
    return runs[number]


def _check_seed(line: Line, run: Run) -> None:
    """Seeds that came back with the outputs show whether those are from this folder."""
    if not is_empty(line.seed) and _whole_number(line.seed) != run.seed:
        raise UQError(
            f"Run {run.number} has the seed {run.seed}, but {line.seed} in {line.place}. Check "
            "that the outputs belong to this folder. If the model chose its own seeds, or a "
            "spreadsheet has rounded them, delete that column."
        )


def _value(line: Line, name: str, mark: str) -> float:
    field = line.outputs[name]
    if is_empty(field):
        return nan
    if isinstance(field, Real | Decimal | np.bool_) and not isinstance(field, np.timedelta64):
        return float(field)
    if isinstance(field, str):
        if (value := read_number(field, mark)) is not None:
            return value
        if is_undecoded(field):
            raise _unknown_code_page(field, line.place)
        if any(read_number(field, other) is not None for other in MARKS):
            raise UQError(
                f"{field!r} in {line.place} is not a number with a decimal {MARKS[mark]}. "
                f"Correct it, or {option('decimal')}."
            )
    raise UQError(
        f"{str(field)[:60]!r} in {line.place}, under {name!r}, is not a number. Correct it, or "
        f"write NaN if the run failed. If that column is no output, name those that are with "
        f"{option('columns')}."
    )


def _legible(text: str) -> str:
    """For a message only: bytes of an unnamed code page, shown as the commonest would have them."""
    if not is_undecoded(text):
        return text
    return text.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _unknown_code_page(text: str, place: str) -> Ambiguous:
    shown = _legible(text)
    return Ambiguous(
        f"{shown!r} in {place} is not UTF-8, and the file does not say what it is. Save it as "
        f"UTF-8, or name its code page: {option('encoding', 'cp1252')} for Windows in Western "
        "Europe and the Americas."
    )
