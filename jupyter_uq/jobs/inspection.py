"""Turn what the first few runs showed of the model into notes.

A store keeps the notes and not the evidence, so a job that goes on from earlier runs starts with
their notes, and keeps them until its own runs have shown as much.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from jupyter_uq.checks.messages import note
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import Note, UQError
from jupyter_uq.execution.record import Finding, Record
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.watchers import Watcher

_CODES = ("fixed-seed", "frozen-data", "slow-variable")
# The others must be seen in every run.
_AT_FIRST_SIGHT = ("frozen-data", "frozen-data/perhaps", "check-failed")
_LASTING = ("fixed-seed", "frozen-data", "vouched", "versions", "shared-files", "workdir-changed")
_REFUSED = "frozen-data"


def lasting(notes: Iterable[Note]) -> list[Note]:
    """Those notes that are about the runs made, and so go wherever those runs do."""
    return [each for each in notes if each.code in _LASTING]


class Inspection(Watcher):
    """Gathers the findings of inspected runs, wherever they were made."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._once: list[Finding] = []
        self._always: list[Finding] = []
        self._runs = 0

    def ran(self, key: Key, record: Record) -> None:
        if record.findings is None:
            return
        self._runs += 1
        seen = list(record.findings)
        self._once += [f for f in seen if f.entry in _AT_FIRST_SIGHT and f not in self._once]
        if self._runs == 1:
            self._always = [f for f in seen if f.entry not in _AT_FIRST_SIGHT]
        else:
            self._always = [f for f in self._always if f in seen]
        if self._runs > 1 or self._once:
            self._publish()
        for entry, facts in self._once:
            if entry == _REFUSED:
                raise UQError(note(entry, **facts).text)

    def _publish(self) -> None:
        repeated = self._always if self._runs > 1 else []
        first_of_each = {f.entry: f for f in reversed(repeated)}.values()
        notes = [note(entry, **facts) for entry, facts in [*self._once, *first_of_each]]
        spec = self.ledger.spec
        others = [each for each in spec.findings if each.code not in _CODES]
        findings = tuple(dict.fromkeys([*others, *notes]))
        if findings != spec.findings:
            self.ledger.spec = replace(spec, findings=findings)
            self.ledger.save()
