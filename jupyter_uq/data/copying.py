"""Which objects cannot change, and the cheapest safe way to copy those that can.

A model may edit the records that it is given, and the next run must not see that. ``deepcopy`` on
every record would cost more than many models do, so the records' types are surveyed once.
"""

from __future__ import annotations

import copy
import datetime
from collections.abc import Callable, Collection
from enum import Enum
from itertools import chain
from numbers import Number
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

Copier = Callable[[Any], Any]

IMMUTABLE = (
    *(Number, str, bytes, range, Enum, PurePath, type(None), type(pd.NA), np.dtype),
    *(np.bool_, np.datetime64, datetime.date, datetime.time, datetime.timedelta),
)


def all_immutable(items: Collection[Any]) -> bool:
    """Whether no item can be changed in place. Tuples are judged by what they hold."""
    kinds = set(map(type, items))
    if kinds and all(issubclass(kind, tuple) for kind in kinds):
        return all_immutable(list(chain.from_iterable(items)))
    return all(issubclass(kind, IMMUTABLE) for kind in kinds)


def item_copier(items: Collection[Any]) -> Copier | None:
    """A function that copies any one of the items, or None if they need no copying."""
    if all_immutable(items):
        return None
    kinds = set(map(type, items))
    if kinds == {list} and all_immutable(list(chain.from_iterable(items))):
        return list.copy
    if kinds == {dict} and all_immutable(list(chain.from_iterable(map(dict.values, items)))):
        return dict.copy
    return _copy_or_share


def copied(objects: np.ndarray, copier: Copier) -> np.ndarray:
    """An array of objects with each one copied."""
    return np.fromiter(map(copier, objects.flat), object, objects.size).reshape(objects.shape)


def is_uncopyable(item: Any) -> bool:
    """Whether every run would be given the item itself, as it would an open file."""
    try:
        copy.deepcopy(item)
    except Exception:
        return True
    return False


def _copy_or_share(item: Any) -> Any:
    """What cannot be copied, such as an open file, is shared rather than refused."""
    try:
        return copy.deepcopy(item)
    except Exception:
        return item
