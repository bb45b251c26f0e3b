"""Which units a run gets: a function of the seed, the design and the draw, and of nothing else."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from jupyter_uq.data.units import WHOLE, Group, Selection
from jupyter_uq.designs.base import (
    design,
    parse,
    scaled_sizes,
    smallest,
    uneven_edges,
    window_bounds,
)

NUDGE = 1e-4  # the step of the finite differences in `delta`, as a share of the whole weight
_CHUNK = 8192  # small resamples are drawn this many rows at a time, to spread a stream's set-up


class Sampler:
    """Draws the selections of every design, for all groups."""

    def __init__(self, groups: Sequence[Group], ordered: bool, seed: int) -> None:
        n = smallest(groups).units
        offsets = np.cumsum([0, *(group.units for group in groups)]).tolist()
        self.groups = [
            GroupSampler(group, ordered, seed, index, n, offsets[index])
            for index, group in enumerate(groups)
        ]

    def select(self, name: str, draw: int, rep: int = 0) -> list[Selection]:
        kind, parameters = parse(name)
        if kind == "inner":
            parameters = {"rep": rep}
        return [getattr(group, kind)(name, draw, **parameters) for group in self.groups]

    @staticmethod
    def noise_stream(name: str) -> str:
        """The name that a run's random numbers come from. The levels of a chain share theirs."""
        kind = parse(name)[0]
        return kind if kind in ("chain", "pilot") else name


