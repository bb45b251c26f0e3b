"""What we lean on in other packages without a promise. docs/architecture.md says where and why.

Each test names one detail, so that an upgrade which moves it fails here and not in a puzzle.
"""

import abc
import gc
import linecache
import random
from collections import deque
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from jupyter_uq.execution import capture, figures
from jupyter_uq.execution.listener import Listener, SeedLog, Show, current
from jupyter_uq.execution.workers import executors, shipping
from jupyter_uq.models import streams
from jupyter_uq.models.identity.digests import digest_of
from jupyter_uq.models.isolation import frames
from jupyter_uq.models.reach import layout


def test_cloudpickle_tracks_a_class_by_its_last_argument_but_one(notebook):
    notebook.run("import enum\nclass Shop: pass\nclass Day(enum.Enum):\n    MON = 1")
    for kind in (notebook.ns["Shop"], notebook.ns["Day"]):
        assert cloudpickle.loads(cloudpickle.dumps(kind)) is kind
        assert shipping.unpack(shipping._dumps(kind)) is not kind


def test_cloudpickle_gives_the_functions_of_one_pickle_one_namespace(notebook):
    notebook.run("def f(): pass\ndef g(): pass")
    f, g = cloudpickle.loads(cloudpickle.dumps([notebook.ns["f"], notebook.ns["g"]]))
    assert f.__globals__ is g.__globals__ is not notebook.ns


def test_linecache_keeps_a_cells_source(notebook):
    notebook.run("def f(): pass")
    _, _, lines, _ = linecache.cache[notebook.ns["f"].__code__.co_filename]
    assert lines == ["def f(): pass\n"]


def test_an_abstract_class_keeps_its_registry_under_abc():
    assert [name for name in vars(abc.ABC) if not name.startswith("__")] == ["_abc_impl"]


def test_executors_tell_their_size():
    for kind in (ThreadPoolExecutor, ProcessPoolExecutor):
        with kind(37) as executor:  # no worker starts before it has work
            assert executors.size_of(executor) == 37


def test_loky_restarts_a_worker_by_a_limit_that_we_can_lift():
    from loky import process_executor

    assert "_MAX_MEMORY_LEAK_SIZE" in process_executor._process_worker.__code__.co_names


def test_a_dask_workers_state_tells_its_threads():
    from distributed.worker_state_machine import WorkerState

    assert WorkerState(nthreads=3).nthreads == 3


def test_programs_start_through_popen_and_multiprocessing_has_a_named_helper():
    import importlib.util
    import subprocess
    import sys

    from jupyter_uq.execution import programs, reaper
    from jupyter_uq.execution.patching import patched

    command = [sys.executable, "-c", f"import os; print(os.environ['{reaper.VARIABLE}'])"]
    with programs.marking(), patched([(programs.current, "listener", object())]):
        assert subprocess.check_output(command, env={"LANG": "C"}).strip()
    assert importlib.util.find_spec("multiprocessing.resource_tracker")


def test_dask_draws_from_the_random_module_by_that_name():
    import distributed.worker  # noqa: F401

    replaced = {module.__name__ for module, _, _ in capture._dasks_randomness()}
    assert {"dask.sizeof", "tornado.ioloop"} <= replaced


def test_pyplot_keeps_its_figures_in_a_registry():
    from matplotlib import pyplot

    figure = pyplot.figure()
    try:
        figures.set_aside()
        assert pyplot.get_fignums() == []
        figures.put_back()
        assert pyplot.gcf() is figure
    finally:
        pyplot.close(figure)


def test_numpy_takes_fresh_entropy_from_randbits(monkeypatch):
    monkeypatch.setattr(np.random.bit_generator, "randbits", lambda count: 5)
    assert np.random.default_rng().random() == np.random.default_rng(5).random()


def test_numpys_seeds_pass_through_two_names_that_can_be_hooked():
    listener = Listener(Show.NOW, 0)
    listener.seeds = SeedLog()
    with capture.hooks():
        current.listener = listener
        np.random.SeedSequence(5)
        np.random.RandomState(6)
    assert {5, 6} <= {
        seed for seeds in listener.seeds.given.values() for seed in seeds if type(seed) is int
    }


def test_the_collector_lists_all_that_an_object_refers_to():
    class Part:
        def __init__(self, value):
            self.value = value

    value = 1e300
    for holder in ([value], {"key": value}, {value}, deque([value]), Part(value)):
        direct = gc.get_referents(holder)
        in_its_dict = gc.get_referents(*(each for each in direct if type(each) is dict))
        assert any(each is value for each in direct + in_its_dict)


