"""Everything that a model can reach: variables, functions, classes, caches and generators."""

from __future__ import annotations

import dis
import gc
import importlib.util
import random
import re
import sys
import sysconfig
import types
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from enum import EnumType
from functools import cache, lru_cache
from typing import Any

import numpy as np

from jupyter_uq.data.containers import library_of
from jupyter_uq.models.streams import GLOBAL_GENERATORS
from jupyter_uq.tracebacks import PACKAGE

CACHE = type(cache(len))
_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    PACKAGE,
)
# Objects of these libraries lead to the whole interpreter, and hold no part of a model.
INFRASTRUCTURE = frozenset(
    {"IPython", "ipykernel", "ipywidgets", "traitlets", "matplotlib", "zmq", "_pytest"}
    | {"logging", "threading", "asyncio", "concurrent", "distributed", "loky", "numba"}
)
_DATA_LIBRARIES = frozenset({"pandas", "polars", "xarray"})
_WORD = r"[^\W\d]\w*"
# Code that uses one of these can read a variable whose name stands only in a string.
_BY_STRING = frozenset({"eval", "exec", "globals", "vars", "locals", "get_ipython", "query"})


@lru_cache(maxsize=4096)
def is_own_file(path: str) -> bool:
    """Whether a source file is the user's own, not the standard library or an installed package."""
    return not path.startswith(_INSTALLED) and not re.search(r"(site|dist)-packages", path)


def is_own(namespace: Mapping[str, Any]) -> bool:
    path = namespace.get("__file__")
    return is_own_file(path) if isinstance(path, str) else namespace.get("__name__") == "__main__"


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


@lru_cache(maxsize=4096)
def globals_read(code: types.CodeType) -> frozenset[str]:
    return frozenset(
        instruction.argval
        for inner in nested_code(code)
        for instruction in dis.get_instructions(inner)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    )


@lru_cache(maxsize=4096)
def _opening_imports(code: types.CodeType) -> tuple[str, ...]:
    """The modules that a function imports before it can branch."""
    names = []
    for instruction in dis.get_instructions(code):
        if instruction.opcode in dis.hasjrel:
            break
        if instruction.opname == "IMPORT_NAME":
            names.append(instruction.argval)
    return tuple(names)


def names_in_strings(code: types.CodeType) -> set[str]:
    """Words that the code may look up as variables: in eval, a magic, a query or a formula."""
    names: set[str] = set()
    for inner in nested_code(code):
        dynamic = not _BY_STRING.isdisjoint(inner.co_names)
        for constant in inner.co_consts:
            for text in constant if isinstance(constant, tuple) else [constant]:
                if isinstance(text, str) and (dynamic or "~" in text):
                    names.update(re.findall(_WORD, text))
    return names


def _names_in_formulas(value: Any) -> Iterator[str]:
    """The same for a variable that holds a formula or a query, or a few of them."""
    if type(value) is dict and len(value) < 50:
        value = list(value.values())
    for text in value if type(value) in (list, tuple) and len(value) < 50 else [value]:
        if type(text) is str and len(text) < 2000:
            yield from re.findall(_WORD if "~" in text else f"(?<!\\w)@({_WORD})", text)


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    return found


