"""What a call into a library changes, gives back, loads and saves.

    pipe = make_pipeline(scaler, ridge)
    pipe.fit(X, y)

The first call gives a new object that refers to its arguments. The second changes all three.
"""

from __future__ import annotations

import ast
import re
from pathlib import PurePath
from typing import NamedTuple

from jupyter_uq.data.containers import library_of
from jupyter_uq.history import library_names
from jupyter_uq.history.graph import Obj, Objs, position, reachable, union
from jupyter_uq.history.kinds import DATA, Kind, fits_afresh, is_connection, is_unfitted
from jupyter_uq.history.memory import ANYWHERE, EVERYTHING, FIT, SOLUTION, Memory
from jupyter_uq.history.syntax import keyword_of, string_of

_OBJECTS = (Kind.OBJECT, Kind.INSTANCE, Kind.UNKNOWN)
_NEVER_KEPT = (*DATA, Kind.TRANSIENT, Kind.LIBRARY, Kind.MODULE)


class LibraryCall(NamedTuple):
    """A call, with the objects that it is given."""

    syntax: ast.Call
    name: str
    receiver: Objs  # before the dot, or else the callable itself
    arguments: list[Objs]
    keywords: dict[str | None, Objs]
    discarded: bool  # its value is neither used nor shown, so it is made for its effect

    @property
    def given(self) -> Objs:
        return union(*self.arguments, *self.keywords.values())

    @property
    def is_method(self) -> bool:
        return isinstance(self.syntax.func, ast.Attribute) and any(
            obj.kind is not Kind.LIBRARY for obj in self.receiver
        )


def changed_by(call: LibraryCall) -> list[tuple[Obj, str]]:
    """The objects that the call changes, each with the key to file the change under."""
    found = [(obj, ANYWHERE) for obj in _changed_arguments(call)]
    if not call.is_method:
        return found
    for obj in call.receiver:
        if _changes_data(call) and obj.kind is not Kind.LIBRARY:
            empties = call.name in ("clear", "fill") and len(call.receiver) == 1
            found.append((obj, EVERYTHING if empties and not _is_a_view(call) else ANYWHERE))
        elif obj.kind in _OBJECTS and _changes_object(call, obj):
            found += [(inner, _key(call, obj)) for inner in _with_working_parts(obj)]
    return found


def _changed_arguments(call: LibraryCall) -> Objs:
    name = call.name
    # ``np.put(a, ...)`` and ``rng.shuffle(a)`` change ``a``, but ``queue.put(a)`` does not.
    is_in_place = name == "shuffle" or (name in ("put", "place", "at") and not call.is_method)
    if name in library_names.CHANGES_FIRST_ARGUMENT or (is_in_place and call.discarded):
        return union(*call.arguments[:1])
    if "out" in call.keywords:
        return call.keywords["out"]
    if name == "to_sql":
        return call.given
    if call.discarded and not call.is_method and library_names.CHANGES_OBJECT.match(name):
        return tuple(t for t in call.given if t.kind in (Kind.OBJECT, Kind.INSTANCE))
    return ()


def _is_a_view(call: LibraryCall) -> bool:
    return isinstance(getattr(call.syntax.func, "value", None), ast.Subscript)


def _changes_data(call: LibraryCall) -> bool:
    if call.name in library_names.CHANGES_DATA or keyword_of(call.syntax, "inplace") is True:
        return True
    return call.discarded and call.name in library_names.CHANGES_DATA_IF_DISCARDED


def _changes_object(call: LibraryCall, obj: Obj) -> bool:
    name = call.name
    sql = string_of(call.syntax.args[0]) if call.syntax.args else None
    if sql and is_connection(obj.live):
        if library_names.SQL_THAT_WRITES.match(sql):
            return True
        if sql.lstrip().lower().startswith("select"):
            return False
    if obj.kind is Kind.UNKNOWN and not call.discarded and name not in library_names.FITS:
        return name == "partial_fit"  # it may well be a frame, whose set_index changes nothing
    if _gives_the_fit(call):
        return False
    if library_names.CHANGES_OBJECT.match(name):
        return True
    is_estimator = hasattr(type(obj.live), "__sklearn_clone__")  # which only those above change
    only_reads = library_names.ONLY_READS.match(name) or "plot" in name
    return call.discarded and not is_estimator and not only_reads


def _gives_the_fit(call: LibraryCall) -> bool:
    """In statsmodels the model has the data already, and ``fit`` returns another object."""
    if call.name != "fit" or call.discarded:
        return False
    in_statsmodels = any(library_of(obj.live) == "statsmodels" for obj in call.receiver)
    return in_statsmodels or not (call.arguments or call.keywords)


def _key(call: LibraryCall, obj: Obj) -> str:
    """A new fit or solution replaces the last one, as does a new value for a setting."""
    if call.name in library_names.FITS and fits_afresh(obj.live):
        return FIT
    if call.name in library_names.SOLVES and not call.arguments:
        return SOLUTION
    if call.name == "set_params" and None not in call.keywords:
        return f"(set {' '.join(sorted(map(str, call.keywords)))})"
    return ANYWHERE


