"""Compile a cell into a body and an output, and find the notebook variables that it reads."""

from __future__ import annotations

import ast
import types
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jupyter_uq.errors import UQError
from jupyter_uq.models.state.reach import globals_read

_ENDING = "End the cell with the value to put an interval on, alone on the last line."


class Step(NamedTuple):
    """One statement of a cell."""

    reads: frozenset[str]  # names that it may read before it has assigned them
    assigns: frozenset[str]  # names that it is sure to assign
    if_called: frozenset[str] = frozenset()  # names read by the function that it defines


class Cell(NamedTuple):
    body: types.CodeType
    output: types.CodeType
    steps: tuple[Step, ...]
    text: str  # without comments and layout
    imports: tuple[str, ...]  # the modules that it is sure to import


def compile_cell(shell: Any, first_line: str, cell: str) -> Cell:
    """Tracebacks show the cell's own source, under the line numbers that the user sees."""
    blank = cell[: len(cell) - len(cell.lstrip())].count("\n")
    source = f"# {first_line}\n" + "\n" * blank + shell.transform_cell(cell).lstrip("\n")
    filename = shell.compile.cache(source, shell.displayhook.prompt_count, raw_code=source)
    try:
        tree = shell.transform_ast(shell.compile.ast_parse(source, filename))
        output = _take_output(tree)
        statements = [*tree.body, ast.copy_location(ast.Expr(output), output)]
        return Cell(
            shell.compile(tree, filename, "exec"),
            shell.compile(ast.Expression(output), filename, "eval"),
            tuple(_steps(statements)),
            "\n".join(map(ast.unparse, statements)),
            tuple(_imports(tree.body)),
        )
    except SyntaxError as error:
        line = (error.text or "").strip()
        raise UQError(
            f"Line {error.lineno} of the cell cannot be compiled: {error.msg}"
            + (f": {line}" if line else ".")
        ) from None


def _take_output(tree: ast.Module) -> ast.expr:
    """The last expression, removed from the tree; or the one name that the last line assigns."""
    match tree.body[-1:]:
        case [ast.Expr(ast.Call(ast.Name("print" | "display" as name)))]:
            raise UQError(f"The cell ends in {name}(...), which gives no value. {_ENDING}")
        case [ast.Expr(value)]:
            tree.body.pop()
            return value
        case [
            ast.Assign([ast.Name() as target])
            | ast.AugAssign(ast.Name() as target)
            | ast.AnnAssign(ast.Name() as target, _, ast.expr())
        ]:
            return ast.copy_location(ast.Name(target.id, ast.Load()), target)
    raise UQError(f"The cell does not end in a value. {_ENDING}")


def _imports(statements: Iterable[ast.stmt]) -> Iterator[str]:
    for statement in statements:
        match statement:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(str(module)):
                yield module


def _loads(*nodes: ast.stmt | ast.expr) -> frozenset[str]:
    body = [ast.Expr(node) if isinstance(node, ast.expr) else node for node in nodes]
    return globals_read(compile(ast.fix_missing_locations(ast.Module(body, [])), "", "exec"))


def _stores(*targets: ast.AST | None) -> set[str]:
    nodes = (node for target in targets if target for node in ast.walk(target))
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}


def _mentions(node: ast.AST) -> set[str]:
    return {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}


def _steps(statements: Iterable[ast.stmt]) -> Iterator[Step]:
    for statement in statements:
        assigns: set[str] = set()
        reads = frozenset(_reads([statement], assigns))
        if isinstance(statement, ast.FunctionDef) and not statement.decorator_list:
            now = _mentions(statement.args) | _mentions(statement.returns or ast.Pass())
            yield Step(reads & now, frozenset(assigns), reads - now)
        else:
            yield Step(reads, frozenset(assigns))


def _reads(statements: Iterable[ast.stmt], assigned: set[str]) -> set[str]:
    """Names that may be read before they are surely assigned; ``assigned`` grows on the way.

    A scratch name such as ``i`` or ``model`` often has a leftover value in the notebook too,
    which the cell does not depend on.
    """
    reads: set[str] = set()
    for statement in statements:
        match statement:
            case ast.For(target, values, body, otherwise):
                reads |= (_loads(values) | _mentions(target) - _stores(target)) - assigned
                reads |= _reads(body, assigned | _stores(target)) | _reads(otherwise, set(assigned))
            case ast.If(test, body, otherwise) | ast.While(test, body, otherwise):
                then, other = set(assigned), set(assigned)
                reads |= (_loads(test) - assigned) | _reads(body, then) | _reads(otherwise, other)
                assigned |= then & other
            case ast.With(items, body):
                reads |= _loads(*(item.context_expr for item in items)) - assigned
                assigned |= _stores(*(item.optional_vars for item in items))
                reads |= _reads(body, assigned)
            case _:
                try:
                    reads |= _loads(statement) - assigned
                except SyntaxError:  # a break or a continue, cut off from its loop
                    reads |= _mentions(statement) - assigned
                assigned |= _binds(statement)
    return reads


def _binds(statement: ast.stmt) -> set[str]:
    match statement:
        case ast.Assign(targets):
            return _stores(*targets)
        case ast.AnnAssign(target, _, ast.expr()):
            return _stores(target)
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return {name}
        case ast.Import(names) | ast.ImportFrom(_, names):
            return {alias.asname or alias.name.partition(".")[0] for alias in names}
    return set()