def test_an_instances_size_tells_whether_it_has_compiled_state():
    class Slotted(dict):
        __slots__ = ("__dict__", "__weakref__", "value")

    kinds = [Slotted, SimpleNamespace, type("Plain", (), {}), random.Random, bytearray]
    assert list(map(layout.base_of, kinds)) == [dict, object, object, None, None]


@pytest.mark.parametrize("rows", [3, 2**18])
def test_a_frames_state_is_in_its_dict_and_its_arrays_in_its_blocks(rows):
    frame = pd.DataFrame({"a": np.zeros(rows)})
    kept = frames.Frame(frame)
    arrays = [part for part in kept.parts() if isinstance(part, np.ndarray)]
    assert any(np.shares_memory(array, frame["a"].to_numpy()) for array in arrays)
    kept.lend()
    frame["b"] = 1
    kept.restore()
    assert list(frame) == ["a"]


def test_a_decision_trees_state_views_its_memory():
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor().fit([[0], [1]], [0, 1]).tree_
    assert np.shares_memory(tree.__getstate__()["values"], tree.value)


def test_the_global_random_functions_are_methods_of_one_generator_each():
    numpys, pythons = streams.GLOBAL_GENERATORS
    with streams.preserved([]):
        numpys.seed(5)
        pythons.seed(5)
        assert np.random.normal() == np.random.RandomState(5).normal()
        assert random.gauss() == random.Random(5).gauss()


def test_a_bit_generators_pickled_state_includes_what_it_spawns_from():
    first, second = np.random.PCG64(1), np.random.PCG64(2)
    first.__setstate__(second.__getstate__())
    assert first.spawn(1)[0].random_raw() == np.random.PCG64(2).spawn(1)[0].random_raw()


def test_a_search_tree_counts_its_queries_in_the_whole_numbers_of_its_state():
    from sklearn.neighbors import KDTree

    points = np.arange(9.0)[:, None]
    tree = KDTree(points)
    before, state = digest_of(tree), tree.__getstate__()
    tree.query(points)
    assert [n for n in tree.__getstate__() if type(n) is int] != [
        n for n in state if type(n) is int
    ]
    assert digest_of(tree) == before != digest_of(KDTree(points + 1))


def test_pandas_gives_times_as_whole_numbers_through_asi8():
    times = pd.to_datetime([1, 2], unit="s", utc=True).as_unit("s")
    assert times.asi8.tolist() == times.array.asi8.tolist() == [1, 2]


@pytest.mark.slow
def test_ipykernel_keeps_the_running_request_on_the_shell(kernel):
    request = kernel.value("get_ipython().parent_header, default=str")
    assert "parent_header" in request["content"]["code"]
    assert request["header"]["msg_id"]
    assert "metadata" in request


def test_ipython_remembers_cells_that_raised_or_were_not_stored(notebook):
    from jupyter_uq.history.log import Log

    shell = notebook.shell
    if not hasattr(shell.compile, "format_code_name"):
        pytest.skip("IPython 7 does not number the cells that it did not store")
    notebook.attempt("a = 1\nb = 1 / 0")
    shell.run_cell("c = 2", store_history=False)
    notebook.run("%%capture\nd = 3")
    _, raised, unstored, wrapped = Log(shell).cells
    assert raised.stopped_at == (2 if hasattr(shell.history_manager, "exceptions") else None)
    assert unstored.source == "c = 2"
    assert wrapped.count == 3


def test_asyncio_lets_a_running_loop_stand_aside():
    import asyncio

    from jupyter_uq.models.awaiting import own_loop

    async def in_a_kernel():
        task = asyncio.current_task()
        with own_loop({"asyncio": asyncio}) as execute:
            inner = execute(compile("asyncio.get_running_loop()", "", "eval"))
        await asyncio.sleep(0)
        return inner is not asyncio.get_running_loop() and task is asyncio.current_task()

    assert asyncio.run(in_a_kernel())


@pytest.mark.slow
def test_ipykernel_has_an_event_loop_that_calls_back_on_the_main_thread_between_cells(kernel):
    kernel.run("""
        import threading
        seen = []
        def note(): seen.append(threading.current_thread() is threading.main_thread())
        thread = threading.Thread(target=get_ipython().kernel.io_loop.add_callback, args=[note])
        thread.start(), thread.join()
        assert not seen
    """)
    kernel.run("import asyncio; await asyncio.sleep(0.05)")
    assert kernel.value("seen") == [True]
