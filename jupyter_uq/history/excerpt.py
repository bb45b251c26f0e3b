"""Turn a path into code for each run to repeat, and a record of what that code must rebuild.

    for k in (1, 2): m = (x**k).mean(); print(m)
    %%uq x --upstream  on  m

The code is the loop without its ``print``. The record is a sketch of ``m`` as the notebook has it.
"""

from __future__ import annotations

import ast
import copy
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jupyter_uq.data.containers import columns_of
from jupyter_uq.history.columns import later_columns
from jupyter_uq.history.derived import Derivation
from jupyter_uq.history.graph import Node, Obj, Objs, Statement, reachable
from jupyter_uq.history.memory import concerns_the_whole
from jupyter_uq.history.path import UpstreamPath
from jupyter_uq.history.syntax import DEFINITIONS, columns_set_by, labels_in, walk
from jupyter_uq.models.cell import compiled
from jupyter_uq.models.sketch import sketch
from jupyter_uq.models.steps import step_of
from jupyter_uq.models.upstream import Expected, Repeated, Upstream

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

_WHOLE = ""  # in place of an attribute or a key: all of a variable


def upstream_of(derivation: Derivation, shell: InteractiveShell) -> Upstream:
    """The statements of the path in their order, between those that keep the names right."""
    path = UpstreamPath(derivation)
    kept = {statement.syntax for statement in path.statements}
    inside: dict[Statement, list[Statement]] = {}  # by the outermost statement of each
    for statement in path.statements:
        inside.setdefault(statement.outermost, []).append(statement)
    restoring = {statement for places in path.restored.values() for statement in places}
    aliases = derivation.lineage.aliases
    repeated = [_bookkeeping(f"{alias} = {name}") for alias, name in aliases.items()]
    repeated += [_bookkeeping(f"_uq_kept_{name} = {name}") for name in sorted(path.restored)]
    positions: dict[Statement, list[int]] = {}
    for statement in sorted({*inside, *restoring}, key=lambda each: each.order):
        before, after = _hiding_later_columns(inside.get(statement, []), derivation)
        repeated += map(_bookkeeping, before)
        for syntax in _pruned([statement.syntax], kept):
            positions.setdefault(statement, []).append(len(repeated))
            purpose = path.statements[inside[statement][0]]
            repeated.append(_compiled(syntax, statement, purpose, shell))
        repeated += map(_bookkeeping, after)
        for name in sorted(path.restored):
            if statement in path.restored[name]:
                repeated.append(_bookkeeping(f"{name} = _uq_kept_{name}"))
    assigned = {name for statement in path.statements for name in statement.binds}
    rebuilt = (assigned - path.restored.keys()) | {value.variable for value in derivation.found}
    expected = tuple(_expectations(derivation, path, positions))
    return Upstream(tuple(repeated), expected, frozenset(rebuilt | aliases.keys()))


def _hiding_later_columns(
    statements: list[Statement], derivation: Derivation
) -> tuple[list[str], list[str]]:
    """Lines to go before and after, which show these each input with the columns it had then."""
    trace, lineage = derivation.trace, derivation.lineage
    nodes = [node for statement in statements for node in statement.nodes]
    made = [column for statement in statements for column in columns_set_by(statement.syntax)]
    before, after = [], []
    for name in lineage.inputs:
        readers = [node for node in nodes if any(read.name == name for read in node.reads)]
        if not any(_takes_whole(node.syntax, name, trace.space) for node in readers):
            continue
        if later := later_columns(trace, lineage, name, statements[0].outermost):
            whole = f"_uq_whole_{name}"
            before.append(f"{whole}, {name} = {name}, {name}.drop(columns={later!r})")
            after += [f"{whole}[{key!r}] = {name}[{key!r}]" for owner, key in made if owner == name]
            after.append(f"{name} = {whole}")
    return before, after


def _takes_whole(syntax: ast.AST | None, name: str, space: Mapping[str, Any]) -> bool:
    """Whether code uses a table in any other way than by picking out columns."""
    columns = columns_of(space.get(name))
    uses = 0
    for node in walk(syntax):
        match node:
            case ast.Name(found) if found == name:
                uses += 1
            case ast.Subscript(ast.Name(found), ast.Constant() | ast.List()) if found == name:
                uses -= 1
            case ast.Attribute(ast.Name(found), column) if found == name and column in columns:
                uses -= 1
    return uses > 0


def _pruned(statements: list[ast.stmt], kept: set[ast.stmt]) -> list[ast.stmt]:
    """A block without what lies off the path: a loop that also plots is repeated without that."""
    found = []
    for statement in statements:
        if statement in kept:
            found.append(_with_pruned_blocks(statement, kept))
        elif isinstance(statement, ast.With):
            found += _pruned(statement.body, kept)
    return found


