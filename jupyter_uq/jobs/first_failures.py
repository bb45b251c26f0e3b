"""Say at once that the first resamples failed, how they differ from the data, and what to type.

The job goes on, since later runs may work, and no run is spent on finding the cause. A line is
shown only if its job can be planned and its first resamples are seen to lack that difference.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.data.differences import conversions, lost_classes, renumbered
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FIRST, FULL
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError, UQWarning, listed
from jupyter_uq.execution.record import Failure, Record, failure_of
from jupyter_uq.execution.supply import Supply
from jupyter_uq.intervals.table import WITHOUT_JOINS, WITHOUT_REPEATS
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.jobs.watchers import Watcher
from jupyter_uq.models.base import Model
from jupyter_uq.planning.plan import run_order
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import describe

_ENOUGH = 3  # failures in a row, which chance alone seldom gives


class FirstFailures(Watcher):
    """Warns once, if the run on the full data worked and the first three others failed alike."""

    def __init__(self, ledger: Ledger, job: Job, model: Model) -> None:
        super().__init__(ledger)
        self._job, self._model = job, model
        self._first: dict[Key, str] = {}  # the error of each
        self._is_settled = any(not r.error for k, r in ledger.records.items() if k[0] != FULL.name)

    def ran(self, key: Key, record: Record) -> None:
        if self._is_settled:
            return
        if key[0] != FULL.name and len(self._first) < _ENOUGH:
            self._first[key] = record.error
        full = self.ledger.records.get(FIRST)  # with workers it may end after the others
        if full is None or len(self._first) < _ENOUGH:
            return
        self._is_settled = True
        error, *others = self._first.values()
        are_alike = all(other.partition(":")[0] == error.partition(":")[0] for other in others)
        if error and are_alike and not full.error and failure_of(error) is not Failure.LOST:
            try:
                advice = "\n".join(self._advice())
            except Exception as failure:  # which must not cost the job
                advice = f"How they differ from the data could not be told ({describe(failure)})."
            warnings.warn(
                f"[failed-runs] The first three resamples failed ({error}), though the full data "
                f"did not. The job goes on; interrupt it to save the other runs.\n{advice}",
                UQWarning,
                stacklevel=2,
            )

    def _advice(self) -> Iterator[str]:
        job, keys = self._job, list(self._first)
        yield from conversions(job.inputs, self._given(job, keys)[0])
        found = self._differences(job, keys)
        is_open = job.options.strata is None
        choices: list[dict[str, Any]] = [
            *({"strata": key} for kind, key in found if kind == "strata" and is_open),
            *({"method": [name]} for name in (WITHOUT_REPEATS, WITHOUT_JOINS, "cheap")),
        ]
        for choice in choices:
            with suppress(UQError):
                other = job.changed(choice)
                firsts = [key for key in run_order(other.plan.grids) if key[0] != FULL.name]
                left = self._differences(other, firsts[:_ENOUGH])
                meant = [("strata", choice["strata"])] if "strata" in choice else list(found)
                meant = [each for each in meant if each[0] in choice and each not in left]
                if mended := [found.pop(each) for each in meant]:
                    yield f"In them {listed(mended)}. If that is why, use: {self._line(choice)}"
        if found:
            yield f"In them {listed(found.values())}. Have the model allow for that."

    def _given(self, job: Job, keys: list[Key]) -> list[dict[str, Any]]:
        supply = Supply(job.inputs, job.options.ordered, self.ledger.spec.seed)
        return [supply.values(key, ()) for key in keys]

    def _differences(self, job: Job, keys: list[Key]) -> dict[tuple[str, Any], str]:
        """How all those runs differ from the data, by the option that could mend each way."""
        given, design = self._given(job, keys), design_named(keys[0][0])
        first, *others = (lost_classes(job.inputs, each) for each in given)
        found = {
            ("strata", key): f"{key} lacks a class (such as {label!r})"
            for key, label in first.items()
            if all(key in other for other in others) and ModelCode(self._model).mentions(key)
        }
        for name in renumbered(job.inputs, given[0]):
            found["method", name] = f"the index of {name} is replaced by 0, 1, 2, ..."
        if design.repeats_rows:
            found["method", "repeated rows"] = "some rows are repeated and others left out"
        if design.uses_fewer_rows:
            found["method", "fewer rows"] = "there are fewer rows"
        return found

    def _line(self, choice: dict[str, Any]) -> str:
        """A magic's whole line, or the keyword to add."""
        ((keyword, value),) = choice.items()
        added = option(keyword, value[0] if keyword == "method" else value)
        return f"{self.ledger.spec.options.get('line', '')} {added}".strip()