class GroupSampler:
    """One method for each kind of design, for one group."""

    def __init__(
        self, group: Group, ordered: bool, seed: int, index: int, n: int, offset: int
    ) -> None:
        self._group, self._ordered, self._seed, self._index = group, ordered, seed, index
        self._least, self._offset = n, offset
        self._n = group.units
        self._strata = np.array(group.strata)
        self._starts = np.cumsum(self._strata) - self._strata
        self._stratified = len(group.strata) > 1
        self._kept: dict[str, tuple[Any, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}

    def _rng(self, *key: object) -> np.random.Generator:
        digest = hashlib.blake2b(repr((self._seed, self._index, *key)).encode(), digest_size=16)
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest.digest())))

    def _keep(self, slot: str, key: object, make: Callable[[], Any]) -> Any:
        kept = self._kept.get(slot)
        if kept is None or kept[0] != key:
            kept = self._kept[slot] = (key, make())
        return kept[1]

    def _shuffled(self) -> np.ndarray:
        """The one order of the units that batches and windows are cut from."""
        if self._ordered:
            return self._keep("order", None, lambda: np.arange(self._n))
        return self._keep("order", None, lambda: self._rng("shuffle").permutation(self._n))

    def _places(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For units in that order: each one's stratum, and its place among that stratum's."""
        stratum = np.repeat(np.arange(len(self._strata)), self._strata)[order]
        place = np.empty(self._n, dtype=int)
        place[np.argsort(stratum, kind="stable")] = np.arange(self._n)
        return stratum, place - self._starts[stratum]

    def _cut(self, start: np.ndarray, stop: np.ndarray) -> Selection:
        """The shuffled units from place ``start`` to ``stop`` in each stratum."""
        order = self._shuffled()
        if not self._stratified:
            return Selection(order[start[0] : stop[0]])
        stratum, place = self._keep("places", None, lambda: self._places(order))
        return Selection(order[(place >= start[stratum]) & (place < stop[stratum])])

    def _without(self, units: Any) -> Selection:
        keep = np.ones(self._n, dtype=bool)
        keep[units] = False
        return Selection(np.flatnonzero(keep))

    def _draw(self, rng: np.random.Generator, size: int | None, count: int) -> np.ndarray:
        """``count`` resamples, each of the share size/n of every stratum."""
        sizes = scaled_sizes(self._group, size or self._least, self._least)
        if not self._stratified:
            return rng.integers(self._n, size=(count, sizes[0]))
        starts = np.repeat(self._starts, sizes)
        return starts + rng.integers(np.repeat(self._strata, sizes), size=(count, len(starts)))

    def full(self, name: str, draw: int) -> Selection:
        return WHOLE

    def resample(
        self,
        name: str,
        draw: int,
        size: int | None = None,
        block: list[int] | None = None,
        only: int | None = None,
    ) -> Selection:
        """With replacement: single units, or circular blocks of consecutive ones."""
        if only is not None and only != self._index:
            return WHOLE
        if block:
            length = block[self._index]
            starts = self._rng(name, draw).integers(self._n, size=-(-self._n // length))
            units = (starts[:, None] + np.arange(length)).ravel()[: self._n]
            return Selection(np.remainder(units, self._n, out=units), True)
        count = _CHUNK // self._n
        if count < 2:
            return Selection(self._draw(self._rng(name, draw), size, 1)[0], True)
        chunk, within = divmod(draw, count)
        kept = self._kept.get(name)
        if kept is None or kept[0] != chunk:
            kept = self._kept[name] = (chunk, self._draw(self._rng(name, chunk), size, count))
        return Selection(kept[1][within], True)

    def inner(self, name: str, draw: int, rep: int) -> Selection:
        """A resample of resample number ``draw``."""
        outer: Any = self.resample(design("resample"), draw).units
        return Selection(outer[self._draw(self._rng(name, draw, rep), None, 1)[0]], True)

    def subset(self, name: str, draw: int, size: int) -> Selection:
        """Without replacement, in the data's own order."""
        sizes = scaled_sizes(self._group, size, self._least, spare=1)
        order = self._rng(name, draw).permutation(self._n)
        if not self._stratified:
            return self._without(order[sizes[0] :])
        stratum, place = self._places(order)
        return self._without(order[place >= sizes[stratum]])

    def weights(self, name: str, draw: int, concentration: float) -> Selection:
        """Dirichlet weights with mean 1 in each stratum."""
        weights = self._rng(name, draw).standard_gamma(concentration, self._n)
        means = np.add.reduceat(weights, self._starts) / self._strata
        return Selection(weights=weights / np.repeat(means, self._strata))

    def batch(self, name: str, draw: int, count: int) -> Selection:
        """One of ``count`` parts whose sizes differ by one at most, in each stratum and in all."""
        order = self._shuffled()
        if not self._stratified:
            size, larger = divmod(self._n, count)
            start = draw * size + min(draw, larger)
            return Selection(order[start : start + size + (draw < larger)])
        stratum, place = self._keep("places", None, lambda: self._places(order))
        return Selection(order[(place + self._starts[stratum]) % count == draw])

    def leave_batch(self, name: str, draw: int, count: int) -> Selection:
        return self._without(self.batch(name, draw, count).units)

    def uneven(self, name: str, draw: int, **parameters: Any) -> Selection:
        edges = uneven_edges(parameters)[draw : draw + 2]
        return self._cut(*np.round(edges[:, None] * self._strata).astype(int))

    def window(self, name: str, draw: int, count: int, overlap: float) -> Selection:
        return self._cut(*window_bounds(self._strata, overlap, count, draw))

    def leave_one(self, name: str, draw: int) -> Selection:
        """Draws run through the units of the first group, then of the next."""
        unit = draw - self._offset
        return self._without(unit) if 0 <= unit < self._n else WHOLE

    def nudge(self, name: str, draw: int) -> Selection:
        """A little of one stratum's weight moved on to one of its units."""
        unit = draw - self._offset
        if not 0 <= unit < self._n:
            return WHOLE
        stratum = np.searchsorted(self._starts, unit, side="right") - 1
        start, size = self._starts[stratum], self._strata[stratum]
        weights = np.ones(self._n)
        weights[start : start + size] -= NUDGE
        weights[unit] += NUDGE * size
        return Selection(weights=weights)

    def chain_units(self, kind: str, draw: int, level: int, size: int) -> np.ndarray:
        """A resample (level 1), or a resample of that (level 2).

        Intervals redraw these from a saved result, so they use the generator's raw bits, which
        NumPy promises never to change.
        """
        m = scaled_sizes(self._group, size, self._least)[0]
        raw = self._rng(kind, size, draw).bit_generator.random_raw
        units = (raw(m) % np.uint64(self._n)).astype(int)
        return units if level == 1 else units[(raw(m) % np.uint64(m)).astype(int)]

    def chain(self, name: str, draw: int, level: int | None = None, size: int = 0) -> Selection:
        """Rows go in ascending order, so that equal random numbers pick similar values."""
        if not level:  # a pilot's run with no level gets the data as given
            return Selection(by_value=level == 0)
        units = self.chain_units(parse(name)[0], draw, level, size)
        return Selection(np.sort(units), True, by_value=True)

    pilot = chain

    def train(self, name: str, draw: int, level: int) -> Selection:
        """A chain's rows to fit a predictor on, in random order."""
        return Selection(self.chain_units("train", draw, level, self._n), True)

    def fold(self, name: str, draw: int, count: int) -> Selection:
        """All but one fold. Every ``count`` draws the units are dealt out afresh."""
        order = self._rng(name, draw // count).permutation(self._n)
        return self._without(order[draw % count :: count])

    def held_out(self, name: str, draw: int) -> np.ndarray:
        """The units that a predictor fitted in that run may be scored on."""
        kind, parameters = parse(name)
        seen = self.train(name, draw, 1) if kind == "train" else self.fold(name, draw, **parameters)
        return np.asarray(self._without(seen.units).units)


@cache
def stream_fingerprint() -> str:
    """Changes if a NumPy release draws other rows from the same seed."""
    rng = np.random.default_rng(0)
    drawn = [rng.integers(999, size=9), rng.integers([5, 50]), rng.permutation(99)]
    gammas = np.round([rng.standard_gamma(a) for a in (0.5, 1, 4)], 9)
    return hashlib.sha256(repr([a.tolist() for a in [*drawn, gammas]]).encode()).hexdigest()[:20]
