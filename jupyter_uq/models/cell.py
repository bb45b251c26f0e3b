"""Compile a cell into a body and an output.

The cell is compiled as module-level code, not wrapped in a function, so that it runs as it would
without the magic: the helpers of earlier cells see the names that it assigns.
"""

from __future__ import annotations

import ast
import types
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from jupyter_uq.errors import UQError
from jupyter_uq.models.print_sites import Sites, is_print
from jupyter_uq.models.scenarios import mark_scenarios
from jupyter_uq.models.steps import Step, step_of

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell


class Cell(NamedTuple):
    """A cell's code, and what can be known of it without running it."""

    body: types.CodeType  # all but the last expression
    output: types.CodeType
    steps: tuple[Step, ...]
    text: str  # without comments and layout
    imports: tuple[str, ...]  # the modules that it is sure to import
    gives_value: bool  # or else it ends in a print or a block, and its output is None
    #: The body and output with the hooks of ``print_sites`` and ``scenarios``, if it needs any.
    hooked: tuple[types.CodeType, types.CodeType] | None = None
    printed: str = ""  # how the labels of printed outputs start, one a line; * if all are printed
    has_scenarios: bool = False


def compile_cell(
    shell: InteractiveShell, first_line: str, cell: str, has_data: bool = True
) -> Cell:
    """Compile the text under a magic's line, with IPython's own syntax allowed.

    Tracebacks show the cell's own source, under the line numbers that the user sees. So a comment
    stands in for the magic's line, and the blank lines that IPython strips are put back.
    """
    blank = cell[: len(cell) - len(cell.lstrip())].count("\n")
    source = f"# {first_line}\n" + "\n" * blank + shell.transform_cell(cell).lstrip("\n")
    filename = shell.compile.cache(source, shell.displayhook.prompt_count, raw_code=source)
    try:
        tree = shell.transform_ast(shell.compile.ast_parse(source, filename))
        return _compile(shell, tree, filename, has_data)
    except RecursionError:
        raise UQError(
            "The cell has an expression of too many terms to be read. Split it over several "
            "statements, or put it in a function in an earlier cell."
        ) from None
    except SyntaxError as error:
        line = (error.text or "").strip()
        ending = f": {line}" if line else "."
        raise UQError(
            f"Line {error.lineno} of the cell cannot be compiled: {error.msg}{ending}"
        ) from None


def _compile(shell: InteractiveShell, tree: ast.Module, filename: str, has_data: bool) -> Cell:
    def codes() -> tuple[types.CodeType, types.CodeType]:
        with shell.compile.extra_flags(ast.PyCF_ALLOW_TOP_LEVEL_AWAIT):
            body = shell.compile(tree, filename, "exec")  # type: ignore[arg-type]
            return body, shell.compile(output, filename, "eval")  # type: ignore[arg-type]

    sites = Sites(tree.body or [ast.Pass()])
    value = _take_output(tree)
    if value is None and not sites.hooks:
        raise UQError(
            "The cell does not end in a value, and prints no number. End it with the value to put "
            "an interval on, alone on the last line."
        )
    output = ast.fix_missing_locations(ast.Expression(value or ast.Constant(None)))
    statements = [*tree.body, ast.copy_location(ast.Expr(output.body), output.body)]
    steps, text = tuple(map(step_of, statements)), "\n".join(map(ast.unparse, statements))
    cell = Cell(*codes(), steps, text, tuple(_imports(tree.body)), value is not None)
    cell = cell._replace(has_scenarios=not has_data and mark_scenarios(output.body))
    if not sites.hooks:
        return cell._replace(hooked=codes()) if cell.has_scenarios else cell
    sites.visit(tree)
    sites.visit(output)
    return cell._replace(hooked=codes(), printed="\n".join(sites.labels) if value else "*")


def compiled(statement: ast.stmt, filename: str) -> types.CodeType:
    """One statement of an earlier cell, as code to run in the notebook's namespace."""
    module = ast.Module([statement], [])
    return compile(module, filename, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)


def _take_output(tree: ast.Module) -> ast.expr | None:
    """The last expression, removed from the tree; or the one name that the last line assigns."""
    match tree.body[-1:]:
        case [ast.Expr(value)] if not is_print(value):
            tree.body.pop()
            return value
        case [
            ast.Assign([ast.Name() as target])
            | ast.AugAssign(ast.Name() as target)
            | ast.AnnAssign(ast.Name() as target, _, ast.expr())
        ]:
            return ast.copy_location(ast.Name(target.id, ast.Load()), target)
    return None


def _imports(statements: Iterable[ast.stmt]) -> Iterator[str]:
    """Only those at the top level: one inside a branch may never run."""
    for statement in statements:
        match statement:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(str(module)):
                yield module
