"""Sort the objects that a cell can reach by how each is kept safe from its runs.

* Containers, instances, arrays and tables are put back in place after a run.
* An object with compiled state, such as an iterator or a tensor, cannot be. A run gets a copy.
* One that cannot be copied either, such as a connection, is shared. So is any instance that holds
  it, whose attributes must stay in step with it.
"""

from __future__ import annotations

import builtins
import gc
import sys
import types
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.data.copying import IMMUTABLE
from jupyter_uq.models.isolation.arrays import ArraySnapshot, is_read_only_file, objects_in
from jupyter_uq.models.isolation.copies import RunCopier, has_own_way_to_copy
from jupyter_uq.models.isolation.frames import Frame, is_frame
from jupyter_uq.models.isolation.snapshots import (
    Attributes,
    ContainerItems,
    Elements,
    Holders,
    TreeSnapshot,
)
from jupyter_uq.models.reach.layout import LEAVES, base_of, by_class, by_id, has_attributes
from jupyter_uq.models.reach.libraries import ids_kept_by
from jupyter_uq.models.reach.ownership import INFRASTRUCTURE, package_of
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.models.streams import is_generator

_CODE = (types.FunctionType, types.ModuleType, type, property, staticmethod, classmethod, np.ufunc)
_UNCHANGING = (*IMMUTABLE, *_CODE, pd.Period, pd.Interval, pd.offsets.BaseOffset)
# These cannot change, but lead to things that can.
_LINKS: tuple[type, ...] = (
    *(tuple, frozenset, partial, types.MethodType, types.BuiltinMethodType),
    *(types.MethodWrapperType, types.MappingProxyType, type({}.keys()), type({}.values())),
    type({}.items()),
)
_SNAPSHOT_SIZE = 1024  # objects in one snapshot; a change to one has them all put back


