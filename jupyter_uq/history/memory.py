"""Who last wrote each variable and each object, at one moment of a trace.

    s = 1
    if wide: s = x.std()

After these lines ``s`` has two reaching definitions, so whatever reads it depends on both.
"""

from __future__ import annotations

import ast
import builtins
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any, NamedTuple

from jupyter_uq.history.graph import (
    UNSEEN,
    Extent,
    Node,
    Obj,
    Objs,
    Read,
    Scope,
    Statement,
    reachable,
    union,
)
from jupyter_uq.history.kinds import DATA, TRACED, Kind, kind_of, refers_to
from jupyter_uq.history.log import Executed

# A change is filed under the attribute or key that it sets, and a later one there replaces it.
# Those in brackets concern the whole object.
ANYWHERE = "()"  # adds to the earlier ones
EVERYTHING = "(all)"  # replaces all the earlier ones
FIT = "(fit)"
SOLUTION = "(solve)"

Changes = tuple[tuple[str, Node], ...]


def concerns_the_whole(key: str) -> bool:
    return key.startswith("(")


class Binding(NamedTuple):
    """The assignments that may have been a name's last, and what they may have given it."""

    nodes: tuple[Node, ...]
    objs: Objs

    def is_from(self, cell: Executed) -> bool:
        return all(node.statement and node.statement.cell is cell for node in self.nodes)


class _Jumps(NamedTuple):
    depth: int  # how many branches were open when the loop began
    states: list[dict[Any, Any]]


def _merged(first: Any, second: Any) -> Any:
    if not first or not second:
        return first or second
    if isinstance(first, Binding):
        return Binding(*map(_merged, first, second))
    return union(first, second)


