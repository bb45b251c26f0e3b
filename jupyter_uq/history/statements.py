"""Trace the statements of a history, in the order in which they ran.

    for row in rows:
        if row.ok: total += row.value

``total`` depends on the test and on the loop, and so on ``rows``. Nothing is executed: each branch
is taken as possible, and each loop as running more than once.
"""

from __future__ import annotations

import ast
import linecache
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from jupyter_uq.history import library_names
from jupyter_uq.history.expressions import Expressions
from jupyter_uq.history.functions import Functions
from jupyter_uq.history.graph import Extent, Node, Obj, Objs, Read, Scope, Statement, union
from jupyter_uq.history.kinds import Kind, are_labels
from jupyter_uq.history.log import Executed
from jupyter_uq.history.memory import Memory
from jupyter_uq.history.source import Magic, Ran, magic_in
from jupyter_uq.history.syntax import is_access_path, last_word, words_in
from jupyter_uq.models.reach.ownership import is_own

_OUTPUT_OF_MAGIC = re.compile(r"(?:^|\s)(?:-o|--output)[ =](\w+)|(\w+)\s*<<")


class Tracer:
    """Give it each cell in turn, and ``memory`` holds the graph."""

    def __init__(self, space: Mapping[str, Any]) -> None:
        self.memory = Memory(space)
        self._functions = Functions(self.memory, self._value, self._block)
        self._expressions = Expressions(self.memory, self._functions)
        self._cell = Executed("")
        self._last: ast.stmt | None = None  # the statement whose value the cell shows
        self._statements: dict[ast.stmt, Statement] = {}
        self._header: Statement | None = None
        self._condition: Node | None = None  # that decides whether the current line runs
        self._loop: Node | None = None
        self._modules: dict[str, Obj] = {}
        self._by_type: dict[type, Callable[[Any], object]] = {
            ast.Expr: self._expression,
            ast.Assign: self._assignment,
            ast.AnnAssign: self._assignment,
            ast.AugAssign: self._update,
            ast.Delete: self._delete,
            ast.Return: self._return,
            ast.Import: self._import,
            ast.ImportFrom: self._import_from,
            ast.ClassDef: self._class,
            ast.If: self._if,
            ast.Match: self._match,
            **dict.fromkeys([ast.FunctionDef, ast.AsyncFunctionDef], self._function),
            **dict.fromkeys([ast.For, ast.AsyncFor, ast.While], self._repeat),
            **dict.fromkeys([ast.Break, ast.Continue], self._jump),
            **dict.fromkeys([ast.With, ast.AsyncWith], self._with),
            **dict.fromkeys([ast.Try, ast.TryStar], self._try),
            **dict.fromkeys([ast.Global, ast.Nonlocal], self._declare),
        }

    def trace(self, cell: Executed, ran: Ran) -> None:
        self._cell = cell
        self._last = ran.last
        self._block(ran.finished)
        if ran.broken:
            start = len(self.memory.statements)
            self.memory.maybe(partial(self._block, [ran.broken]))
            for statement in self.memory.statements[start:]:
                statement.obstacle = "it did not run to its end"

    def read_whole(self, name: str) -> None:
        """Have the last statement read all of a variable."""
        self._expressions.read_deeply(self.memory.load(name))

    def _value(self, node: ast.expr) -> Objs:
        return self._expressions.value(node)

    def _block(self, statements: list[ast.stmt]) -> None:
        memory = self.memory
        for syntax in statements:
            if self._in_cell:
                memory.statement = self._statement_for(syntax)
                self._functions.start_statement()
            memory.node = memory.node_for(syntax)
            if self._condition is not None:
                memory.depend_on(self._condition)
            if memory.scope.exits:
                memory.depend_on(*memory.scope.exits)
            if handle := self._by_type.get(type(syntax)):
                handle(syntax)

    @property
    def _in_cell(self) -> bool:
        return self.memory.scope is self.memory.notebook

    def _statement_for(self, syntax: ast.stmt) -> Statement:
        statement = self._statements.get(syntax)
        if statement is None:
            statements = self.memory.statements
            statement = Statement(self._cell, syntax, len(statements), self._header)
            self._statements[syntax] = statement
            statements.append(statement)
        return statement

    # Simple statements.

    def _expression(self, syntax: ast.Expr) -> None:
        memory, value = self.memory, syntax.value
        shown = self._cell.shown if syntax is self._last else None
        while isinstance(value, ast.Await):
            value = value.value
        if not isinstance(value, ast.Call):
            self._value(value)
        elif magic := magic_in(value):
            self._magic(magic)
        else:
            receiver = getattr(value.func, "value", None)
            shows_itself = isinstance(receiver, ast.Name) and shown == id(
                memory.space.get(receiver.id)
            )
            self._expressions.call(value, discarded=shown is None or shows_itself)
        if shown is not None:
            memory.save_to("the output _")
            memory.save_to(f"the output _{self._cell.count}")

    def _magic(self, magic: Magic) -> None:
        """One that is not a mere wrapper. It may read any name in its text."""
        memory = self.memory
        memory.statement.obstacle = f"it is the magic %{magic.name}"
        if magic.name == "reset" and not re.search(r"\b(in|out|dhist|array)\b", magic.line):
            memory.unbind_all()
        elif magic.name == "xdel":
            memory.unbind(magic.line.strip())
        elif magic.name == "store" and magic.line.startswith("-r"):
            for name in magic.line.split()[1:]:
                memory.bind(name, ())
        elif found := _OUTPUT_OF_MAGIC.search(f"{magic.line}\n{magic.body or ''}"):
            self._read_words(magic)
            memory.bind(found[1] or found[2], ())

    def _read_words(self, magic: Magic) -> None:
        text = _OUTPUT_OF_MAGIC.sub("", f"{magic.line}\n{magic.body or ''}")
        for word in dict.fromkeys(words_in(text)):
            self._expressions.read_deeply(self.memory.load(word), calling=False)

    def _assignment(self, syntax: ast.Assign | ast.AnnAssign) -> None:
        if syntax.value is None:
            return
        targets = syntax.targets if isinstance(syntax, ast.Assign) else [syntax.target]
        if magic := magic_in(syntax.value):
            self._magic(magic)
            self._read_words(magic)
        if len(targets) == 1 and (pairs := _pairs(targets[0], syntax.value)):
            self._assign_each(pairs)
            return
        objs: Objs = ()
        if self._lists_labels(targets[0], syntax.value):
            self._expressions.read_as(Extent.LAYOUT, syntax.value)
        else:
            objs = self._value(syntax.value)
        for target in targets:
            self._expressions.assign(target, objs)

    def _assign_each(self, pairs: list[tuple[ast.expr, ast.expr]]) -> None:
        """In ``a, b = 0, x.mean()`` only ``b`` comes from ``x``."""
        memory, whole = self.memory, self.memory.node
        values = []
        for target, value in pairs:
            memory.node = memory.node_for(target)
            memory.node.syntax = value
            memory.depend_on(whole)
            values.append((memory.node, self._value(value)))
        for (target, _), (memory.node, objs) in zip(pairs, values, strict=True):
            self._expressions.assign(target, objs)

    def _lists_labels(self, target: ast.expr, value: ast.expr) -> bool:
        """``groups = df.group.unique()`` describes the layout; it estimates nothing."""
        if not (isinstance(target, ast.Name) and self._in_cell and _is_distinct(value)):
            return False
        return are_labels(self.memory.space.get(target.id))

    def _update(self, syntax: ast.AugAssign) -> None:
        memory, target = self.memory, syntax.target
        self._expressions.read(syntax.value)
        objs = self._expressions.read(target)
        if isinstance(target, ast.Name):
            objs = tuple(obj for obj in objs if obj.kind is not Kind.VALUE)
            for obj in objs:  # an array or a list changes in place, under all its names
                if obj.kind is not Kind.UNKNOWN:
                    memory.change(obj)
        self._expressions.assign(target, objs)

    def _delete(self, syntax: ast.Delete) -> None:
        for target in syntax.targets:
            for inner in getattr(target, "elts", [target]):
                if isinstance(inner, ast.Name):
                    self.memory.unbind(inner.id)
                else:
                    self._expressions.assign(inner, ())

    def _return(self, syntax: ast.Return) -> None:
        scope, node = self.memory.scope, self.memory.node
        if syntax.value is not None:
            scope.returned = union(scope.returned, self._value(syntax.value))
        if node not in scope.returns:
            scope.returns += (node,)
            if self._condition and self._condition in scope.nodes.values():
                scope.exits += (self._condition,)

    def _declare(self, syntax: ast.Global | ast.Nonlocal) -> None:
        memory = self.memory
        for name in syntax.names:
            home = memory.scope.outer or memory.scope
            while home.outer and (isinstance(syntax, ast.Global) or not memory.binding(name, home)):
                home = home.outer
            memory.scope.declared[name] = home

    # Definitions.

    def _function(self, syntax: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        """A decorator is taken to leave the function doing what its body says."""
        for decorator in syntax.decorator_list:
            self._value(decorator)
        if not any(last_word(each) in ("setter", "deleter") for each in syntax.decorator_list):
            self.memory.bind(syntax.name, (self._expressions.function(syntax),))

    def _class(self, syntax: ast.ClassDef) -> None:
        memory = self.memory
        outer, node = memory.scope, memory.node
        kind = memory.make(syntax, Kind.CLASS)
        bases = [obj for base in syntax.bases for obj in self._value(base)]
        kind.types = tuple(base for base in bases if base.kind is Kind.CLASS and base is not kind)
        memory.scope = body = outer.calls.setdefault(syntax, Scope(outer))
        self._block(syntax.body)
        for statement in syntax.body:
            for name in _defined_by(statement):
                if found := memory.binding(name, body):
                    kind.fields[name] = found.objs
                    node.reads.append(Read(found.nodes))
                    for member in found.objs:
                        if member.code and member.code.scope is body:
                            member.code = member.code._replace(scope=outer)
        memory.scope, memory.node = outer, node
        memory.bind(syntax.name, (kind,))

    def _import(self, syntax: ast.Import) -> None:
        for alias in syntax.names:
            name = alias.name if alias.asname else alias.name.partition(".")[0]
            module = self._own_module(name) or self.memory.make(alias, Kind.LIBRARY)
            self.memory.bind(alias.asname or name, (module,))

    def _import_from(self, syntax: ast.ImportFrom) -> None:
        memory = self.memory
        module = None if syntax.level else self._own_module(syntax.module or "")
        names = {alias.asname or alias.name: alias.name for alias in syntax.names}
        if "*" in names:
            offered = getattr(sys.modules.get(syntax.module or ""), "__dict__", {})
            names = {n: n for n, value in offered.items() if memory.space.get(n, offered) is value}
        for local, name in names.items():
            found = module and memory.binding(name, self._functions.modules[module])
            memory.bind(local, found.objs if found else (memory.make(local, Kind.LIBRARY),))

    def _own_module(self, name: str) -> Obj | None:
        """The definitions of a module that the user wrote are traced like a cell's."""
        if name in self._modules:
            return self._modules[name]
        space = getattr(sys.modules.get(name), "__dict__", {})
        if name == "__main__" or not is_own(space):
            return None
        try:
            tree = ast.parse("".join(linecache.getlines(space["__file__"])))
        except (SyntaxError, ValueError, KeyError):
            return None
        memory = self.memory
        outer = memory.scope, memory.node
        module = self._modules[name] = Obj(Kind.MODULE, memory.node)
        memory.scope = self._functions.modules[module] = Scope()
        definitions = ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom | ast.Assign
        self._block([statement for statement in tree.body if isinstance(statement, definitions)])
        memory.scope, memory.node = outer
        return module

    # Compound statements.

    def _under(
        self, header: Node, block: list[ast.stmt], *, decides: bool = True, is_sure: bool = False
    ) -> None:
        """Trace a block inside a compound statement, whose header may decide if it runs."""
        functions = self._functions
        outer = self._header, self._condition, functions.is_certain
        if self._in_cell:
            self._header = header.statement
        elif not is_sure:
            functions.is_certain = False
        if decides:
            self._condition = header
        self._block(block)
        self._header, self._condition, functions.is_certain = outer
        self._resume(header)

    def _resume(self, header: Node) -> None:
        assert header.statement is not None
        self.memory.node, self.memory.statement = header, header.statement

    def _if(self, syntax: ast.If) -> None:
        header = self.memory.node
        header.syntax = syntax.test
        self._expressions.read(syntax.test)
        self.memory.either(
            partial(self._under, header, syntax.body), partial(self._under, header, syntax.orelse)
        )

    def _match(self, syntax: ast.Match) -> None:
        header = self.memory.node
        header.syntax = syntax.subject
        self._expressions.read(syntax.subject)

        def case(each: ast.match_case) -> None:
            for pattern in ast.walk(each.pattern):
                if isinstance(pattern, ast.MatchAs | ast.MatchStar) and pattern.name:
                    self.memory.bind(pattern.name, ())
            if each.guard:
                self._expressions.read(each.guard)
            self._under(header, each.body)

        self.memory.either(*(partial(case, each) for each in syntax.cases), lambda: None)

    def _repeat(self, syntax: ast.For | ast.AsyncFor | ast.While) -> None:
        memory, expressions, header = self.memory, self._expressions, self.memory.node
        members: Objs = ()
        if isinstance(syntax, ast.While):
            header.syntax = syntax.test
        else:
            header.syntax = syntax.iter
            if _is_distinct(syntax.iter):
                expressions.read_as(Extent.LAYOUT, syntax.iter)
            else:
                members = expressions.members(syntax.iter)

        def one_pass() -> None:
            if isinstance(syntax, ast.While):
                expressions.read(syntax.test)
            else:
                expressions.assign(syntax.target, members)
            self._under(header, syntax.body, is_sure=True)

        outer, self._loop = self._loop, header
        memory.repeatedly(one_pass)
        self._loop = outer
        if syntax.orelse:
            memory.maybe(partial(self._under, header, syntax.orelse))

    def _jump(self, syntax: ast.Break | ast.Continue) -> None:
        """A jump decides how often the rest of its loop runs."""
        memory, loop = self.memory, self._loop
        if loop is None or loop.statement is None:
            return
        memory.jump()
        loop.reads.append(Read((memory.node,)))
        if self._in_cell:
            loop.statement.jumps += (memory.statement,)

    def _with(self, syntax: ast.With | ast.AsyncWith) -> None:
        header, contexts = self.memory.node, self._functions.contexts
        header.syntax = syntax.items[0].context_expr
        depth = len(contexts)
        for item in syntax.items:
            objs = self._expressions.read(item.context_expr)
            if item.optional_vars is not None:
                self._expressions.assign(item.optional_vars, objs)
            contexts += [obj for obj in objs if obj.kind is Kind.OBJECT]
        self._under(header, syntax.body, decides=False, is_sure=True)
        del contexts[depth:]

    def _try(self, syntax: ast.Try | ast.TryStar) -> None:
        """A handler may run after any part of the body, so both may have had their effect."""
        memory, header = self.memory, self.memory.node
        header.syntax = None
        start = len(memory.statements)
        self._under(header, syntax.body, decides=False, is_sure=True)
        attempt = memory.statements[start:]
        self._under(header, syntax.orelse, decides=False, is_sure=True)
        start = len(memory.statements)
        for handler in syntax.handlers:
            memory.maybe(partial(self._handle, header, syntax, handler))
        for statement in memory.statements[start:]:
            statement.attempt += attempt
        self._under(header, syntax.finalbody, decides=False, is_sure=True)

    def _handle(
        self, header: Node, attempt: ast.Try | ast.TryStar, handler: ast.ExceptHandler
    ) -> None:
        if handler.name:
            self.memory.bind(handler.name, ())
        self._under(header, handler.body, decides=False)
        tried = self.memory.scope.nodes[attempt.body[0]]  # as a rule, the line that may fail
        for syntax in handler.body:
            self.memory.scope.nodes[syntax].reads.append(Read((tried,)))


def _pairs(target: ast.expr, value: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
    """The targets of an unpacking with the value of each, where the code shows that."""
    if not isinstance(target, ast.Tuple | ast.List):
        return []
    if isinstance(value, ast.Attribute) and value.attr == "shape":
        values: list[ast.expr] = [
            ast.Subscript(value, ast.Constant(axis)) for axis in range(len(target.elts))
        ]
    else:
        values = value.elts if isinstance(value, ast.Tuple | ast.List) else []
    is_starred = any(isinstance(each, ast.Starred) for each in (*target.elts, *values))
    if is_starred or len(values) != len(target.elts):
        return []
    return list(zip(target.elts, values, strict=True))


def _is_distinct(node: ast.expr) -> bool:
    """Whether an expression gives the distinct values of a whole column, or their number."""
    is_distinct = False
    while isinstance(node, ast.Call) or getattr(node, "attr", "") == "categories":
        function = node.func if isinstance(node, ast.Call) else node
        name = last_word(function)
        if name not in library_names.DISTINCT and name not in library_names.REARRANGES:
            return False
        is_distinct = is_distinct or name in library_names.DISTINCT
        if isinstance(node, ast.Call) and node.args:
            node = node.args[0]
        elif isinstance(function, ast.Attribute):
            node = function.value
        else:
            return False
    return is_distinct and is_access_path(node)


def _defined_by(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name), _, ast.expr()):
            return [name]
    return []
