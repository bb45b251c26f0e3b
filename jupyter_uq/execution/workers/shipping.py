"""Pickle a task, with the notebook code it reaches, for a worker that the user started.

These pickles live only as long as the job; nothing is ever stored in one.
"""

from __future__ import annotations

import functools
import io
import itertools
import linecache
import marshal
import os
import pickle
import types
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle

from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.task import Task
from jupyter_uq.execution.workers import modules
from jupyter_uq.models.isolation.copies import count_arguments
from jupyter_uq.models.reach.walk import CACHE
from jupyter_uq.models.streams import GLOBAL_GENERATORS
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import describe

Keep = Callable[[Any], Any]  # a name for an object that is not to be pickled, or None


def _cached(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dispatches(function: types.FunctionType) -> bool:
    """Whether ``singledispatch`` made it. A decorator on top of that copies its attributes."""
    registry = getattr(function, "registry", None)
    if not isinstance(registry, types.MappingProxyType):
        return False
    return registry.get(object) is getattr(function, "__wrapped__", None)


def _dispatcher(registry: Mapping[type, Callable[..., Any]]) -> Any:
    dispatcher = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    return dispatcher


def _global_generator(position: int) -> Any:
    return GLOBAL_GENERATORS[position]


def _rebuilds_a_class(recipe: object) -> bool:
    if not isinstance(recipe, tuple):
        return False
    return getattr(recipe[0], "__name__", "").startswith("_make_skeleton")


class _Pickler(cloudpickle.Pickler):
    """cloudpickle, mended where it would send a notebook's object by name or not at all."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: dict[str, Any] = {}  # the text of each cell whose code it has met

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if kind is types.CodeType:  # cloudpickle would drop the file name, and so the source lines
            entry = linecache.cache.get(obj.co_filename, ())
            # A shorter entry is lazy, and holds only a function that would get the lines.
            if len(entry) == 4 and not os.path.isfile(obj.co_filename):
                size, _, lines, name = entry  # with a time, as in IPython 7, it would be dropped
                self.sources[obj.co_filename] = (size, None, lines, name)
            return marshal.loads, (marshal.dumps(obj),)
        if kind is CACHE and not modules.is_importable(obj):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if kind is itertools.count:  # which Python 3.14 does not pickle
            return kind, count_arguments(obj)
        if kind is functools.cached_property:  # it holds a lock on Python 3.11
            return kind, (obj.func,), {"attrname": obj.attrname}
        if kind is types.FunctionType and obj.__module__ == "__main__" and _dispatches(obj):
            return _dispatcher, (dict(obj.registry),)  # singledispatch holds weak references
        for position, generator in enumerate(GLOBAL_GENERATORS):
            if obj is generator:
                return _global_generator, (position,)
        recipe = super().reducer_override(obj)
        if _rebuilds_a_class(recipe):
            # With its tracking id a class would load as the one that the process already has, and
            # overwrite its methods: the notebook's own class, or another thread's copy of it.
            make, arguments, *rest = recipe
            return make, (*arguments[:-2], None, arguments[-1]), *rest
        return recipe


class _KeepingPickler(_Pickler):
    """Leaves out the objects for which ``keep`` has a name. Asking is slow, hence the subclass."""

    def __init__(self, file: io.BytesIO, keep: Keep) -> None:
        self._keep = keep
        super().__init__(file)

    def persistent_id(self, obj: Any) -> Any:
        return self._keep(obj)


class _Unpickler(pickle.Unpickler):
    """Asks ``find`` for each object that was left out."""

    def __init__(self, file: io.BytesIO, find: Callable[[Any], Any]) -> None:
        self._find = find
        super().__init__(file)

    def persistent_load(self, name: Any) -> Any:
        return self._find(name)


def _dumps(obj: Any, keep: Keep | None = None, values: modules.Packed | None = None) -> bytes:
    """Three pickles in a row: the values of the user's modules, the object, and its source."""
    file = io.BytesIO()
    pickle.dump(values or {}, file)
    pickler = _KeepingPickler(file, keep) if keep else _Pickler(file)
    pickler.dump(obj)
    pickle.dump(pickler.sources, file)
    return file.getvalue()


def pack(task: Task, parts: Mapping[str, Any], keep: Keep | None = None) -> bytes:
    """The task as bytes, or an error that names which of its ``parts`` cannot travel."""
    reach = task.model.reach
    home = reach.home
    # A function takes along the globals that it reads, even those that each run assigns first.
    leftovers = (reach.bound & reach.read & home.keys()) - parts.keys()
    aside = {name: home[name] for name in leftovers if not travels(home[name], keep)}
    try:
        for name in aside:
            del home[name]
        return _dumps(task, keep, None if keep else modules.gather(reach, _dumps))
    except Exception as error:
        failing = {name: part for name, part in parts.items() if not travels(part, keep)}
        # A function fails too when a variable that it reads does.
        code = types.FunctionType | type | CACHE
        names = [name for name, part in failing.items() if not isinstance(part, code)] or failing
        raise UQError(
            f"{listed(names) or 'The model'} cannot be sent to a worker ({describe(error)}). "
            f"Create it inside the model, or run without {option('jobs')}, {option('timeout')} "
            f"and {option('executor')}."
        ) from None
    finally:
        home.update(aside)


def travels(part: Any, keep: Keep | None = None) -> bool:
    """Whether a worker can be sent it."""
    try:
        _dumps(part, keep)
    except Exception:
        return False
    return True


def unpack(
    payload: bytes, kept: Mapping[int, Any] | None = None, unsent: list[str] | None = None
) -> Task:
    """The task that ``pack`` was given. ``kept`` holds what ``keep`` left out, by its name.

    ``unsent`` gains the names of the modules' values that remain other than the kernel's.
    """
    return _loads(payload, (kept or {}).__getitem__, unsent)


def _loads(payload: bytes, find: Callable[[Any], Any], unsent: list[str] | None = None) -> Any:
    file = io.BytesIO(payload)
    differing = modules.install(pickle.load(file), _loads)
    if unsent is not None:
        unsent += differing
    obj = _Unpickler(file, find).load()
    linecache.cache.update(pickle.load(file))
    return obj
