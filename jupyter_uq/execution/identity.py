"""Fingerprints of a model's code and values, to tell whether stored runs are still its own."""

from __future__ import annotations

import random
import types
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jupyter_uq.data.containers import library_of
from jupyter_uq.data.fingerprint import Fingerprinter, qualified_name
from jupyter_uq.execution.reach import INFRASTRUCTURE, Reach, closure_of

VOLATILE = "*"  # stands for a value that the runs themselves change, such as a call counter
_GENERATORS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)


class _CodeFingerprinter(Fingerprinter):
    """Reads code by its instructions, so that comments, layout and cell numbers do not count."""

    def __init__(self, reach: Reach) -> None:
        super().__init__()
        self._reach = reach

    def parts(self, obj: Any) -> Iterable[Any]:
        if library_of(obj) == "ipywidgets":
            return [getattr(obj, "value", None)]
        if isinstance(obj, _GENERATORS) or library_of(obj) in INFRASTRUCTURE:
            return []  # every run seeds the generators anew
        if isinstance(obj, types.CodeType):
            arguments = obj.co_varnames[: obj.co_argcount + obj.co_kwonlyargcount]
            return [obj.co_code, obj.co_consts, obj.co_names, arguments, obj.co_exceptiontable]
        if isinstance(obj, types.MethodType | types.BuiltinMethodType):
            return [obj.__name__, obj.__self__]
        if isinstance(obj, types.ModuleType):
            return [obj.__name__]
        if isinstance(obj, types.FunctionType) and obj in self._reach.functions:
            return [obj.__code__, obj.__defaults__, obj.__kwdefaults__, vars(obj)]
        if isinstance(obj, type) and obj in self._reach.classes:
            members = {key: v for key, v in vars(obj).items() if not key.startswith(("__", "_abc"))}
            return [qualified_name(obj), members, obj.__bases__]
        return super().parts(obj)


def fingerprints(reach: Reach, values: Mapping[str, Any]) -> dict[str, str]:
    """A digest for each value given and for each function, variable and constant in reach."""
    digest = _CodeFingerprinter(reach)
    parts: defaultdict[str, list[Any]] = defaultdict(list)
    for name, value in {**reach.variables, **reach.constants, **values}.items():
        parts[name].append(value)
    for function in reach.functions:
        parts[function.__qualname__.rpartition("<locals>.")[2]].append(function)
        for name, value in closure_of(function).items():
            parts[name].append(value)
    return {name: digest(found) for name, found in parts.items()}


def settled(before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, str]:
    """The fingerprints from before the runs, less those that running changed."""
    return {
        name: before[name] if before.get(name) == after.get(name) else VOLATILE
        for name in {**before, **after}
    }


def changed(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) not in (VOLATILE, new.get(name))]
