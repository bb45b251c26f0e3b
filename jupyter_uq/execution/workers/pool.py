"""Our own worker processes, kept warm between jobs.

Each worker has a loky executor to itself, because the death of one worker in a shared executor
fails every run in flight, and does not say whose fault it was.
"""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Collection
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from time import monotonic
from typing import Any

import loky

from jupyter_uq.execution.task import Lost, Task
from jupyter_uq.execution.workers import lifetime, worker
from jupyter_uq.execution.workers.dispatch import MOST_TRIES, Workers, cannot_load
from jupyter_uq.execution.workers.worker import Signal

_THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"),
)
_IDLE_SECONDS = 300  # then a warm worker ends, and gives its memory back


class _Process:
    """One worker, whose numerical libraries may use so many threads."""

    def __init__(self, threads: int, environment: object) -> None:
        self.environment = environment
        limits = {}
        for name in _THREAD_LIMITS:
            given = os.environ.get(name, "")
            user_wants_fewer = given.isdigit() and 0 < int(given) < threads
            limits[name] = given if user_wants_fewer else str(threads)
        self.executor = loky.ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            initializer=lifetime.start,
            initargs=(os.getpid(), threading.current_thread() is threading.main_thread()),
            env={**limits, "MPLBACKEND": "agg"},
        )
        self.loaded = False  # it holds this job's task
        self.used = False  # it has held some task, and so may have imported the user's modules
        self.started: float | None = None  # when its run began
        self.timed_out = False

    def kill(self) -> None:
        self.executor.shutdown(kill_workers=True)


_warm: list[_Process] = []


def _environment(threads: int) -> object:
    """What a worker inherits. A warm one is stale if any of it has changed since."""
    return threads, os.getpid(), os.getcwd(), list(sys.path), dict(os.environ)


class Pool(Workers[Future[Any]]):
    """So many workers, warm ones first. One that dies or times out is replaced."""

    def __init__(self, task: Task, payload: bytes, jobs: int, timeout: float | None) -> None:
        super().__init__(task)
        cores = loky.cpu_count()
        self._jobs = cores if jobs == -1 else jobs
        self._threads = max(1, cores // self._jobs)
        self._payload, self._timeout = payload, timeout
        self._environment = _environment(self._threads)
        self._failed_starts = 0  # new workers in a row that died before they had the task
        self._idle: list[_Process] = []
        self._busy: dict[Future[Any], _Process] = {}
        while _warm:
            process = _warm.pop()
            if process.environment == self._environment and len(self._idle) < self._jobs:
                self._idle.append(process)
            else:
                process.kill()

    def slots(self) -> int:
        return self._jobs

    def submit(self, item: Any) -> Future[Any]:
        process = self._idle.pop() if self._idle else _Process(self._threads, self._environment)
        try:
            if process.loaded:
                future = process.executor.submit(worker.call, self.token, None, item, False)
            else:  # a step of its own, so that starting up does not count against the timeout
                load = worker.load_again if process.used else worker.load
                future = process.executor.submit(load, self.token, self._payload)
        except BrokenExecutor:  # it died while idle
            process.kill()
            return self.submit(item)
        process.started = monotonic() if process.loaded else None
        self._busy[future] = process
        return future

    def tick(self) -> None:
        if self._timeout is None:
            return
        for future, process in self._busy.items():
            if process.started is None or future.done():
                continue
            if monotonic() - process.started > self._timeout:
                process.timed_out = True
                process.kill()

    def outcome(self, future: Future[Any]) -> Any:
        process = self._busy.pop(future)
        error = future.exception()
        if error is None:
            result, self._failed_starts = future.result(), 0
            process.loaded, process.used = result is not Signal.NOT_LOADED, True
            if not process.timed_out:
                self._idle.append(process)
            return result
        process.kill()
        if process.started is None:  # it failed to load, so the item has not run
            if process.used:  # a fresh one may do better
                return Signal.AGAIN
            self._failed_starts += 1
            if isinstance(error, BrokenExecutor) and self._failed_starts < MOST_TRIES + self._jobs:
                return Signal.AGAIN
            raise cannot_load(error) from error
        seconds = monotonic() - process.started
        if process.timed_out:
            return Lost(f"it took over {self._timeout:g} s", seconds)
        return Lost("its worker died", seconds, by_chance=True)

    def abandon(self, futures: Collection[Future[Any]]) -> None:
        while self._busy:
            self._busy.popitem()[1].kill()

    def close(self) -> None:
        """The workers drop the task, with its data, and wait for the next job."""
        for process in self._idle:
            with suppress(BrokenExecutor):
                process.executor.submit(worker.load, "", None)
                process.loaded = False
                _warm.append(process)
        self._idle.clear()