class Inventory:
    """The objects under ``roots``, which are given by the name of their variable.

    Attributes
    ----------
    holders, arrays, frames, trees : list
        The snapshots of each kind, with the name under which their objects were first found.
    copied : dict
        By id, the objects of which each run needs a copy.
    shared : dict
        By id, those that can be neither put back nor copied.
    kept : dict
        By id, all that a copy must refer to as it is.
    """

    def __init__(self, reach: Reach, roots: Mapping[str, Holders]) -> None:
        self._reach, self._roots = reach, roots
        self.fixed = [reach.home[name] for name in reach.fixed & reach.home.keys()]
        self.copied: dict[int, Any] = {}
        self.shared: dict[int, Any] = {}
        self.has_singletons = False
        self._kinds_met: set[type] = set()
        self._singletons = {id(sys.modules), id(sys.path), id(vars(builtins))}
        self._traverse(self.fixed)
        if uncopyable := self._try_copying():
            self._share_holders_of(uncopyable)
            self._traverse([*self.fixed, *self.shared.values(), *self.copied.values()])
            self._forget_unreached()
        if self.copied:
            self._keep_graphs_whole()

    def _traverse(self, left_alone: Iterable[Any]) -> None:
        self.holders: list[tuple[str, Holders]] = []
        self.arrays: list[tuple[str, ArraySnapshot]] = []
        self.frames: list[tuple[str, Frame]] = []
        self.trees: list[tuple[str, TreeSnapshot]] = []
        self.kept = {id(obj): obj for obj in [self._reach.home, *left_alone]}
        self._links: list[Any] = []
        self._compiled: list[Any] = []
        self._met: set[int] = set()  # ids of what the walk came to and did not go into
        for name, root in self._roots.items():
            self.holders.append((name, root))
            level = root.held()
            while level:
                groups, level = by_class(level), []
                for kind, group in groups.items():
                    new = by_id(group)
                    for at in new.keys() & self.kept.keys():
                        self._met.add(at)
                        del new[at]
                    if new:
                        self.kept.update(new)
                        level += self._classify(kind, list(new.values()), name)

    def _classify(self, kind: type, objects: list[Any], name: str) -> list[Any]:
        """Provide for objects of one class, and give what they lead to."""
        if self._needs_nothing(kind):
            return []
        objects = self._less_singletons(kind, objects)
        base = base_of(kind)
        if is_frame(kind):
            frames = list(map(Frame, objects))
            self.frames += [(name, frame) for frame in frames]
            return [part for frame in frames for part in frame.parts()]
        if kind.__name__ == "Tree" and package_of(kind.__module__) == "sklearn":
            self.trees += [(name, TreeSnapshot(tree)) for tree in objects]
            return []
        if issubclass(kind, _LINKS):
            self._links += objects
            return _linked(objects)
        if base is None or _owns_a_resource(kind):
            self._compiled += [obj for obj in objects if not _is_wrapper(obj)]
            return []
        held = []
        if has_attributes(kind):
            held += self._snapshot(Attributes, objects, name)
        if base is np.ndarray:
            held += [part for array in objects for part in self._array(array, name)]
        elif base is not object:
            held += self._snapshot(ContainerItems, objects, name)
        return held

    def _needs_nothing(self, kind: type) -> bool:
        """It cannot change, or is seeded in place, or is no part of the model."""
        is_seeded = issubclass(kind, np.random.Generator) or is_generator(kind)
        is_outside = package_of(kind.__module__) in INFRASTRUCTURE
        return issubclass(kind, _UNCHANGING) or is_seeded or is_outside

    def _less_singletons(self, kind: type, objects: list[Any]) -> list[Any]:
        """What a library keeps in its own module, as ``os`` does ``environ``, is its affair.

        Were a registry put back, it would lose what a module imported by a run had added.
        """
        if kind not in self._kinds_met and not self._reach.owns(kind):
            self._singletons |= ids_kept_by(kind.__module__)
        self._kinds_met.add(kind)
        if kind is dict:
            objects = [obj for obj in objects if not _is_namespace(obj)]
        if self._singletons.isdisjoint(map(id, objects)):
            return objects
        self.has_singletons = True
        return [obj for obj in objects if id(obj) not in self._singletons]

    def _snapshot(self, make: type[Holders], objects: list[Any], name: str) -> list[Any]:
        made = [
            make(objects[at : at + _SNAPSHOT_SIZE]) for at in range(0, len(objects), _SNAPSHOT_SIZE)
        ]
        self.holders += [(name, holders) for holders in made]
        return [obj for holders in made for obj in holders.held()]

    def _array(self, array: np.ndarray, name: str) -> list[Any]:
        if array.dtype.kind == "T":  # its strings lie outside it
            self._compiled.append(array)
            return []
        if is_read_only_file(array):
            return []
        snapshot = ArraySnapshot(array)
        self.arrays.append((name, snapshot))
        if snapshot.leaves_it_to_owner:
            return [snapshot.owner]
        elements = list(map(Elements, objects_in(np.asarray(array))))
        self.holders += [(name, each) for each in elements]
        return [obj for each in elements for obj in each.held()]

    def _try_copying(self) -> list[Any]:
        """Settle which of the compiled objects are copied, and give those that cannot be."""
        for obj in self._compiled:
            del self.kept[id(obj)]
        copier, uncopyable = RunCopier(self.kept, {id(obj) for obj in self._compiled}), []
        for obj in self._compiled:
            if isinstance(obj, np.memmap) and not obj.flags.writeable:
                self.kept[id(obj)] = obj
            elif _owns_a_resource(type(obj)) or not copier.can_copy(obj):
                uncopyable.append(obj)
            elif copier(obj) is not obj:
                self.copied[id(obj)] = obj
        return uncopyable

    def instances(self) -> list[Any]:
        """Those whose attributes have a snapshot."""
        return [obj for _, of in self.holders if isinstance(of, Attributes) for obj in of.objects]

    def parents(self) -> Mapping[int, list[Any]]:
        """By id, the objects that refer to each. A variable is no object, and is left out."""
        found = defaultdict(list)
        for name, holders in self.holders:
            if holders is self._roots[name] or set(map(type, holders.held())) <= LEAVES:
                continue
            for place, parent in enumerate(holders.objects):
                for child in holders.held_by(place):
                    found[id(child)].append(parent)
        for link in self._links:
            for child in _linked([link]):
                found[id(child)].append(link)
        return found

    def _share_holders_of(self, uncopyable: list[Any]) -> None:
        """A container is put back around such an object. An instance is shared, or copied whole
        if its class knows how to do that."""
        parents, seen = self.parents(), set(map(id, uncopyable))
        self.shared.update(by_id(uncopyable))
        untouched = {at: obj for at, obj in self.kept.items() if self._needs_nothing(type(obj))}
        while uncopyable:
            for parent in parents.get(id(uncopyable.pop()), ()):
                if id(parent) in seen:
                    continue
                seen.add(id(parent))
                if has_own_way_to_copy(parent) and RunCopier(untouched, ()).can_copy(parent):
                    self.copied[id(parent)] = parent
                    continue
                if not _is_container(parent):
                    self.shared[id(parent)] = parent
                uncopyable.append(parent)

    def _forget_unreached(self) -> None:
        """What lies inside a shared or a copied object goes with it."""
        self.shared = {at: obj for at, obj in self.shared.items() if at in self._met}
        self.copied = {at: obj for at, obj in self.copied.items() if at in self._met}

    def _keep_graphs_whole(self) -> None:
        """Nothing is copied that an object which cannot be given the copy refers to."""
        for at in _ids_within([*self.fixed, *self.shared.values()]) & self.copied.keys():
            self.shared[at] = self.copied.pop(at)
        parents, stack = self.parents(), list(self.copied.values())
        while stack:  # a tuple or a bound method cannot be refilled, so it is made anew
            for parent in parents.get(id(stack.pop()), ()):
                if isinstance(parent, _LINKS) and id(parent) not in self.copied:
                    self.copied[id(parent)] = parent
                    stack.append(parent)
        for at in self.copied:
            self.kept.pop(at, None)
        self.kept.update(self.shared)


def _linked(links: Collection[Any]) -> list[Any]:
    if isinstance(next(iter(links), None), types.BuiltinMethodType | types.MethodWrapperType):
        return [link.__self__ for link in links]
    return gc.get_referents(*links)


def _is_container(obj: Any) -> bool:
    return isinstance(obj, (*_LINKS, types.SimpleNamespace)) or base_of(type(obj)) is not object


def _is_wrapper(obj: Any) -> bool:
    """A cached or compiled function is code. A copy of one would only start from nothing."""
    return callable(obj) and hasattr(obj, "__wrapped__")


def _owns_a_resource(kind: type) -> bool:
    """A copy would release the original's handle when it is collected, or load a whole file."""
    finaliser = getattr(kind, "__del__", None)
    return isinstance(finaliser, types.FunctionType) or issubclass(kind, np.memmap)


def _ids_within(objects: list[Any]) -> set[int]:
    """Of the objects and the data that they lead to."""
    found: set[int] = set()
    while objects:
        groups, objects = by_class(objects), []
        for kind, group in groups.items():
            new = [obj for obj in group if id(obj) not in found and not _is_namespace(obj)]
            found.update(map(id, new))
            if not issubclass(kind, _CODE) and package_of(kind.__module__) not in INFRASTRUCTURE:
                objects += gc.get_referents(*new)
    return found


def _is_namespace(obj: Any) -> bool:
    return type(obj) is dict and "__builtins__" in obj
