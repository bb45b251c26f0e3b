"""Trace an expression: note what it reads and changes, and give the objects that it may be.

    models = [ridge, lasso]
    score = models[0].score(X, y)

The first line reads two variables and makes a list that refers to their objects, without reading
inside them. The second does read inside, so it depends on whichever statements fitted the models.
"""

from __future__ import annotations

import ast
import re
from argparse import Namespace
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any

import pandas as pd

from jupyter_uq.history import library, library_names
from jupyter_uq.history.functions import Functions
from jupyter_uq.history.graph import (
    UNSEEN,
    Closure,
    Extent,
    Obj,
    Objs,
    Read,
    Scope,
    position,
    reachable,
    union,
)
from jupyter_uq.history.kinds import TRACED, Kind
from jupyter_uq.history.library import LibraryCall
from jupyter_uq.history.memory import ANYWHERE, EVERYTHING, FIT, SOLUTION, Memory
from jupyter_uq.history.scripts import is_exec
from jupyter_uq.history.syntax import (
    calls_in,
    is_access_path,
    key_of,
    last_word,
    string_of,
    words_in,
)

_OUTPUT_CACHE = re.compile(r"_|_\d+")
_PLAIN_OBJECTS = (SimpleNamespace, Namespace)  # whose attributes do not depend on each other
_TABLE_ACCESSORS = frozenset({"loc", "iloc", "at", "iat", "values", "T", "flat"})


