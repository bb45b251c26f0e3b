"""A Dask cluster, whose workers may come and go, and of which there may be none yet.

The scheduler holds the task, so that no worker's death can take it away, and is shown a backlog of
items, which is what makes an adaptive cluster grow.
"""

from __future__ import annotations

import sys
import uuid
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from time import monotonic
from typing import Any

from distributed import Event, KilledWorker, get_client, get_worker

from jupyter_uq.execution.task import Lost, Task
from jupyter_uq.execution.workers import worker
from jupyter_uq.execution.workers.dispatch import Workers, cannot_load
from jupyter_uq.execution.workers.executors import stopped
from jupyter_uq.execution.workers.turns import Delivery
from jupyter_uq.execution.workers.worker import Signal

_BACKLOG = 1000  # items in the queue; an adaptive cluster grows with its length
_PATIENCE = 5  # seconds without a worker, after which the user is told
_MOST_GIVEN_UP = 20  # items in a row, after which each counts as a try, so that the job ends
_WAITING = (
    "Waiting for the Dask cluster to have a worker. If none is on its way, interrupt this job, "
    "which keeps its finished runs, and scale the cluster."
)
_DIED = Lost("its worker died", by_chance=True)


@contextmanager
def _connected() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise stopped(error) from error


class Dask(Workers[Any]):
    """Two kinds of Dask event steer an item: its own, set as it starts, and its batch's recall."""

    def __init__(self, task: Task, payload: bytes, client: Any) -> None:
        super().__init__(task)
        self._client = client
        self._threads: list[int] = []  # of each worker
        self._had_threads = False  # some worker has had several
        self._counted = -inf  # when the threads were last counted
        self._had_worker = monotonic()  # when there last was one; inf once the user is told
        self._given_up = 0  # items in a row that Dask has given up on
        self._submitted: set[Any] = set()
        self._events: list[str] = []  # to be cleared at the end
        self._recall = self._new_name()
        with _connected():
            client.publish_dataset(**{_dataset(self.token): payload})

    def _new_name(self) -> str:
        """Dask estimates a task's time from others whose keys have the same first word."""
        return f"uq_{self.token[:8]}-{uuid.uuid4().hex}"

    def slots(self) -> int:
        if monotonic() - self._counted > 1:
            with _connected():
                self._threads = list(self._client.nthreads().values())
            self._counted = monotonic()
            self._had_threads = self._had_threads or max(self._threads, default=0) > 1
        return max(1, sum(self._threads))

    def room(self) -> int:
        return _BACKLOG + 2 * sum(self._threads)

    def shares_processes(self) -> bool:
        return self._had_threads

    def tick(self) -> None:
        if self._threads:
            self._had_worker = monotonic()
        elif monotonic() - self._had_worker > _PATIENCE:
            self._had_worker = inf
            print(_WAITING, file=sys.stderr)

    def submit(self, item: Any) -> Any:
        key = self._new_name()
        # A partial keeps Dask from reading the item's tuples as tasks or keys.
        call = partial(_perform_once, self.token, item, key, self._recall)
        is_repeat = item in self._submitted
        self._submitted.add(item)
        with _connected():
            return self._client.submit(call, key=key, priority=int(is_repeat), fifo_timeout="0ms")

    def _has_started(self, future: Any) -> bool:
        with _connected():
            return Event(future.key, self._client).is_set()

    def withdraw(self, futures: Collection[Any]) -> list[Any]:
        """An item sets its event before it reads the recall, so none can slip between the two."""
        with _connected():
            Event(self._recall, self._client).set()
        self._events.append(self._recall)
        self._recall = self._new_name()
        waiting = [each for each in futures if not each.done() and not self._has_started(each)]
        self.abandon(waiting)
        return waiting

    def outcome(self, future: Any) -> Delivery | Lost | Signal:
        try:
            result, self._given_up = future.result(), 0
        except KilledWorker:
            result = self._after_deaths(future)
        except CancelledError as error:
            if self._client.status != "running":
                raise stopped(error) from error
            result = Lost("the cluster cancelled it", by_chance=True)
        except Exception as error:
            raise cannot_load(error) from error
        with suppress(Exception):  # the outcome is in hand, whatever has become of the scheduler
            future.release()  # or Dask would run it again if the worker that holds it died
            Event(future.key, self._client).clear()
        return result

    def _after_deaths(self, future: Any) -> Lost | Signal:
        """Dask also gives up on an item that only waited on dying workers, which is no try.

        But if no item gets anywhere, the workers may be dying of the very import of this module.
        """
        self._given_up += 1
        if self._given_up > _MOST_GIVEN_UP or self._has_started(future):
            return _DIED
        return Signal.WITHDRAWN

    def abandon(self, futures: Collection[Any]) -> None:
        if futures and self._client.status == "running":
            with suppress(Exception):
                self._client.cancel(list(futures))

    def close(self) -> None:
        if self._client.status != "running":
            return
        with suppress(Exception):
            self._client.unpublish_dataset(_dataset(self.token))
            for name in self._events:
                Event(name, self._client).clear()


def _dataset(token: str) -> str:
    return f"jupyter_uq_{token}"


def _perform_once(token: str, item: Any, key: str, recall: str) -> Delivery | Lost | Signal:
    """In a worker. Dask would rerun a lost task uncounted, so this declines to start twice."""
    try:
        started = Event(key)
        if started.is_set():
            return _DIED
        started.set()
        if Event(recall).is_set():
            return Signal.WITHDRAWN
        payload = None if worker.holds(token) else get_client().get_dataset(_dataset(token))
        threaded = get_worker().state.nthreads > 1
    except Exception:  # it is being shut down
        return Lost("its worker lost touch with the scheduler", by_chance=True)
    return worker.call(token, payload, item, threaded)
