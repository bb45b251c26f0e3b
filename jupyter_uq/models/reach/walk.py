"""Everything that a model can reach: variables, functions, classes and generators.

This one walk says what to isolate, which generators to seed, what to send to workers and what to
fingerprint. Its order names the generators, and their names choose their streams, so the order is
part of what a seed means.
"""

from __future__ import annotations

import gc
import importlib.util
import random
import types
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from enum import Enum, EnumType
from functools import cache
from typing import Any

import numpy as np

from jupyter_uq.data.containers import library_of
from jupyter_uq.data.copying import IMMUTABLE, all_immutable
from jupyter_uq.models.isolation.arrays import objects_in
from jupyter_uq.models.isolation.frames import arrays_of
from jupyter_uq.models.reach.bytecode import globals_read, opening_imports
from jupyter_uq.models.reach.layout import LEAVES, MANY, base_of, by_class, by_id, dict_of
from jupyter_uq.models.reach.ownership import (
    INFRASTRUCTURE,
    globals_of,
    is_own,
    is_own_file,
    package_of,
)
from jupyter_uq.models.reach.strings import Strings
from jupyter_uq.models.streams import GLOBAL_GENERATORS, is_generator, is_torchs

CACHE = type(cache(len))
_TABLES = frozenset({"pandas", "polars", "xarray"})
_NOT_ENTERED = INFRASTRUCTURE | _TABLES
_MOST_SEARCHED = 1000  # objects in which formulas are looked for; later ones are mostly data
_DEEPEST_RECORD = 4  # levels taken in at once; a longer chain is walked one by one
_MOST_MISSES = 8  # long lists that were not plain records; each try costs a pass over one


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    """The variables that a function closes over."""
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
        self.variables: dict[str, Any] = {}  # the values of both
        self.leftovers: dict[str, Any] = {}  # values that a cell replaces before they are read
        self.imported: dict[tuple[str, str], Any] = {}  # by module and name, from the user's others
        self.codes: list[types.CodeType] = []  # a cell's own, in the order that they are run
        self.functions: list[types.FunctionType] = []
        self.classes: list[type] = []
        self.libraries: set[str] = set()  # packages that it has a module, function or object of
        self.imports: set[str] = set()  # modules of libraries that a run will import
        self.generators: dict[str, Any] = {}
        self.holders: dict[int, str] = {}  # id of an object -> the root it was first found under
        self.objects: list[Any] = []
        self.entered_tables = False
        self._roots: deque[tuple[str, Any]] = deque()
        self._strings = Strings()
        self._misses = 0

    def from_object(self, name: str, obj: Any) -> Reach:
        """Add all that an object leads to."""
        self._roots.append((name, obj))
        return self._walk()

    def from_code(self, code: types.CodeType, names: Iterable[str]) -> Reach:
        """Add code that runs in ``home``, and those variables that it reads there."""
        if code not in self.codes:
            self.codes.append(code)
        self._follow(code, names, self.home)
        return self._walk()

    def from_imports(self, modules: Iterable[str]) -> Reach:
        """Add modules that a run is sure to import."""
        self._import(modules)
        return self._walk()

    def into_tables(self, inputs: Collection[str]) -> Reach:
        """Add the objects inside tables and structured arrays, and the classes of the inputs' own.

        This comes last, and apart, since fingerprints and the names of generators go without it.
        """
        for name in self.home.keys() & set(inputs):
            kinds = set(map(type, _elements_of(self.home[name])))
            self._roots += [(name, kind) for kind in kinds - LEAVES if self.owns(kind)]
        done = 0
        while self._roots or done < len(self.objects):
            tables, done = self.objects[done:], len(self.objects)
            for table in filter(_is_table, tables):
                if not all_immutable(elements := _elements_of(table)):
                    self._roots.append((self.holders[id(table)], elements))
            self.entered_tables |= bool(self._roots)
            self._walk()
        return self

    def module_values(self) -> dict[tuple[str, str], Any]:
        """The data in the user's importable modules and in their classes, by module and path."""
        home = self.home.get("__name__", "__main__")
        found = {**{(home, name): v for name, v in self.variables.items()}, **self.imported}
        for kind in self.classes:
            if not isinstance(kind, EnumType) and "<" not in kind.__qualname__:
                for name, value in members_of(kind).items():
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

    def owns(self, kind: type) -> bool:
        """Whether a class is the user's own."""
        return kind.__module__ == self.home.get("__name__") or is_own(globals_of(kind.__module__))

    def _import(self, modules: Iterable[str]) -> None:
        """The user's own modules are part of the model, also before a run has imported them."""
        for name in modules:
            with suppress(Exception):  # if it cannot be imported, the first run will say so
                found = importlib.util.find_spec(package_of(name))
                if found is None:
                    continue
                is_folder = not found.origin  # a package without an __init__.py
                if is_folder or (found.has_location and is_own_file(str(found.origin))):
                    self._roots.append((name, importlib.import_module(name)))
                else:
                    self.imports.add(name)
                    self.libraries.add(package_of(name))

    def _follow(self, code: types.CodeType, names: Iterable[str], space: dict[str, Any]) -> None:
        if space is not self.home:
            for name in sorted(space.keys() & set(names)):
                module = str(space.get("__name__"))
                self._roots.append((f"{module}.{name}", space[name]))
                self.imported[module, name] = space[name]
            return
        self._import(opening_imports(code))
        self.read.update(names)
        self._strings.add_code(code)
        self._take_variables()

    def _take_variables(self) -> None:
        """A variable may hold a formula, which names further variables."""
        while True:
            self.mentioned |= self._strings.names(self.home, self.libraries)
            new = (self.read | self.mentioned) & self.home.keys() - {*self.variables, *self.bound}
            if not new:
                return
            for name in sorted(new):
                self.variables[name] = value = self.home[name]
                self._roots.append((name, value))
                self._strings.add_value(value)

    def _walk(self) -> Reach:
        while self._roots:
            self._walk_from(*self._roots.popleft())
            if not self._roots:  # it may have met a library that looks names up
                self._take_variables()
        return self

    def _walk_from(self, root: str, start: Any) -> None:
        stack, counts = [start], {"": 0, "torch": 0}
        stem = f"{root}:{len(self.generators)}:" if self.entered_tables else f"{root}:"
        while stack:
            obj = stack.pop()
            if id(obj) in self.holders or obj is self.home:
                continue
            self.holders[id(obj)] = root
            self.objects.append(obj)
            if is_generator(type(obj)):
                if obj not in GLOBAL_GENERATORS and not isinstance(obj, random.SystemRandom):
                    family = "torch" if is_torchs(type(obj)) else ""
                    self.generators[f"{stem}{family}{counts[family]}"] = obj
                    counts[family] += 1
                continue
            children = [child for child in self._children(obj) if type(child) not in LEAVES]
            if len(children) >= MANY and self._misses < _MOST_MISSES:
                children = self._past_records(root, children)
            stack += children

    def _past_records(self, root: str, objects: list[Any]) -> list[Any]:
        """Take in plain records all at once, and leave only their classes to be walked.

        If anything else lies beneath them, its place in the order matters: then they are all left.
        """
        records: dict[int, Any] = {}
        classes: list[type] = []
        level = objects
        for _ in range(_DEEPEST_RECORD):
            groups = by_class(level)
            classes += groups.pop(type, [])
            if not all(map(_is_record, groups)):
                break
            level = []
            for kind, group in groups.items():
                if not issubclass(kind, IMMUTABLE):
                    new = by_id(group)
                    for at in new.keys() & self.holders.keys():
                        del new[at]
                    records.update(new)
                    level += _all_but(kind, gc.get_referents(*new.values()))
                    classes.append(kind)
            if not level and id(self.home) not in records:
                self.holders.update(dict.fromkeys(records, root))
                self.objects += records.values()
                return classes
        self._misses += 1
        return objects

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
            return [obj.__wrapped__]
        if kind is types.BuiltinMethodType:
            self.libraries.add(package_of(obj.__module__))
            if obj.__self__ is None or isinstance(obj.__self__, types.ModuleType | type):
                return ()
        library = library_of(obj)
        self.libraries.add(library)
        if library == "numba":
            return [each for each in [source_of_compiled(obj)] if each]
        if kind is types.FrameType or library in _NOT_ENTERED:
            return ()
        with suppress(AttributeError, TypeError):
            attributes = dict_of(obj)  # asking gives attributes one order in every process
            if len(self.objects) < _MOST_SEARCHED and self.owns(kind):
                self._strings.add_value(attributes)
        return [kind, *gc.get_referents(obj)]

    def _function(self, function: types.FunctionType) -> Iterable[Any]:
        space = function.__globals__
        attached = [*closure_of(function).values(), *vars(function).values()]
        if space is not self.home and not is_own(space):
            self.libraries.add(package_of(space.get("__name__")))
            return attached  # a library's decorator may hold the user's function
        self.functions.append(function)
        self._strings.add_value([function.__defaults__, function.__kwdefaults__])
        self._follow(function.__code__, globals_read(function.__code__), space)
        return [*attached, function.__defaults__, function.__kwdefaults__]

    def _class(self, kind: type) -> Iterable[Any]:
        if not self.owns(kind):
            self.libraries.add(package_of(kind.__module__))
            return ()
        self.classes.append(kind)
        self._strings.add_value(members_of(kind))
        members = [value for name, value in vars(kind).items() if "__annotat" not in name]
        return [*members, *kind.__bases__]

    def _module(self, module: types.ModuleType) -> Iterable[Any]:
        space = vars(module)
        if space is self.home:
            return ()
        if not is_own(space):
            self.libraries.add(package_of(space.get("__name__")))
            return ()
        members = {name: value for name, value in space.items() if not name.startswith("__")}
        self.imported.update({(module.__name__, name): v for name, v in members.items()})
        return members.values()