class Expressions:
    """``b = a`` takes only the ``value`` of ``a``; ``a + 1`` must ``read`` it."""

    def __init__(self, memory: Memory, functions: Functions) -> None:
        self._memory, self._functions = memory, functions
        self._by_type: dict[type, Callable[[Any], Objs]] = {
            ast.Constant: lambda node: (),
            ast.Name: self._name,
            ast.Attribute: self._attribute,
            ast.Subscript: self._subscript,
            ast.Call: self.call,
            ast.Lambda: lambda node: (self.function(node),),
            ast.NamedExpr: self._named,
            ast.IfExp: self._choice,
            ast.BoolOp: lambda node: union(*map(self.read, node.values)),
            ast.Starred: lambda node: self.members(node.value),
            ast.Await: lambda node: self.value(node.value),
            ast.Dict: self._dict,
            **dict.fromkeys([ast.List, ast.Tuple, ast.Set], self._sequence),
            **dict.fromkeys([ast.Yield, ast.YieldFrom], self._yield),
            **dict.fromkeys(
                [ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp], self._comprehension
            ),
        }

    def value(self, node: ast.expr) -> Objs:
        memory = self._memory
        outer, memory.site = memory.site, node
        objs = self._by_type.get(type(node), self._operation)(node)
        memory.site = outer
        return objs

    def read(self, node: ast.expr) -> Objs:
        objs = self.value(node)
        self.read_deeply(objs)
        return objs

    def read_as(self, extent: Extent, node: ast.expr) -> None:
        memory = self._memory
        outer, memory.extent = memory.extent, min(extent, memory.extent)
        self.read(node)
        memory.extent = outer

    def read_deeply(
        self,
        objs: Objs,
        ignoring: Iterable[str] = (SOLUTION,),
        calling: bool = True,
        taking: str | None = None,
    ) -> None:
        """Read these objects and all that they refer to, as a library's code may.

        It may also call the user's functions among them, unless ``calling`` is false. The changes
        in ``ignoring`` are not seen: a variable of an optimisation problem is only a symbol to it,
        whatever was last found for its value. ``Memory.read_object`` explains ``taking``.
        """
        if not objs:
            return
        for obj in reachable(objs):
            if obj.kind is not Kind.LIBRARY:
                self._memory.read_object(obj, None, ignoring, taking if obj in objs else None)
            if calling and obj.kind in TRACED:
                self._functions.call_back(obj)

    def members(self, node: ast.expr) -> Objs:
        """What a loop over the expression gives. Over a DataFrame, that is its column names."""
        if self._is_dataframe(node):
            self.read_as(Extent.LAYOUT, node)
            return ()
        return self.members_of(self.value(node))

    def members_of(self, objs: Objs, key: str | None = None) -> Objs:
        memory = self._memory
        for obj in objs:
            if obj.kind is Kind.CONTAINER:
                memory.read_object(obj, taking=key)
            else:
                self.read_deeply((obj,), taking=key)
        return union(*(library.members_of(obj, memory) for obj in objs))

    def _is_dataframe(self, node: ast.expr) -> bool:
        if not isinstance(node, ast.Name) or self._memory.scope is not self._memory.notebook:
            return False
        return hasattr(type(self._memory.space.get(node.id)), "iterrows")

    def _operation(self, node: ast.AST) -> Objs:
        """An operator. Its value may refer to its operands, if those are symbols of a model."""
        operands: Objs = ()
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.expr):
                operands += self.read(child)
        kept = [t for t in operands if t.kind in (Kind.OBJECT, Kind.UNKNOWN, Kind.INSTANCE)]
        if not kept:
            return ()
        result = self._memory.make(node)
        result.refer_to(kept)
        return (result,)

    def _name(self, node: ast.Name) -> Objs:
        name = node.id
        if name[0] == "_" and _OUTPUT_CACHE.fullmatch(name):
            self._memory.load_from(f"the output {name}")
        return self._memory.load(name)

    def _attribute(self, node: ast.Attribute) -> Objs:
        name, owner = node.attr, node.value
        is_layout = name in library_names.LAYOUT_ATTRIBUTES and not _selects(owner)
        is_size = name in library_names.SIZE_ATTRIBUTES and is_access_path(owner)
        if (is_layout or is_size) and self._is_built_in(node):
            self.read_as(Extent.LAYOUT if is_layout else Extent.SIZE, owner)
            return ()
        return union(*(self._attribute_of(obj, node) for obj in self.value(owner)))

    def _is_built_in(self, node: ast.Attribute) -> bool:
        """``df.height`` is the number of rows of a polars table, but a column of a pandas one."""
        memory, name = self._memory, node.attr
        objs: Objs = ()
        if isinstance(owner := node.value, ast.Name):
            found = memory.binding(owner.id, memory.scope) or memory.binding(owner.id)
            objs = found.objs if found else ()
        if any(obj.kind in TRACED or name in obj.fields for obj in objs):
            return False
        seen = [type(obj.live) for obj in objs if obj.live is not UNSEEN]
        is_learnt = name.endswith("_")  # scikit-learn sets these on the instance
        if is_learnt or not seen:
            return is_learnt or hasattr(pd.DataFrame, name) or hasattr(pd.Series, name)
        return all(hasattr(k, name) and name not in getattr(k, "_fields", ()) for k in seen)

    def _attribute_of(self, obj: Obj, node: ast.Attribute) -> Objs:
        memory, name, kind = self._memory, node.attr, obj.kind
        if kind is Kind.LIBRARY:
            memory.read_object(obj, name)
            return (obj,)
        if kind in TRACED and (found := self._functions.member(obj, node)) is not None:
            return found
        if kind is Kind.OBJECT and (name in obj.fields or isinstance(obj.live, _PLAIN_OBJECTS)):
            memory.read_object(obj, name)
            return memory.part(obj, name)
        self.read_deeply((obj,), ignoring=(), taking=name)
        if kind is Kind.TRANSIENT or (
            kind in (Kind.TABLE, Kind.ARRAY) and name in _TABLE_ACCESSORS
        ):
            return (obj,) if name != "values" else (memory.make(node, Kind.ARRAY),)
        if kind in (Kind.VALUE, Kind.TABLE, Kind.ARRAY):
            return (memory.make(node, kind),)
        return memory.part(obj, name)

    def _subscript(self, node: ast.Subscript) -> Objs:
        memory = self._memory
        match node:
            case ast.Subscript(ast.Attribute(data, "shape"), axis) if _is_a_later_axis(axis):
                if not _selects(data):
                    self.read_as(Extent.LAYOUT, data)
                    return ()
            case ast.Subscript(ast.Name("Out"), ast.Constant(int(count))):
                memory.load_from(f"the output _{count}")
        objs, key = self.value(node.value), key_of(node.slice)
        extent, memory.extent = memory.extent, Extent.VALUES  # the index decides the layout
        self.read(node.slice)
        memory.extent = extent
        found: Objs = ()
        for obj in objs:
            if obj.kind is Kind.ARRAY:
                memory.read_object(obj, key)
                is_view = any(isinstance(inner, ast.Slice) for inner in ast.walk(node.slice))
                found += (obj,) if is_view else (memory.make(node, Kind.ARRAY),)
            elif obj.kind is Kind.TABLE:
                memory.read_object(obj, key)
                found += (memory.make(node, Kind.TABLE),)
            elif obj.kind is Kind.CONTAINER and key is not None and key in obj.fields:
                memory.read_object(obj, key)
                found += memory.field(obj, key)
            else:
                found += self.members_of((obj,), key)
        return union(found)

    def _sequence(self, node: ast.List | ast.Tuple | ast.Set) -> Objs:
        container = self._memory.make(node, Kind.CONTAINER)
        in_order = not any(isinstance(element, ast.Starred) for element in node.elts)
        for place, element in enumerate(node.elts):
            container.refer_to(self.value(element), position(place) if in_order else None)
        return (container,)

    def _dict(self, node: ast.Dict) -> Objs:
        container = self._memory.make(node, Kind.CONTAINER)
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                container.refer_to(self.members(value))
            else:
                self.read_deeply(self.value(key), calling=False)
                container.refer_to(self.value(value), key_of(key))
        return (container,)

    def _comprehension(
        self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
    ) -> Objs:
        memory = self._memory
        container, outer = memory.make(node, Kind.CONTAINER), memory.scope
        members = self.members(node.generators[0].iter)
        memory.scope = outer.calls.setdefault(node, Scope(outer))
        for place, loop in enumerate(node.generators):
            self.assign(loop.target, self.members(loop.iter) if place else members)
            for condition in loop.ifs:
                self.read(condition)
        if isinstance(node, ast.DictComp):
            self.read(node.key)
        container.refer_to(self.value(node.value if isinstance(node, ast.DictComp) else node.elt))
        memory.scope = outer
        return (container,)

    def _choice(self, node: ast.IfExp) -> Objs:
        self.read(node.test)
        return union(self.value(node.body), self.value(node.orelse))

    def _named(self, node: ast.NamedExpr) -> Objs:
        objs = self.value(node.value)
        self.assign(node.target, objs)
        return objs

    def function(self, node: ast.Lambda | ast.FunctionDef | ast.AsyncFunctionDef) -> Obj:
        """Defining a function reads only its defaults."""
        function = self._memory.make(node, Kind.FUNCTION)
        function.code = Closure(node, self._memory.scope)
        arguments = node.args
        positional = [*arguments.posonlyargs, *arguments.args]
        for parameter, default in [
            *zip(reversed(positional), reversed(arguments.defaults), strict=False),
            *zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True),
        ]:
            if default is not None:
                function.refer_to(self.value(default), parameter.arg)
        return function

    def _yield(self, node: ast.Yield | ast.YieldFrom) -> Objs:
        scope = self._memory.scope
        scope.yields = True
        if node.value is not None:
            self.read(node.value)
        scope.returns += (self._memory.node,)
        return ()

    def assign(self, target: ast.expr, objs: Objs) -> None:
        """Trace the left side of an assignment."""
        memory = self._memory
        match target:
            case ast.Name(name):
                memory.bind(name, objs)
            case ast.Starred(inner):
                self.assign(inner, objs)
            case ast.Tuple(elements) | ast.List(elements):
                self._unpack(elements, objs)
            case ast.Attribute(owner, name):
                self._store(owner, name, objs)
            case ast.Subscript(owner, index):
                self.read(index)
                is_whole = isinstance(owner, ast.Name) and ast.unparse(index) in (":", "...")
                self._store(owner, EVERYTHING if is_whole else key_of(index), objs)

    def _unpack(self, targets: list[ast.expr], objs: Objs) -> None:
        """What a library returned is not known part by part, so each target gets a new object."""
        self.members_of(objs)
        containers = [obj for obj in objs if obj.kind is Kind.CONTAINER]
        in_order = not any(isinstance(target, ast.Starred) for target in targets)
        for place, target in enumerate(targets):
            members = (
                each.fields.get(position(place), each.references) if in_order else each.references
                for each in containers
            )
            self.assign(target, union(*members))

    def _store(self, owner: ast.expr, key: str | None, objs: Objs) -> None:
        if isinstance(owner, ast.Attribute) and owner.attr in _TABLE_ACCESSORS:
            owner = owner.value
        memory, wholes = self._memory, self.value(owner)
        surely = len(wholes) == 1
        for whole in wholes:
            if whole.kind is Kind.MODULE and key:
                with memory.inside(self._functions.modules[whole]):
                    memory.bind(key, objs)
                continue
            if whole.kind in (Kind.TABLE, Kind.ARRAY, Kind.LIBRARY):
                self.read_deeply(objs)
            elif key is None or key == EVERYTHING:
                whole.refer_to(objs or (memory.make(owner),))
            else:
                memory.set_field(whole, key, objs or (memory.make((owner, key)),), surely)
            if key is None:
                memory.forget_same_loop(whole)
            memory.change(whole, key or ANYWHERE, surely)

    def call(self, node: ast.Call, discarded: bool = False) -> Objs:
        """``discarded`` says that the call is a statement, whose value nobody sees."""
        memory, function, name = self._memory, node.func, last_word(node.func)
        if not isinstance(function, ast.Attribute):
            receiver = self.value(function)
            traced = tuple(t for t in receiver if t.kind in TRACED)
        else:
            receiver = self.value(function.value)
            traced = ()
            for obj in receiver:
                if obj.kind in TRACED:
                    traced += self._functions.member(obj, function) or ()
        if is_exec(node):
            memory.statement.is_opaque = True
        if name == "super" and not receiver:
            return self._functions.superclass(node)
        if traced and (found := self._functions.call(node, traced)) is not None:
            return found
        if len(node.args) == 1 and (extent := self._extent_of_call(name, node.args[0])) is not None:
            self.read_as(extent, node.args[0])
            return (memory.make(node),)
        if name == "fit" and isinstance(getattr(function, "value", None), ast.Call):
            # In ``model = Ridge().fit(X, y)`` the fit is a change apart, which another can replace.
            making, memory.node = memory.node, memory.node_for(node)
            found = self._untraced(node, name, receiver, discarded)
            if found != receiver:
                making.reads.append(Read((memory.node,), memory.extent, site=node))
            memory.node = making
            return found
        return self._untraced(node, name, receiver, discarded)

    def _untraced(self, node: ast.Call, name: str, receiver: Objs, discarded: bool) -> Objs:
        arguments = [self.value(argument) for argument in node.args]
        keywords = {keyword.arg: self.value(keyword.value) for keyword in node.keywords}
        return self._library_call(LibraryCall(node, name, receiver, arguments, keywords, discarded))

    def _extent_of_call(self, name: str, argument: ast.expr) -> Extent | None:
        if name in library_names.SIZE_FUNCTIONS and is_access_path(argument):
            return Extent.SIZE
        if name in library_names.LAYOUT_FUNCTIONS:
            return Extent.LAYOUT
        if name in ("list", "sorted", "set", "enumerate") and self._is_dataframe(argument):
            return Extent.LAYOUT
        return None

    def _library_call(self, call: LibraryCall) -> Objs:
        memory, name, given = self._memory, call.name, call.given
        changed = library.changed_by(call)
        for obj, key in changed:
            if key != ANYWHERE:  # what it replaces, it does not read
                memory.forget(obj, key)
        self._read_receiver(call)
        passes_members_on = name in library_names.PASSES_MEMBERS_ON and not call.is_method
        if passes_members_on and "key" not in call.keywords:  # a key function reads each member
            self.members_of(given)
        elif given:
            is_a_pipeline = name in library_names.MAKES_A_PIPELINE
            fits_anew = is_a_pipeline or library_names.FITS_A_CLONE.fullmatch(name)
            ignoring = (FIT, SOLUTION) if fits_anew else (SOLUTION,)
            keeps = name in library_names.WRAPS_A_FUNCTION or name[:1].isupper()
            self.read_deeply(given, ignoring, calling=not keeps)
        self._read_names_in_text(call)
        for obj, key in changed:
            memory.change(obj, key)
            # After ``table.append(row)`` or ``env.process(job)``, the one refers to the other.
            if obj.kind is Kind.CONTAINER and name in ("append", "insert", "setdefault"):
                obj.refer_to(t for t in given if t.kind not in (Kind.VALUE, Kind.LIBRARY))
            elif obj.kind not in (Kind.TABLE, Kind.ARRAY) and obj in call.receiver:
                obj.refer_to(t for t in given if t.kind in (Kind.OBJECT, *TRACED))
        for context in self._functions.contexts:
            if not call.is_method and name[:1].isupper():  # pm.Normal(...) joins the open model
                memory.change(context)
            memory.read_object(context)
        library.follow_files(call, memory, self._functions.is_certain)
        return library.result_of(call, memory)

    def _read_receiver(self, call: LibraryCall) -> None:
        """A list that is only added to, such as a log of calls, is not thereby read."""
        if call.discarded and call.name in ("append", "extend", "add", "appendleft", "clear"):
            return
        if call.name in library_names.GIVES_MEMBERS and call.is_method:
            self.members_of(call.receiver)
        else:
            self.read_deeply(call.receiver, ignoring=())

    def _read_names_in_text(self, call: LibraryCall) -> None:
        """A formula, a query or some SQL can name a variable of the notebook."""
        for argument, objs in zip(call.syntax.args[:1], call.arguments, strict=False):
            texts = [obj.live for obj in objs if isinstance(obj.live, str)]
            literals = argument.values if isinstance(argument, ast.JoinedStr) else [argument]
            texts += filter(None, map(string_of, literals))
            for text in texts:
                for name in _names_in(text, call):
                    self.read_deeply(self._memory.load(name))


def _names_in(text: str, call: LibraryCall) -> list[str]:
    """``cut`` in ``df.query("a > @cut")``; the words of a formula that are not columns."""
    tables = [t.live for t in (*call.receiver, *call.given) if t.kind is Kind.TABLE]
    if "~" not in text and (tables or call.name not in library_names.READS_NAMES_IN_TEXT):
        return re.findall(r"(?<!\w)@(\w+)", text) if call.name in ("query", "eval") else []
    columns = {column for table in tables for column in getattr(table, "columns", ())}
    return [word for word in words_in(text) if word not in columns]


def _is_a_later_axis(index: ast.expr) -> bool:
    """``X.shape[1]`` counts columns, which no resample changes."""
    return ast.unparse(index) in ("1", "2", "3", "-1", "1:")


def _selects(node: ast.expr) -> bool:
    """Whether it may choose columns by their values, as ``df.loc[:, df.std() > 1]`` does."""
    compares = any(isinstance(part, ast.Compare) for part in ast.walk(node))
    called = (last_word(call.func) for call in calls_in(node))
    return compares or any(map(library_names.POOLS_ROWS.fullmatch, called))
