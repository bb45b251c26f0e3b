"""Remember the state of objects, and put it back in the objects themselves.

Nothing is swapped for a copy, so whatever refers to an object still does. A snapshot of Python
objects is shallow: it holds references, and what those lead to has snapshots of its own.
"""

from __future__ import annotations

import copy
import gc
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from operator import is_
from typing import Any

import numpy as np

from jupyter_uq.models.isolation.arrays import checksum
from jupyter_uq.models.reach.layout import attributes_of, base_of, columns_of, dict_of, slots_of

Renew = Callable[[Any], Any]  # gives a run's own copy of a value, or else the value itself


class Holders:
    """A snapshot of objects of one class that refer to others.

    The collector lists what they refer to, in one call for them all. If those are the very
    objects that they were then nothing was changed, and no ``==`` of the user's need be trusted.
    """

    def __init__(self, objects: Sequence[Any]) -> None:
        self.objects = objects
        self._mark()

    def held_by(self, place: int) -> list[Any]:
        """What one of the objects referred to."""
        raise NotImplementedError

    def held(self) -> list[Any]:
        """What they all referred to."""
        return list(chain.from_iterable(map(self.held_by, range(len(self.objects)))))

    def put(self, place: int, renew: Renew | None = None) -> None:
        """Give one of the objects its old contents, or new copies of them."""
        raise NotImplementedError

    def _references(self) -> tuple[list[Any], object]:
        """What the objects refer to now, and how that is divided among them."""
        return [], None

    def _mark(self) -> None:
        self._referents, self._division = self._references()

    def restore(self) -> None:
        """Put them all back, even if one fails. This is quick if nothing has changed."""
        referents, division = self._references()
        is_as_long = len(referents) == len(self._referents) and division == self._division
        if is_as_long and all(map(is_, referents, self._referents)):
            return
        with ExitStack() as stack:
            for place in range(len(self.objects)):
                stack.callback(self.put, place)
        self._mark()


class ContainerItems(Holders):
    """The items of lists, sets, deques or dicts. A subclass's own methods are never called."""

    def __init__(self, objects: Sequence[Any]) -> None:
        self._base: Any = base_of(type(objects[0]))
        self._is_dict = issubclass(self._base, dict)
        self._saved = [list(self._base.__iter__(obj)) for obj in objects]
        if self._is_dict:
            self._values = [list(self._base.values(obj)) for obj in objects]
        if self._base is defaultdict:
            self._factories = [obj.default_factory for obj in objects]
        super().__init__(objects)

    def held_by(self, place: int) -> list[Any]:
        return self._saved[place] + self._values[place] if self._is_dict else self._saved[place]

    def put(self, place: int, renew: Renew | None = None) -> None:
        obj, base = self.objects[place], self._base
        items: Any = _renewed(self._saved[place], renew)
        if self._is_dict:  # keys are hashed first, so that one which raises empties no dict
            items = dict(zip(items, _renewed(self._values[place], renew), strict=True))
        base.clear(obj)
        if base is OrderedDict:  # its update would call a subclass's __setitem__
            for key, value in items.items():
                base.__setitem__(obj, key, value)
        elif base in (list, deque):
            base.extend(obj, items)
        else:
            base.update(obj, items)
        if base is defaultdict:
            obj.default_factory = self._factories[place]

    def _references(self) -> tuple[list[Any], object]:
        objects, base = self.objects, self._base
        references = gc.get_referents(*objects)
        if self._is_dict:  # the collector leaves out keys that are strings
            references += chain.from_iterable(map(base.__iter__, objects))
        return references, list(map(base.__len__, objects))


def _renewed(values: list[Any], renew: Renew | None) -> list[Any]:
    return list(map(renew, values)) if renew else values


class Attributes(Holders):
    """The attributes of instances, in their dicts and their slots."""

    def __init__(self, objects: Sequence[Any]) -> None:
        self._kind = type(objects[0])
        self._columns = columns_of(objects)
        self._rows = list(map(attributes_of, objects)) if self._columns is None else []
        super().__init__(objects)

    def _saved(self, place: int) -> dict[str, Any]:
        if self._columns is None:
            return self._rows[place]
        return {name: column[place] for name, column in self._columns.items()}

    def held_by(self, place: int) -> list[Any]:
        return list(self._saved(place).values())

    def held(self) -> list[Any]:
        if self._columns is None:
            return super().held()
        return list(chain.from_iterable(self._columns.values()))

    def put(self, place: int, renew: Renew | None = None) -> None:
        obj, saved = self.objects[place], self._saved(place)
        values = dict(zip(saved, _renewed(list(saved.values()), renew), strict=True))
        if type(obj) is not self._kind:
            object.__setattr__(obj, "__class__", self._kind)
        for slot in slots_of(self._kind):
            if slot.__name__ in values:
                slot.__set__(obj, values.pop(slot.__name__))
            else:
                with suppress(AttributeError):
                    slot.__delete__(obj)
        own = dict_of(obj)
        dict.clear(own)
        dict.update(own, values)

    def _mark(self) -> None:
        # An instance refers to its values, or to a dict of them that is then looked into too.
        self._dicts = [each for each in gc.get_referents(*self.objects) if type(each) is dict]
        super()._mark()

    def _references(self) -> tuple[list[Any], object]:
        return gc.get_referents(*self.objects, *self._dicts), list(map(len, self._dicts))


class Settables(Holders):
    """Single values, each with a function that sets it: a variable or a default argument.

    Their owners restore them, so this only hands out a run's copies.
    """

    def __init__(self, setters: Sequence[Callable[[Any], None]], values: Sequence[Any]) -> None:
        self._values = values
        super().__init__(setters)

    def held_by(self, place: int) -> list[Any]:
        return [self._values[place]]

    def put(self, place: int, renew: Renew | None = None) -> None:
        self.objects[place](*_renewed(self.held_by(place), renew))


class Elements(Holders):
    """The objects in an array. The array's own snapshot restores them."""

    def __init__(self, array: np.ndarray) -> None:
        self._saved = array.ravel().tolist()
        super().__init__([array])

    def held_by(self, place: int) -> list[Any]:
        return self._saved

    def put(self, place: int, renew: Renew | None = None) -> None:
        array = self.objects[place]
        array.flat = np.fromiter(_renewed(self._saved, renew), object, array.size)


class TreeSnapshot:
    """A decision tree of scikit-learn's. Its state views its memory, so it can have a checksum.

    As compiled objects, the trees of a forest would take longer to copy than to predict with.
    """

    def __init__(self, tree: Any) -> None:
        self._tree, self._state = tree, copy.deepcopy(tree.__getstate__())
        self._checksums = self._summary()

    def _summary(self) -> list[Any]:
        parts = self._tree.__getstate__().values()
        return [checksum(part) if isinstance(part, np.ndarray) else part for part in parts]

    def restore(self) -> None:
        if self._summary() != self._checksums:
            self._tree.__setstate__(self._state)


def restore_class(kind: type, saved: Mapping[str, Any]) -> None:
    """Give a class the attributes that it had."""
    now = vars(kind)
    for name in now.keys() - saved.keys():
        type.__delattr__(kind, name)
    for name, value in saved.items():
        if name not in now or now[name] is not value:
            type.__setattr__(kind, name, value)
