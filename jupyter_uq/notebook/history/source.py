"""The statements that a cell really ran: magics unwrapped, and nothing after an error."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Container
from pathlib import Path
from typing import NamedTuple

from jupyter_uq.notebook.history.log import Executed

# These magics run their argument or body as ordinary code, in the notebook's namespace.
_WRAPPERS = frozenset({"time", "capture", "prun", "memit", "snakeviz", "pyinstrument"})


class Ran(NamedTuple):
    """The statements of one execution."""

    finished: list[ast.stmt]
    broken: ast.stmt | None  # a loop or the like that raised, and may have done part of its work
    last: ast.stmt | None  # the one whose value the cell would show

    def keeping(self, kept: Container[ast.stmt]) -> Ran:
        finished = [statement for statement in self.finished if statement in kept]
        return Ran(finished, self.broken if self.broken in kept else None, self.last)


class Magic(NamedTuple):
    name: str
    line: str
    body: str | None  # None for a line magic


def magic_in(node: ast.AST) -> Magic | None:
    """The magic that IPython turned into this call, if it is one."""
    match node:
        case ast.Call(
            ast.Attribute(ast.Call(ast.Name("get_ipython")), "run_line_magic" | "run_cell_magic"),
            [ast.Constant(str(name)), ast.Constant(str(line)), *rest],
        ):
            body = rest[0].value if rest and isinstance(rest[0], ast.Constant) else None
            return Magic(name, line, body if isinstance(body, str) else None)
    return None


class Reader:
    """Parses cells.

    ``transform`` turns IPython's syntax into Python. ``existed`` holds the names that the notebook
    has or has deleted: where IPython did not record how a cell ended, it stopped no later than at
    the first assignment to any other name.
    """

    def __init__(self, transform: Callable[[str], str], existed: Container[str]) -> None:
        self._transform, self._existed = transform, existed

    def read(self, cell: Executed) -> Ran:
        statements = self._parse(cell.source)
        for place, statement in enumerate(statements):
            if self._raised(statement, cell):
                is_compound = hasattr(statement, "body")
                return Ran(statements[:place], statement if is_compound else None, None)
        return Ran(statements, None, statements[-1] if statements else None)

    def _raised(self, statement: ast.stmt, cell: Executed) -> bool:
        if cell.stopped_at is not None:
            return (statement.end_lineno or 0) >= cell.stopped_at
        if cell.ending_known or not isinstance(statement, ast.Assign):
            return False
        target = statement.targets[0]
        return isinstance(target, ast.Name) and target.id not in self._existed

    def _parse(self, source: str, lines_above: int = 0) -> list[ast.stmt]:
        try:
            statements = ast.parse("\n" * lines_above + source).body
        except (SyntaxError, ValueError, RecursionError):  # then it never ran
            return []
        return self._unwrap(statements) if "get_ipython" in source else statements

    def _unwrap(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        plain: list[ast.stmt] = []
        for statement in statements:
            for block in ("body", "orelse"):
                if inner := getattr(statement, block, None):
                    setattr(statement, block, self._unwrap(inner))
            plain += self._wrapped_by(statement) or [statement]
        return plain

    def _wrapped_by(self, statement: ast.stmt) -> list[ast.stmt]:
        """The code that a statement hands to a magic to run, under the lines that the user sees."""
        if not isinstance(statement, ast.Expr | ast.Assign):
            return []
        magic = magic_in(statement.value)
        if magic is None:
            return []
        if magic.name == "run":
            return self._script(magic.line, statement)
        if magic.name not in _WRAPPERS:
            return []
        if magic.body is not None:
            blank = magic.body[: len(magic.body) - len(magic.body.lstrip())].count("\n")
            code = self._transform(magic.body).lstrip("\n")
            return self._parse(code, statement.lineno + blank)
        inner = self._parse(self._transform(magic.line), statement.lineno - 1)
        if isinstance(statement, ast.Assign):  # fit = %time learn(x)
            if not inner or not isinstance(inner[-1], ast.Expr):
                return []
            statement.value = inner[-1].value
            return [*inner[:-1], statement]
        return inner

    def _script(self, line: str, statement: ast.stmt) -> list[ast.stmt]:
        """Only with ``-i`` can a script read the notebook's variables."""
        found = re.fullmatch(r"-i\s+(\S+\.py)\s*", line)
        if not found:
            return []
        try:
            script = self._parse(Path(found[1]).read_text())
        except (OSError, ValueError):
            return []
        for inner in script:
            for node in ast.walk(inner):
                ast.copy_location(node, statement)
        return script
