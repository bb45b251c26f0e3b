"""Let a run change anything in the notebook, and undo it afterwards.

A run works on the notebook's own objects, under names rebound in the real namespace, because that
is where the functions and classes of earlier cells look. Whatever it changed is then put back in
place. Copying for each run would cost more than many models do, and would break the libraries
that know their objects by identity. ``inventory`` says how each kind of object is kept safe.
"""

from __future__ import annotations

import types
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import EnumType
from functools import partial
from time import perf_counter
from typing import Any

from jupyter_uq.data.copying import all_immutable
from jupyter_uq.models.state.copies import Copier
from jupyter_uq.models.state.frozen import Refresher
from jupyter_uq.models.state.inventory import Holding, Inventory
from jupyter_uq.models.state.ownership import globals_of
from jupyter_uq.models.state.reach import Reach, members_of
from jupyter_uq.models.state.snapshots import Arrays, Holders, Places, Snapshot
from jupyter_uq.models.state.tables import (
    LARGE,
    LargeArray,
    is_refused_write,
    variables_to_lock,
)
from jupyter_uq.spelling import in_python

Place = tuple[Callable[[Any], None], Any]  # how to set something, and the value that belongs there


class StartAgain(BaseException):
    """A run was stopped at its first write to a large array. Made again, it will be let through."""


def _restore(space: dict[str, Any], saved: Mapping[str, Any]) -> None:
    space.update(saved)
    if len(space) > len(saved):
        for name in space.keys() - saved.keys():
            del space[name]


class _Definitions:
    """The notebook's functions and classes, which keep state too."""

    def __init__(self, reach: Reach) -> None:
        self.places: dict[str, list[Place]] = defaultdict(list)  # by the name of their root
        self._settings: list[Place] = []
        self._dicts: list[tuple[dict[str, Any], dict[str, Any]]] = []
        self._classes: list[tuple[type, dict[str, Any]]] = []
        for function in reach.functions:
            if function.__globals__ is reach.home:
                self.places[reach.holders[id(function)]] += self._function(function)
        for kind in reach.classes:
            if kind.__module__ == reach.home.get("__name__") and not isinstance(kind, EnumType):
                self.places[reach.holders[id(kind)]] += self._class(kind)

    def _function(self, function: types.FunctionType) -> list[Place]:
        places: list[Place] = [
            (partial(setattr, function, name), getattr(function, name))
            for name in ("__defaults__", "__kwdefaults__")
        ]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                places.append((partial(setattr, cell, "cell_contents"), cell.cell_contents))
        self._settings += places
        attributes = vars(function)
        self._dicts.append((attributes, dict(attributes)))
        return places + [(partial(attributes.__setitem__, n), v) for n, v in attributes.items()]

    def _class(self, kind: type) -> list[Place]:
        self._classes.append((kind, dict(vars(kind))))
        return [
            (partial(type.__setattr__, kind, name), value)
            for name, value in members_of(kind).items()
            if not hasattr(type(value), "__get__")
        ]

    def restore(self) -> None:
        for put, value in self._settings:
            put(value)
        for attributes, saved in self._dicts:
            _restore(attributes, saved)
        for kind, saved in self._classes:
            now = vars(kind)
            for name in now.keys() - saved.keys():
                type.__delattr__(kind, name)
            for name, value in saved.items():
                if name not in now or now[name] is not value:
                    type.__setattr__(kind, name, value)


class _Variable:
    """The work that one variable's objects need before and after each run."""

    def __init__(self, holding: Holding, copied: Collection[int], lock: bool) -> None:
        self._frames = holding.frames
        self.large = [LargeArray(array, lock) for array in holding.arrays if array.nbytes >= LARGE]
        self._snapshots: list[Snapshot] = [*holding.holders[1:], *self._frames, *self.large]
        if small := [array for array in holding.arrays if array.nbytes < LARGE]:
            self._snapshots.append(Arrays(small))
        self._refills = [at for holders in holding.holders for at in _holding(holders, copied)]
        self.seconds = 0.0  # in the latest run

    def __bool__(self) -> bool:
        return bool(self._snapshots or self._refills)

    def enter(self, copier: Copier | None) -> None:
        start = perf_counter()
        for frame in self._frames:
            frame.lend()
        for holders, place in self._refills:
            holders.put(place, copier)
        self.seconds = perf_counter() - start

    def leave(self) -> None:
        start = perf_counter()
        for holders, place in self._refills:
            holders.put(place)
        for snapshot in self._snapshots:
            snapshot.restore()
        self.seconds += perf_counter() - start


