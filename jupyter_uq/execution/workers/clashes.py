"""Find the files that parallel runs have in common, and through which they may mix their data.

A job is refused where the runs are seen to read such a file. Where they only may, it gets a note.
"""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable

from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.record import Finding
from jupyter_uq.execution.workers.footprints import Footprint
from jupyter_uq.spelling import option


class Clashes:
    """The footprints of a job's runs so far."""

    def __init__(self) -> None:
        self._runs = 0
        self._writers: defaultdict[str, dict[Hashable, object]] = defaultdict(dict)  # item: worker
        self._changed: Counter[str] = Counter()
        self._rewritten: set[str] = set()

    def add(self, item: Hashable, footprint: Footprint) -> list[str]:
        """Take in one run, and give the files through which it was mixed with another."""
        self._runs += 1
        self._changed.update(footprint.changed)
        self._rewritten |= footprint.rewritten
        for path in footprint.written | footprint.exchanged:
            self._writers[path][item] = footprint.worker
        mixed = []
        for path in footprint.read_back | footprint.exchanged:
            runs, workers = len(self._writers[path]), self._workers(path)
            # A library's cache is also written and read by several workers, but once by each.
            is_cache = runs <= workers and path not in footprint.exchanged
            if workers > 1 and not is_cache:
                mixed.append(path)
        return sorted(mixed)

    def _workers(self, path: str) -> int:
        return len(set(self._writers[path].values()))

    def items_using(self, paths: Collection[str]) -> list[Hashable]:
        """The runs that cannot be trusted."""
        return list(dict.fromkeys(item for path in paths for item in self._writers[path]))

    def findings(self, slots: int) -> list[Finding]:
        """On the files that most runs wrote, or that most saw a program write over."""
        most = max(1, self._runs / 2)
        shared = {p for p, by in self._writers.items() if len(by) > most and self._workers(p) > 1}
        # A run's own file also changes during other runs, but during few, and each run has one.
        few_files = len(self._changed) < self._runs
        for path in self._rewritten:
            runs = self._changed[path]
            outlasts_one_run = few_files or runs > 2 * slots
            if runs > most and outlasts_one_run and self._is_unexplained(path):
                shared.add(path)
        return [Finding("shared-files", {"files": _names(shared)})] if shared else []

    def _is_unexplained(self, path: str) -> bool:
        """Not a file that one worker keeps for itself, nor the store, which the kernel writes."""
        return path not in self._writers and not os.path.exists(f"{path}.lock")


def _names(paths: Collection[str]) -> str:
    here = os.path.join(os.getcwd(), "")
    return listed(sorted(path.removeprefix(here) for path in paths), 3)


def may_be_shared(paths: Collection[str]) -> str:
    """A hint for a job that failed before two runs could be compared."""
    return (
        f"The run used {_names(paths)}, which a parallel run may have written over. With "
        f"{option('workdir', '.')} each run works in its own copy of the folder."
    )


def refusal(paths: Collection[str]) -> UQError:
    """The error for runs that were mixed through those files."""
    return UQError(
        f"Parallel runs all use {_names(paths)}, so one may read what another wrote. Those runs "
        f"were dropped. Add {option('workdir', '.')}, or name a smaller folder that holds the "
        "model's files: each run then works in its own copy. Keep the paths relative to it."
    )
