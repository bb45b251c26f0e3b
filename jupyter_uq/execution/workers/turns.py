"""Let the threads of one process make runs at once only when that is seen to be safe.

Threads share the global random generators, the user's modules and, for a plain function, all that
it reaches. Runs that change any of those would disturb each other. So the first runs of a job are
made one at a time and watched, and if one changes something shared, so are all the rest.
"""

from __future__ import annotations

import threading
from collections import Counter
from typing import Any, NamedTuple

from jupyter_uq.execution.capture import hooks
from jupyter_uq.execution.listener import current
from jupyter_uq.execution.task import Outcome, Task
from jupyter_uq.execution.workers.footprints import Footprint, logging_files
from jupyter_uq.models.identity.digests import digest_of

turn = threading.RLock()
_safe_runs: Counter[str] = Counter()  # by job, the runs that changed nothing which threads share
_not_thread_safe: set[str] = set()  # the jobs in which a run did
_WATCHED_RUNS = 2  # one run could put back just what it found, as a refit on the full data does


class Delivery(NamedTuple):
    """What a worker sends back for an item that it performed."""

    outcome: Outcome
    footprint: Footprint
    unsent: tuple[str, ...] = ()  # the modules' values that are not the kernel's in that worker


def perform(token: str, task: Task, item: Any, threaded: bool, own_copy: bool) -> Delivery:
    """One item of the job ``token``. ``own_copy`` says that no other thread has this ``task``."""
    with logging_files() as log:
        outcome = _in_turn(token, task, item, threaded and not task.changes_folder, own_copy)
    return Delivery(outcome, log.footprint())


def _in_turn(token: str, task: Task, item: Any, threaded: bool, own_copy: bool) -> Outcome:
    with hooks():
        if _safe_runs[token] < _WATCHED_RUNS:
            with turn:
                if not threaded or token in _not_thread_safe:
                    return task(item, away=True)
                if _safe_runs[token] < _WATCHED_RUNS:  # others may have run while it waited
                    return _watched(token, task, item, own_copy)
        current.crowded = True
        try:
            return task(item, away=True)
        finally:
            current.crowded = False


def _watched(token: str, task: Task, item: Any, own_copy: bool) -> Outcome:
    before = _shared_state(task, own_copy)
    outcome = task(item, away=True)
    if outcome.drew_shared or _shared_state(task, own_copy) != before:
        _not_thread_safe.add(token)
    elif not outcome.error:
        _safe_runs[token] += 1 if before else _WATCHED_RUNS
    return outcome


def _shared_state(task: Task, own_copy: bool) -> object:
    """Digests of the user's modules; or, if the task is shared, of all that its model reaches."""
    if not own_copy:
        return task.model.fingerprints()
    return {at: digest_of(value) for at, value in task.model.survey().module_values().items()}
