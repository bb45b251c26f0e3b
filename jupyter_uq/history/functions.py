"""Trace into the user's own functions and classes, wherever they are called.

    def learn(model): model.fit(X, y)
    learn(ridge)

The first line reads nothing. The second reads ``X`` and ``y`` as they are then, and changes
``ridge``. No rule about the name ``learn`` could tell that.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from typing import NamedTuple

from jupyter_uq.history.graph import Closure, Extent, Node, Obj, Objs, Scope, union
from jupyter_uq.history.kinds import Kind
from jupyter_uq.history.memory import Memory

_DEEPEST = 12  # calls within calls; each takes a dozen or more of Python's 1,000 frames
_MOST_CALLS = 400  # in one statement; past that each function is still traced, but only once
# The methods by which a library runs an object of the user's.
_CALLBACKS = ("__call__", "__iter__", "__next__", "__getitem__", "__array__", "forward", "step")


class Argument(NamedTuple):
    node: Node  # that computed it
    objs: Objs


class Arguments(NamedTuple):
    positional: list[Argument]
    keywords: dict[str, Argument]
    spread: list[Argument]  # from * and **, which may fill any parameter

    @property
    def all(self) -> list[Argument]:
        return [*self.positional, *self.keywords.values(), *self.spread]


class Functions:
    """Traces calls, given ways to trace an expression and a function's body."""

    def __init__(
        self,
        memory: Memory,
        trace_value: Callable[[ast.expr], Objs],
        trace_body: Callable[[list[ast.stmt]], None],
    ) -> None:
        self._memory, self._trace_value, self._trace_body = memory, trace_value, trace_body
        self._running: list[ast.AST] = []
        self._traced: list[ast.AST] = []
        self._suspended: dict[Obj, tuple[Obj, Arguments]] = {}
        self.modules: dict[Obj, Scope] = {}
        self.contexts: list[Obj] = []  # the objects of the open with statements
        self.is_certain = True  # not under a condition inside a helper

    def start_statement(self) -> None:
        self._traced.clear()

    def call(self, syntax: ast.Call, callees: Objs) -> Objs | None:
        """The objects returned, or None if some callee turns out to be a library's."""
        callees = union(*(self._as_function(callee, syntax) for callee in callees))
        if not all(callee.kind in (Kind.FUNCTION, Kind.CLASS) for callee in callees):
            return None
        arguments = Arguments([], {}, [])
        for given in syntax.args:
            is_spread = isinstance(given, ast.Starred) or arguments.spread
            (arguments.spread if is_spread else arguments.positional).append(self._argument(given))
        for keyword in syntax.keywords:
            if keyword.arg is None:
                spread = ast.copy_location(ast.Starred(keyword.value), keyword)
                arguments.spread.append(self._argument(spread, keyword))
            else:
                arguments.keywords[keyword.arg] = self._argument(keyword.value)
        return union(*(self._apply(callee, arguments, syntax) for callee in callees))

    def _as_function(self, callee: Obj, site: ast.Call) -> Objs:
        """``net(x)`` runs the instance's ``__call__``, or in PyTorch its ``forward``."""
        if callee.kind is not Kind.INSTANCE:
            return (callee,)
        return (
            self._bound(callee, "__call__", site)
            or self._bound(callee, "forward", site)
            or (callee,)
        )

    def call_back(self, obj: Obj) -> None:
        """A library that is handed the user's code may run it, on anything else it was given."""
        site = self._memory.node
        arguments = Arguments([], {}, [Argument(site, ())])
        if obj in self._suspended:
            obj, arguments = self._suspended[obj]
        if obj.kind is Kind.INSTANCE:
            callees = union(*(self._bound(obj, name, site) for name in _CALLBACKS))
        else:
            callees = (obj,) if obj.kind is not Kind.MODULE else ()
        for callee in callees:
            self._apply(callee, arguments, site)

    def _argument(self, syntax: ast.expr, key: ast.AST | None = None) -> Argument:
        """Each has its own node, so the value depends only on those that the function reads."""
        memory = self._memory
        caller, memory.node = memory.node, memory.node_for(key or syntax)
        argument = Argument(memory.node, self._trace_value(syntax))
        memory.node = caller
        return argument

    def _apply(self, callee: Obj, arguments: Arguments, site: object) -> Objs:
        if callee.kind is Kind.FUNCTION:
            return self._run(callee, arguments, site)
        memory = self._memory
        instance = memory.make((site, callee), Kind.INSTANCE)
        instance.types = (callee,)
        initialisers = self._bound(instance, "__init__", site)
        if not initialisers:  # a dataclass, or a library's subclass: it keeps its arguments
            for argument in arguments.all:
                memory.depend_on(argument.node)
                instance.refer_to(argument.objs)
            initialisers = self._bound(instance, "__post_init__", site)
        for initialiser in initialisers:
            self._run(initialiser, arguments, site)
        return (instance,)

    def _run(self, function: Obj, arguments: Arguments, site: object) -> Objs:
        memory, code = self._memory, function.code
        assert code is not None
        caller = memory.scope, memory.node, memory.extent
        scope = memory.scope.calls.setdefault((site, code.syntax, code.receiver), Scope(code.scope))
        if self._may_enter(code, scope):
            scope.entries += 1
            scope.method_of = (code.owner, code.receiver) if code.owner else None
            self._running.append(code.syntax)
            self._traced.append(code.syntax)
            memory.scope, memory.extent = scope, Extent.VALUES
            self._bind_parameters(function, arguments)
            body = code.syntax.body
            if isinstance(body, ast.expr):
                memory.node = memory.node_for(code.syntax)
                scope.returned, scope.returns = self._trace_value(body), (memory.node,)
            else:
                self._trace_body(body)
            self._running.pop()
            memory.scope, memory.node, memory.extent = caller
        elif not scope.entries:  # recursion, or too much: the value may depend on any argument
            for argument in arguments.all:
                memory.depend_on(argument.node)
            for earlier in memory.statement.nodes:
                if len(self._traced) >= _MOST_CALLS and isinstance(earlier.syntax, ast.Return):
                    memory.depend_on(earlier)
        if scope.returns:
            memory.depend_on(*scope.returns)
        if scope.yields:
            # It is traced here as if it ran at once, and again for whatever may resume it. A
            # process is handed to SimPy on one line, and does its work in a later ``env.run()``.
            generator = memory.make((site, code.syntax), Kind.FUNCTION)
            generator.code = code
            self._suspended[generator] = function, arguments
            return (generator,)
        return scope.returned

    def _may_enter(self, code: Closure, scope: Scope) -> bool:
        """Each call is traced twice at most, as a loop is, and no function inside itself."""
        if scope.entries >= 2 or code.syntax in self._running:
            return False
        if len(self._traced) >= _MOST_CALLS or len(self._running) >= _DEEPEST:
            return code.syntax not in self._traced
        return True

    def _bind_parameters(self, function: Obj, arguments: Arguments) -> None:
        memory, code = self._memory, function.code
        assert code is not None
        signature = code.syntax.args
        positional, keywords = list(arguments.positional), dict(arguments.keywords)
        receiver = Argument(Node(None, None), code.receiver)  # the caller has read it already
        if code.receiver:
            positional.insert(0, receiver)
        names = [parameter.arg for parameter in (*signature.posonlyargs, *signature.args)]
        given = {name: [argument] for name, argument in zip(names, positional, strict=False)}
        named = [*signature.posonlyargs, *signature.args, *signature.kwonlyargs]
        for name in (parameter.arg for parameter in named):
            if name in keywords:
                given[name] = [keywords.pop(name)]
            elif name not in given:
                given[name] = list(arguments.spread)
                if name in function.fields:
                    given[name].append(Argument(function.origin, function.fields[name]))
        if signature.vararg:
            given[signature.vararg.arg] = [*positional[len(names) :], *arguments.spread]
        if signature.kwarg:
            given[signature.kwarg.arg] = [*keywords.values(), *arguments.spread]
        packed = [parameter for parameter in (signature.vararg, signature.kwarg) if parameter]
        for parameter in [*named, *packed]:
            memory.node = memory.node_for(parameter)
            sources = given[parameter.arg]
            memory.depend_on(*(source.node for source in sources))
            objs = union(*(source.objs for source in sources))
            if parameter in packed:
                container = memory.make(parameter, Kind.CONTAINER)
                container.refer_to(objs)
                objs = (container,)
            memory.bind(parameter.arg, objs)

    def member(self, owner: Obj, syntax: ast.Attribute) -> Objs | None:
        """An attribute of the user's instance, class or module; None if a library provides it."""
        memory, name = self._memory, syntax.attr
        if owner.kind is Kind.MODULE:
            with memory.inside(self.modules[owner]):
                return memory.load(name) or None
        if name in owner.fields and owner.kind is not Kind.CLASS:
            memory.read_object(owner, name)
            return memory.field(owner, name)
        found: Objs = ()
        for member in self._bound(owner, name, syntax):
            code = member.code
            if code is None or not code.is_decorated("property", "cached_property"):
                found += (member,)
                continue
            value = self._run(member, Arguments([], {}, []), syntax) or (memory.make(syntax),)
            if code.is_decorated("cached_property"):
                owner.refer_to(value, name)
                memory.change(owner, name)
            found += value
        return found or None

    def _bound(self, owner: Obj, name: str, site: object) -> Objs:
        """What the classes of an instance, or a class and its bases, have under a name."""
        memory = self._memory
        for kind in _ancestry(owner):
            if name not in kind.fields:
                continue
            memory.read_object(kind, name)
            instance = owner.references if owner.name == "super()" else (owner,)
            found = []
            for member in memory.field(kind, name):
                code = member.code
                if code is None or code.is_decorated("staticmethod"):
                    found.append(member)
                    continue
                method = memory.make((site, member, owner), Kind.FUNCTION)
                method.fields = member.fields
                method.origin = member.origin
                if code.is_decorated("classmethod"):
                    receiver = owner.types if owner.kind is Kind.INSTANCE else (owner,)
                else:
                    receiver = instance if owner.kind is Kind.INSTANCE else ()
                method.code = code._replace(owner=kind, receiver=receiver)
                found.append(method)
            return tuple(found)
        return ()

    def superclass(self, syntax: ast.Call) -> Objs:
        """A stand-in that finds the methods of the bases, and binds them to the real instance."""
        memory = self._memory
        if memory.scope.method_of is None:
            return ()
        kind, instance = memory.scope.method_of
        proxy = memory.make(syntax, Kind.INSTANCE)
        proxy.name, proxy.types, proxy.references = "super()", kind.types, instance
        return (proxy,)


def _ancestry(obj: Obj) -> Iterator[Obj]:
    if obj.kind is Kind.CLASS:
        yield obj
    for kind in obj.types:
        yield from _ancestry(kind)
