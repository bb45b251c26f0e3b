"""A job's first runs, beside the rows that each was given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from jupyter_uq.checks.columns.rare import Rare, rare_rows
from jupyter_uq.checks.messages import note
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.units import Selection
from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.errors import Note
from jupyter_uq.execution.record import Record
from jupyter_uq.results.curves import in_words
from jupyter_uq.results.runs import Runs

if TYPE_CHECKING:
    from jupyter_uq.checks.evidence import Evidence

_ENOUGH_DRAWS, _MOST_DRAWS = 40, 2000  # the second, where each draw leaves out other rows
_CHANCE = 1e-3  # of a false finding, shared among the tests of one check
FEWEST_DRAWS = 4  # a regression on fewer runs proves nothing


class FirstRuns:
    """The first runs of the headline method, and the rows that each was given.

    ``psi`` holds the outputs on the full data, and ``y`` those of the other runs by (run, output).
    """

    def __init__(self, evidence: Evidence, records: Mapping[Key, Record]) -> None:
        self.inputs, self.bundles, self.spec = evidence.inputs, evidence.bundles, evidence.spec
        self.samples, self.code, spec = evidence.samples, evidence.code, evidence.spec
        self._reads = evidence.reads
        grid = next(iter(spec.plan.methods.values()))[-1]
        self.design = grid.design
        self.methods = [name for name, grids in spec.plan.methods.items() if grids[-1] == grid]
        draws = range(min(grid.draws, _ENOUGH_DRAWS if grid.design.open_ended else _MOST_DRAWS))
        keys = dict.fromkeys([FIRST, *((grid.design.name, draw, 0) for draw in draws)])
        runs = Runs.from_records(list(keys), records)
        others = runs.design != FIRST[0]
        self.labels, self.draws, self.y = runs.labels, runs.draw[others], runs.value[others]
        self.psi = runs.value[0] if FIRST in records else np.full(len(runs.labels), np.nan)

    @cached_property
    def rare(self) -> list[list[Rare]]:
        """The unusual rows of each sample's bundle, in the columns that the model may read."""
        return [
            [rare for rare in rare_rows(sample) if self._reads(rare.column)]
            for sample in self.samples
        ]

    def selections(self, bundle: Bundle) -> Iterator[Selection]:
        """What each run had of that bundle."""
        problem = self.spec.problem
        frame = frames_of(problem.groups, problem.ordered, self.spec.seed)[
            self.inputs.groups.index(self.inputs.group_of(bundle))
        ]
        return (self.design.select(frame, draw, 0) for draw in self.draws.tolist())

    def rows(self, bundle: Bundle) -> Iterator[np.ndarray]:
        """The positions of each run's rows."""
        sampler = self.inputs.sampler_of(bundle)
        for selection in self.selections(bundle):
            taken = sampler.rows(bundle, selection)
            yield np.arange(bundle.size) if taken is None else taken

    def shares(self, bundle: Bundle, rows: np.ndarray) -> np.ndarray:
        """By (run, row): the part of the run's data that is copies of that row."""
        place = np.full(bundle.size, len(rows), dtype=np.min_scalar_type(len(rows)))
        place[rows] = np.arange(len(rows))
        shares = np.zeros((len(self.draws), len(rows)))
        sampler = self.inputs.sampler_of(bundle)
        for share, selection in zip(shares, self.selections(bundle), strict=True):
            taken = sampler.rows(bundle, selection)
            places = place if taken is None else place[taken]
            weights = (
                None if selection.weights is None else sampler.weights(bundle, selection.weights)
            )
            share[:] = np.bincount(places, weights, len(rows) + 1)[:-1] / len(places)
        return shares

    def note(self, key: str, outputs: np.ndarray, /, **facts: Any) -> Note:
        """A note on the outputs that a mask picks."""
        labels = tuple(compress(self.labels, outputs))
        return note(key, outputs=labels, output=in_words(self.labels, labels), **facts)


def explained(y: np.ndarray, X: np.ndarray, share: float, tests: int) -> np.ndarray:
    """For each output, whether a regression on X explains that share of it, beyond chance."""
    from scipy.special import fdtrc

    kept = np.isfinite(y).any(axis=1) & np.isfinite(X).all(axis=1)
    y, X = y[kept], X[kept]
    if len(y) < 3:
        return np.zeros(y.shape[1], dtype=bool)
    # A run in which one output is missing counts as typical, so it explains nothing of that one.
    known = np.isfinite(y)
    y = np.where(known, y - np.where(known, y, 0).sum(axis=0) / known.sum(axis=0), 0)
    y = y / np.abs(y).max(axis=0)
    directions, lengths, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    basis = directions[:, lengths > 1e-9 * np.abs(X).max()]
    k, df = basis.shape[1], len(y) - 1 - basis.shape[1]
    r2 = np.minimum(np.sum((basis.T @ y) ** 2, axis=0) / np.sum(y * y, axis=0), 1 - 1e-12)
    return (r2 > share) & (fdtrc(k, df, r2 / k * df / (1 - r2)) < _CHANCE / tests)
