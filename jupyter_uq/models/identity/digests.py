"""Digests of a model's code and values that are the same in every kernel.

They leave out what merely using an object changes, and where in a notebook code stands. A store
keeps them, so what an existing scheme gives for a value must never change.
"""

from __future__ import annotations

import copyreg
import itertools
import random
import re
import sys
import types
from collections.abc import Iterable, MappingView
from enum import Enum, EnumType
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xxhash

from jupyter_uq.data.containers import is_sparse, library_of
from jupyter_uq.data.copying import all_immutable
from jupyter_uq.data.fingerprint import PICKLE_PROTOCOL, Fingerprinter, qualified_name
from jupyter_uq.models.isolation.copies import count_arguments
from jupyter_uq.models.reach.layout import MANY, attributes_of, columns_of
from jupyter_uq.models.reach.ownership import INFRASTRUCTURE, is_own
from jupyter_uq.models.reach.walk import Reach, closure_of, members_of
from jupyter_uq.models.streams import is_torchs

_GENERATORS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)
_SCRATCH = re.compile(r"(_\w+)?_cache|_tmp_\w+")  # as libraries name what they fill in on use
_DEEPEST_COLUMN = 3  # records may refer to each other, and then their columns never end


def state_of(obj: Any) -> dict[str, Any] | None:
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
        _, arguments, state, *_ = obj.__reduce_ex__(PICKLE_PROTOCOL)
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


class FirstScheme(Fingerprinter):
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
            return [qualified_name(obj), members_of(obj), obj.__bases__]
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
        if (attributes := state_of(obj)) is not None:
            return [type(obj), attributes]
        if library_of(obj) == "sklearn" and hasattr(obj, "reset_n_calls"):
            return [part for part in obj.__getstate__() if type(part) is not int]  # query counts
        return super().parts(obj)


class SecondScheme(FirstScheme):
    """The same, but quick on large arrays and on long lists of records.

    It guards against accidents and not against forgery, so raw memory goes through xxHash, which
    is as fast as reading it.
    """

    _depth = 0

    def parts(self, obj: Any) -> Iterable[Any]:
        if type(obj) is itertools.count:
            return count_arguments(obj)
        if is_torchs(type(obj)):
            return []
        if type(obj) in (list, tuple) and (columns := self._columns(obj)) is not None:
            return columns
        return map(_shortened, super().parts(obj))

    def _columns(self, records: Any) -> list[Any] | None:
        """Many instances of one class, digested an attribute at a time."""
        if len(records) < MANY or self._depth >= _DEEPEST_COLUMN:
            return None
        if len(set(map(type, records))) > 1 or isinstance(records[0], Enum):
            return None
        if not self._is_all_state(records[0]) or (columns := columns_of(records)) is None:
            return None
        self._depth += 1
        try:
            return [type(records[0]), {n: self._digest(columns[n]) for n in sorted(columns)}]
        finally:
            self._depth -= 1

    def _is_all_state(self, record: Any) -> bool:
        """Whether its attributes are its state, no more and no less."""
        if (state := state_of(record)) is None:
            return hasattr(record, "__slots__") and self._reach.owns(type(record))
        return state.keys() == attributes_of(record).keys()


def _shortened(part: Any) -> Any:
    return xxhash.xxh3_128_digest(part) if isinstance(part, memoryview) else part


def digest_of(value: Any) -> str:
    """Of a value alone, with any code in it by name."""
    return SecondScheme(Reach({}))(value)
