"""Let a run change anything in the notebook, and undo it afterwards.

A run works on the notebook's own objects, under names rebound in the real namespace, because that
is where the functions and classes of earlier cells look. Whatever it changed is then put back in
place. Copying for each run would cost more than many models do, and would break the libraries
that know their objects by identity. ``inventory`` says how each kind of object is kept safe.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from enum import EnumType
from functools import partial
from time import perf_counter
from types import FunctionType
from typing import Any

from jupyter_uq.data.copying import all_immutable
from jupyter_uq.interrupts import interruptible, to_the_end
from jupyter_uq.memory import room_for_copies
from jupyter_uq.models.isolation.arrays import ArraySnapshot
from jupyter_uq.models.isolation.caches import CacheInvalidator
from jupyter_uq.models.isolation.copies import RunCopier
from jupyter_uq.models.isolation.inventory import Inventory
from jupyter_uq.models.isolation.snapshots import Holders, Settables, restore_class
from jupyter_uq.models.isolation.variables import RunScope
from jupyter_uq.models.reach.ownership import globals_of
from jupyter_uq.models.reach.walk import Reach, members_of
from jupyter_uq.spelling import in_python
from jupyter_uq.tracebacks import describe

Settable = tuple[Callable[[Any], None], Any]  # a setter, and the value that belongs there
NamedStep = tuple[str, Callable[[], None]]  # a variable's name, and something to do for it


class Isolation:
    """Keeps the notebook as it is now from all runs of the cell that has this reach.

    If a variable cannot be put back, ``damage`` gains its name and the reason.

    Attributes
    ----------
    uncopyable : list
        The objects that all runs share for want of a choice.
    too_large : dict
        By variable, the bytes of its arrays for which there is no room for a copy.
    costs : dict
        By variable, the seconds that it added to the latest run.
    is_complete : bool
        Whether nothing that the notebook holds can stay changed after a run.
    """

    def __init__(self, reach: Reach, damage: dict[str, str]) -> None:
        self._damage = damage
        self.costs: defaultdict[str, float] = defaultdict(float)
        self._setup: list[NamedStep] = []
        self._copier: RunCopier | None = None  # of the run under way
        self._cleanup: list[NamedStep] = []
        self.variables = RunScope(reach)
        inventory = Inventory(reach, self._roots(reach))
        self._copied, self._kept = inventory.copied, inventory.kept
        self._invalidator = CacheInvalidator(reach, inventory)
        self._plan_steps(inventory)
        self._plan_copies(inventory.arrays)
        # A leftover is kept safe in case it is read after all, but is not worth a remark.
        self.uncopyable = [obj for at, obj in inventory.shared.items() if at in reach.holders]
        is_all_home = all(f.__globals__ is reach.home for f in reach.functions)
        left_alone = inventory.shared or inventory.fixed or inventory.has_singletons
        self.is_complete = is_all_home and not (left_alone or reach.module_values())

    def _roots(self, reach: Reach) -> dict[str, Settables]:
        """Every variable, attribute and default argument that leads to the cell's objects."""
        places: defaultdict[str, list[Settable]] = defaultdict(list)
        for function in reach.functions:
            if function.__globals__ is reach.home:
                name, settings = reach.holders[id(function)], list(_settings_of(function))
                places[name] += settings
                self._cleanup += [(name, partial(put, value)) for put, value in settings]
        for kind in reach.classes:
            if kind.__module__ == reach.home.get("__name__") and not isinstance(kind, EnumType):
                name = reach.holders[id(kind)]
                places[name] += _data_of(kind)
                self._cleanup.append((name, partial(restore_class, kind, dict(vars(kind)))))
        for name, value in {**reach.variables, **reach.leftovers}.items():
            places[name].append((partial(self.variables.lend, name), value))
        # After ``from module import thing``, the module must be given a run's copy too.
        owners = {id(v): name for name, v in reach.variables.items() if not all_immutable([v])}
        for (module, name), value in reach.imported.items():
            if id(value) in owners and (space := globals_of(module)).get(name) is value:
                places[owners[id(value)]].append((partial(space.__setitem__, name), value))
        return {
            name: Settables([put for put, _ in found], [value for _, value in found])
            for name, found in sorted(places.items())
            if name not in reach.fixed
        }

    def _plan_steps(self, inventory: Inventory) -> None:
        for name, holders in inventory.holders:
            for place in _places_holding(holders, self._copied):
                self._setup.append((name, partial(self._put_copies, holders, place)))
                self._cleanup.append((name, partial(holders.put, place)))
        self._setup += [(name, frame.lend) for name, frame in inventory.frames]
        # An object comes before the set that needs its hash, and an array before its views.
        views_last = sorted(inventory.arrays, key=lambda each: each[1].is_view)
        for snapshots in (inventory.frames, inventory.trees, views_last, inventory.holders[::-1]):
            self._cleanup += [(name, snapshot.restore) for name, snapshot in snapshots]
        self._cleanup += self._invalidator.clears

    def _plan_copies(self, arrays: list[tuple[str, ArraySnapshot]]) -> None:
        """The smallest arrays get their copies first."""
        self.too_large: Counter[str] = Counter()
        self._arrays: list[tuple[ArraySnapshot, bool]] = []  # and whether it gets a copy
        room = room_for_copies(sum(array.nbytes for _, array in arrays))
        for name, array in sorted(arrays, key=lambda each: each[1].nbytes):
            room -= array.nbytes
            self._arrays.append((array, room >= 0))
            if room < 0:
                self.too_large[name] += array.nbytes

    def _put_copies(self, holders: Holders, place: int) -> None:
        holders.put(place, self._copier)

    def run(self, values: Mapping[str, Any], action: Callable[[], Any]) -> Any:
        """Make one run, with those values under their names. Interrupts must be held."""
        try:
            self.variables.save()
            interruptible(self._set_up)
            for name, value in values.items():
                self.variables.lend(name, value)
            return in_python(partial(interruptible, action))  # if the cell calls this package
        finally:
            self._clean_up()

    def _set_up(self) -> None:
        for array, with_copy in self._arrays:  # only now, since a kernel with workers makes no run
            array.save(with_copy)
        self.costs.clear()
        self._copier = RunCopier(self._kept, self._copied) if self._copied else None
        for name, step in self._setup:
            start = perf_counter()
            step()
            self.costs[name] += perf_counter() - start
        self._invalidator.before_run(self.variables.lend)

    def _clean_up(self) -> None:
        """Every step is taken, whatever becomes of the others."""
        for name, step in self._cleanup:
            start = perf_counter()
            try:
                to_the_end(step)
            except BaseException as error:
                self._damage.setdefault(name, describe(error))
            self.costs[name] += perf_counter() - start
        to_the_end(self.variables.restore)
        self._copier = None

    def release(self) -> None:
        """End the job. An error's traceback may keep this object alive, but not the copies."""
        for array, _ in self._arrays:
            array.forget()


def _settings_of(function: FunctionType) -> Iterator[Settable]:
    """Where a function keeps state: its defaults, its attributes and its closure."""
    for name in ("__defaults__", "__kwdefaults__", "__dict__"):
        yield partial(setattr, function, name), getattr(function, name)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield partial(setattr, cell, "cell_contents"), cell.cell_contents


def _data_of(kind: type) -> list[Settable]:
    """A class's attributes, less its methods and properties."""
    return [
        (partial(type.__setattr__, kind, name), value)
        for name, value in members_of(kind).items()
        if not hasattr(type(value), "__get__")
    ]


def _places_holding(holders: Holders, ids: Collection[int]) -> list[int]:
    """The positions of those holders that refer to any of these objects."""
    if not ids or not any(id(obj) in ids for obj in holders.held()):
        return []
    places = range(len(holders.objects))
    return [at for at in places if any(id(obj) in ids for obj in holders.held_by(at))]
