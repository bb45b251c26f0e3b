"""Find what a cell prints, and have its code hand each value to a ``Printed`` on the way.

    print(f"slope {b:.2f}")
    __uq__.end_line(print(f"slope {__uq__.field(b, 'slope ', 'b', ...):.2f}"))

The second line runs in place of the first. Each hook gives back its argument, so the cell prints
what it did and evaluates nothing twice.
"""

from __future__ import annotations

import ast
import re
import string
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from jupyter_uq.models.fitted import SUMMARIES

HOOK = "__uq__"
Piece = str | ast.expr  # of a printed line: literal text, or a value

_SPECIFIER = re.compile(r"%(?:\(.*?\))?[-+ #\d.]*[a-zA-Z]")
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)


def is_print(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Name("print" | "display"), _, keywords):
            return all(keyword.arg != "file" for keyword in keywords)
    return False


def trimmed(text: str) -> str:
    """Its last line without the punctuation at the ends. Empty if that leaves no word."""
    words = " ".join(text.rstrip().rpartition("\n")[2].split())
    words = words.lstrip(" ,;:|%)]-").rstrip(" ,;:=|$([-≈")
    return words if re.search(r"[^\W\d]", words) else ""


class Sites(ast.NodeTransformer):
    """The printed values and summaries in some statements. ``visit`` puts the hooks around them.

    Of the functions defined there, only one that the last statement calls is entered: the prints of
    others are logs, as of an optimiser's steps.
    """

    def __init__(self, statements: Sequence[ast.stmt]) -> None:
        self.hooks: dict[ast.AST, tuple[Any, ...]] = {}  # the method, and its further arguments
        self.labels: list[str] = []  # of the values, unless a loop's keys are added
        last = getattr(statements[-1], "value", None)
        called = getattr(getattr(last, "func", None), "id", None)
        # With each node, the variables of the loops around it, if it may run several times.
        pending: list[tuple[ast.AST, list[ast.expr] | None]] = [(each, None) for each in statements]
        for node, loops in pending:
            if isinstance(node, _DEFINITIONS) and getattr(node, "name", "") != called:
                continue
            if isinstance(node, ast.For):
                loops = [*(loops or ()), node.target]
            elif isinstance(node, (ast.While, *_DEFINITIONS)):
                loops = loops or []
            self._find(node, loops)
            pending += [(child, loops) for child in ast.iter_child_nodes(node)]

    def _find(self, node: ast.AST, loops: list[ast.expr] | None) -> None:
        match node:
            case ast.Call(_, arguments) if is_print(node):
                self._line(node, _spaced(arguments), loops)
            case ast.Attribute(model, name, ast.Load()) if name in SUMMARIES:
                self.hooks.setdefault(model, ("summary", ast.unparse(model)))
            case ast.Call(ast.Name(name) | ast.Attribute(_, name), [model, *_]):
                if name in SUMMARIES and not isinstance(model, ast.Starred):
                    self.hooks[model] = ("summary", ast.unparse(model))

    def _line(self, call: ast.AST, pieces: Iterable[Piece], loops: list[ast.expr] | None) -> None:
        alone = {ast.unparse(target) for target in loops or ()}
        first = {ast.unparse(getattr(target, "elts", [target])[0]) for target in loops or ()}
        text = ""
        for piece in pieces:
            if isinstance(piece, str):
                text += piece
                continue
            source = ast.unparse(piece)
            roles = (loops is not None, source in first, source in alone)
            self.hooks[piece], self.hooks[call] = ("field", text, source, *roles), ("end_line",)
            self.labels.append(trimmed(text) or source)
            text = ""

    def visit(self, node: ast.AST) -> Any:
        self.generic_visit(node)
        if node not in self.hooks:
            return node
        assert isinstance(node, ast.expr)
        method, *facts = self.hooks[node]
        hook = ast.Attribute(ast.Name(HOOK, ast.Load()), method, ast.Load())
        call = ast.copy_location(ast.Call(hook, [node, *map(ast.Constant, facts)], []), node)
        return ast.fix_missing_locations(call)


def _spaced(arguments: Iterable[ast.expr]) -> Iterator[Piece]:
    for argument in arguments:
        yield from _pieces(argument)
        yield " "


def _pieces(node: ast.expr) -> list[Piece]:
    """``["a = ", x]`` for ``"a = " + str(round(x, 2))``: the values before any rounding."""
    match node:
        case ast.Constant(value):
            return [str(value)]
        case ast.JoinedStr(parts):
            return [piece for part in parts for piece in _pieces(part)]
        case ast.FormattedValue(value) | ast.Call(ast.Name("str" | "repr" | "format"), [value, *_]):
            return ["", *_pieces(value)]
        case (
            ast.Starred(value)
            | ast.Call(ast.Name("round"), [value, *_])
            | ast.Call(ast.Attribute(ast.Name("np" | "numpy"), "round" | "around"), [value, *_])
            | ast.Call(ast.Attribute(value, "round" | "to_string"))
        ):
            return _pieces(value)
        case ast.Call(ast.Attribute(template, "format")):
            return _formatted(template, node)
        case ast.BinOp(ast.Constant(str(template)), ast.Mod(), right):
            texts = _SPECIFIER.split(template.replace("%%", "\0"))
            values = right.elts if isinstance(right, ast.Tuple) else [right]
            return _interleaved([text.replace("\0", "%") for text in texts], values)
        case ast.BinOp(ast.Constant(str()), ast.Mult()):  # a rule across the page
            return ["\n"]
        case ast.BinOp(left, ast.Add(), right):
            # Beside text the operands are joined. In ``x + 1`` they are added.
            sides = [side for side in (left, right) if not _is_number(side)]
            pieces = [piece for side in sides for piece in _pieces(side)]
            if len(sides) == 2 and any(isinstance(piece, str) for piece in pieces):
                return pieces
    return [node]


def _is_number(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and not isinstance(node.value, str)


def _formatted(template: ast.expr, call: ast.Call) -> list[Piece]:
    """The pieces of ``template.format(...)``. One that cannot be read gives no text."""
    given = {str(place): value for place, value in enumerate(call.args)}
    given |= {str(keyword.arg): keyword.value for keyword in call.keywords}
    try:
        parts = list(string.Formatter().parse(template.value))  # type: ignore[attr-defined]
        pieces: list[Piece] = [""]
        numbers = map(str, range(len(parts)))
        for text, field, _, _ in parts:
            pieces += [text, *([] if field is None else _pieces(given[field or next(numbers)]))]
    except (AttributeError, KeyError, TypeError, ValueError):
        return ["", *_spaced(given.values())]
    return pieces


def _interleaved(texts: Sequence[str], values: Sequence[ast.expr]) -> list[Piece]:
    pairs = zip(texts, values, strict=False)
    return [*(p for text, value in pairs for p in (text, *_pieces(value))), texts[-1]]
