"""Give a worker the values that the user's own modules hold in the kernel.

A worker imports those modules afresh, without what has been set in them since. Only values that
differ are replaced, and a value that refers to another still does. One that cannot be sent,
such as a connection, stays the worker's own, and the user is told if the two differ.
"""

from __future__ import annotations

import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any

from jupyter_uq.data.copying import IMMUTABLE
from jupyter_uq.models.identity.digests import digest_of
from jupyter_uq.models.reach.walk import Reach

Address = tuple[str, str]  # a module, and a dotted path in it
Packed = dict[Address, tuple[str, bytes | None]]  # a value's digest, and its pickle if any


def is_importable(function: Any) -> bool:
    """Whether a worker would find it under its own name."""
    found = sys.modules.get(function.__module__)
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is function and function.__module__ != "__main__"


def _defaults(reach: Reach) -> dict[Address, Any]:
    """Default arguments, as in ``def simulate(config=CONFIG)``."""
    found = {}
    for function in reach.functions:
        if is_importable(function):
            for name in ("__defaults__", "__kwdefaults__"):
                if defaults := getattr(function, name):
                    found[function.__module__, f"{function.__qualname__}.{name}"] = defaults
    return found


def gather(reach: Reach, dumps: Callable[[Any, Callable[[Any], Address | None]], bytes]) -> Packed:
    """``dumps`` pickles a value, naming others by the place that its second argument gives."""
    values = {**reach.module_values(), **_defaults(reach)}
    homes = {id(v): at for at, v in reversed(values.items()) if not isinstance(v, IMMUTABLE)}

    def elsewhere(place: Address, obj: Any) -> Address | None:
        home = homes.get(id(obj))
        return None if home == place else home

    packed: Packed = {}
    for place, value in values.items():
        try:
            payload = dumps(value, functools.partial(elsewhere, place))
        except Exception:  # it holds a lock, say; the worker compares its own with the digest
            payload = None
        packed[place] = digest_of(value), payload
    return packed


def install(packed: Packed, loads: Callable[[bytes, Callable[[Address], Any]], Any]) -> list[str]:
    """Set the values, and name those that differ here but could not be sent.

    ``loads`` unpickles a value, and gets those that it refers to from its second argument.
    """
    waiting, unsent = dict(packed), []

    def owner_of(place: Address) -> Any:
        module, path = place
        return functools.reduce(getattr, path.split(".")[:-1], importlib.import_module(module))

    def value_at(place: Address) -> Any:
        """A value is installed when it is first wanted, so the order of places does not matter."""
        owner, name = owner_of(place), place[1].rpartition(".")[2]
        if place in waiting:
            digest, payload = waiting.pop(place)
            if not hasattr(owner, name) or digest_of(getattr(owner, name)) != digest:
                if payload is None:
                    unsent.append(".".join(place))
                else:
                    setattr(owner, name, loads(payload, value_at))
        return getattr(owner, name, None)

    for place in packed:
        try:
            owner_of(place)
        except Exception:  # its code came by value, or the task will say what is missing
            continue
        value_at(place)
    return unsent
