"""Whether outputs lie along a curve, and how a note refers to some of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jupyter_uq.errors import listed

# Outputs that are still shown as rows. Whole numbers may be codes, so they get a whole page.
_MOST_ROWS, _MOST_NUMBERED_ROWS = 9, 20
_POINT = re.compile(r"(?P<name>.+)\[(?P<at>[^\[\]]+)\]|(?P<first>[^,]+)(?:,(?P<column>.+))?")
_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")


class Curve(NamedTuple):
    """Outputs whose labels are numbers or dates, in order."""

    name: str  # of the one series among several; empty if the labels are bare
    columns: np.ndarray
    at: np.ndarray


def curve(outputs: Sequence[str], column: int) -> Curve | None:
    """The series that holds that output, as in ``3.5``, ``wait[3.5]`` or ``3.5,wait``."""
    points = [_split(label) for label in outputs]
    name = points[column][0]
    columns = [place for place, (series, _) in enumerate(points) if series == name]
    labels = [points[place][1] for place in columns]
    try:
        if all(map(_DATE.fullmatch, labels)):
            at = np.array(labels, dtype="datetime64[ms]")
        else:
            at = np.array(labels, dtype=float)
    except ValueError:
        return None
    if len(at) < 2 or not np.isfinite(at).all():
        return None
    if not (np.all(at[1:] > at[:-1]) or np.all(at[1:] < at[:-1])):
        return None
    return Curve(name, np.array(columns), at)


def _split(label: str) -> tuple[str, str]:
    """The series' name and the place along it."""
    found = _POINT.fullmatch(label)
    if not found:
        return "", label
    return found["name"] or found["column"] or "", found["at"] or found["first"]


def is_long(found: Curve | None) -> bool:
    """Whether it is best seen as a band. A few whole numbers may be coefficients or codes."""
    if found is None:
        return False
    whole_numbers = found.at.dtype.kind == "f" and not np.any(found.at % 1)
    return len(found.at) > (_MOST_NUMBERED_ROWS if whole_numbers else _MOST_ROWS)


def long_curve(labels: Sequence[str], picked: Sequence[str]) -> Curve | None:
    """The long curve of numbers that all the picked outputs lie on, if there is one."""
    found = curve(labels, labels.index(picked[0])) if picked else None
    if found is None or not is_long(found) or found.at.dtype.kind != "f":
        return None
    return found if set(picked) <= {labels[column] for column in found.columns} else None


def in_words(labels: Sequence[str], picked: Sequence[str]) -> str:
    """``the output``, ``'a' and 'b'``, or ``the points above 4.7``."""
    if len(labels) == 1:
        return "the output"
    if (found := long_curve(labels, picked)) is None:
        return listed(map(repr, picked))
    order, chosen = np.argsort(found.at), set(picked)
    at, is_picked = found.at[order], [labels[column] in chosen for column in found.columns[order]]
    edges = np.flatnonzero(np.diff(np.array([False, *is_picked, False], dtype=int)))
    stretches = listed(_stretch(at, start, stop) for start, stop in edges.reshape(-1, 2))
    points = "the point" if len(picked) == 1 else "the points"
    return f"{points} of {found.name} {stretches}" if found.name else f"{points} {stretches}"


def _stretch(at: np.ndarray, start: int, stop: int) -> str:
    """Numbers are rounded to about the step between the points."""
    digits = max(0, -int(np.floor(np.log10(np.diff(at).min()))))
    first, last = (f"{at[place]:.{digits}f}" for place in (start, stop - 1))
    if stop - start == 1:
        return f"at {first}"
    if start > 0 and stop == len(at):
        return f"above {at[start - 1]:.{digits}f}"
    return f"from {first} to {last}"
