"""What to call an output, and whether the outputs lie along a curve.

A result holds only labels and the model's source. A reader knows a lone number by the expression
that gave it, and a long numeric index as an axis.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

_LONGEST_EXPRESSION = 48  # characters that leave room for the interval on the headline
_LONGEST_INDEXED = 32  # the same where an index follows, and on the axis of a plot
# Outputs that are still shown as rows. Whole numbers may be codes, so they get a whole page.
_MOST_ROWS, _MOST_NUMBERED_ROWS = 9, 20
_LOSSES = {
    "squared": "mean squared error",
    "absolute": "mean absolute error",
    "zero_one": "share misclassified",
}
_POINT = re.compile(r"(?P<name>.+)\[(?P<at>[^\[\]]+)\]|(?P<first>[^,]+)(?:,(?P<column>.+))?")
_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")


def expression(source: str, name: str | None) -> str:
    """The last expression of a cell, or a function's name; ``name`` if that is long or unknown.

    >>> expression("x = x[x > 0]\\nnp.median(x)  # robust", None), expression("<lambda>", "wait")
    ('np.median(x)', 'wait')
    """
    text = _last_expression(source.rpartition("<locals>.")[2])
    if name and (not text or len(text) > _LONGEST_EXPRESSION):
        return name
    return text


def _last_expression(source: str) -> str:
    """A cell with IPython's own syntax does not parse, but its last line may."""
    for code in (source.strip(), source.strip().rpartition("\n")[2].strip()):
        with suppress(SyntaxError, ValueError):
            match ast.parse(code).body[-1:]:
                case [ast.Expr(node) | ast.Assign([node]) | ast.AugAssign(node)]:
                    return " ".join((ast.get_source_segment(code, node) or "").split())
                case [ast.AnnAssign(ast.Name(target))]:
                    return target
    return ""


def of_position(label: str, whole: str) -> str:
    """``coef[2]``. An expression that indexing would misread, or a long one, is not used."""
    with suppress(SyntaxError):
        kinds = ast.Name | ast.Attribute | ast.Call | ast.Subscript
        if len(whole) <= _LONGEST_INDEXED and isinstance(ast.parse(whole, mode="eval").body, kinds):
            return f"{whole}[{label}]"
    return f"output[{label}]"


def of_loss(loss: str | None) -> str:
    """A prediction error. Results of early releases do not say which loss they had."""
    if loss is None:
        return "prediction error"
    if loss in _LOSSES:
        return f"{_LOSSES[loss]} on new rows"
    return f"mean {loss} on new rows" if loss.isidentifier() else "mean loss on new rows"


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