class Reach:
    """A walk from a model through the objects and the globals of the user's own code.

    ``home`` is the namespace that the model was written in. Names in ``bound`` get their values
    from each run, so the walk notes that they are read and goes no further. Names in ``fixed``
    are for objects that the runs use as they are.
    """

    def __init__(
        self, home: dict[str, Any], bound: Collection[str] = (), fixed: Collection[str] = ()
    ) -> None:
        self.home, self.bound, self.fixed = home, set(bound), frozenset(fixed)
        self.read: set[str] = set()  # names of home that code reads, defined or not
        self.mentioned: set[str] = set()  # words that code may read by way of a string
        self.frozen: set[str] = set()  # names whose values Numba compiles into a function
        self.variables: dict[str, Any] = {}  # the values of both
        self.imported: dict[tuple[str, str], Any] = {}  # by module and name, from the user's others
        self.functions: list[types.FunctionType] = []
        self.classes: list[type] = []
        self.caches: list[Any] = []
        self.methods: list[Any] = []  # built-in methods bound to an object, such as log.append
        self.generators: dict[str, Any] = {}
        self.holders: dict[int, str] = {}  # id of an object -> the root it was first found under
        self.objects: list[Any] = []
        self._roots: deque[tuple[str, Any]] = deque()

    def from_object(self, name: str, obj: Any) -> Reach:
        self._roots.append((name, obj))
        return self._walk()

    def from_code(self, code: types.CodeType, names: Iterable[str]) -> Reach:
        self._follow(code, names, self.home)
        return self._walk()

    def from_imports(self, modules: Iterable[str]) -> Reach:
        self._import(modules)
        return self._walk()

    def _import(self, modules: Iterable[str]) -> None:
        """The user's own modules are part of the model, also before a run has imported them."""
        for name in modules:
            with suppress(Exception):  # if it cannot be imported, the first run will say so
                found = importlib.util.find_spec(name.partition(".")[0])
                if found and (
                    is_own_file(found.origin) if found.has_location else not found.origin
                ):
                    self._roots.append((name, importlib.import_module(name)))

    def module_values(self) -> dict[tuple[str, str], Any]:
        """The data in the user's importable modules and in their classes, by module and path."""
        home = self.home.get("__name__", "__main__")
        found = {**{(home, name): v for name, v in self.variables.items()}, **self.imported}
        for kind in self.classes:
            if not isinstance(kind, EnumType) and "<" not in kind.__qualname__:
                for name, value in vars(kind).items():
                    if not name.startswith(("__", "_abc")):
                        found[kind.__module__, f"{kind.__qualname__}.{name}"] = value
        return {
            place: value
            for place, value in found.items()
            if place[0] != "__main__"
            and not isinstance(value, type | types.ModuleType)
            and not hasattr(type(value), "__get__")  # functions, properties and the like
        }

    def enclosed(self) -> dict[str, Any]:
        """The variables that the functions close over."""
        return {name: v for f in self.functions for name, v in closure_of(f).items()}

    def _follow(self, code: types.CodeType, names: Iterable[str], space: dict[str, Any]) -> None:
        if space is not self.home:
            for name in sorted(space.keys() & set(names)):
                module = str(space.get("__name__"))
                self._roots.append((f"{module}.{name}", space[name]))
                self.imported[module, name] = space[name]
            return
        self._import(_opening_imports(code))
        self.read.update(names)
        self.mentioned.update(names_in_strings(code))
        while new := ((self.read | self.mentioned) & space.keys()) - {*self.variables, *self.bound}:
            for name in sorted(new):
                self.variables[name] = space[name]
                self._roots.append((name, space[name]))
                self.mentioned.update(_names_in_formulas(space[name]))

    def _walk(self) -> Reach:
        while self._roots:
            root, start = self._roots.popleft()
            stack, generators = [start], 0
            while stack:
                obj = stack.pop()
                if id(obj) in self.holders or obj is self.home:
                    continue
                self.holders[id(obj)] = root
                self.objects.append(obj)
                if isinstance(obj, np.random.BitGenerator | np.random.RandomState | random.Random):
                    if obj not in GLOBAL_GENERATORS and not isinstance(obj, random.SystemRandom):
                        self.generators[f"{root}:{generators}"] = obj
                        generators += 1
                    continue
                stack += [child for child in self._children(obj) if type(child) not in _LEAVES]
        return self

    def _children(self, obj: Any) -> Iterable[Any]:
        kind = type(obj)
        if kind in (list, tuple, set, frozenset):
            return obj
        if kind is dict:
            return () if "__builtins__" in obj else [*obj, *obj.values()]
        if kind is types.FunctionType:
            return self._function(obj)
        if issubclass(kind, type):
            return self._class(obj)
        if issubclass(kind, types.ModuleType):
            return self._module(obj)
        if kind is np.random.Generator:
            return [obj.bit_generator]
        if issubclass(kind, np.ndarray):
            return obj.flat if obj.dtype == object else ()
        if kind is CACHE:
            self.caches.append(obj)
            return [obj.__wrapped__]
        if kind is types.BuiltinMethodType:
            if obj.__self__ is None or isinstance(obj.__self__, types.ModuleType | type):
                return ()
            self.methods.append(obj)
        library = library_of(obj)
        if library == "numba" and hasattr(obj, "py_func"):
            self.frozen.update(globals_read(obj.py_func.__code__))
            return [obj.py_func]
        if kind is types.FrameType or library in INFRASTRUCTURE or library in _DATA_LIBRARIES:
            return ()
        with suppress(AttributeError, TypeError):
            object.__getattribute__(obj, "__dict__")  # gives attributes one order in every process
        return [kind, *gc.get_referents(obj)]

    def _function(self, function: types.FunctionType) -> Iterable[Any]:
        space = function.__globals__
        attached = [*closure_of(function).values(), *vars(function).values()]
        if space is not self.home and not is_own(space):
            return attached  # a library's decorator may hold the user's function
        self.functions.append(function)
        self._follow(function.__code__, globals_read(function.__code__), space)
        return [*attached, function.__defaults__, function.__kwdefaults__]

    def _class(self, kind: type) -> Iterable[Any]:
        if not self.owns(kind):
            return ()
        self.classes.append(kind)
        members = [value for name, value in vars(kind).items() if name != "__annotations__"]
        return [*members, *kind.__bases__]

    def owns(self, kind: type) -> bool:
        """Whether a class is the user's own."""
        if kind.__module__ == self.home.get("__name__"):
            return True
        return is_own(getattr(sys.modules.get(kind.__module__), "__dict__", {}))

    def _module(self, module: types.ModuleType) -> Iterable[Any]:
        space = vars(module)
        if space is self.home or not is_own(space):
            return ()
        members = {name: value for name, value in space.items() if not name.startswith("__")}
        self.imported.update({(module.__name__, name): v for name, v in members.items()})
        return members.values()


_LEAVES = frozenset({int, float, str, bytes, bool, type(None), np.float64, types.CodeType})
