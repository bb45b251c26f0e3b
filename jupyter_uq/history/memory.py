"""Who last wrote each variable and each thing, at one moment of a trace."""

from __future__ import annotations

import ast
import builtins
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple

from jupyter_uq.history.graph import (
    UNSEEN,
    Aspect,
    Frame,
    Node,
    Read,
    Statement,
    Thing,
    Things,
    union,
    with_all_held,
)
from jupyter_uq.history.kinds import DATA, TRACED, Kind, kind_of, refers_to

# A change is filed under the attribute or key that it sets, and a later one there replaces it.
# Those in brackets concern the whole thing.
ANYWHERE = "()"  # adds to the earlier ones
EVERYTHING = "(all)"  # replaces all the earlier ones
FIT = "(fit)"
SOLUTION = "(solve)"

Changes = tuple[tuple[str, Node], ...]


class Binding(NamedTuple):
    """The assignments that may have been a name's last, and what they may have given it."""

    nodes: tuple[Node, ...]
    things: Things


class _Jumps(NamedTuple):
    depth: int  # how many branches were open when the loop began
    states: list[dict[Any, Any]]


def _merged(first: Any, second: Any) -> Any:
    if not first or not second:
        return first or second
    if isinstance(first, Binding):
        return Binding(*map(_merged, first, second))
    return tuple(dict.fromkeys(first + second))


