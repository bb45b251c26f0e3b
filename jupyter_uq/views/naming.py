"""What to call an output.

A result holds only labels and the model's source. A reader knows a lone number by the expression
that gave it.
"""

from __future__ import annotations

import ast
from contextlib import suppress

_LONGEST_EXPRESSION = 48  # characters that leave room for the interval on the headline
_LONGEST_INDEXED = 32  # the same where an index follows, and on the axis of a plot
_LOSSES = {
    "squared": "mean squared error",
    "absolute": "mean absolute error",
    "zero_one": "share misclassified",
}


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
