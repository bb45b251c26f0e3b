"""The rules for making lost items again, on workers that are only pretended."""

from collections import Counter
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest

from jupyter_uq.execution.task import Lost
from jupyter_uq.execution.workers.dispatch import MOST_TRIES, Workers
from jupyter_uq.execution.workers.footprints import FileLog
from jupyter_uq.execution.workers.turns import Delivery


class OneProcess(Workers):
    """Its threads begin the first items of a long queue together, and one may kill them all."""

    def __init__(self, threads, fatal):
        super().__init__(SimpleNamespace(changes_folder=False))
        self.threads, self.fatal, self.queue, self.tries = threads, fatal, {}, Counter()

    def room(self):
        return 10

    def shares_processes(self):
        return self.threads > 1

    def submit(self, item):
        future = Future()
        self.queue[future] = item
        return future

    def withdraw(self, futures):
        waiting, self.queue = list(self.queue), {}
        return waiting

    def tick(self):
        running = {future: self.queue.pop(future) for future in list(self.queue)[: self.threads]}
        self.tries.update(running.values())
        for future in running:
            if self.fatal & set(running.values()):
                future.set_result(Lost("its worker died", by_chance=True))
            else:
                future.set_result(Delivery(SimpleNamespace(error=""), FileLog().footprint()))

    def outcome(self, future):
        return future.result()


@pytest.mark.parametrize("seed", range(30))
def test_only_fatal_items_fail_and_each_has_a_bounded_number_of_tries(seed):
    rng = np.random.default_rng(seed)
    fatal = set(rng.choice(25, rng.integers(6), replace=False).tolist())
    workers, outcomes = OneProcess(int(rng.integers(1, 6)), fatal), []
    workers.map(iter(range(25)), lambda item, outcome: outcomes.append((item, outcome)))
    assert sorted(item for item, _ in outcomes) == list(range(25))
    assert {item for item, outcome in outcomes if isinstance(outcome, Lost)} == fatal
    assert all(workers.tries[item] == MOST_TRIES for item in fatal)
    assert max(workers.tries.values()) <= MOST_TRIES
