"""Remember the state of objects, and put it back in the objects themselves.

Nothing is swapped for a copy, so whatever refers to an object still does. A snapshot of Python
objects is shallow: it holds references, and what those lead to has snapshots of its own.
"""

from __future__ import annotations

import gc
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from jupyter_uq.models.state.layout import (
    addresses_of,
    attributes_of,
    base_of,
    columns_of,
    dict_of,
    slots_of,
)

Renew = Callable[[Any], Any]  # gives a run's own copy of a value, or else the value itself


class Snapshot(Protocol):
    """The state of some objects at one moment."""

    def restore(self) -> None:
        """Put it back. This is quick if nothing has changed."""


class Holders:
    """A snapshot of objects of one class that refer to others.

    The collector lists what they refer to, in one call for them all. If those addresses are the
    same as before then nothing was changed, and no ``==`` of the user's need be trusted.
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
        raise NotImplementedError

    def _mark(self) -> None:
        self._alive, self._division = self._references()  # so that no address is used again
        self._addresses = addresses_of(self._alive)

    def restore(self) -> None:
        references, division = self._references()
        if division != self._division or addresses_of(references) != self._addresses:
            for place in range(len(self.objects)):
                self.put(place)
            self._mark()


class Items(Holders):
    """The items of lists, sets, deques or dicts. A subclass's own methods are never called."""

    def __init__(self, objects: Sequence[Any]) -> None:
        self._base: Any = base_of(type(objects[0]))
        self._is_dict = issubclass(self._base, dict)
        self._saved = [list(self._base.__iter__(obj)) for obj in objects]
        if self._is_dict:
            self._values = [list(self._base.values(obj)) for obj in objects]
        super().__init__(objects)

    def held_by(self, place: int) -> list[Any]:
        return self._saved[place] + self._values[place] if self._is_dict else self._saved[place]

    def put(self, place: int, renew: Renew | None = None) -> None:
        obj, base = self.objects[place], self._base
        items = _renewed(self._saved[place], renew)
        base.clear(obj)
        if base is OrderedDict:  # its update would call a subclass's __setitem__
            for key, value in zip(items, _renewed(self._values[place], renew), strict=True):
                base.__setitem__(obj, key, value)
        elif self._is_dict:
            dict.update(obj, zip(items, _renewed(self._values[place], renew), strict=True))
        elif base in (list, deque):
            base.extend(obj, items)
        else:
            base.update(obj, items)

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


class Places(Holders):
    """Single values, each with a function that sets it: a variable or a default argument."""

    def __init__(self, setters: Sequence[Callable[[Any], None]], values: Sequence[Any]) -> None:
        self._values = values
        super().__init__(setters)

    def held_by(self, place: int) -> list[Any]:
        return [self._values[place]]

    def put(self, place: int, renew: Renew | None = None) -> None:
        self.objects[place](*_renewed(self.held_by(place), renew))

    def _references(self) -> tuple[list[Any], object]:
        return [], None  # their owners restore them


_FORM = attrgetter("shape", "dtype", "flags.num")


class Arrays:
    """The contents of NumPy arrays that are small enough to compare after each run."""

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self._arrays = arrays
        self._forms = list(map(_FORM, arrays))
        self._copies = [np.array(array) for array in arrays]
        self._bytes = list(map(np.ndarray.tobytes, self._copies))

    def _changed(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        forms, contents = map(_FORM, self._arrays), map(np.ndarray.tobytes, self._arrays)
        for place, now in enumerate(zip(forms, contents, strict=True)):
            if now != (self._forms[place], self._bytes[place]):
                yield self._arrays[place], self._copies[place]

    def restore(self) -> None:
        for array, copy in self._changed():
            put_back(array, copy)


def put_back(array: np.ndarray, copy: np.ndarray) -> None:
    """Make an array equal to a copy of its old self, in its own memory."""
    if not array.flags.writeable:
        array.flags.writeable = True
    for name in ("dtype", "shape"):
        if getattr(array, name) != getattr(copy, name):
            setattr(array, name, getattr(copy, name))
    np.copyto(np.asarray(array), copy)