class Memory:
    """The state of a trace. Reads and writes are put down to the current ``node``.

    ``space`` is the notebook's namespace as it is now, at the end of the history.
    """

    statement: Statement
    node: Node

    def __init__(self, space: Mapping[str, Any]) -> None:
        self.space = space
        self.notebook = self.scope = Scope()
        self.extent = Extent.VALUES
        self.site: ast.expr | None = None  # the expression that is being evaluated
        self.in_last_cell = False  # the one under the magic
        self.statements: list[Statement] = []
        self.assignments: defaultdict[str, list[Binding]] = defaultdict(list)  # in order
        # Bindings by scope and name, changes by object, objects by holder and key, writers by file.
        self._facts: dict[Any, Any] = {}
        self._journals: list[dict[Any, Any]] = []  # what each open branch has overwritten
        self._loops: list[_Jumps] = []
        self._outside: dict[str, Binding] = {}
        # The keys and attributes that the last cell reads of each object. None is any of them.
        self.keys_read: defaultdict[Obj, set[str | None]] = defaultdict(set)

    def copy_of_facts(self) -> Memory:
        """The state as it is now, to be asked after the trace has gone on."""
        frozen = Memory(self.space)
        frozen.notebook, frozen._outside = self.notebook, self._outside
        frozen._facts = dict(self._facts)
        return frozen

    def _set(self, key: Any, fact: Any) -> None:
        if self._journals:
            self._journals[-1].setdefault(key, self._facts.get(key))
        self._facts[key] = fact

    # Branches.

    def either(self, *branches: Callable[[], object]) -> None:
        """Trace each branch from the present state. Afterwards any one of them may have run."""
        outcomes = []
        for branch in branches:
            before = self._journalled(branch)
            outcomes.append({key: self._facts[key] for key in before})
            self._facts.update(before)
        for key in {key: None for outcome in outcomes for key in outcome}:
            fact = None
            for outcome in outcomes:
                fact = _merged(fact, outcome.get(key, self._facts.get(key)))
            self._set(key, fact)

    def maybe(self, branch: Callable[[], object]) -> None:
        self.either(branch, lambda: None)

    def repeatedly(self, body: Callable[[], object]) -> None:
        """Trace a loop: twice, since a later pass reads what the first wrote.

        The body is taken to run, or a scratch name would seem to depend on whatever another cell
        left in it. A starting value in the loop's own cell still counts.
        """
        cell, jumps = self.statement.cell, _Jumps(len(self._journals), [])
        self._loops.append(jumps)
        before = self._journalled(body)
        for key, old in before.items():
            if self._journals:
                self._journals[-1].setdefault(key, old)
            others = [state.get(key, old) for state in jumps.states]
            if isinstance(old, Binding) and old.is_from(cell):
                others.append(old)
            self._facts[key] = reduce(_merged, others, self._facts[key])
        if before:
            self.maybe(body)
        self._loops.pop()

    def jump(self) -> None:
        """The state at a ``break`` or a ``continue`` is one of those in which a pass can end."""
        if self._loops:
            depth, states = self._loops[-1]
            states.append(
                {key: self._facts[key] for each in self._journals[depth:] for key in each}
            )

    def _journalled(self, action: Callable[[], object]) -> dict[Any, Any]:
        self._journals.append({})
        try:
            action()
        finally:
            before = self._journals.pop()
        return before

    # Variables.

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        yield
        self.scope = outer

    def binding(self, name: str, scope: Scope | None = None) -> Binding | None:
        """Of a name in one scope, by default the notebook's."""
        scope = scope or self.notebook
        found = self._facts.get((scope, name))
        if found is None and scope is self.notebook:
            return self._from_outside(name)
        return found

    def _from_outside(self, name: str) -> Binding | None:
        """A variable that no known statement assigned: a script or a front end may have."""
        if name not in self._outside and name in self.space and not hasattr(builtins, name):
            obj = Obj(Kind.UNKNOWN, Node(None, None))
            self._identify(obj, name)
            self._outside[name] = Binding((obj.origin,), (obj,))
            self.assignments[name].insert(0, self._outside[name])
        return self._outside.get(name)

    def load(self, name: str) -> Objs:
        """Read a variable, without yet looking inside its value."""
        scope = self.scope.declared.get(name, self.scope)
        while scope.outer and self._facts.get((scope, name)) is None:
            scope = scope.outer
        found = self.binding(name, scope)
        if found is None:
            return ()
        label = name if scope is self.notebook else ""
        self.node.reads.append(Read(found.nodes, self.extent, label, found.objs, site=self.site))
        return found.objs

    def bind(self, name: str, objs: Objs) -> None:
        scope = self.scope.declared.get(name, self.scope)
        objs = objs or (self.make(name),)
        binding = Binding((self.node,), objs)
        if scope is self.notebook:
            self.statement.binds.append(name)
            self.assignments[name].append(binding)
            for obj in objs:
                if obj.live is UNSEEN:
                    self._identify(obj, name)
        self._set((scope, name), binding)

    def unbind(self, name: str) -> None:
        self._set((self.scope.declared.get(name, self.scope), name), None)

    def unbind_all(self) -> None:
        for name in self.assignments:
            self._set((self.notebook, name), None)

    def _identify(self, obj: Obj, name: str) -> None:
        """Take the variable's present value as a sample of what it held then."""
        obj.name = obj.name or name
        obj.live = self.space.get(name, UNSEEN)
        if obj.live is UNSEEN or obj.kind in TRACED or obj.kind is Kind.CONTAINER:
            return
        was_guessed = obj.kind is Kind.UNKNOWN
        obj.kind = kind_of(obj.live)
        if obj.kind in DATA or obj.kind is Kind.TRANSIENT:
            obj.references = ()
        elif was_guessed and obj.references:
            obj.references = tuple(
                held
                for held in reachable(obj.references)
                if held.kind is Kind.FUNCTION
                or (held.live is not UNSEEN and refers_to(obj.live, held.live))
                or (held.live is UNSEEN and held.kind is Kind.INSTANCE)
            )

    # Objects.

    def make(self, key: object, kind: Kind = Kind.UNKNOWN) -> Obj:
        """The object that this node makes. ``key`` tells several apart."""
        made = self.scope.made
        obj = made.get((self.node, key))
        if obj is None:
            obj = made[self.node, key] = Obj(kind, self.node)
        return obj

    def part(self, whole: Obj, key: str) -> Objs:
        """What an object holds under a key. A part never seen before came with the whole."""
        if key not in whole.fields:
            part = Obj(Kind.UNKNOWN, whole.origin)
            part.name = whole.name
            whole.refer_to((part,), key)
        return self.field(whole, key)

    def field(self, whole: Obj, key: str) -> Objs:
        """What is under a key now. ``whole.fields`` has all that ever was."""
        found = self._facts.get((whole, key))
        return whole.fields[key] if found is None else found

    def set_field(self, whole: Obj, key: str, objs: Objs, surely: bool) -> None:
        if key in whole.fields:
            old = self._facts[whole, key] = self.field(whole, key)
            objs = objs if surely else union(old, objs)
        whole.refer_to(objs, key)
        self._set((whole, key), objs)

    def changes(self, obj: Obj) -> Changes:
        return self._facts.get(obj) or ()

    def read_object(
        self,
        obj: Obj,
        key: str | None = None,
        ignoring: Iterable[str] = (),
        taking: str | None = None,
    ) -> None:
        """Read one attribute or key of an object, or all of it, but not the objects that it holds.

        ``taking`` is the one part that is wanted, where any change to the object may have set it.
        """
        if self.in_last_cell:
            self.keys_read[obj].add(key or taking)
        sources = tuple(
            node
            for place, node in self._facts.get(obj) or ()
            if (key is None or place == key or concerns_the_whole(place)) and place not in ignoring
        )
        if sources:
            self.node.reads.append(Read(sources, self.extent, content=obj, site=self.site))

    def change(self, obj: Obj, key: str = ANYWHERE, surely: bool = True) -> None:
        """``p["s"] = 1`` ``surely`` replaces the last such change, if ``p`` is one known object."""
        if obj.kind is Kind.TRANSIENT:
            return
        self.statement.changes.append(obj)
        if surely and key != ANYWHERE:
            self.forget(obj, key)
        if (key, self.node) not in self.changes(obj):
            self._set(obj, (*self.changes(obj), (key, self.node)))

    def forget(self, obj: Obj, key: str) -> None:
        if key == EVERYTHING:
            self._set(obj, ())
        elif changes := self.changes(obj):
            self._set(obj, tuple(change for change in changes if change[0] != key))

    def forget_same_loop(self, obj: Obj) -> None:
        """If the cell repeats an earlier loop word for word, it fills in the same places."""
        loop = self.statement.outermost
        if not self.in_last_cell or not isinstance(loop.syntax, ast.For):
            return
        others = [
            (key, node)
            for key, node in self.changes(obj)
            if not (node.statement and node.statement.outermost.text == loop.text)
        ]
        self._set(obj, tuple(others))

    # Detours.

    def save_to(self, place: str) -> None:
        """Note that the node's value went to a file, or to the shell's cache of outputs."""
        self._set(place, (self.node,))

    def load_from(self, place: str) -> None:
        if sources := self._facts.get(place):
            self.node.reads.append(Read(sources, self.extent, detour=place, site=self.site))

    # Nodes.

    def node_for(self, syntax: ast.AST) -> Node:
        """The current statement's node for a piece of syntax in the current scope."""
        node = self.scope.nodes.get(syntax)
        if node is None:
            node = self.scope.nodes[syntax] = Node(self.statement, syntax)
            self.statement.nodes.append(node)
        return node

    def depend_on(self, *nodes: Node) -> None:
        self.node.reads.append(Read(nodes, self.extent, site=self.site))
