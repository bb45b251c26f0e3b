"""Where an object keeps its state, and how to read that of thousands at once.

A loop in Python over 20,000 small objects takes as long as the model that reads them. So objects
are grouped by class, and each group is read by calls that loop in C.
"""

from __future__ import annotations

import gc
import struct
import types
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")

MANY = 32  # fewer objects are as quickly read one by one
LEAVES = frozenset({int, float, str, bytes, bool, type(None), np.float64, types.CodeType})
# A subclass comes before its base.
_CONTAINERS = (OrderedDict, defaultdict, dict, list, set, deque, tuple, frozenset, np.ndarray)
_POINTER = struct.calcsize("P")


def per_class(function: Callable[[type], T]) -> Callable[[type], T]:
    """Remember a fact about a class. A cell may define one in every run, hence the limit."""
    return cast(Callable[[type], T], lru_cache(maxsize=1024)(function))


def by_id(objects: Collection[Any]) -> dict[int, Any]:
    return dict(zip(map(id, objects), objects, strict=True))


def by_class(objects: Collection[Any]) -> dict[type, list[Any]]:
    """The objects, each once, less the numbers and strings."""
    present = set(map(type, objects))
    kinds = present - LEAVES
    if not kinds:
        return {}
    if kinds != present:
        objects = [obj for obj in objects if type(obj) in kinds]
    distinct = by_id(objects).values()
    if len(kinds) == 1:
        return {kinds.pop(): list(distinct)}
    groups: dict[type, list[Any]] = {}
    for obj in distinct:
        groups.setdefault(type(obj), []).append(obj)
    return groups


@per_class
def slots_of(kind: type) -> tuple[types.MemberDescriptorType, ...]:
    """The slots that a class and its bases declare."""
    return tuple(
        member
        for base in kind.__mro__
        if "__slots__" in vars(base)
        for member in vars(base).values()
        if isinstance(member, types.MemberDescriptorType)
    )


def _size_less_extras(kind: type) -> int:
    """The bytes of an instance, without its slots, its dict and its weak references."""
    pointers = len(slots_of(kind)) + (kind.__dictoffset__ > 0) + (kind.__weakrefoffset__ > 0)
    return kind.__basicsize__ - pointers * _POINTER


@per_class
def base_of(kind: type) -> Any:
    """The container that a class extends, or ``object``; None if it has compiled state.

    An instance that is no larger than its base and its attributes has no room for any.
    """
    base = next((each for each in _CONTAINERS if issubclass(kind, each)), object)
    if _size_less_extras(kind) > _size_less_extras(base) or kind.__itemsize__ > base.__itemsize__:
        return None
    return base


def has_attributes(kind: type) -> bool:
    return bool(kind.__dictoffset__ or slots_of(kind))


def dict_of(obj: Any) -> dict[str, Any]:
    """The instance's own dict, whatever its class does with attributes; empty if it has none."""
    return object.__getattribute__(obj, "__dict__") if type(obj).__dictoffset__ else {}


def attributes_of(obj: Any) -> dict[str, Any]:
    """What is in its dict and its slots, as a new dict."""
    found = dict(dict_of(obj))
    for slot in slots_of(type(obj)):
        with suppress(AttributeError):  # not yet assigned
            found[slot.__name__] = slot.__get__(obj)
    return found


def columns_of(objects: Sequence[Any]) -> dict[str, list[Any]] | None:
    """The values of each attribute, for many plain instances of a class that all have the same.

    Python gives an instance a dict only when asked for it, and the user's code reads it more
    slowly ever after. So one instance is asked, and the rest are read by its names.
    """
    kind = type(objects[0])
    if len(objects) < MANY or base_of(kind) is not object or hasattr(kind, "__getattr__"):
        return None
    if kind.__getattribute__ is not object.__getattribute__:
        return None
    names = list(attributes_of(objects[0]))
    for name in names:
        member = getattr(kind, name, None) if type(name) is str else property()
        if hasattr(member, "__get__") and member not in slots_of(kind):
            return None
    try:
        columns = {name: list(map(attrgetter(name), objects)) for name in names}
    except AttributeError:
        return None
    # An instance refers to its class, and either to its values or to a dict of them.
    # If their number is right, it has no attribute besides these.
    counts = np.fromiter(map(len, map(gc.get_referents, objects)), int, len(objects))
    doubtful = [objects[place] for place in np.flatnonzero(counts != len(names) + 1).tolist()]
    if len(names) == 1:
        doubtful += [obj for obj in objects if type(gc.get_referents(obj)[0]) is dict]
    if any(attributes_of(obj).keys() != columns.keys() for obj in doubtful):
        return None
    return columns
