"""Columns as CSV text that a program reads back exactly, and a spreadsheet does not execute."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum
from numbers import Real
from pathlib import PurePath
from typing import NamedTuple
from uuid import UUID

import numpy as np
import pandas as pd

from jupyter_uq.outside.columns import CsvColumn, NotATable

# Where a spreadsheet may start a formula. Apostrophes that are there already get one more, so that
# no two texts merge.
_AT_THE_START = re.compile(r"['\s]*[-+=@＝＋－＠]")
_AFTER_A_SEPARATOR = re.compile(
    r"""
    (?<=([,;\t\r\n]))                      # a spreadsheet may split on any of these
    (?=['"]*[-+@＋－＠] | ['"\s]*[=＝])    # those that trim spaces know only = as a formula
    (?=(?P<cell>(?:(?!\1)[^\r\n])*))       # up to the next of the same separator
    """,
    re.VERBOSE,
)
_HARMLESS = re.compile(r"\s*(?:[-+]+|[-+](?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?%?)\s*")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')
_WRITTEN_AS_TEXT = (str, Enum, PurePath, UUID, pd.Interval, pd.Period)


class Dialect(NamedTuple):
    """How a folder's CSV files are written. The fields are named as in ``DataFrame.to_csv``."""

    decimal: str = "."
    lineterminator: str = "\n"
    encoding: str = "utf-8"

    @property
    def separator(self) -> str:
        """Decimal commas go with semicolons between fields."""
        return ";" if self.decimal == "," else ","


def as_csv(columns: Sequence[CsvColumn], dialect: Dialect) -> bytes:
    """A heading line and the rows."""
    fields = [[_text(column.name), *_fields(column, dialect.decimal)] for column in columns]
    # An empty line would be skipped by most readers, and the row lost.
    lines = (dialect.separator.join(row) or '""' for row in zip(*fields, strict=True))
    text = dialect.lineterminator.join(lines) + dialect.lineterminator
    return text.encode(dialect.encoding, errors="backslashreplace")


def inert(text: str) -> str:
    """The text, with an apostrophe before whatever a spreadsheet would take for a formula.

    Quotes do not protect `a,=1` in a file of semicolons that is opened as one of commas.
    """
    lead = "'" if _AT_THE_START.match(text) and not _HARMLESS.fullmatch(text) else ""
    return lead + _AFTER_A_SEPARATOR.sub(_guard, text)


def _guard(found: re.Match[str]) -> str:
    """A number needs no apostrophe, even where it ends a bracket, as in `(1,-2)`."""
    return "" if _HARMLESS.fullmatch(found["cell"].rstrip(")]")) else "'"


def has_formulas(column: CsvColumn) -> bool:
    """Whether its heading or any of its text is changed by ``inert``."""
    texts = {column.name}
    if not isinstance(column.values, np.ndarray) or column.values.dtype.kind in "OUT":
        texts.update(str(value) for value in column.values if isinstance(value, _WRITTEN_AS_TEXT))
    return any(inert(text) != text for text in texts)


def _fields(column: CsvColumn, decimal: str) -> list[str]:
    values = column.values
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        return list(map(str, values.tolist()))
    try:
        return [_field(value, column.name, decimal) for value in values]
    except (OverflowError, ValueError) as error:  # months, or more centuries than pandas holds
        raise NotATable(
            f"has a value in the column {column.name!r} that cannot be written ({error}). "
            "Turn that column into numbers"
        ) from None


def _field(value: object, heading: str, decimal: str) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).replace(".", decimal)
    if isinstance(value, _WRITTEN_AS_TEXT) and not isinstance(value, int):
        return _text(str(value))
    if pd.isna(value) is True or pd.isna(value) is np.True_:
        return ""
    if isinstance(value, np.timedelta64 | datetime.timedelta):  # the first is an integer too
        return _seconds(value).replace(".", decimal)
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    if isinstance(value, Decimal | np.longdouble):
        return str(value).replace(".", decimal)
    if isinstance(value, Real):
        return repr(float(value)).replace(".", decimal)
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, np.bytes_):
        return _text(value.decode(errors="backslashreplace"))
    raise NotATable(
        f"holds a value of type {type(value).__name__} in the column {heading!r}. "
        "Turn that column into numbers or text, or leave it out"
    )


def _seconds(duration: np.timedelta64 | datetime.timedelta) -> str:
    nanoseconds = pd.Timedelta(duration).value
    return f"{Decimal(nanoseconds).scaleb(-9).normalize():f}"


def _text(text: str) -> str:
    text = inert(text)
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
