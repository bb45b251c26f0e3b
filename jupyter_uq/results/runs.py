"""A job's runs as columns, and the arrays that each block of a plan reads from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from jupyter_uq.designs.base import FULL, Block
from jupyter_uq.execution.record import Record
from jupyter_uq.models.outputs import SCALAR
from jupyter_uq.planning.plan import Key


@dataclass(frozen=True)
class Runs:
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
        """Those of the runs that were made. Outputs are matched by label."""
        keys = [key for key in keys if key in records]
        made = [records[key] for key in keys]
        distinct = {id(record.labels): record.labels for record in made if not record.error}
        labels = tuple(dict.fromkeys(chain.from_iterable(distinct.values()))) or SCALAR
        if len(distinct) == 1 and not any(record.error for record in made):
            value = np.array([record.values for record in made], dtype=float)
        else:
            place = {label: column for column, label in enumerate(labels)}
            columns = {key: np.array([place[x] for x in own]) for key, own in distinct.items()}
            value = np.full((len(made), len(labels)), np.nan)
            for row, record in zip(value, made, strict=True):
                if not record.error:
                    row[columns[id(record.labels)]] = record.values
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
        keys = zip(self.design.tolist(), self.draw.tolist(), self.rep.tolist(), strict=True)
        columns = (self.seconds, self.error, self.drew, self.warnings)
        return {
            key: Record(
                self.labels, values, seconds, error, drew, count, self.warning * (count > 0)
            )
            for key, values, seconds, error, drew, count in zip(
                keys, self.value, *(column.tolist() for column in columns), strict=True
            )
        }

    def __len__(self) -> int:
        return len(self.value)

    @cached_property
    def failed(self) -> np.ndarray:
        return self.error != ""

    @cached_property
    def _positions(self) -> dict[Block, np.ndarray]:
        return {}

    def positions(self, block: Block) -> np.ndarray:
        """Each run's place among the runs, by (draw, replication); −1 if it was not made."""
        if block not in self._positions:
            inside = (self.draw < block.draws) & (self.rep < block.reps)
            mine = np.flatnonzero(inside & (self.design == block.design))
            places = self._positions[block] = np.full((block.draws, block.reps), -1)
            places[self.draw[mine], self.rep[mine]] = mine
        return self._positions[block]

    def array(self, block: Block) -> np.ndarray:
        """The block's values by (draw, replication, output), NaN where there is none to use.

        A job cut short has finished its fast runs and not its slow ones, and speed may go with
        the output. So nothing counts from the first unfinished evaluation on.
        """
        places = self.positions(block)
        if not len(self):
            return np.full((*places.shape, len(self.labels)), np.nan)
        values = self.value[places]
        values[np.isinf(values)] = np.nan
        if (unmade := places < 0).any():
            draw, rep = divmod(int(unmade.argmax()), block.reps)
            values[draw:, rep if block.design == FULL else 0 :] = np.nan
        return values
