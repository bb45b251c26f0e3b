"""Processes, executors and Dask give the values of a serial run, and fail one run at most."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from clock import race_while
from worker_tools import hang, is_gone, is_hanging, local_cluster, wait_for

import jupyter_uq
from jupyter_uq import UQError

pytestmark = [pytest.mark.slow, pytest.mark.long]
X = np.random.default_rng(0).normal(size=40)
EARLIER = """
    import random
    x = np.random.default_rng(0).normal(size=40)
    noise = np.random.default_rng(1)
    class Shop:
        def mean(self): return x.mean() + noise.random() + np.random.rand() + random.random()
"""


@pytest.fixture
def client():
    with local_cluster(n_workers=2, threads_per_worker=2) as connected:
        yield connected


def processes(count=2):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def on_one_resample(action, calls=None):
    """A mean that takes the action on one resample of X under seed 1, and that run's place."""
    serial = jupyter_uq.run(np.mean, X, seed=1, budget=8).value.values.ravel()

    def model(x):
        if calls:
            with open(calls, "a") as file:
                file.write(".")
        if x.mean() == serial[3]:
            action()
        return x.mean()

    return model, np.where(np.arange(8) == 3, np.nan, serial)


def test_the_same_seed_gives_the_same_values_everywhere(notebook, client):
    notebook.run(EARLIER)
    line, body = "x -m cheap,batching --reps 2 -b 22 --seed 5", "Shop().mean() + rng.random()"
    serial = notebook.uq(line, body).drop_vars("seconds")
    with processes() as pool, ThreadPoolExecutor(4) as threads:
        notebook.ns.update(client=client, pool=pool, threads=threads)
        for where in ["-j 2", "--executor client", "--executor pool", "--executor threads"]:
            result = notebook.uq(f"{line} {where}", body)
            assert result.drop_vars("seconds").equals(serial), where
    assert notebook.run("Shop.mean.__globals__") is notebook.ns


def test_dasks_heartbeats_do_not_make_a_model_look_noisy(client):
    def model(x):
        time.sleep(1.2 if np.array_equal(x, X) else 0)  # two heartbeats
        return x.mean()

    for executor in (client, None):
        assert not jupyter_uq.run(model, X, budget=3, executor=executor).drew.any()


def test_threads_run_at_once_if_they_share_no_stream():
    meeting, trial = threading.Barrier(3, timeout=300), threading.Semaphore(2)

    def model(x, rng):
        if not trial.acquire(blocking=False):
            meeting.wait()
        return x.mean() + rng.random()

    with ThreadPoolExecutor(3) as threads:
        result = jupyter_uq.run(model, X, budget=8, executor=threads)
    assert np.isfinite(result.value).all()


def test_a_run_that_always_kills_its_worker_fails_alone(tmp_path):
    model, expected = on_one_resample(lambda: os._exit(1), tmp_path / "calls")
    result = jupyter_uq.run(model, X, seed=1, budget=8, jobs=2)
    np.testing.assert_array_equal(result.value.values.ravel(), expected)
    assert "died in each of 4 tries" in result.error.values[3]
    assert len((tmp_path / "calls").read_text()) == 7 + 4


def test_the_run_on_the_full_data_is_made_again_if_its_worker_dies(tmp_path):
    def model(x):
        if np.array_equal(x, X) and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return x.mean()

    result = jupyter_uq.run(model, X, seed=1, jobs=2)
    assert result.value.equals(jupyter_uq.run(np.mean, X, seed=1).value)


def test_a_run_that_hangs_is_timed_out(tmp_path, monkeypatch):
    model, expected = on_one_resample(lambda: hang(tmp_path / "pid"), tmp_path / "calls")
    race_while(monkeypatch, lambda: is_hanging(tmp_path / "pid"))
    result = jupyter_uq.run(model, X, seed=1, budget=8, timeout="2s")
    np.testing.assert_array_equal(result.value.values.ravel(), expected)
    assert "over 2 s" in result.error.values[3]
    assert len((tmp_path / "calls").read_text()) == 8


def test_a_broken_executor_ends_the_job_with_its_finished_runs():
    model, expected = on_one_resample(lambda: os._exit(1))
    with processes(1) as pool, pytest.raises(UQError, match="executor stopped") as caught:
        jupyter_uq.run(model, X, seed=1, budget=8, executor=pool)
    assert caught.value.result.value.values.ravel().tolist() == expected[:3].tolist()


def test_an_exception_that_cannot_be_unpickled_is_one_failed_run():
    class Awkward(Exception):
        def __init__(self, a, b):
            super().__init__(f"{a} and {b}")

    def fail():
        raise Awkward(1, 2)

    model, _ = on_one_resample(fail)
    result = jupyter_uq.run(model, X, seed=1, budget=8, jobs=2)
    assert [error for error in result.error.values if error] == ["Awkward: 1 and 2"]


def test_fast_failures_do_not_stop_a_job_whose_first_run_is_slow(tmp_path):
    def model(x):
        if not np.array_equal(x, X):
            (tmp_path / str(x.mean())).touch()
            raise ValueError
        wait_for(lambda: len(os.listdir(tmp_path)) >= 4)
        return 1.0

    assert jupyter_uq.run(model, X, budget=6, jobs=2).sizes["run"] == 6


