"""Workers that the user brings: a concurrent.futures executor.

They outlive the job and may serve others, so they are never stopped, and no worker can be picked
to receive the task beforehand.
"""

from __future__ import annotations

import os
from collections.abc import Collection
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from functools import partial
from typing import Any

import numpy as np

from jupyter_uq.errors import UQError
from jupyter_uq.execution.programs import end_programs
from jupyter_uq.execution.task import Task
from jupyter_uq.execution.workers import turns, worker
from jupyter_uq.execution.workers.dispatch import Workers, cannot_load
from jupyter_uq.execution.workers.shipping import pack, travels
from jupyter_uq.execution.workers.worker import Signal
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import describe


def stopped(error: BaseException) -> UQError:
    """The error for an executor that takes no more work."""
    return UQError(
        f"The executor stopped working ({describe(error)}). Start a new one and go on with "
        f"{option('resume')} or {option('store')}, or use {option('jobs')}, whose workers are "
        "replaced when they die."
    )


def size_of(executor: Executor) -> int:
    """The number of its workers, for which ``concurrent.futures`` has no public name."""
    return getattr(executor, "_max_workers", os.cpu_count() or 1)


class Futures(Workers[Future[Any]]):
    """Any executor. The task goes only to a worker that answers that it does not have it."""

    def __init__(self, task: Task, payload: bytes, executor: Executor, jobs: int) -> None:
        super().__init__(task)
        self._payload, self._executor = payload, executor
        self._slots = jobs if jobs > 1 else size_of(executor)
        self._asked = False  # the last answer was that the worker lacks the task

    def slots(self) -> int:
        return self._slots

    def _call(self, item: Any) -> partial[Any]:
        payload = self._payload if self._asked else None
        self._asked = False
        return partial(worker.call, self.token, payload, item)

    def submit(self, item: Any) -> Future[Any]:
        try:
            return self._executor.submit(self._call(item))
        except RuntimeError as error:  # broken, or shut down
            raise stopped(error) from error

    def outcome(self, future: Future[Any]) -> Any:
        try:
            result = future.result()
        except (BrokenExecutor, CancelledError) as error:
            raise stopped(error) from error
        except Exception as error:
            raise cannot_load(error) from error
        self._asked = result is Signal.NOT_LOADED
        return result


class Threads(Futures):
    """Threads share the task, unless its model works in a namespace: then each has a copy."""

    def __init__(self, task: Task, parts: dict[str, Any], executor: Executor, jobs: int) -> None:
        reach = task.model.reach
        fixed = [reach.variables[name] for name in reach.fixed & reach.variables.keys()]
        shared = [*task.model.uncopyable(), *(obj for obj in fixed if not travels(obj))]
        self._kept = {id(obj): obj for obj in shared}
        self._inputs = {id(part) for part in parts.values()} - reach.holders.keys()
        payload = pack(task, parts, self._keep) if task.model.shares_namespace else b""
        super().__init__(task, payload, executor, jobs)

    def _keep(self, obj: Any) -> int | None:
        """The id of an object that the copies are to share, and so is left out of the pickle."""
        # A run takes a copy of its rows of an input, but works on the model's own arrays.
        if id(obj) in self._inputs and type(obj) is np.ndarray and obj.dtype != object:
            self._kept[id(obj)] = obj
        return id(obj) if id(obj) in self._kept else None

    def abandon(self, futures: Collection[Future[Any]]) -> None:
        """A thread cannot be stopped, but the program that it waits for can."""
        super().abandon(futures)
        if futures:
            end_programs()

    def _call(self, item: Any) -> partial[Any]:
        if self._payload:
            return partial(worker.call, self.token, self._payload, item, True, self._kept)
        return partial(turns.perform, self.token, self.task, item, threaded=True, own_copy=False)
