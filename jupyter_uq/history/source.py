"""The statements that a cell really ran: magics unwrapped, and nothing after an error.

    %time s = x.std()
    1 / 0; s = 1

Of this cell, only ``s = x.std()`` is left.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from IPython.core.error import UsageError
from IPython.core.magics.execution import ExecutionMagics

from jupyter_uq.history.log import Executed, blank_lines_above
from jupyter_uq.history.scripts import is_exec, script_of_run
from jupyter_uq.history.syntax import DEFINITIONS, is_compound, string_of

# These magics run their argument or body as ordinary code, in the notebook's namespace.
_WRAPPERS = frozenset({"time", "capture", "prun", "memit", "snakeviz", "pyinstrument"})
_PRUN_OPTIONS = "D:l:rs:T:q"  # as %prun gives them to parse_options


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
            return Magic(name, line, string_of(rest[0]) if rest else None)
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
        statements = [] if cell.stopped_at == 0 else self._parse(cell.source)
        ran = Ran(statements, None, statements[-1] if statements else None)
        for place, statement in enumerate(statements):
            if self._raised(statement, cell):
                ran = Ran(statements[:place], statement if is_compound(statement) else None, None)
                break
        if not cell.hides_code:
            return ran
        scripts = _Scripts(cell, lambda text: self._parse(self._transform(text)))
        finished = scripts.inline(ran.finished)
        if statements and not scripts.are_known:
            finished += _unknown_code(statements[-1])
        return ran._replace(finished=finished)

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
        except (SyntaxError, ValueError):  # then it never ran
            return []
        return self._unwrap(statements) if "get_ipython" in source else statements

    def _unwrap(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        plain: list[ast.stmt] = []
        for statement in statements:
            for block in _blocks(statement):
                block[:] = self._unwrap(block)
            plain += self._wrapped_by(statement) or [statement]
        return plain

    def _wrapped_by(self, statement: ast.stmt) -> list[ast.stmt]:
        """The code that a statement hands to a magic to run, under the lines that the user sees."""
        if not isinstance(statement, ast.Expr | ast.Assign):
            return []
        magic = magic_in(statement.value)
        if magic is None or magic.name not in _WRAPPERS:
            return []
        line = _less_options(magic)
        inner = self._parse(self._transform(line), statement.lineno - 1)
        if magic.body is not None:
            code = self._transform(magic.body).lstrip("\n")
            body = self._parse(code, statement.lineno + blank_lines_above(magic.body))
            return inner + body if magic.name == "prun" else body
        if not inner and line.startswith("-"):  # behind options of a magic that is not IPython's
            inner = _unknown_code(statement)
        if isinstance(statement, ast.Expr):
            return inner
        if magic.name == "time" and inner and isinstance(inner[-1], ast.Expr):
            statement.value = inner[-1].value  # fit = %time learn(x)
            inner.pop()
        return [*inner, statement]


class _Scripts:
    """Puts what a cell ran by ``%run`` or ``exec`` in place of those statements."""

    def __init__(self, cell: Executed, parse: Callable[[str], list[ast.stmt]]) -> None:
        self._cell, self._parse = cell, parse
        self._is_exact = not cell.script_failed
        # Some may be left over, as when a function holds the %run.
        self._unplaced = {key for key, scripts in cell.scripts.items() if set(scripts) != {()}}

    @property
    def are_known(self) -> bool:
        """Whether the statements that were put in are exactly those that ran."""
        return self._is_exact and not self._unplaced

    def inline(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        plain: list[ast.stmt] = []
        for statement in statements:
            if not isinstance(statement, DEFINITIONS):
                for block in _blocks(statement):
                    block[:] = self.inline(block) or block
            texts = self._run_by(statement)
            for text in texts:
                plain += self.inline(_placed_at(statement, self._parse(text)))
            if not texts:
                plain.append(statement)
        return plain

    def _run_by(self, statement: ast.stmt) -> list[str]:
        if not isinstance(statement, ast.Expr):
            return []
        if is_exec(statement.value):
            key = ast.unparse(statement.value)
        elif (magic := magic_in(statement.value)) and magic.name == "run":
            key = magic.line
            if key not in self._cell.scripts and not self._cell.was_watched:
                script = script_of_run(key)  # as it is now, since nothing recorded it
                self._is_exact &= script is not None
                return list(script or ())
        else:
            return []
        self._unplaced.discard(key)
        scripts = dict.fromkeys(self._cell.scripts.get(key, ()))  # several, as in a loop over files
        self._is_exact &= len(scripts) <= 1 and None not in scripts
        return [text for script in scripts for text in script or ()]


def _blocks(statement: ast.stmt) -> Iterator[list[ast.stmt]]:
    for field in ("body", "orelse", "finalbody"):
        yield getattr(statement, field, [])
    for clause in (*getattr(statement, "handlers", ()), *getattr(statement, "cases", ())):
        yield clause.body


def _less_options(magic: Magic) -> str:
    if magic.name != "prun":
        return magic.line.removeprefix("--no-raise-error").strip()  # the one option of %time
    try:
        return str(ExecutionMagics(None).parse_options(magic.line, _PRUN_OPTIONS, posix=False)[1])
    except (UsageError, ValueError):  # then it never ran
        return ""


def _placed_at(place: ast.stmt, statements: list[ast.stmt]) -> list[ast.stmt]:
    """A script's statements are reported under the line of the cell that ran it."""
    for statement in statements:
        for node in ast.walk(statement):
            ast.copy_location(node, place)
    return statements


def _unknown_code(place: ast.stmt) -> list[ast.stmt]:
    """Stands for code that ran there, and that cannot be read."""
    return _placed_at(place, ast.parse("exec(...)").body)
