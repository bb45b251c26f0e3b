"""Numbers as programs print them and spreadsheets format them.

``1.234`` is a little over one in Chicago and over a thousand in Berlin. Other numbers in the same
file usually show which is meant. Where they do not, the user is asked.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from math import inf, nan
from typing import NamedTuple

from jupyter_uq.errors import UQError
from jupyter_uq.outside.sheets import Ambiguous
from jupyter_uq.spelling import option

MARKS = {".": "point", ",": "comma"}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_TO_ASCII = {**_FULL_WIDTH, ord("−"): ord("-")}
_WORDS = {"na": nan, "failed": nan, "true": 1.0, "false": 0.0}
_NOT_FINITE = re.compile(r"([-+]?)(?:(inf|infinity|∞|1\.#inf0*)|nan|nan\(ind\)|1\.#(?:ind|qnan)0*)")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    """Thousands are grouped in threes, or in India in twos before the last three."""
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '’])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)(?P<whole>{grouped}|\d*)(?:[{mark}](?P<fraction>\d*))?"
        r"(?:[ed](?P<power>[-+]?\d{1,4}))? ?(?P<percent>%?)",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numeral(NamedTuple):
    """A field's text, and where it stands."""

    text: str
    place: str


def read_number(text: str, mark: str) -> float | None:
    """The value, given the decimal mark; None if it is no number. NaN stands for a failure."""
    text = _plain(text)
    if text in _WORDS:
        return _WORDS[text]
    if special := _NOT_FINITE.fullmatch(text):
        return (-inf if special[1] == "-" else inf) if special[2] else nan
    parts = _GRAMMARS[mark].fullmatch(text)
    if parts is None or (parts["gap"] and parts["power"]):
        return None
    whole = re.sub(r"\D", "", parts["whole"])
    power = int(parts["power"] or 0)
    if parts["percent"]:
        power -= 2
    return float(Decimal(f"{parts['sign']}0{whole}.{parts['fraction'] or 0}e{power}"))


def _plain(text: str) -> str:
    """Without a spreadsheet's formatting: ``($1.50)`` and ``1.50-`` both become ``-1.50``."""
    text = text.lower().removeprefix("'")
    if not text.isascii() or "$" in text:
        text = re.sub(r"\s", " ", text).translate(_TO_ASCII)
        text = _without_currency(text)
    if re.fullmatch(r"\(\s*[\d.,].*\)", text):
        return "-" + text[1:-1].strip()
    if text.endswith("-") and text[0].isdigit():
        return "-" + text[:-1]
    return text


def _without_currency(text: str) -> str:
    """One sign may go, from before or after the digits but not from among them."""
    for place, character in enumerate(text):
        before, after = text[:place], text[place + 1 :]
        among = re.search(r"\d", before) and re.search(r"\d", after)
        if unicodedata.category(character) == "Sc" and not among:
            return before.rstrip() + after.lstrip()
    return text


def decimal_mark(numerals: Iterable[Numeral], separator: str) -> str:
    """The decimal mark of one file, or an error that names a number which leaves it open.

    One number that can be read in only one way settles the mark. But to read ``1.234`` as
    thousands takes more: a number such as ``1.234,5``, which shows that the file groups them.
    Otherwise it may as well be a line that was pasted in from elsewhere.
    """
    unambiguous: dict[str, Numeral] = {}
    ambiguous: dict[str, Numeral] = {}  # by the mark that it has
    has_thousands = False
    for numeral in numerals:
        present = [mark for mark in MARKS if mark in numeral.text.translate(_TO_ASCII)]
        if not present:
            continue
        possible = [mark for mark in MARKS if read_number(numeral.text, mark) is not None]
        if len(possible) == 1:
            unambiguous.setdefault(possible[0], numeral)
            has_thousands = has_thousands or present != possible
        elif possible and "#" not in numeral.text:
            ambiguous.setdefault(present[0], numeral)
    if len(unambiguous) > 1:
        point, comma = unambiguous["."], unambiguous[","]
        raise UQError(
            f"{point.text!r} in {point.place} has a decimal point, and {comma.text!r} in "
            f"{comma.place} a decimal comma. Write all the numbers of a file in one way."
        )
    if unambiguous:
        mark = next(iter(unambiguous))
        unsettled = [] if has_thousands else [n for has, n in ambiguous.items() if has != mark]
    else:  # where commas part the fields, a point is a decimal point, as it is in a DataFrame
        mark = "."
        point_is_decimal = separator in (",", "")
        unsettled = [n for has, n in ambiguous.items() if has == "," or not point_is_decimal]
    if unsettled:
        text, place = unsettled[0]
        point_value, comma_value = (read_number(text, each) for each in MARKS)
        raise Ambiguous(
            f"{text!r} in {place} can be read in two ways. Give {option('decimal', '.')} if it is "
            f"{point_value:g}, or {option('decimal', ',')} if it is {comma_value:g}."
        )
    return mark
