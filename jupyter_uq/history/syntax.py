"""What a piece of code says on its face, with no knowledge of the notebook.

    df["z"] = scale(df.a)
    fit = ols("y ~ z", df)

The first line assigns a part of ``df``, the column ``z``, and calls ``scale``. The second has the
labels ``y`` and ``z``. Which variables a line really reads is found by tracing it: see ``Read``.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_WORD = re.compile(r"\w+")


def words_in(text: str) -> list[str]:
    """``y``, ``log`` and ``x`` in ``"y ~ log(x)"``: all that may be a name, in any language."""
    return _WORD.findall(text)


def walk(syntax: ast.AST | None) -> Iterable[ast.AST]:
    return ast.walk(syntax) if syntax else ()


def labels_in(pieces: Iterable[ast.AST | None]) -> set[str]:
    """All that may name a column: ``a`` in ``df.a``, ``df["a"]`` and ``df.query("a > 0")``."""
    found: set[str] = set()
    for piece in pieces:
        for part in walk(piece):
            if isinstance(part, ast.Attribute):
                found.add(part.attr)
            elif (text := string_of(part)) is not None:
                found.update([text, *words_in(text)])
    return found


def text_of(statement: ast.stmt) -> str:
    """Its names and strings. ``ast.unparse`` recurses, and so fails on a very long expression."""
    found = []
    for node in ast.walk(statement):
        if is_import(node):
            found.append("import")
        for _, value in ast.iter_fields(node):
            values = value if isinstance(value, list) else [value]
            found += [each for each in values if isinstance(each, str)]
    return " ".join(found)


def string_of(node: ast.AST) -> str | None:
    """The value of a string literal."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def last_word(node: ast.AST) -> str:
    """``c`` for ``a.b.c`` and for ``c``."""
    if isinstance(node, ast.Attribute):
        return node.attr
    return node.id if isinstance(node, ast.Name) else ""


def is_import(syntax: ast.AST) -> bool:
    return isinstance(syntax, ast.Import | ast.ImportFrom)


def is_compound(syntax: ast.AST | None) -> bool:
    """Whether it has a block of statements, as a loop or a definition does."""
    return isinstance(getattr(syntax, "body", None), list)


def calls_in(syntax: ast.AST | None) -> list[ast.Call]:
    """Those of an expression or a simple statement. The lines of a block are taken one by one."""
    return [] if is_compound(syntax) else [n for n in walk(syntax) if isinstance(n, ast.Call)]


def keyword_of(call: ast.Call, name: str) -> object:
    """``1`` for the ``axis`` of ``x.sum(axis=1)``. None unless it is given as a literal."""
    given = (keyword.value for keyword in call.keywords if keyword.arg == name)
    return next((each.value for each in given if isinstance(each, ast.Constant)), None)


def is_access_path(node: ast.expr) -> bool:
    """``df``, ``df.a`` or ``df["a"]``, which has all the rows of ``df``; not ``df[df.a > 0]``."""
    match node:
        case ast.Attribute(inner) | ast.Subscript(inner, ast.Constant(str())):
            return is_access_path(inner)
    return isinstance(node, ast.Name)


def key_of(index: ast.expr) -> str | None:
    """``a`` for the index of ``df["a"]`` or of ``df.loc[:, "a"]``."""
    match index:
        case ast.Constant(str(key)) | ast.Tuple([ast.Slice(None, None), ast.Constant(str(key))]):
            return key
    return None


def assigns(statement: ast.stmt, name: str) -> bool:
    """Whether it assigns a variable or a part of it, or changes that with ``inplace=``."""
    if isinstance(statement, ast.Expr):
        call = statement.value
        if not isinstance(call, ast.Call) or all(k.arg != "inplace" for k in call.keywords):
            return False
        return re.match(rf"{name}\b", ast.unparse(call)) is not None
    for node in ast.walk(statement):
        if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            while isinstance(node, ast.Attribute | ast.Subscript):
                node = node.value
            if isinstance(node, ast.Name) and node.id == name:
                return True
    return False


def fills(statement: ast.stmt, name: str) -> bool:
    """Whether it assigns a variable, or appends to it."""
    return assigns(statement, name) or any(
        isinstance(node, ast.Attribute) and node.attr == "append" and last_word(node.value) == name
        for node in ast.walk(statement)
    )


def columns_set_by(syntax: ast.AST | None) -> Iterator[tuple[str, str]]:
    """``("df", "z")`` for ``df["z"] = ...`` and for ``df = df.assign(z=...)``."""
    match syntax:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Attribute(ast.Name(old), method), _, given)):
            if old == name and method in ("assign", "with_columns"):
                yield from ((name, keyword.arg) for keyword in given if keyword.arg)
        case ast.Assign([ast.Subscript(whole, index)]) | ast.AugAssign(ast.Subscript(whole, index)):
            if isinstance(whole, ast.Attribute) and whole.attr == "loc":
                whole = whole.value
            keys = index.elts if isinstance(index, ast.List) else [index]
            if isinstance(whole, ast.Name):
                yield from ((whole.id, key) for key in map(key_of, keys) if key)
