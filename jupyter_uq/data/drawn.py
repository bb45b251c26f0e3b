"""Inputs whose values in each run are made by the user's own function, and no inputs at all."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from jupyter_uq.data.containers import as_data
from jupyter_uq.data.units import Group, Selection

#: From copies of the inputs, a generator and the run's number, the inputs to replace.
DrawFunction = Callable[[dict[str, Any], np.random.Generator, int], Mapping[str, Any]]


class DrawSampler:
    """The inputs need have no rows, since none are taken. With no function, there is no data."""

    def __init__(self, data: Mapping[str, Any], draw: DrawFunction | None) -> None:
        self._data, self._draw = dict(data), draw
        self._containers = {name: as_data(value) for name, value in data.items()}
        self.group = Group.unlisted(tuple(sorted(data)), "function" if draw else "nothing")

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        into |= self._copies()
        if self._draw and selection.generator:
            into |= self._draw(self._copies(), selection.generator, selection.number)

    def _copies(self) -> dict[str, Any]:
        return {
            name: copy.deepcopy(self._data[name]) if container is None else container.take(None)
            for name, container in self._containers.items()
        }

    def contents(self) -> dict[str, Any]:
        """What a store knows the inputs by."""
        return self._data
