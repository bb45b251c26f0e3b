"""Onlookers that are told of a job's plan and of each run as it ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError
from jupyter_uq.execution.record import Record
from jupyter_uq.intervals.scales import SCALES, outside
from jupyter_uq.intervals.table import METHODS, ranking_budget
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import Traceback
from jupyter_uq.views.progress import Progress

_LONG_JOB = 120  # seconds
_MOST_TRACEBACKS = 20


class Watcher:
    """It may end the job by raising. The runs so far are kept."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger

    def planned(self) -> None:
        """The ledger has a new plan."""

    def ran(self, key: Key, record: Record) -> None:
        """A run has ended, and is in the ledger."""


class ScaleCheck(Watcher):
    """Stops at the first run if the estimate itself is outside the scale's domain."""

    def ran(self, key: Key, record: Record) -> None:
        if key != FIRST:
            return
        spec = self.ledger.spec
        scale, exact = spec.confidence.scale, not spec.problem.noisy
        if scale and exact and len(record.values) == 1 and outside(scale, record.values[0]):
            raise UQError(
                f"The output is {record.values[0]:g} on the full data, and "
                f"{option('scale', scale)} needs values {SCALES[scale].domain}. "
                f"Drop {option('scale')}, or choose another."
            )


class InfinityCheck(Watcher):
    """Stops at the first run if the estimate is infinite and no method can make use of that."""

    def ran(self, key: Key, record: Record) -> None:
        if key != FIRST or record.error or np.isfinite(record.values).any():
            return
        spec = self.ledger.spec
        if not any(METHODS[name].ranks for name in spec.plan.methods):
            enough = ranking_budget(spec.confidence.alpha)
            raise UQError(
                "The model gave infinity on the full data. If that is a true value, "
                f"{option('method', 'percentile')} with {option('budget', enough)} can bound it "
                "from the other side. If not, look for a division by zero or an overflow."
            )


class TracebackKeeper(Watcher):
    """Keeps the first traceback of each kind in the spec, and so in the result and the store."""

    def ran(self, key: Key, record: Record) -> None:
        kept = self.ledger.spec.tracebacks
        if not record.details or len(kept) >= _MOST_TRACEBACKS:
            return
        new = Traceback.of(key, record.error, record.details)
        if all(new.kind != old.kind for old in kept):
            self.ledger.spec = replace(self.ledger.spec, tracebacks=(*kept, new))
            self.ledger.save()


class ProgressBar(Watcher):
    """Moves the bar, and suggests a store once a job without one looks long."""

    def __init__(self, ledger: Ledger, progress: Progress, seconds: float | None) -> None:
        super().__init__(ledger)
        self._progress, self._seconds = progress, seconds
        self._busy = 0.0  # seconds in the model
        self._hinted = ledger.store is not None

    def planned(self) -> None:
        self._progress.update(self.ledger.done, len(self.ledger.planned))

    def ran(self, key: Key, record: Record) -> None:
        done, total = self.ledger.done, len(self.ledger.planned)
        self._progress.update(done, max(total, done))
        self._busy += record.seconds
        if self._hinted or self._busy <= 1:
            return
        if (self._seconds or self._busy / done * total) > _LONG_JOB:
            self._hinted = True
            store = option("store", "runs.uq")
            self._progress.hint(f"This will take a while. {store} keeps each run on disk.")