class Memory:
    """The state of a trace. Reads and writes are put down to the current ``node``.

    ``space`` is the notebook's namespace as it is now, at the end of the history.
    """

    statement: Statement
    node: Node

    def __init__(self, space: Mapping[str, Any]) -> None:
        self.space = space
        self.notebook = self.frame = Frame()
        self.aspect = Aspect.VALUES
        self.in_last_cell = False  # the one under the magic
        self.statements: list[Statement] = []
        self.assignments: defaultdict[str, list[Binding]] = defaultdict(list)  # in order
        # Bindings by frame and name, changes by thing, things by holder and key, writers by file.
        self._facts: dict[Any, Any] = {}
        self._journals: list[dict[Any, Any]] = []  # what each open branch has overwritten
        self._loops: list[_Jumps] = []
        self._outside: dict[str, Binding] = {}
        # The keys and attributes that the last cell reads of each thing. None is any of them.
        self.keys_read: defaultdict[Thing, set[str | None]] = defaultdict(set)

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
            if isinstance(old, Binding) and all(
                node.statement and node.statement.cell is cell for node in old.nodes
            ):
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

    def binding(self, name: str, frame: Frame | None = None) -> Binding | None:
        """Of a name in one frame, by default the notebook's."""
        frame = frame or self.notebook
        found = self._facts.get((frame, name))
        if found is None and frame is self.notebook:
            return self._from_outside(name)
        return found

    def _from_outside(self, name: str) -> Binding | None:
        """A variable that no known statement assigned: a script or a front end may have."""
        if name not in self._outside and name in self.space and not hasattr(builtins, name):
            thing = Thing(Kind.UNKNOWN, Node(None, None))
            self._identify(thing, name)
            self._outside[name] = Binding((thing.origin,), (thing,))
            self.assignments[name].insert(0, self._outside[name])
        return self._outside.get(name)

    def load(self, name: str) -> Things:
        """Read a variable, without yet looking inside its value."""
        frame = self.frame.declared.get(name, self.frame)
        while frame.outer and self._facts.get((frame, name)) is None:
            frame = frame.outer
        found = self.binding(name, frame)
        if found is None:
            return ()
        label = name if frame is self.notebook else ""
        self.node.reads.append(Read(found.nodes, self.aspect, label, found.things))
        return found.things

    def bind(self, name: str, things: Things) -> None:
        frame = self.frame.declared.get(name, self.frame)
        things = things or (self.make(name),)
        binding = Binding((self.node,), things)
        if frame is self.notebook:
            self.statement.binds.append(name)
            self.assignments[name].append(binding)
            for thing in things:
                if thing.live is UNSEEN:
                    self._identify(thing, name)
        self._set((frame, name), binding)

    def unbind(self, name: str) -> None:
        self._set((self.frame.declared.get(name, self.frame), name), None)

    def unbind_all(self) -> None:
        for name in self.assignments:
            self._set((self.notebook, name), None)

    def _identify(self, thing: Thing, name: str) -> None:
        """Take the variable's present value as a sample of what it held then."""
        thing.name = thing.name or name
        thing.live = self.space.get(name, UNSEEN)
        if thing.live is UNSEEN or thing.kind in TRACED or thing.kind is Kind.CONTAINER:
            return
        was_guessed = thing.kind is Kind.UNKNOWN
        thing.kind = kind_of(thing.live)
        if thing.kind in DATA or thing.kind is Kind.ASIDE:
            thing.holds = ()
        elif was_guessed and thing.holds:
            thing.holds = tuple(
                held
                for held in with_all_held(thing.holds)
                if held.kind is Kind.FUNCTION
                or (held.live is not UNSEEN and refers_to(thing.live, held.live))
                or (held.live is UNSEEN and held.kind is Kind.INSTANCE)
            )

    # Things.

    def make(self, key: object, kind: Kind = Kind.UNKNOWN) -> Thing:
        """The thing that this node makes. ``key`` tells several apart."""
        made = self.frame.made
        thing = made.get((self.node, key))
        if thing is None:
            thing = made[self.node, key] = Thing(kind, self.node)
        return thing

    def part(self, whole: Thing, key: str) -> Things:
        """What a thing holds under a key. A part never seen before came with the whole."""
        if key not in whole.fields:
            part = Thing(Kind.UNKNOWN, whole.origin)
            part.name = whole.name
            whole.hold((part,), key)
        return self.field(whole, key)

    def field(self, whole: Thing, key: str) -> Things:
        """What is under a key now. ``whole.fields`` has all that ever was."""
        found = self._facts.get((whole, key))
        return whole.fields[key] if found is None else found

    def set_field(self, whole: Thing, key: str, things: Things, surely: bool) -> None:
        if key in whole.fields:
            old = self._facts[whole, key] = self.field(whole, key)
            things = things if surely else union(old, things)
        whole.hold(things, key)
        self._set((whole, key), things)

    def changes(self, thing: Thing) -> Changes:
        return self._facts.get(thing) or ()

    def look(
        self,
        thing: Thing,
        key: str | None = None,
        ignoring: Iterable[str] = (),
        taking: str | None = None,
    ) -> None:
        """Read one attribute or key of a thing, or all of it, but not the things that it holds.

        ``taking`` is the one part that is wanted, where any change to the thing may have set it.
        """
        if self.in_last_cell:
            self.keys_read[thing].add(key or taking)
        sources = tuple(
            node
            for place, node in self._facts.get(thing) or ()
            if (key is None or place == key or place[:1] == "(") and place not in ignoring
        )
        if sources:
            self.node.reads.append(Read(sources, self.aspect, content=thing))

    def change(self, thing: Thing, key: str = ANYWHERE, surely: bool = True) -> None:
        if thing.kind is Kind.ASIDE:
            return
        self.statement.changes.append(thing)
        if surely and key != ANYWHERE:
            self.forget(thing, key)
        if (key, self.node) not in self.changes(thing):
            self._set(thing, (*self.changes(thing), (key, self.node)))

    def forget(self, thing: Thing, key: str) -> None:
        if key == EVERYTHING:
            self._set(thing, ())
        elif changes := self.changes(thing):
            self._set(thing, tuple(change for change in changes if change[0] != key))

    def forget_same_loop(self, thing: Thing) -> None:
        """If the cell repeats an earlier loop word for word, it fills in the same places."""
        loop = self.statement.outermost
        if not self.in_last_cell or not isinstance(loop.syntax, ast.For):
            return
        self._set(
            thing,
            tuple(
                (key, node)
                for key, node in self.changes(thing)
                if not (node.statement and node.statement.outermost.text == loop.text)
            ),
        )

    # Detours.

    def leave_at(self, place: str) -> None:
        """Note that the node's value went to a file, or to the shell's cache of outputs."""
        self._set(place, (self.node,))

    def fetch_from(self, place: str) -> None:
        if sources := self._facts.get(place):
            self.node.reads.append(Read(sources, self.aspect, detour=place))

    # Nodes.

    def node_for(self, syntax: ast.AST) -> Node:
        """The current statement's node for a piece of syntax in the current frame."""
        node = self.frame.nodes.get(syntax)
        if node is None:
            node = self.frame.nodes[syntax] = Node(self.statement, syntax)
            self.statement.nodes.append(node)
        return node

    def depend_on(self, *nodes: Node) -> None:
        self.node.reads.append(Read(nodes, self.aspect))


def all_of(groups: Iterable[Things]) -> Things:
    found: Things = ()
    for things in groups:
        found = union(found, things)
    return found
