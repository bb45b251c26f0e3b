"""The names that each statement of a cell reads and assigns.

A scratch name such as ``i`` or ``model`` often has a leftover value in the notebook too. The cell
does not depend on that value if it assigns the name before reading it, and only the order of its
statements can tell.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable
from typing import NamedTuple

from jupyter_uq.models.reach.bytecode import globals_read


class Step(NamedTuple):
    """One statement of a cell."""

    reads: frozenset[str]  # names that it may read before it has assigned them
    assigns: frozenset[str]  # names that it is sure to assign
    if_called: frozenset[str] = frozenset()  # names read by the function that it defines


def step_of(statement: ast.stmt) -> Step:
    """A function reads its defaults and annotations when it is defined, and the rest later.

    A decorator may call the function at once, so a decorated one reads everything now.
    """
    assigns: set[str] = set()
    reads = frozenset(_reads([statement], assigns))
    if isinstance(statement, ast.FunctionDef) and not statement.decorator_list:
        now = _mentions(statement.args)
        if statement.returns:
            now |= _mentions(statement.returns)
        return Step(reads & now, frozenset(assigns), reads - now)
    return Step(reads, frozenset(assigns))


def _reads(statements: Iterable[ast.stmt], assigned: set[str]) -> set[str]:
    """Names that may be read before they are surely assigned; ``assigned`` grows on the way.

    A loop may run no times, so what it assigns is sure only inside it.
    """
    reads: set[str] = set()
    for statement in statements:
        match statement:
            case ast.For(target, values, body, otherwise) | ast.AsyncFor(
                target, values, body, otherwise
            ):
                indexed = _mentions(target) - _stores(target)  # as in ``for table[i] in ...``
                reads |= (_loads(values) | indexed) - assigned
                reads |= _reads(body, assigned | _stores(target))
                reads |= _reads(otherwise, set(assigned))
            case ast.If(test, body, otherwise) | ast.While(test, body, otherwise):
                reads |= _loads(test) - assigned
                if_true, if_false = set(assigned), set(assigned)
                reads |= _reads(body, if_true) | _reads(otherwise, if_false)
                assigned |= if_true & if_false
            case ast.With(items, body) | ast.AsyncWith(items, body):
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
    """The names that a simple statement assigns whenever it succeeds."""
    match statement:
        case ast.Assign(targets):
            return _stores(*targets)
        case ast.AnnAssign(target, _, ast.expr()):
            return _stores(target)
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            return {name}
        case ast.Import(names) | ast.ImportFrom(_, names):
            return {alias.asname or alias.name.partition(".")[0] for alias in names}
    return set()


def _loads(*nodes: ast.stmt | ast.expr) -> frozenset[str]:
    """The globals that code reads. The compiler knows which names belong to an inner scope."""
    body = [ast.Expr(node) if isinstance(node, ast.expr) else node for node in nodes]
    module = ast.fix_missing_locations(ast.Module(body, []))
    return globals_read(compile(module, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT))


def _stores(*targets: ast.AST | None) -> set[str]:
    nodes = (node for target in targets if target for node in ast.walk(target))
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}


def _mentions(node: ast.AST) -> set[str]:
    return {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}