def _holding(holders: Holders, ids: Collection[int]) -> list[tuple[Holders, int]]:
    """Those of the holders that refer to any of these objects."""
    if not ids or not any(id(obj) in ids for obj in holders.held()):
        return []
    places = range(len(holders.objects))
    return [(holders, at) for at in places if any(id(obj) in ids for obj in holders.held_by(at))]


def _has_large_arrays(inventory: Inventory) -> bool:
    return any(a.nbytes >= LARGE for holding in inventory.holdings.values() for a in holding.arrays)


class Isolation:
    """Keeps the notebook as it is now from all runs of the cell that has this reach.

    Attributes
    ----------
    uncopyable : list
        The objects that all runs share for want of a choice.
    is_complete : bool
        Whether nothing that the notebook holds can stay changed after a run.
    was_used : bool
        Whether it has guarded a job, since when the notebook may have moved on.
    """

    def __init__(self, reach: Reach) -> None:
        self._space, self._saved = reach.home, dict(reach.home)
        self.was_used = False
        self._definitions = _Definitions(reach)
        inventory = Inventory(reach, self._roots(reach))
        self._copied, self._kept = inventory.copied, inventory.kept
        self._refresher = Refresher(reach, inventory)
        locked = variables_to_lock(reach) if _has_large_arrays(inventory) else set()
        variables = {
            name: _Variable(holding, self._copied, name in locked)
            for name, holding in inventory.holdings.items()
        }
        self._variables = {name: variable for name, variable in variables.items() if variable}
        large = [array for variable in variables.values() for array in variable.large]
        self._large = sorted(large, key=LargeArray.depth)
        # A leftover is kept safe in case it is read after all, but is not worth a remark.
        self.uncopyable = [obj for at, obj in inventory.shared.items() if at in reach.holders]
        is_all_home = all(f.__globals__ is reach.home for f in reach.functions)
        left_alone = inventory.shared or inventory.fixed or inventory.has_singletons
        self.is_complete = is_all_home and not (left_alone or reach.module_values())

    def _roots(self, reach: Reach) -> dict[str, Places]:
        """Every variable, attribute and default argument that leads to the cell's objects."""
        places = defaultdict(list, self._definitions.places)
        for name, value in {**reach.variables, **reach.leftovers}.items():
            places[name].append((partial(self._space.__setitem__, name), value))
        # After ``from module import thing``, the module must be given a run's copy too.
        owners = {id(v): name for name, v in reach.variables.items() if not all_immutable([v])}
        for (module, name), value in reach.imported.items():
            if id(value) in owners and (space := globals_of(module)).get(name) is value:
                places[owners[id(value)]].append((partial(space.__setitem__, name), value))
        return {
            name: Places([put for put, _ in found], [value for _, value in found])
            for name, found in sorted(places.items())
            if name not in reach.fixed
        }

    def run(self, values: Mapping[str, Any], action: Callable[[], Any]) -> Any:
        """Make one run, with those values under their names."""
        try:
            self.enter(values)
            return in_python(action)  # if the cell itself calls this package
        except Exception as error:
            if any(array.is_locked for array in self._large) and is_refused_write(error):
                self.allow_writes()
                raise StartAgain from error
            raise
        finally:
            self._leave()

    @contextmanager
    def undone(self) -> Iterator[None]:
        """Whatever happens inside, the notebook is afterwards as it was."""
        self._saved, self.was_used = dict(self._space), True
        try:
            yield
        finally:
            self._leave()

    def enter(self, values: Mapping[str, Any]) -> None:
        """Set up one run, inside ``undone``."""
        if self._variables:
            copier = Copier(self._kept, self._copied) if self._copied else None
            for array in self._large:  # first, so that the views in a table's copy are locked too
                array.lock()
            for variable in self._variables.values():
                variable.enter(copier)
        if self._refresher:
            self._refresher.before_run()
        self._space.update(values)

    def _leave(self) -> None:
        for array in self._large:
            array.unlock()
        for variable in self._variables.values():
            variable.leave()
        if self._definitions.places:
            self._definitions.restore()
        _restore(self._space, self._saved)
        if self._refresher:
            self._refresher.clear_caches()

    def allow_writes(self) -> None:
        """From now on no array is locked; each large one is copied back after every run."""
        for array in self._large:
            array.allow_writes()

    def costs(self) -> dict[str, float]:
        """The seconds that each variable added to the latest run."""
        return {name: variable.seconds for name, variable in self._variables.items()}
