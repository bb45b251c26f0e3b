"""Whether a variable that is no input looks like a second sample, such as a trial's other arm."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.checks.vocabulary import names_people
from jupyter_uq.data.base import Container, library_of
from jupyter_uq.data.containers import as_data

FEWEST_ROWS = 10  # fewer are more often settings than a sample
_ENOUGH_ROWS = 30  # so many irregular numbers are data, whatever their size
_SMOOTH = 0.9  # the lag-1 correlation of a grid, a curve or a kernel's weights
_HEAD = 5000  # rows to read, which bounds the cost
_ABSENT = 0.05  # leaving out fewer of a roster's people hardly changes a figure over them all


def other_samples(inputs: Mapping[str, Any], others: Mapping[str, Any]) -> list[str]:
    """Those others that are laid out as the inputs are, but have another number of rows.

    Inputs of one length need a lookalike each. Beside ``X`` and ``y``, a lone ``X_new`` holds
    points to predict at, while ``X_test`` and ``y_test`` are a sample.
    """
    named, unnamed = _by_length(inputs), _by_length(others)
    found: dict[str, None] = {}
    for length, candidates in unnamed.items():
        if length in named or length < FEWEST_ROWS:
            continue
        for together in named.values():
            matches = [
                [name for name, other in candidates.items() if _is_like(other, each)]
                for each in together.values()
            ]
            if all(matches):
                found |= dict.fromkeys(name for names in matches for name in names)
    return list(found)


def are_measurements(value: Any) -> bool:
    """Whether it holds so many irregular numbers that it can hardly be a grid or a menu."""
    rows = _first_rows(as_data(value))
    return rows is not None and len(rows) >= _ENOUGH_ROWS and _is_irregular(rows)


def could_be_a_sample(value: Any) -> bool:
    """A few irregular readings are one, and so is a table too long to hold settings."""
    if not (isinstance(value, list) or hasattr(type(value), "shape")):
        return False
    container = as_data(value)
    if hasattr(type(value), "columns"):
        return container is not None and len(container) >= FEWEST_ROWS
    if (rows := _first_rows(container)) is None:
        return False
    is_measured = len(rows) >= _ENOUGH_ROWS or np.any(np.nan_to_num(rows) % 1)
    return bool(is_measured and _is_irregular(rows))


def rosters(inputs: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, str]:
    """The others that list an input's customers or the like, with some that have no row in it.

    Each is given with the column that they share.
    """
    tables = {name: each for name, each in others.items() if hasattr(type(each), "columns")}
    found = {}
    for (name, table), data in product(tables.items(), inputs.values()):
        shared = _column_names(table) & _column_names(data)
        for key in filter(names_people, shared):
            if _lists_more(table[key], data[key]):
                found[name] = key
    return found


def _column_names(value: Any) -> set[str]:
    container = as_data(value) if hasattr(type(value), "columns") else None
    return set() if container is None else {key for key in container.keys() if isinstance(key, str)}  # noqa: SIM118


def _lists_more(ids: Any, of_the_data: Any) -> bool:
    if np.ndim(ids) > 1 or np.ndim(of_the_data) > 1:  # several columns have that name
        return False
    listed = pd.Index(np.asarray(ids))
    absent = 1 - listed.isin(np.asarray(of_the_data)).mean()
    return bool(len(listed) >= _ENOUGH_ROWS and listed.is_unique and _ABSENT < absent < 1)


def _by_length(values: Mapping[str, Any]) -> dict[int, dict[str, Container]]:
    found: defaultdict[int, dict[str, Container]] = defaultdict(dict)
    for name, value in values.items():
        has_rows = isinstance(value, list | dict) or hasattr(type(value), "shape")
        if has_rows and (container := as_data(value)) is not None:
            found[len(container)][name] = container
    return found


def _is_like(other: Container, data: Container) -> bool:
    if hasattr(type(data.obj), "columns") or isinstance(data.obj, dict):
        return set(other.keys()) == set(data.keys())
    theirs, ours = _first_rows(other), _first_rows(data)
    if theirs is None or ours is None:
        return False
    if theirs.shape[1:] != ours.shape[1:] or theirs.ndim > 2 or not _is_irregular(theirs):
        return False
    spread = np.nanstd(ours)
    is_near = abs(np.nanmean(theirs) - np.nanmean(ours)) < 2 * spread
    varies_as_much = np.nanstd(theirs) > spread / 3
    has_fractions = np.any(np.nan_to_num(theirs) % 1)
    return bool((is_near and varies_as_much) or (has_fractions and len(theirs) >= _ENOUGH_ROWS))


def _first_rows(container: Container | None) -> np.ndarray | None:
    """None unless there are rows, and they are numbers."""
    if container is None or not len(container):
        return None
    try:
        first = container.take(np.arange(min(len(container), _HEAD)))
        rows = np.asarray(first.detach().cpu() if library_of(first) == "torch" else first, float)
    except (TypeError, ValueError, OverflowError):  # text, records, ragged lists
        return None
    if not rows.size:
        return None
    return np.where(np.isfinite(rows), rows, np.nan)


def _is_irregular(values: np.ndarray) -> bool:
    """Whether the first column neither only rises or falls, nor follows a smooth curve."""
    column = values.reshape(len(values), -1)[:, 0]
    column = column[~np.isnan(column)]
    steps = np.diff(column)
    if not (np.any(steps > 0) and np.any(steps < 0)):
        return False
    return bool(np.mean(steps**2) / 2 > (1 - _SMOOTH) * column.var())
