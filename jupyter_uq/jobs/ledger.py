"""The state of a job while it runs. A result can be assembled from it at any moment."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import TYPE_CHECKING, Any

from jupyter_uq.checks.messages import note
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import Note
from jupyter_uq.execution.record import Record
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.spec import Spec

if TYPE_CHECKING:
    from jupyter_uq.execution.store import Store


@dataclass
class Ledger:
    """A job's description and its runs so far."""

    spec: Spec
    records: dict[Key, Record] = field(default_factory=dict)
    #: Earlier runs that belong in the result only if its plan has them, such as a store's.
    borrowed: set[Key] = field(default_factory=set)
    store: Store | None = None
    #: The runs that a time budget came to in an earlier call.
    timed_runs: int | None = None
    #: Earlier runs are resamples, which the default could not use and its fallback can.
    has_resamples: bool = False
    #: The checks that follow the runs have been made.
    is_checked: bool = False
    started: float = field(default_factory=lambda: monotonic())
    planned: list[Key] = field(default_factory=list)  # in the order that they are made
    done: int = 0  # how many of those have been

    def adopt(self, spec: Spec) -> None:
        """Work to its plan from now on."""
        self.spec = spec
        self.planned = run_order(spec.plan.grids)
        if checks := spec.check_grids:
            self.planned = list(dict.fromkeys([*self.planned, *run_order(checks)]))
        self.done = sum(key in self.records for key in self.planned) if self.records else 0
        self.save()

    def add_notes(self, notes: Iterable[Note]) -> None:
        """Add those that the spec does not have."""
        findings = tuple(dict.fromkeys([*self.spec.findings, *notes]))
        self.spec = replace(self.spec, findings=findings)

    def save(self) -> None:
        """Bring the store's header up to date. Runs go to the store as they end."""
        if self.store:
            self.store.describe(self.header())

    def header(self) -> dict[str, Any]:
        """What a store says of the job. It may be read after a kill, before the last checks."""
        spec = self.spec_now()
        if not self.is_checked:
            spec = replace(spec, findings=(*spec.findings, note("unchecked/unfinished")))
        return spec.to_attrs()

    def spec_now(self) -> Spec:
        """The spec, with this call's time added."""
        return replace(self.spec, elapsed=self.spec.elapsed + monotonic() - self.started)
