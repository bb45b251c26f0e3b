"""A job's runs as columns, and the arrays that each grid of a plan reads from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.grid import Grid, Key
from jupyter_uq.execution.record import Record
from jupyter_uq.models.outputs import SCALAR

_BY_RUN = ("value", "design", "draw", "rep", "seconds", "error", "drew", "warnings")


@dataclass(frozen=True)
class Runs:
    """Every array has one entry for each run that was made. ``design`` holds names."""

    labels: tuple[str, ...]
    value: np.ndarray  # (run, output)
    design: np.ndarray
    draw: np.ndarray
    rep: np.ndarray
    seconds: np.ndarray
    error: np.ndarray
    drew: np.ndarray
    warnings: np.ndarray
    warning: str = ""  # the first one's text

    @classmethod
    def from_records(cls, keys: Sequence[Key], records: Mapping[Key, Record]) -> Runs:
        """Those of the runs that were made. Outputs are matched by label.

        A run that only tests an assumption adds no output of its own.
        """
        keys = [key for key in keys if key in records]
        made = [records[key] for key in keys]
        distinct = {id(record.labels): record.labels for record in made if not record.error}
        if len(distinct) == 1 and not any(record.error for record in made):
            labels = tuple(made[0].labels)
            value = np.array([record.values for record in made], dtype=float)
        else:
            own = {id(records[key].labels) for key in keys if not design_named(key[0]).is_check}
            labels = tuple(dict.fromkeys(chain(*(v for k, v in distinct.items() if k in own))))
            labels = labels or SCALAR
            place = {label: column for column, label in enumerate(labels)}
            columns = {k: np.array([place.get(x, -1) for x in v]) for k, v in distinct.items()}
            value = np.full((len(made), len(labels) + 1), np.nan)  # the last is for other labels
            for row, record in zip(value, made, strict=True):
                if not record.error:
                    row[columns[id(record.labels)]] = record.values
            value = value[:, :-1]
        return cls(
            labels,
            value,
            np.array([key[0] for key in keys], dtype=object),
            np.array([key[1] for key in keys], dtype=np.int32),
            np.array([key[2] for key in keys], dtype=np.int32),
            np.array([record.seconds for record in made], dtype=float),
            np.array([record.error for record in made], dtype=object),
            np.array([record.drew for record in made], dtype=bool),
            np.array([record.warnings for record in made], dtype=np.int32),
            next((record.warning for record in made if record.warnings), ""),
        )

    def to_records(self) -> dict[Key, Record]:
        """The runs as a job that goes on from them needs them."""
        keys = zip(self.design.tolist(), self.draw.tolist(), self.rep.tolist(), strict=True)
        columns = (self.seconds, self.error, self.drew, self.warnings)
        rows = zip(keys, self.value, *(column.tolist() for column in columns), strict=True)
        return {
            key: Record(
                self.labels, values, seconds, error, drew, warned, self.warning if warned else ""
            )
            for key, values, seconds, error, drew, warned in rows
        }

    def take(self, which: np.ndarray | slice) -> Runs:
        """Some of the runs."""
        return replace(self, **{name: getattr(self, name)[which] for name in _BY_RUN})

    def __len__(self) -> int:
        return len(self.value)

    @cached_property
    def failed(self) -> np.ndarray:
        return self.error != ""

    @cached_property
    def _positions(self) -> dict[Grid, np.ndarray]:
        return {}

    def positions(self, grid: Grid) -> np.ndarray:
        """Each run's place among the runs, by (draw, replication); −1 if it was not made."""
        if grid not in self._positions:
            inside = (self.draw < grid.draws) & (self.rep < grid.reps)
            mine = np.flatnonzero(inside & (self.design == grid.design.name))
            places = self._positions[grid] = np.full((grid.draws, grid.reps), -1)
            places[self.draw[mine], self.rep[mine]] = mine
        return self._positions[grid]

    def array(self, grid: Grid, infinite: bool = False) -> np.ndarray:
        """The grid's values by (draw, replication, output), NaN where there is none to use.

        An infinite value is of use only if ``infinite`` says so.

        A job cut short has finished its fast runs and not its slow ones, and speed may go with
        the output. So nothing counts from the first unfinished evaluation on.
        """
        places = self.positions(grid)
        if not len(self):
            return np.full((*places.shape, len(self.labels)), np.nan)
        values = self.value[places]
        if not infinite:
            values[np.isinf(values)] = np.nan
        if (unmade := places < 0).any():
            draw, rep = divmod(int(unmade.argmax()), grid.reps)
            first_unused = rep if grid.design.has_all_rows else 0
            values[draw:, first_unused:] = np.nan
        return values

    def finished(self, grid: Grid) -> int:
        """How many of the grid's evaluations gave any value."""
        return int(np.sum(~np.isnan(self.array(grid, infinite=True)).all(axis=(1, 2))))
