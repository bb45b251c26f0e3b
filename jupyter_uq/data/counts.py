"""Rows that each stand for many observations. A run gets every row, with new counts.

The units are the observations. Up to ``MOST_OBSERVATIONS`` they are numbered, so that any design
can choose among them. Beyond that a resample is one multinomial draw, whatever the total.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from jupyter_uq.data.base import Container, Rows
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.containers import Sparse, wrap
from jupyter_uq.data.formula import names_in, split
from jupyter_uq.data.labels import Place, encode, part_of
from jupyter_uq.data.units import Group, Selection, stratum_sizes
from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.spelling import option

_LARGEST_TOTAL = 2**62


def count_names(given: Any, data: Mapping[str, Any]) -> list[Hashable]:
    """The columns or inputs that hold counts, from their names or from the counts themselves."""
    if given is None or given is False:
        return []
    if given is True:
        return list(data)
    if isinstance(given, int):
        return [given]
    if isinstance(given, str):
        return [name for names in split(given, names_in(data)) for name in names]
    if isinstance(given, list | tuple) and given and all(isinstance(part, str) for part in given):
        return list(dict.fromkeys(given))
    if names := [name for name, obj in data.items() if obj is given]:
        return [*names]
    for name, obj in data.items():
        container = wrap(obj, name)
        for key in container.keys() or [None]:
            with suppress(TypeError, ValueError):
                if np.array_equal(part_of(container, key).values(), given):
                    return [name if key is None else key]
    raise UQError(
        f"{option('counts')} must name a column or an input, since runs get new counts there. "
        "Pass the counts to the model as an input, and name that."
    )


def find_counts(names: Sequence[Hashable], bundles: Sequence[Bundle]) -> list[list[list[Place]]]:
    """For each bundle, the places of each name that it has. A column comes before an input."""
    found = [[_places(name, bundle.inputs) for name in names] for bundle in bundles]
    for name, places in zip(names, zip(*found, strict=True), strict=True):
        if not any(places):
            inputs = {name: c for bundle in bundles for name, c in bundle.inputs.items()}
            known = [str(key) for name, c in inputs.items() for key in [name, *c.keys()]]
            advice = did_you_mean(str(name), known, "Make the counts an input of their own.")
            raise UQError(f"{option('counts', name)} is neither a column nor an input. {advice}")
    return [[places for places in each if places] for each in found]


def _places(key: Hashable, inputs: Mapping[str, Container]) -> list[Place]:
    places: list[Place] = [(name, key) for name, c in inputs.items() if key in list(c.keys())]
    if isinstance(key, str) and key in inputs and (key, key) not in places:
        places.append((key, None))
    if not places:  # a Series, such as value_counts() gives, goes by its own name too
        places = [(name, None) for name, c in inputs.items() if _own_name(c) == key]
    return places


def _own_name(container: Container) -> Hashable:
    return None if container.keys() else getattr(container.obj, "name", None)


def _whole_numbers(source: Container, place: Place) -> np.ndarray:
    name, key = place
    where = name if key is None else f"{name}[{key!r}]"
    if isinstance(source, Sparse):
        raise UQError(f"{option('counts')} cannot redraw the sparse {where}. Make it dense first.")
    try:
        values = source.values()
        numbers = values.astype(float)
    except (TypeError, ValueError, AttributeError):
        values = numbers = np.array(np.nan)
    if values.dtype.kind not in "biufO" or not np.all(np.isfinite(numbers) & (numbers >= 0)):
        remedy = "Fill or drop the rows that are not."
        if source.keys():
            remedy = f"Name the columns that hold them, as in {option('counts', 'yes,no')}."
        raise UQError(f"The counts in {where} must be numbers, 0 or more. {remedy}")
    if np.any(numbers % 1):
        raise UQError(
            f"The counts in {where} are not whole numbers. If they are shares, multiply them by "
            f"the sample size and round. If they are weights, drop {option('counts')}."
        )
    if numbers.sum() > _LARGEST_TOTAL:
        raise UQError(f"The counts in {where} add up to more than 2⁶². Count in thousands.")
    return values.astype(np.int64)


class CountSampler:
    """Each observation is a unit.

    Counts of different names, such as ``yes`` and ``no``, share one total. Different counts of one
    name, in two tables, are two samples and keep a total each.
    """

    def __init__(self, bundle: Bundle, named: Sequence[Sequence[Place]]) -> None:
        self._bundle = bundle
        self._arrays: list[np.ndarray] = []  # the distinct arrays of counts
        self._places: list[tuple[Place, Container, int]] = []  # each with its array's number
        samples = [sample for places in named for sample in range(self._add(places))]
        self.counts = counts = np.concatenate([array.ravel() for array in self._arrays])
        if counts.sum() < 2:
            raise UQError(
                f"The counts add up to {counts.sum()}, and an interval needs two or more."
            )

        rows, labels = np.zeros(bundle.size, dtype=int), np.array([""])
        if bundle.strata:
            rows, labels = encode(bundle.strata.values, "strata")
        strata = np.concatenate(
            [
                np.repeat(rows + sample * len(labels), array.size // bundle.size)
                for sample, array in zip(samples, self._arrays, strict=True)
            ]
        )
        # The entries that can be drawn, by stratum. NumPy gives the last of each what the others
        # leave, so that is the largest, to which a rounding error matters least.
        order = np.lexsort([counts, strata])
        self._entries = order[counts[order] > 0]
        self._counts = counts[self._entries]
        present, self._starts = np.unique(strata[self._entries], return_index=True)
        totals = np.add.reduceat(self._counts, self._starts)
        sizes, smallest = stratum_sizes(totals, labels[present % len(labels)])
        self.group = Group(
            tuple(bundle.inputs), bundle.size, sizes, smallest_stratum=smallest, counted=True
        )
        if not self.group.in_bulk:
            self._entry_of = np.repeat(self._entries, self._counts)  # by unit

    def _add(self, places: Sequence[Place]) -> int:
        """Take in the places of one name, and say how many different arrays they hold."""
        first = len(self._arrays)
        for place in places:
            source = part_of(self._bundle.inputs[place[0]], place[1])
            array = _whole_numbers(source, place)
            own = range(first, len(self._arrays))
            number = next((j for j in own if np.array_equal(self._arrays[j], array)), own.stop)
            if number == own.stop:
                self._arrays.append(array)
            self._places.append((place, source, number))
        return len(self._arrays) - first

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        replaced = {}
        if (counts := self.drawn(selection)) is not self.counts:
            parts = np.split(counts, np.cumsum([array.size for array in self._arrays])[:-1])
            for place, source, j in self._places:
                replaced[place] = source.like(parts[j].reshape(self._arrays[j].shape).copy())
        self._bundle.take_whole(into, replaced)
        self._bundle.weigh(self._bundle.size, wanted, into)

    def drawn(self, selection: Selection) -> np.ndarray:
        """A run's counts, in the order of ``counts``."""
        if selection.units is not None:
            return np.bincount(self._entry_of[selection.units], minlength=len(self.counts))
        if selection.generator is None:
            return self.counts
        counts = np.zeros(len(self.counts), dtype=np.int64)
        strata = zip(self.group.strata, np.split(self._counts, self._starts[1:]), strict=True)
        drawn = [selection.generator.multinomial(total, own / total) for total, own in strata]
        counts[self._entries] = np.concatenate(drawn)
        return counts

    def rows(self, bundle: Bundle, selection: Selection) -> Rows:
        return None

    def weights(self, bundle: Bundle, weights: np.ndarray) -> np.ndarray:
        return np.ones(bundle.size)

    def layout(self) -> list[Any]:
        places = [repr(place) for place, _, _ in self._places]
        return [self.group.names, self.group.strata, self._entries, places]