def _with_working_parts(obj: Obj) -> list[Obj]:
    """Fitting a pipeline fits its steps, and an optimiser's step moves its model."""
    parts = [
        held
        for held in reachable(obj.references)
        if held.kind in (Kind.OBJECT, Kind.INSTANCE) and not is_unfitted(held.live)
    ]
    return [obj, *parts]


def result_of(call: LibraryCall, memory: Memory) -> Objs:
    """A new object, unless the call is known to give one that exists.

    It may have kept what it was given. The notebook's live objects settle that when it is named.
    """
    name, is_method = call.name, call.is_method
    if is_method:
        kinds = {obj.kind for obj in call.receiver}
        gives_itself = name in library_names.GIVES_ITSELF and not _gives_the_fit(call)
        if gives_itself and kinds.issubset(_OBJECTS):
            return call.receiver
        if name in library_names.GIVES_MEMBERS and kinds.issubset((Kind.CONTAINER, Kind.UNKNOWN)):
            members = union(*(members_of(obj, memory) for obj in call.receiver))
            if name == "items":
                members = _tuple_of([(), members], memory, call)
            return (_container(call, members, memory),) if name in ("items", "values") else members
    elif name in library_names.PASSES_MEMBERS_ON:
        each = [union(*(members_of(t, memory) for t in objs)) for objs in call.arguments]
        if name in ("zip", "product"):
            members = _tuple_of(each, memory, call)
        elif name == "enumerate":
            members = _tuple_of([(), union(*each)], memory, call)
        else:
            members = union(*each, *call.keywords.values())
        return members if name == "next" else (_container(call, members, memory),)
    result = memory.make(call.syntax)
    if name == "open":
        result.path = next(iter(_paths(call)), "")
    kept = [obj for obj in (*call.receiver, *call.given) if obj.kind not in _NEVER_KEPT]
    if name == "deepcopy" or library_names.FITS_A_CLONE.fullmatch(name):
        kept = [obj for obj in reachable(tuple(kept)) if obj.kind is Kind.FUNCTION]
    result.refer_to(kept)
    return (result,)


def _tuple_of(members: list[Objs], memory: Memory, call: LibraryCall) -> Objs:
    made = memory.make((call.syntax, "tuple"), Kind.CONTAINER)
    for place, objs in enumerate(members):
        made.refer_to(objs, position(place))
    return (made,)


def _container(call: LibraryCall, members: Objs, memory: Memory) -> Obj:
    container = memory.make(call.syntax, Kind.CONTAINER)
    container.refer_to(members)
    return container


def members_of(obj: Obj, memory: Memory) -> Objs:
    """What looping over an object, or indexing it by an unknown key, can give."""
    if obj.kind in _NEVER_KEPT:
        return (obj,) if obj.kind is Kind.TRANSIENT else ()
    if obj.kind is not Kind.CONTAINER or not obj.references:
        memory.part(obj, "[]")
    return obj.references


def follow_files(call: LibraryCall, memory: Memory, is_certain: bool) -> None:
    """A value that is saved and loaded again still comes from the data, but by a detour."""
    name, statement = call.name, memory.statement
    if connects_in_memory(call.syntax):
        return
    if name == "to_sql" and any(is_connection(obj.live) for obj in call.given):
        return  # it changes that connection, which the path checks
    if name == "write" or (library_names.SAVES.fullmatch(name) and call.arguments):
        for path in _paths(call):
            memory.save_to(path)
        if is_certain and name != "write":
            statement.obstacle = f"it calls {name}, which would overwrite a file in every run"
    elif library_names.LOADS.fullmatch(name) or any(map(_is_a_client, call.receiver)):
        statement.loads = True
        if name != "open":
            for path in _paths(call):
                memory.load_from(path)


def connects_in_memory(syntax: ast.AST | None) -> bool:
    """Whether it opens a new, empty database, which each run can have for itself."""
    if not isinstance(syntax, ast.Call):
        return False
    pattern = r"(duckdb\.connect\(\)|[\w.]*connect\((database=)?':memory:'.*\))"
    return re.fullmatch(pattern, ast.unparse(syntax)) is not None


def _is_a_client(obj: Obj) -> bool:
    return obj.kind is Kind.LIBRARY and obj.name in library_names.LIBRARIES_THAT_LOAD


def _paths(call: LibraryCall) -> list[str]:
    """The files that a call may mean, by name if that is known and else by how it is spelt."""
    paths = [obj.path for obj in (*call.receiver, *call.given) if obj.path]
    for argument, objs in zip(call.syntax.args[:2], call.arguments, strict=False):
        if literal := string_of(argument):
            paths.append(f"the file {literal}")
        elif isinstance(argument, ast.JoinedStr | ast.BinOp):
            paths.append(f"the file {ast.unparse(argument)}")
        else:
            paths += [f"the file {t.live}" for t in objs if isinstance(t.live, str | PurePath)]
    return paths
