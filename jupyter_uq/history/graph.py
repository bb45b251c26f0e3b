"""The dependence graph that a trace builds: who read what, and who had written it.

    same = model
    same.fit(X, y)

Each line is a ``Statement``, the least that a run can repeat. It has one ``Node`` for itself, and
more for the lines of any helper that it calls. Both names point to one ``Obj``, so a later
``model.coef_`` has a ``Read`` whose source is the node of the second line.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from jupyter_uq.history.kinds import Kind
from jupyter_uq.history.log import Executed
from jupyter_uq.history.syntax import last_word, walk

T = TypeVar("T")
UNSEEN: Any = object()  # in place of an object that the notebook does not hold under any name


class Extent(IntEnum):
    """How much of a value is read, and so how much of a resample shows through."""

    LAYOUT = 0  # its columns, type or labels, which no resample changes
    SIZE = 1  # its number of rows
    VALUES = 2


class Statement:
    """A simple statement of a cell, or the header of a compound one, at one point of history."""

    def __init__(
        self, cell: Executed, syntax: ast.stmt, order: int, header: Statement | None
    ) -> None:
        self.cell, self.syntax, self.order = cell, syntax, order
        self.header = header  # of the loop, branch or block that it stands in
        self.nodes: list[Node] = []
        self.binds: list[str] = []  # the notebook's names that it assigns
        self.changes: list[Obj] = []
        self.jumps: tuple[Statement, ...] = ()  # a loop's breaks and continues
        self.attempt: list[Statement] = []  # in a handler: the statements of the try that failed
        self.loads = False  # it reads a file or the network
        self.is_opaque = False  # it ran code that cannot be read, and so may have changed anything
        self.obstacle = ""  # why no run can repeat it

    @property
    def line(self) -> int:
        return self.syntax.lineno + self.cell.blank_lines

    def reads_name(self, name: str) -> bool:
        return any(read.name == name for read in reads_of(self.nodes))

    @property
    def outermost(self) -> Statement:
        return self.header.outermost if self.header else self

    @cached_property
    def text(self) -> str:
        """Without comments and layout."""
        return ast.unparse(self.syntax)

    @property
    def place(self) -> str:
        return f"{self.cell.title}, line {self.line}"


class Node:
    """One computation. It has no statement if its value came from outside the history."""

    __slots__ = ("reads", "statement", "syntax")

    def __init__(self, statement: Statement | None, syntax: ast.AST | None) -> None:
        self.statement, self.syntax = statement, syntax
        self.reads: list[Read] = []

    def reads_within(self, parts: Iterable[ast.AST]) -> list[Read]:
        """Those that these parts of its code make, and those of no part, such as a condition's."""
        elsewhere = set(walk(self.syntax)).difference(parts)
        return [read for read in self.reads if read.site not in elsewhere]


def reads_of(nodes: Iterable[Node]) -> list[Read]:
    return [read for node in nodes for read in node.reads]


def ancestors(
    nodes: Iterable[Node], follows: Callable[[Read], bool] = lambda read: True
) -> list[Node]:
    """These nodes and all that they depend on, through the reads that are followed."""
    found = list(dict.fromkeys(nodes))
    seen = set(found)
    for node in found:
        for read in filter(follows, node.reads):
            for source in read.sources:
                if source not in seen:
                    seen.add(source)
                    found.append(source)
    return found


def order_of(node: Node) -> int:
    return node.statement.order if node.statement else -1


class Obj:
    """An abstract object: what is known of one from the code that made it and its live value."""

    __slots__ = ("code", "fields", "kind", "live", "name", "origin", "path", "references", "types")

    def __init__(self, kind: Kind, origin: Node) -> None:
        self.kind, self.origin = kind, origin
        self.name = ""  # the first variable that held it, or the whole that it is part of
        self.live = UNSEEN  # what that variable holds now
        self.references: tuple[Obj, ...] = ()  # a change to these is a change to it
        self.fields: dict[str, tuple[Obj, ...]] = {}  # those held under a known attribute or key
        self.types: tuple[Obj, ...] = ()  # the user's class of an instance; a class's bases
        self.code: Closure | None = None
        self.path = ""  # of an open file

    def refer_to(self, objs: Iterable[Obj], key: str | None = None) -> None:
        """After ``p = {"m": model}`` the dict refers to the model, under the key ``m``."""
        objs = tuple(objs)
        self.references = union(self.references, objs)
        if key is not None:
            self.fields[key] = union(self.fields.get(key, ()), objs)


Objs = tuple[Obj, ...]


def union(*groups: Iterable[T]) -> tuple[T, ...]:
    """Each member once, in the order of first appearance, so that no result depends on hashes."""
    return tuple(dict.fromkeys(chain(*groups)))


def position(place: int) -> str:
    """The key of a tuple's member among its ``fields``."""
    return f"[{place}]"


def reachable(objs: Objs) -> Iterable[Obj]:
    """These objects, and all that can be reached from them."""
    if len(objs) == 1 and not objs[0].references:
        return objs
    found, stack = dict.fromkeys(objs), list(objs)
    while stack:
        for held in stack.pop().references:
            if held not in found:
                found[held] = None
                stack.append(held)
    return found


class Read(NamedTuple):
    """A node's dependence on earlier ones.

    With a ``name`` it read a variable of the notebook, and the sources assigned that. With a
    ``content`` it read inside an object, and the sources changed that. With neither they are its
    conditions, arguments or local variables.
    """

    sources: tuple[Node, ...]
    extent: Extent = Extent.VALUES
    name: str = ""
    objs: Objs = ()  # what the variable held
    content: Obj | None = None
    detour: str = ""  # what the value passed through that a run cannot follow, such as a file
    site: ast.expr | None = None  # the innermost expression that was being evaluated


@dataclass(eq=False)
class Scope:
    """The names of a notebook, a module or one call.

    A line that runs again in a scope, as in a loop, gets the node and the objects that it had
    before. That is what lets two passes stand for any number.
    """

    outer: Scope | None = None
    declared: dict[str, Scope] = field(default_factory=dict)  # global and nonlocal names
    nodes: dict[ast.AST, Node] = field(default_factory=dict)
    made: dict[object, Obj] = field(default_factory=dict)
    calls: dict[object, Scope] = field(default_factory=dict)
    entries: int = 0
    yields: bool = False
    returns: tuple[Node, ...] = ()
    returned: Objs = ()
    exits: tuple[Node, ...] = ()  # the conditions of early returns, on which the rest depends
    method_of: tuple[Obj, Objs] | None = None  # the class and the instance, for super()


class Closure(NamedTuple):
    """A function of the user's, whose body is traced wherever it is called."""

    syntax: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
    scope: Scope  # that it was defined in
    owner: Obj | None = None  # its class
    receiver: Objs = ()  # what it is bound to

    def is_decorated(self, *names: str) -> bool:
        decorators = getattr(self.syntax, "decorator_list", ())
        return any(last_word(decorator) in names for decorator in decorators)