def members_of(kind: type) -> Mapping[str, Any]:
    """A class's own attributes, less those that Python keeps in it."""
    return {name: v for name, v in vars(kind).items() if not name.startswith(("__", "_abc"))}


def source_of_compiled(obj: Any) -> types.FunctionType | None:
    """The function that a Numba object was made from."""
    source = getattr(obj, "py_func", None) or getattr(obj, "__wrapped__", None)
    return source if isinstance(source, types.FunctionType) else None


def _is_table(obj: Any) -> bool:
    is_structured = issubclass(type(obj), np.ndarray) and obj.dtype.names is not None
    return is_structured or library_of(obj) in _TABLES


def _elements_of(data: Any) -> list[Any]:
    """The Python objects in a list, a table or an array."""
    if isinstance(data, list | tuple):
        return list(data)
    arrays = [array for array in arrays_of(data) if isinstance(array, np.ndarray)]
    parts = [part for array in arrays for part in objects_in(np.asarray(array))]
    return [element for part in parts for element in part.ravel().tolist()]


def _is_record(kind: type) -> bool:
    """Whether its instances are mere data, with no code or generator of their own."""
    if issubclass(kind, IMMUTABLE):
        return not issubclass(kind, Enum)
    is_plain = base_of(kind) in (object, list, tuple, dict)
    return is_plain and package_of(kind.__module__) not in _NOT_ENTERED


def _all_but(kind: type, referents: list[Any]) -> list[Any]:
    return [each for each in referents if each is not kind and type(each) not in LEAVES]
