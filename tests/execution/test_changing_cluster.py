"""Dask as it is under a job scheduler or on machines that can be taken away."""

import os
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from clock import show
from distributed import get_worker
from worker_tools import local_cluster, wait_for

import jupyter_uq
from jupyter_uq.execution.workers.cluster import Dask
from jupyter_uq.jobs import timing

pytestmark = [pytest.mark.slow, pytest.mark.long]
X = np.random.default_rng(0).normal(size=40)


def noisy_mean(seconds=0.0, log=None):
    def model(x, rng):
        value = x.mean() + rng.random()
        if log:
            with open(log, "a") as file:
                print(value, os.getpid(), time.time(), file=file)
        time.sleep(seconds)
        return value

    return model


def starts(log):
    """The value, process and time of each run that began."""
    lines = log.read_text().splitlines() if log.exists() else []
    return [(float(value), int(pid), float(at)) for value, pid, at in map(str.split, lines)]


def assert_as_serial(result, **options):
    serial = jupyter_uq.run(noisy_mean(), X, seed=1, **options)
    assert result.drop_vars("seconds").equals(serial.drop_vars("seconds"))


def test_a_job_ends_as_a_serial_one_while_workers_are_killed_and_retired(tmp_path):
    log, ended, blows = tmp_path / "log", threading.Event(), []
    slow = noisy_mean(0.2, log)

    def model(x, rng):
        if not (address := tmp_path / str(os.getpid())).exists():
            address.write_text(get_worker().address)
        return slow(x, rng)

    def disturb(client):
        """Each blow is at the worker that began the newest run, and waits for 20 more runs."""
        while not ended.wait(0.02):
            began = starts(log)
            if not 20 * (len(blows) + 1) <= len(began) < 190:
                continue
            pid = began[-1][1]
            if pid in blows:
                continue
            blows.append(pid)
            if len(blows) % 2:
                assert psutil.Process(pid) in psutil.Process().children(recursive=True)
                psutil.Process(pid).kill()
            else:
                client.cluster.scale(len(client.cluster.worker_spec) + 1)
                client.retire_workers([(tmp_path / str(pid)).read_text()], close_workers=True)

    with local_cluster(n_workers=2) as client, ThreadPoolExecutor(1) as thread:
        disturbing = thread.submit(disturb, client)
        try:
            result = jupyter_uq.run(model, X, seed=1, budget=200, executor=client)
        finally:
            ended.set()
        disturbing.result()
    assert_as_serial(result, budget=200)
    assert len(blows) >= 4
    assert 200 < len(starts(log)) <= 200 + 2 * len(blows)  # one under way, one not yet fetched


def test_an_adaptive_cluster_goes_from_zero_to_its_maximum(tmp_path):
    log = tmp_path / "log"
    with local_cluster(n_workers=0) as client:
        client.cluster.adapt(minimum=0, maximum=3, interval="200ms", wait_count=50)
        result = jupyter_uq.run(noisy_mean(0.4, log), X, seed=1, budget=100, executor=client)
        assert not client.list_datasets()
    assert_as_serial(result, budget=100)
    assert len({pid for _, pid, _ in starts(log)}) >= 3


def test_a_run_that_always_kills_its_worker_takes_no_other_thread_with_it(tmp_path):
    log = tmp_path / "log"
    expected = jupyter_uq.run(noisy_mean(), X, seed=1, budget=12).value.values.ravel()
    fatal, slow = expected[5], noisy_mean(0.3, log)

    def model(x, rng):
        value = slow(x, rng)
        if value == fatal:
            os._exit(1)
        return value

    with local_cluster(n_workers=1, threads_per_worker=3) as client:
        result = jupyter_uq.run(model, X, seed=1, budget=12, executor=client)
    expected[5] = np.nan
    np.testing.assert_array_equal(result.value.values.ravel(), expected)
    tries = Counter(value for value, _, _ in starts(log))
    assert tries.pop(fatal) == 4
    assert 1 < max(tries.values()) <= 3


def test_the_backlog_is_taken_back_at_a_deadline_and_after_an_error(tmp_path, monkeypatch):
    log, taken_back, abandon = tmp_path / "log", tmp_path / "taken back", Dask.abandon
    logged = noisy_mean(log=log)

    def abandon_and_tell(workers, futures):
        abandon(workers, futures)
        if futures:
            taken_back.touch()

    def model(x, rng):
        """A resample is still under way when the others are taken back."""
        if np.array_equal(x, X):
            return 0.0
        value = logged(x, rng)
        wait_for(taken_back.exists)
        time.sleep(0.5)  # Dask does not say when a worker has heard of it
        return value

    def failing(x, rng):
        raise ValueError(model(x, rng))

    monkeypatch.setattr(Dask, "abandon", abandon_and_tell)
    monkeypatch.setattr(timing, "MOST_TIMED_RUNS", 100)
    show(monkeypatch, lambda: 7200.0 if log.exists() else 0.0)
    with local_cluster(n_workers=1) as client:
        result = jupyter_uq.run(model, X, budget="1h", method="cheap", executor=client)
        assert (result.sizes["run"], len(starts(log))) == (2, 1)
        assert "stopped" in [note.code for note in result.uq.notes]
        taken_back.unlink()
        with pytest.raises(jupyter_uq.UQError, match="on the full data"):
            jupyter_uq.run(failing, X, budget=100, executor=client)
        wait_for(lambda: not any(client.processing().values()))
        assert len(starts(log)) <= 4
