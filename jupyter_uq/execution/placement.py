"""Choose where a task runs, and keep the process as it was while it does.

The modules for workers are imported only when they are needed, since most jobs have none.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

from jupyter_uq.errors import UQError
from jupyter_uq.execution.backend import Backend
from jupyter_uq.execution.capture import hooks
from jupyter_uq.execution.task import Task
from jupyter_uq.interrupts import held, interruptible
from jupyter_uq.models.streams import preserved
from jupyter_uq.spelling import option

# More processes than cores may suit a model that mostly waits, but far more are a slip.
_JOBS_A_CORE, _JOBS_ANYWHERE = 8, 64


@dataclass(frozen=True)
class Placement:
    """Where the runs are made: the options ``jobs``, ``executor`` and ``timeout``."""

    jobs: int = 1
    executor: Any = None  # a concurrent.futures executor or a Dask client
    timeout: float | None = None  # seconds for one run

    def __post_init__(self) -> None:
        if self.executor is None:
            self._check_own_workers()
            return
        if not isinstance(self.executor, Executor) and not hasattr(self.executor, "scatter"):
            raise UQError(
                f"{option('executor')} must be a Dask Client or a concurrent.futures executor, "
                f"not a {type(self.executor).__name__}."
            )
        if self.timeout is not None:
            raise UQError(
                f"{option('timeout')} has to stop a worker, and an executor's workers are not ours "
                f"to stop. Use {option('jobs')} in place of {option('executor')}, or drop "
                f"{option('timeout')}."
            )

    def _check_own_workers(self) -> None:
        if self.in_process:
            return
        if not (find_spec("loky") and find_spec("psutil")):
            raise UQError(
                f"{option('jobs')} and {option('timeout')} need worker processes, and so the "
                "packages loky and psutil, which Python in a browser cannot have. Run without "
                "those options, or install both."
            )
        most = max(_JOBS_ANYWHERE, _JOBS_A_CORE * (os.cpu_count() or 1))
        if self.jobs > most:
            raise UQError(
                f"{option('jobs', self.jobs)} passes the limit of {most:,} processes on this "
                f"machine. Use {option('jobs', -1)} for one on each core."
            )

    @property
    def in_process(self) -> bool:
        """A timeout needs a worker too, as only a process can be stopped at any point."""
        return self.jobs == 1 and self.executor is None and self.timeout is None

    def _backend(self, task: Task, data: Mapping[str, Any]) -> Backend:
        if self.in_process:
            return Backend(task)
        from jupyter_uq.execution.workers import executors, shipping

        task.model.check_portable()
        parts = {**task.model.reach.variables, **task.model.reach.enclosed(), **data}
        if isinstance(self.executor, ThreadPoolExecutor):
            return executors.Threads(task, parts, self.executor, self.jobs)
        payload = shipping.pack(task, parts)
        if self.executor is None:
            from jupyter_uq.execution.workers.pool import Pool

            return Pool(task, payload, self.jobs, self.timeout)
        if isinstance(self.executor, Executor):
            return executors.Futures(task, payload, self.executor, self.jobs)
        from jupyter_uq.execution.workers.cluster import Dask

        return Dask(task, payload, self.executor)

    @contextmanager
    def open(self, task: Task, data: Mapping[str, Any]) -> Iterator[Backend]:
        """The backend for a task. ``data`` names the objects in it, for error messages."""
        with held(), ExitStack() as stack:
            backend = interruptible(partial(self._backend, task, data))
            stack.callback(backend.close)
            if self.in_process:
                stack.enter_context(task.model.guard())
            stack.enter_context(preserved(task.model.generators().values()))
            stack.enter_context(hooks())
            yield backend
