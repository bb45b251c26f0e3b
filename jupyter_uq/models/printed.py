"""The numbers that one run of a cell printed, each labelled by its text or else its expression.

    for name, part in df.groupby("arm"):
        print(f"{name}: mean {part.y.mean():.1f},", len(part))

For the arm ``a`` the labels are ``a: mean`` and ``a len(part)``. ``print_sites`` calls the hooks.
"""

from __future__ import annotations

import copy
import re
from collections import Counter
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.models.fitted import BY_POSITION, SUMMARIES, coefficients
from jupyter_uq.models.outputs import MOST_OUTPUTS, SCALAR, Positions, numbers_in
from jupyter_uq.models.print_sites import trimmed
from jupyter_uq.tracebacks import plain_text

_LONGEST_LABEL = 80


class _Field(NamedTuple):
    """One value in a printed line."""

    value: Any
    text: str  # the literal text since the previous one
    source: str
    is_repeated: bool  # the line may be printed several times
    is_first_variable: bool  # of a loop around it
    is_only_variable: bool

    def is_key(self, is_last: bool) -> bool:
        """Whether it says which pass of a loop this is, as ``k`` does in ``print(k, score)``.

        Text outside a loop is no key, since a verdict such as "significant" varies between runs.
        """
        if isinstance(self.value, str):
            return self.is_repeated
        counts = self.is_first_variable and isinstance(self.value, Integral | np.bool_ | tuple)
        is_a_setting = self.is_only_variable and isinstance(self.value, Real)
        return (counts or is_a_setting) and not is_last


class Printed:
    """Values are only kept, and read as numbers if the cell turns out to end in none."""

    def __init__(self) -> None:
        self._line: list[_Field] = []
        self._shown: list[tuple[str, Any]] = []

    def summary(self, model: Any, source: str) -> Any:
        self._shown.append((source, coefficients(model)))
        return model

    def field(self, value: Any, *facts: Any) -> Any:
        field = _Field(_as_it_is_now(value), *facts)
        is_from_a_summary = not SUMMARIES.isdisjoint(re.findall(r"\.(\w+)", field.source))
        if is_from_a_summary and self._shown and numbers_in(value):
            self._shown.pop()  # the table has the coefficients itself
        self._line.append(field)
        return value

    def end_line(self, outcome: Any) -> Any:
        line, self._line = self._line, []
        keys = {
            place: _key_text(field)
            for place, field in enumerate(line)
            if field.is_key(is_last=field is line[-1])
        }
        text, start = "", 0  # since the previous number
        for place, field in enumerate(line):
            text += field.text + keys.get(place, "")
            if place not in keys and not isinstance(field.value, str):
                own = trimmed(text)
                others = [
                    key.strip() for at, key in keys.items() if not (own and start <= at < place)
                ]
                self._shown.append((" ".join([*others, own or field.source]), field.value))
                text, start = "", place
        return outcome

    def outputs(self) -> pd.Series | None:
        """None if no number was printed."""
        found = [
            (plain_text(label, _LONGEST_LABEL), flat)
            for place, (label, value) in enumerate(self._shown, 1)
            if (place == len(self._shown) or not _is_raw_rows(value))
            and (flat := numbers_in(value))
        ]
        if not found:
            return None
        totals, seen = Counter(label for label, _ in found), Counter[str]()
        labels: list[str] = []
        for label, (inner, _) in found:
            name = f"{label}[{seen[label]}]" if totals[label] > 1 else label
            seen[label] += 1
            if inner == SCALAR:
                labels.append(name)
            elif len(found) == 1 and not inner[0][:1].isdigit():
                labels += inner
            else:
                labels += [f"{name}[{each}]" for each in inner]
        numbered = len(totals) < len(found) or any(isinstance(f[0], Positions) for _, f in found)
        index = pd.Index(labels, name=BY_POSITION if numbered else None)
        return pd.Series(np.concatenate([values for _, (_, values) in found]), index)


def _as_it_is_now(value: Any) -> Any:
    """The cell may go on to change an array, or to fit a model again."""
    if isinstance(value, np.ndarray | list | dict | pd.Series | pd.DataFrame):
        with suppress(Exception):  # a subclass may refuse, and must still be printed
            if getattr(value, "size", 0) <= MOST_OUTPUTS:
                return copy.copy(value)
        return value
    fitted = None if isinstance(value, Real | str) else coefficients(value)
    return value if fitted is None else fitted


def _key_text(field: _Field) -> str:
    is_clear = isinstance(field.value, str) or trimmed(field.text)
    return str(field.value) if is_clear else f"{field.source}={field.value}"


def _is_raw_rows(value: Any) -> bool:
    """A look at the data on the way, as by ``print(df.head())``: its rows are merely numbered."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return False
    return value.index.dtype.kind == "i" and value.index.name is None