def _with_pruned_blocks(statement: ast.stmt, kept: set[ast.stmt]) -> ast.stmt:
    if isinstance(statement, DEFINITIONS):  # a helper on the path runs whole
        return statement

    def prune(node: ast.AST, also_kept: Collection[ast.stmt]) -> ast.AST:
        node = copy.copy(node)
        for field in ("body", "orelse", "finalbody"):
            if block := getattr(node, field, None):
                filler = [] if field == "orelse" else [ast.Pass()]
                setattr(node, field, _pruned(block, kept.union(also_kept)) or filler)
        for field in ("handlers", "cases"):
            if clauses := getattr(node, field, None):
                raising = {s for clause in clauses for s in clause.body if isinstance(s, ast.Raise)}
                setattr(node, field, [prune(clause, raising) for clause in clauses])
        return node

    pruned = prune(statement, set())
    assert isinstance(pruned, ast.stmt)
    return ast.fix_missing_locations(pruned)


def _compiled(
    syntax: ast.stmt, statement: Statement, purpose: str, shell: InteractiveShell
) -> Repeated:
    """A traceback shows the line under the number that it has in its own cell."""
    cell = statement.cell
    text = ast.unparse(syntax)
    source = cell.source
    if "get_ipython" in source:  # code that stood inside a magic is only a string there
        source = "\n" * (syntax.lineno - 1) + text + "\n"
        syntax = ast.parse(source).body[0]
    filename = shell.compile.cache(source, cell.count or 0, raw_code=source)
    place = f"{cell.title}, line {syntax.lineno + cell.blank_lines}"
    return Repeated(compiled(syntax, filename), step_of(syntax), text, place, purpose)


def _bookkeeping(text: str) -> Repeated:
    syntax = ast.parse(text).body[0]
    return Repeated(compiled(syntax, "<upstream>"), step_of(syntax), text)


def _expectations(
    derivation: Derivation, path: UpstreamPath, positions: dict[Statement, list[int]]
) -> Iterator[Expected]:
    """For each variable that the cell reads and the path writes, what the notebook holds."""
    trace, lineage = derivation.trace, derivation.lineage
    changed = {obj for statement in path.statements for obj in statement.changes}
    names = {*trace.reached, *(value.variable for value in derivation.found), *lineage.inputs}
    own = _own_names(derivation, path)
    for name in sorted(names & trace.space.keys()):
        binding = trace.before.binding(name)
        if binding is None or name in lineage.fixed:
            continue
        objs = list(reachable(binding.objs))
        writers = [*binding.nodes, *(n for t in objs for _, n in trace.before.changes(t))]
        repeated = [node for node in writers if node.statement in path.statements]
        if not repeated or name in path.restored:
            continue
        skipped: set[str] = set()  # what statements off the path changed, unseen by the cell
        is_made_anew = any(node in repeated for node in binding.nodes)
        for obj in objs if is_made_anew and name not in lineage.inputs else ():
            for key, node in trace.before.changes(obj):
                if node.statement not in path.statements:
                    skipped |= _places_of(obj, key, binding.objs)
        if _WHOLE in skipped or not (is_made_anew or changed.intersection(objs)):
            continue
        last = max((node.statement for node in repeated if node.statement), key=lambda s: s.order)
        steps = _statements_behind(repeated, derivation, path)
        expected = sketch(trace.space[name], trace.parts_read(binding.objs), skipped, own)
        if not expected and not any(map(derivation.varies, repeated)):
            continue  # such as a helper that is only defined again
        yield Expected(
            name,
            expected,
            frozenset(place for step in steps for place in positions[step.outermost]),
            last.place,
        )


def _own_names(derivation: Derivation, path: UpstreamPath) -> set[str]:
    """The keys and attributes that the user's code or data may have put into a library's object."""
    trace = derivation.trace
    repeated = [node for statement in path.statements for node in statement.nodes]
    nodes = derivation.lineage.behind([*trace.cell_nodes, *repeated])
    parts = (part for node in nodes for part in walk(node.syntax))
    keywords = {part.arg for part in parts if isinstance(part, ast.keyword) and part.arg}
    inputs = [trace.space.get(name) for name in derivation.lineage.inputs]
    columns = {str(column) for data in inputs for column in columns_of(data)}
    return labels_in(node.syntax for node in nodes) | keywords | columns


def _places_of(obj: Obj, key: str, wholes: Objs) -> set[str]:
    """The attributes or keys of a variable that a change touched."""
    if obj in wholes:
        return {_WHOLE if concerns_the_whole(key) else key}
    places = {
        field for whole in wholes for field, held in whole.fields.items() if obj in reachable(held)
    }
    return places or {_WHOLE}


def _statements_behind(
    nodes: list[Node], derivation: Derivation, path: UpstreamPath
) -> set[Statement]:
    """The repeated statements that some nodes depend on. Any may depend on an input's columns."""
    columns = [node for column in derivation.columns for node in column.writers]
    found = derivation.lineage.behind([*nodes, *columns])
    return {
        node.statement for node in found if node.statement and node.statement in path.statements
    }
