"""What imported libraries keep for themselves: registries, and generators such as PyTorch's.

The walk of a model stops at a library's door, so these are found from the other side: among the
globals of every loaded module, and a step deeper in the libraries that the model itself uses.
"""

from __future__ import annotations

import importlib
import random
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from jupyter_uq.models.reach.layout import attributes_of, base_of
from jupyter_uq.models.reach.ownership import INFRASTRUCTURE, globals_of, is_own, package_of
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.models.streams import GLOBAL_GENERATORS, is_generator

# Their generators, if any, name temporary files and time heartbeats.
_NO_PART_OF_A_MODEL = frozenset({*sys.stdlib_module_names, *INFRASTRUCTURE, "dask", "tornado"})
# Too large to look through for every job, and known to keep none below their modules' globals.
_LARGE = frozenset(
    {"numpy", "scipy", "pandas", "sklearn", "statsmodels", "xarray", "polars", "torch", "jax"}
    | {"jupyter_uq"}
)
_searched: set[str] = set()  # modules
_found: list[tuple[str, str]] = []  # the module and name of each global that was a generator


def is_library(module_name: str) -> bool:
    """Whether a generator that this module keeps or makes may be part of a model."""
    return package_of(module_name) not in _NO_PART_OF_A_MODEL


def _is_stream(kind: type) -> bool:
    return kind is np.random.Generator or is_generator(kind)


def _generators_in(members: Mapping[Any, Any]) -> list[Any]:
    """The keys of those members that are generators."""
    kinds = {kind for kind in set(map(type, list(members.values()))) if _is_stream(kind)}
    return [key for key, value in list(members.items()) if type(value) in kinds] if kinds else []


def _in_globals() -> Iterator[tuple[str, Any]]:
    if not _searched.issuperset(sys.modules):
        for module in set(sys.modules) - _searched:
            space = globals_of(module)
            if is_library(module) and not is_own(space):
                _found.extend((module, name) for name in _generators_in(space))
            _searched.add(module)
    for module, name in _found:
        yield f"{module}.{name}", globals_of(module).get(name)


def _within(module: str) -> Iterator[tuple[str, Any]]:
    """Those in a module's globals as they are now, and in its classes, instances and dicts."""
    space = globals_of(module)
    if is_own(space):
        return
    for name, value in list(space.items()):
        kind = type(value)
        members: Mapping[Any, Any] = {}
        if _is_stream(kind):
            yield f"{module}.{name}", value
        elif kind is dict and not name.startswith("__"):
            members = value
        elif issubclass(kind, type):
            members = vars(value) if value.__module__ == module else {}
        elif base_of(kind) is object:
            members = attributes_of(value)
        for key in _generators_in(members):
            yield f"{module}.{name}.{key}", members[key]


def ids_kept_by(module_name: str) -> set[int]:
    """Of the globals and class attributes of the library that a module belongs to."""
    package = package_of(module_name)
    if package == "builtins":
        return set()
    modules = {module_name, package}
    if is_library(package) and package not in _LARGE:
        modules.update(name for name in list(sys.modules) if name.startswith(f"{package}."))
    kept = [value for name in modules for value in globals_of(name).values()]
    classes = [value for value in kept if issubclass(type(value), type)]
    return set(map(id, chain(kept, *(vars(kind).values() for kind in classes))))


def import_ahead(reach: Reach) -> None:
    """Import what the first run is about to, so that it too finds those generators seeded."""
    for name in sorted(reach.imports - sys.modules.keys()):
        with suppress(Exception):  # the run will say so
            importlib.import_module(name)


def kept_generators(reach: Reach) -> dict[str, Any]:
    """Each under its shortest name, less those that the model reaches or that are global."""
    found = list(_in_globals())
    if used := set(filter(is_library, reach.libraries - _LARGE)) - {"__main__", "None"}:
        for module in list(sys.modules):
            if module.partition(".")[0] in used:
                found += _within(module)
    taken = {id(generator) for generator in [*GLOBAL_GENERATORS, *reach.generators.values()]}
    generators = {}
    for name, generator in sorted(found, key=lambda pair: (pair[0].count("."), pair[0])):
        if isinstance(generator, np.random.Generator):
            generator = generator.bit_generator
        if id(generator) in taken or isinstance(generator, random.SystemRandom):
            continue
        if is_generator(type(generator)):
            taken.add(id(generator))
            generators[name] = generator
    return generators