def test_data_reach_each_worker_once_and_its_threads_are_limited(tmp_path):
    class Traced(list):
        def __reduce__(self):
            return arrive, (list(self),)

    def arrive(items):
        with open(tmp_path / "arrivals", "a") as file:
            print(os.getpid(), file=file)
        return items

    def model(x):
        return [np.mean(x), int(os.environ["OPENBLAS_NUM_THREADS"])]

    result = jupyter_uq.run(model, Traced(X), jobs=2)
    arrivals = (tmp_path / "arrivals").read_text().split()
    assert len(arrivals) == len(set(arrivals)) == 2
    assert result.value[:, 1].max() <= max(1, os.cpu_count() // 2)


def test_warm_workers_do_not_keep_a_module_that_was_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = tmp_path / "edited_model.py"
    source.write_text("def model(x): return 1\n")
    import edited_model

    assert jupyter_uq.run(edited_model.model, X, jobs=2).value.max() == 1
    source.write_text("def model(x): return 20\n")
    assert jupyter_uq.run(edited_model.model, X, jobs=2).value.min() == 20


def test_what_cannot_be_sent_is_named(notebook):
    notebook.run("import sqlite3\nx = np.arange(9)\ndb = sqlite3.connect(':memory:')")
    notebook.run("def helper(): return db.total_changes")
    with pytest.raises(UQError, match=r"^db cannot be sent to a worker"):
        notebook.uq("x -j 2", "x.mean() + helper()")


@pytest.mark.parametrize("options", ["", "-j 2"])
def test_an_interrupt_keeps_the_finished_runs_and_stops_the_notebook(kernel, tmp_path, options):
    kernel.run("import os, time\nx = np.arange(30.0)")
    body = (
        "with open('calls', 'a') as file: file.write('.')\n"
        "if os.path.getsize('calls') > 6 and not os.path.exists('go'):\n"
        "    open(f'{os.getpid()}.blocked', 'w').close()\n"
        "    while True: time.sleep(0.1)\n"
        "x.mean()"
    )
    request = kernel.send(f"%%uq x -o kept --seed 1 {options}\n{body}")
    following = kernel.send("ran_on = True")
    calls, blocked = tmp_path / "calls", 2 if options else 1
    wait_for(lambda: len(list(tmp_path.glob("*.blocked"))) == blocked)
    begun = calls.stat().st_size
    kernel.manager.interrupt_kernel()
    outputs = kernel.outputs(request)
    kernel.outputs(following)
    wait_for(lambda: kernel.attempt("print('no longer dropping requests')"))
    assert [o["ename"] for o in outputs if o["type"] == "error"] == ["KeyboardInterrupt"]
    assert any("data" in output for output in outputs)
    assert kernel.value("['ran_on' in globals(), kept is _uq]") == [False, True]
    finished = kernel.value("kept.sizes['run']")
    assert finished == begun - blocked
    assert "stopped" in kernel.value("[note.code for note in kept.uq.notes]")
    (tmp_path / "go").touch()
    kernel.run(f"%%uq x -q --resume kept {options}\n{body}")
    assert calls.stat().st_size == begun + 20 - finished
    serial = jupyter_uq.run(np.mean, np.arange(30.0), seed=1)
    assert kernel.value("_uq.value.values.tolist()") == serial.value.values.tolist()


def test_no_worker_outlives_its_kernel(kernel, tmp_path):
    pid = kernel.value("__import__('os').getpid()")
    kernel.run("import os\nx = np.arange(30.0)")
    # A sum over a range never lets go of the interpreter, as compiled code may not.
    kernel.send("%%uq x -j 2\nopen(f'{os.getpid()}.pid', 'w').close()\nsum(range(10**10)) + x[0]")
    wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
    workers = [psutil.Process(int(file.stem)) for file in tmp_path.glob("*.pid")]
    os.kill(pid, signal.SIGKILL)
    wait_for(lambda: all(map(is_gone, workers)))


def test_workers_see_what_the_notebook_set_in_a_module(notebook, tmp_path, monkeypatch):
    (tmp_path / "own_plant.py").write_text(
        "import threading\nRATE, config, lock = 1, {'shift': 0}, threading.Lock()\n"
        "class Line:\n    speed = 1\n"
        "NONE = object()\ndef output(x, config=config, given=NONE):\n    assert given is NONE\n"
        "    return RATE * Line.speed * x.mean() + config['shift']"
    )
    monkeypatch.syspath_prepend(tmp_path)
    notebook.run(EARLIER)
    notebook.run("import own_plant\nfrom own_plant import config")
    body = (
        "config['shift'] += x.std()\n[own_plant.output(x, own_plant.config), own_plant.output(x)]"
    )
    try:
        for rate in (2, 1):  # the second time, the workers are warm
            notebook.run(f"own_plant.RATE = own_plant.Line.speed = config['shift'] = {rate}")
            values = notebook.uq("x -b 4 --seed 1 -j 2", body).value
            assert values.values[0] == pytest.approx(rate**2 * X.mean() + rate + X.std())
            assert values.equals(notebook.uq("x -b 4 --seed 1", body).value)
    finally:
        del sys.modules["own_plant"]


@pytest.mark.parametrize("where", ["-j 2", "--executor pool"])
def test_a_modules_value_that_cannot_be_sent_is_named_if_the_workers_differs(
    notebook, tmp_path, monkeypatch, where
):
    def warned():
        notes = notebook.uq(f"x -b 4 {where}", "own_line.output(x)").uq.notes
        return [note.text for note in notes if note.code == "shared-object" and note.warning]

    (tmp_path / "own_line.py").write_text(
        "import threading\nconfig = {'rate': 1, 'lock': threading.Lock()}\n"
        "def output(x): return config['rate'] * x.mean()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    notebook.run(EARLIER + "    import own_line")
    try:
        with processes() as notebook.ns["pool"]:
            assert not warned()
            notebook.run("own_line.config['rate'] = 2")
            (message,) = warned()
        assert message.startswith("own_line.config cannot be sent")
    finally:
        del sys.modules["own_line"]
