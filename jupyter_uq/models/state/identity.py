"""Fingerprints of a model's code and values, to tell whether stored runs are still its own."""

from __future__ import annotations

import copyreg
import random
import re
import sys
import types
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, MappingView
from enum import Enum, EnumType
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.data.containers import is_sparse, library_of
from jupyter_uq.data.copying import all_immutable
from jupyter_uq.data.fingerprint import Fingerprinter, qualified_name
from jupyter_uq.models.state.reach import INFRASTRUCTURE, Reach, closure_of, is_own

VOLATILE = "*"  # stands for a value that the runs themselves change, such as a call counter
_GENERATORS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)
_STEP = "|"  # marks a path into a value, as against a name with a dot in it
_MOST_PIECES = 200  # of one variable
_SCRATCH = re.compile(r"(_\w+)?_cache|_tmp_\w+")  # as libraries name what they fill in on use


def _attributes(obj: Any) -> dict[str, Any] | None:
    """The state of an ordinary instance, less what mere use adds to it; None for anything else."""
    kind: Any = type(obj)
    own = is_own(getattr(sys.modules.get(kind.__module__), "__dict__", {}))
    if (
        kind.__reduce_ex__ is not object.__reduce_ex__
        or kind.__reduce__ is not object.__reduce__
        or isinstance(obj, type | list | dict)
        or kind in copyreg.dispatch_table
        or (hasattr(kind, "__array__") and not own)
        or library_of(obj) in (*INFRASTRUCTURE, "polars")
        or is_sparse(obj)
    ):
        return None
    try:
        _, arguments, state, *_ = obj.__reduce_ex__(4)
    except Exception:
        return None
    if len(arguments) != 1 or not isinstance(state, dict | None):
        return None
    return {
        str(name): value
        for name, value in sorted((state or {}).items(), key=lambda item: str(item[0]))
        if not isinstance(getattr(kind, str(name), None), cached_property)
        and (own or not _SCRATCH.fullmatch(str(name)))
    }


class _CodeFingerprinter(Fingerprinter):
    """Reads code by its instructions, so that comments, layout and cell numbers do not count."""

    def __init__(self, reach: Reach) -> None:
        super().__init__()
        self._reach = reach

    def parts(self, obj: Any) -> Iterable[Any]:
        if library_of(obj) == "ipywidgets":
            return [getattr(obj, "value", None), getattr(obj, "children", None)]
        if isinstance(obj, _GENERATORS) or library_of(obj) in INFRASTRUCTURE:
            return []  # every run seeds the generators anew
        if isinstance(obj, types.CodeType):
            arguments = obj.co_varnames[: obj.co_argcount + obj.co_kwonlyargcount]
            return [obj.co_code, obj.co_consts, obj.co_names, arguments, obj.co_exceptiontable]
        if isinstance(obj, types.MethodType | types.BuiltinMethodType):
            return [obj.__name__, obj.__self__]
        if isinstance(obj, types.ModuleType):
            return [obj.__name__]
        if isinstance(obj, types.FunctionType):
            if obj.__globals__ is self._reach.home or is_own(obj.__globals__):
                return [obj.__code__, obj.__defaults__, obj.__kwdefaults__, vars(obj)]
            held = closure_of(obj).values()  # a library may have made it to the user's order
            return [qualified_name(obj), [value for value in held if all_immutable([value])]]
        if isinstance(obj, Enum):
            return [obj.name, obj.value]
        if isinstance(obj, EnumType):
            return [dict(obj.__members__)]
        if isinstance(obj, type) and obj in self._reach.classes:
            members = {key: v for key, v in vars(obj).items() if not key.startswith(("__", "_abc"))}
            return [qualified_name(obj), members, obj.__bases__]
        if isinstance(obj, staticmethod | classmethod):
            return [obj.__func__]
        if isinstance(obj, types.MappingProxyType):
            return [dict(obj)]
        if isinstance(obj, MappingView):
            return [list(obj)]  # type: ignore[call-overload]
        if isinstance(obj, re.Pattern):
            return [obj.pattern, obj.flags]
        if isinstance(obj, pd.DataFrame | pd.Series):
            return [*super().parts(obj), obj.attrs]
        if isinstance(obj, partial):
            return [obj.func, obj.args, obj.keywords]
        if library_of(obj) == "scipy" and hasattr(obj, "query_ball_point"):
            return [obj.data, obj.boxsize]  # a tree's nodes hold addresses
        if (attributes := _attributes(obj)) is not None:
            return [type(obj), attributes]
        if library_of(obj) == "sklearn" and hasattr(obj, "reset_n_calls"):
            return [part for part in obj.__getstate__() if type(part) is not int]  # query counts
        return super().parts(obj)


def _split(value: Any) -> tuple[Any, dict[str, Any]]:
    """A value's outline, and its members by the text that leads to each."""
    if isinstance(value, types.MethodType):
        return value.__name__, {".__self__": value.__self__}
    if isinstance(value, partial):
        return "partial", {".func": value.func, ".args": value.args, ".keywords": value.keywords}
    if type(value) is dict and len(value) <= _MOST_PIECES and set(map(type, value)) == {str}:
        return list(value), {f"[{key!r}]": member for key, member in value.items()}
    if type(value) in (list, tuple) and len(value) <= 20 and not all_immutable(value):
        return len(value), {f"[{place}]": member for place, member in enumerate(value)}
    if attributes := _attributes(value):
        return [type(value), list(attributes)], {f".{n}": v for n, v in attributes.items()}
    return value, {}


def _pieces(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A value in pieces, so that runs which change an estimator's fit do not hide its settings."""
    queue, count = deque([(name, value)]), 0
    while queue:
        path, value = queue.popleft()
        outline, members = _split(value)
        count += len(members)
        if members and count <= _MOST_PIECES:
            queue.extend((f"{path}{_STEP}{step}", member) for step, member in members.items())
            value = outline
        yield path, value


def fingerprints(reach: Reach, values: Mapping[str, Any]) -> dict[str, str]:
    """A digest for each value given and for each function, variable and constant in reach."""
    digest = _CodeFingerprinter(reach)
    parts: defaultdict[str, list[Any]] = defaultdict(list)
    home = reach.home.get("__name__")
    imported = {".".join(at): v for at, v in reach.module_values().items() if at[0] != home}
    named = [*{**reach.variables, **imported, **values}.items()]
    for function in reach.functions:
        parts[function.__qualname__.rpartition("<locals>.")[2]].append(function)
        named += closure_of(function).items()
    for name, value in named:
        for path, piece in _pieces(name, value):
            parts[path].append(piece)
    return {name: digest(found) for name, found in parts.items()}


def digest_of(value: Any) -> str:
    """Of a value alone, with any code in it by name."""
    return _CodeFingerprinter(Reach({}))(value)


def settled(before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, str]:
    """The fingerprints from before the runs, less those that running changed."""
    return {
        name: before[name] if before.get(name) == after.get(name) else VOLATILE
        for name in {**before, **after}
    }


def changed(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Whether a piece is there at all is for the outline of its value to tell."""
    names = [n for n in {**old, **new} if _STEP not in n or (n in old and n in new)]
    return [n.replace(_STEP, "") for n in names if old.get(n) not in (VOLATILE, new.get(n))]
