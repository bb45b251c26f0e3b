"""However a job ends, the notebook is as it was, or the user is told what is not."""

import gc
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import nested_objects
import numpy as np
import pytest
from nested_objects import described, nest, process_state

import jupyter_uq
from jupyter_uq import UQError, UQWarning, memory
from jupyter_uq.history.statements import Tracer

OPTIONS = "x -b 4 --seed 1"
# Python drops an interrupt that lands in a generator as it is closed. The job must stop even so.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture
def book(notebook):
    notebook.run("import scipy.linalg\nx = np.random.default_rng(0).normal(size=30)")
    notebook.ns["overwrite"] = nested_objects.overwrite
    return notebook


def contents(book):
    return {
        name: described(v) for name, v in book.ns.items() if not name.startswith(("_", "In", "Out"))
    }


def codes(result):
    return [note.code for note in result.uq.notes]


def interrupted_at(moments, action):
    """Send a real SIGINT at those of the points where Python looks for one. Gives their number."""
    count = 0

    def tick(frame, event, _):
        nonlocal count
        if event in ("call", "c_return"):
            count += 1
            if count in moments:
                signal.raise_signal(signal.SIGINT)

    sys.setprofile(tick)
    try:
        action()
    finally:
        sys.setprofile(None)
    return count


@pytest.mark.parametrize("seed", range(24))
def test_nested_objects_are_as_before_however_the_job_ends(book, seed):
    rng = np.random.default_rng(seed)
    changes = []
    for name in "abc":
        book.ns[name], own = nest(rng, name, depth=rng.integers(4))
        changes += own
    ending = ["finishes", "raises", "is interrupted"][seed % 3]
    if ending == "raises":  # on the resamples, or already on the full data
        condition = rng.choice(["len(set(x)) < len(x)", "True"])
        changes.insert(rng.integers(1, len(changes) + 1), f"if {condition}: 1 / 0")
    body = "\n".join([*changes, "scratch = x.sort()", "x.mean()"])

    def job():
        with suppress(ZeroDivisionError):
            book.shell.run_cell_magic("uq", f"-q {OPTIONS} -m cheap", body)

    before = contents(book)
    job()
    assert contents(book) == before
    if ending == "finishes":
        assert not book.ns["_uq"].error.values.any()
    if ending == "is interrupted":
        state, points = process_state(book.shell), interrupted_at((), job)
        for moment in rng.integers(1, points * 0.9, size=4):
            with suppress(KeyboardInterrupt):
                interrupted_at({moment, moment + rng.integers(1, 50)}, job)
            assert contents(book) == before
            assert process_state(book.shell) == state
    book.run("\n".join(line for line in changes if "1 / 0" not in line))
    assert contents(book) != before


def test_an_interrupt_at_any_moment_of_the_runs_stops_the_job_and_leaves_nothing_behind(book):
    book.run("settings, log = {'a': 1}, []")
    body = "settings['b'] = x.sort(); log.append(print(1)); new = np.random.default_rng()\nx.mean()"

    def job():
        book.shell.run_cell_magic("uq", "-q x -b 3 -m cheap --seed 1", body)

    job()
    before, state, points = contents(book), process_state(book.shell), interrupted_at((), job)
    for moment in np.linspace(0.2 * points, 0.9 * points, 150).astype(int):
        with pytest.raises(KeyboardInterrupt):
            interrupted_at({moment}, job)
        assert contents(book) == before
        assert process_state(book.shell) == state


def test_an_interrupt_stops_the_trace_of_a_long_history_at_once(book, monkeypatch):
    for _ in range(5):
        book.run("x = x + 1")
    traced = []

    def trace(self, cell, ran):
        traced.append(cell)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Tracer, "trace", trace)
    with pytest.raises(KeyboardInterrupt):
        book.uq(OPTIONS, "x.mean()")
    assert len(traced) == 1
    assert gc.isenabled()


@pytest.mark.parametrize("interrupt", ["signal.raise_signal(2)", "raise KeyboardInterrupt"])
def test_an_interrupt_while_a_dict_is_put_back_waits_and_costs_no_run(book, interrupt):
    book.run(f"""
        import os, signal
        class Key:
            def __hash__(self):
                if os.environ.pop("UQ_TEST_INTERRUPT", None): {interrupt}
                return 1
        table = {{Key(): 1, "b": 2}}
    """)
    before = contents(book)
    with pytest.raises(KeyboardInterrupt):
        book.uq(OPTIONS, "table['c'] = 3\nos.environ['UQ_TEST_INTERRUPT'] = '1'\nx.mean()")
    assert contents(book) == before
    assert book.ns["_uq"].sizes["run"] == 1


@pytest.mark.parametrize("size", [350, 400])
@pytest.mark.parametrize(
    "holder",
    [
        "K",
        "K.T.T",
        "pd.DataFrame(K, copy=False).values",
        "np.frombuffer(K.T.tobytes()).reshape(K.shape).T",
    ],
)
def test_compiled_code_that_overwrites_an_array_changes_no_run(book, size, holder):
    book.run(f"K = np.asfortranarray(np.random.default_rng(1).normal(size=({size}, {size})))")
    book.run(f"K = {holder}")
    before = book.ns["K"].copy()
    body = "lu = scipy.linalg.lu_factor(K, overwrite_a={})\n"
    body += "scipy.linalg.lu_solve(lu, np.resize(x, len(K))).mean()"
    careful, careless = (book.uq(OPTIONS, body.format(flag)) for flag in (False, True))
    assert careless.value.equals(careful.value)
    assert np.array_equal(book.ns["K"], before)


@pytest.mark.parametrize("line", ["x", "x s"])
def test_the_memory_of_a_polars_column_is_safe_whether_or_not_it_is_an_input(book, line):
    book.run("import polars as pl\ns = pl.Series(np.ones(30))")
    body = "scipy.linalg.blas.dscal(2.0, s.to_numpy()).mean() + 0 * x[0]"
    assert book.uq(f"{line} -b 4", body).value.values.ravel().tolist() == [2] * 4
    assert book.ns["s"].to_list() == [1] * 30


def test_an_array_is_copied_once_and_no_run_is_made_twice(book, capsys):
    book.run("big = np.zeros(10**6)\nviews = [big.reshape(-1, 2).T, big[:]]")
    book.run("def add(array): array[7] += 1")
    book.uq(OPTIONS, "x.mean()")
    tracemalloc.start()
    try:
        book.run(f"%%uq {OPTIONS}\nprint('started')\nadd(big)\nviews[0][0, 0] + x.mean()")
        tracemalloc.reset_peak()
        held, _ = tracemalloc.get_traced_memory()
        book.uq(OPTIONS, "add(big)\nviews[0][0, 0] + x.mean()")
        after, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 1 < (peak - held) / book.ns["big"].nbytes < 1.5
    assert after - held < book.ns["big"].nbytes / 2
    assert capsys.readouterr().out.count("started") == 1


MACHINES = """
    class Machine:
        serviced = 0
        def __init__(self):
            self.wear, self.parts, self.luck = 0, iter(range(9)), np.random.default_rng(0)
        def service(self):
            global bills
            bills += 1
            Machine.serviced += 1
            self.wear += 1
            log.append(self.luck.random())
            return self.wear + next(self.parts) + Machine.serviced + bills + len(log)
    bills, log, machine = 0, [], Machine()
"""


@pytest.mark.parametrize(
    ("table", "path"),
    [
        ("pd.DataFrame({'m': [machine]})", "fleet.m[0]"),
        ("pd.DataFrame({'m': [machine] + [None] * 200_000})", "fleet.m[0]"),
        ("pd.DataFrame({'m': [[machine]]})", "fleet.m[0][0]"),
        ("pd.Series([1], [machine])", "fleet.index[0]"),
        ("pd.Series([machine], dtype='category')", "fleet[0]"),
        ("np.array([(1, machine)], [('n', int), ('m', object)])", "fleet['m'][0]"),
        ("np.array([((machine,),)], [('in', [('m', object)])])", "fleet['in']['m'][0]"),
        ("__import__('xarray').DataArray(np.array([machine]))", "fleet.values[0]"),
        ("(pl := __import__('polars')).Series([machine], dtype=pl.Object)", "fleet[0]"),
    ],
)
def test_objects_inside_tables_are_put_back_and_seeded_like_any_others(book, table, path):
    book.run(MACHINES)
    book.run(f"fleet = {table}")
    result = book.uq(OPTIONS, f"[{path}.service() + 0 * x[0], log[0]]")
    assert result.value.values[:, 0].tolist() == [4] * 4
    assert len(set(result.value.values[:, 1])) == 4
    assert book.run("machine.service(), log") == (4, [np.random.default_rng(0).random()])


def test_what_the_methods_of_an_inputs_records_change_is_put_back(book):
    book.run(MACHINES)
    book.run("fleet = [Machine() for _ in range(12)]")
    result = book.uq("fleet -b 4", "fleet[0].service()")
    assert result.value.values.ravel().tolist() == [4] * 4
    assert book.run("bills, log, Machine.serviced") == (0, [], 0)


@pytest.mark.parametrize("holder", ["np.array([items, None])", "pd.Series([items, None])"])
def test_each_run_gets_its_own_copy_of_an_iterator_in_a_table(book, holder):
    book.run(f"items = iter(range(9))\ntable = {holder}")
    assert not book.uq(OPTIONS, "next(table[0]) + 0 * x[0]").value.values.any()
    assert book.run("table[0] is items, next(items)") == (True, 0)


def test_records_of_an_input_that_cannot_be_copied_are_said_to_be_shared():
    locks = [[number, threading.Lock()] for number in range(20)]
    result = jupyter_uq.run(lambda rows: np.mean([row[0] for row in rows]), locks, seed=1)
    assert "shared-object" in codes(result)


@pytest.mark.parametrize("size", [3, 300_000])
def test_a_resized_array_gets_its_size_back(book, size):
    book.run(f"buf = np.arange({size}.0)")
    before = contents(book)
    result = book.uq(OPTIONS, "n = len(buf)\nbuf.resize(len(x), refcheck=False)\nbuf[:] = x\nn")
    assert result.value.values.ravel().tolist() == [size] * 4
    assert contents(book) == before


def test_a_resized_matrix_in_fortran_order_gets_its_values_back(book):
    book.run("buf = np.asfortranarray(np.arange(12.0).reshape(3, 4))")
    book.uq(OPTIONS, "buf.resize(len(x), refcheck=False)\nx.mean()")
    assert book.ns["buf"].tolist() == np.arange(12.0).reshape(3, 4).tolist()


@pytest.mark.parametrize("line", ["x", "x rec"])
def test_renamed_fields_get_their_names_back(book, line):
    book.run("rec = np.rec.fromarrays([x, x], names='a,b')")
    result = book.uq(f"{line} -b 4", "m = rec.a.mean()\nrec.dtype.names = 'c', 'd'\nm + x[0]")
    assert not result.error.values.any()
    assert book.ns["rec"].dtype.names == ("a", "b")


@pytest.mark.parametrize(
    ("earlier", "read", "change"),
    [
        (
            "np.save(file, np.ones(9)); held = np.load(file, mmap_mode='c')",
            "held[0]",
            "held[0] += 1",
        ),
        (
            "import simpy; held = simpy.Environment()\n"
            "def tick():\n    while True: yield held.timeout(1)\nheld.process(tick())",
            "held.now",
            "held.run(held.now + 1)",
        ),
    ],
)
def test_a_shared_object_that_the_runs_changed_is_named(book, tmp_path, earlier, read, change):
    book.ns["file"] = str(tmp_path / "ones.npy")
    book.run(earlier)
    for body, is_warning in [("", False), (change, True)]:
        notes = book.uq(OPTIONS, f"{body}\n{read} + x.mean()").uq.notes
        (note,) = [note for note in notes if note.code == "shared-object"]
        assert note.warning == is_warning == ("changed held" in note.text)
    assert "shared-object" not in codes(book.uq(f"{OPTIONS} --fixed held", f"{change}\nx.mean()"))


STUBBORN = """
    import functools
    @functools.wraps(len)
    def stubborn(): return 1
    def refuse():
        if __import__("os").environ.pop("UQ_TEST_BREAK", None): raise OSError("disk gone")
    stubborn.cache_clear, stubborn.__wrapped__ = refuse, lambda: 0
    early, late = [], {}
"""
BREAK = "early.append(stubborn()); late[0] = __import__('os').environ['UQ_TEST_BREAK'] = '1'\n"


@pytest.mark.parametrize(
    ("ending", "runs"),
    [("x.mean()", 1), ("1 / 0 + x", 0), ("__import__('signal').raise_signal(2); x", 0)],
)
def test_what_cannot_be_put_back_is_named_and_all_else_is_put_back(book, ending, runs):
    book.run(STUBBORN)
    before = contents(book)
    with pytest.raises(UQError, match=r"put back: stubborn \(OSError: disk gone\)") as caught:
        book.uq(OPTIONS, BREAK + ending)
    assert contents(book) == before
    assert (caught.value.result.sizes["run"] if caught.value.result else 0) == runs


def test_what_cannot_be_put_back_in_a_worker_ends_the_job(book):
    book.run(STUBBORN)
    with ThreadPoolExecutor(1) as book.ns["pool"], pytest.raises(UQError, match="back: stubborn"):
        book.uq(f"{OPTIONS} --executor pool", f"{BREAK}x.mean()")
    assert book.ns["_uq"].error.values.tolist() == [""]


def test_what_cannot_be_put_back_ends_a_study(book):
    book.run(STUBBORN)
    body = f"if x.max() > 2.5:\n    {BREAK}x.mean()"
    book.run("def sample(rng): return rng.normal(size=30)")
    with pytest.raises(UQError, match="put back: stubborn"):
        book.uq(
            "x --sample sample --truth 0 --trials 50 -m cheap -b 3 --seed 1", body, "uq_coverage"
        )


def test_a_view_of_a_resized_array_is_named_and_not_written_to(book):
    book.run("buf = np.arange(9.0)\nhead = buf[:3]")
    try:
        with pytest.raises(UQError, match=r"put back: head \(.*resized"):
            book.uq(OPTIONS, "n = len(head)\nbuf.resize(10**7, refcheck=False)\nn + x.mean()")
    finally:
        del book.ns["head"]
    assert book.ns["buf"].tolist() == list(range(9))


@pytest.fixture
def cramped(book, monkeypatch):
    """A notebook with room for a copy of ``small``, but not of ``big`` too."""
    book.run("big, small = np.zeros(10**6), np.zeros(10**5)")
    monkeypatch.setattr(memory, "free_bytes", lambda: 5e6)
    return book


def test_an_array_too_large_to_copy_is_announced_before_the_first_run(cramped):
    with (
        pytest.warns(UQWarning, match="no room for a copy of big "),
        pytest.raises(ZeroDivisionError),
    ):
        cramped.uq(OPTIONS, "1 / 0 + big[0] + small[0] + x")
    result = cramped.uq(OPTIONS, "small[0] += 1\nbig[0] + small[0] + 0 * x[0]")
    assert result.value.values.ravel().tolist() == [1] * 4
    assert "shared-object" in codes(result)


def test_a_change_to_an_array_too_large_to_copy_stops_the_job(cramped):
    with pytest.raises(UQError, match=r"put back: big \(.*no room") as caught:
        cramped.uq(OPTIONS, "big[0] += len(set(x)) < len(x)\nx.mean()")
    assert caught.value.result.sizes["run"] == 2
    assert cramped.ns["big"][0] == 1


@pytest.fixture
def visited(book):
    """``visit()`` has other code run during the first run, and waits for it."""
    waiting = []

    def visit():
        while waiting:
            waiting.pop()()

    book.ns["visit"] = visit
    book.run("rate, gone = 1, 1")
    return waiting.append


def on_a_thread(action):
    def start():
        thread = threading.Thread(target=action)
        thread.start()
        thread.join()

    return start


def test_names_that_a_thread_assigns_are_kept_and_change_no_run(book, visited):
    def assign():
        book.ns.update(fresh=7, rate=2, x="reloaded")
        del book.ns["gone"]

    visited(on_a_thread(assign))
    result = book.uq(f"{OPTIONS} --fixed visit", "own = rate + 0 * x[0]\nvisit()\nown")
    assert result.value.values.ravel().tolist() == [1] * 4
    assert [book.ns.get(n) for n in ("fresh", "rate", "x", "gone", "own")] == [
        7,
        2,
        "reloaded",
        None,
        None,
    ]
    (note,) = [note for note in result.uq.notes if note.code == "shared-object"]
    assert note.warning and "fresh, gone, rate and x" in note.text


@pytest.mark.parametrize("where", [on_a_thread, lambda action: action])
@pytest.mark.parametrize("own", ["own = 1", "globals()"])
def test_names_that_another_cell_assigns_are_kept(book, visited, where, own):
    """A subshell runs it on a thread, and a nested event loop inside the run."""
    original = book.ns["x"]
    visited(where(lambda: book.run("fresh = 7")))
    result = book.uq(f"{OPTIONS} --fixed visit", f"{own}\nvisit()\nx.mean()")
    assert book.ns["fresh"] == 7 and book.ns["x"] is original and "own" not in book.ns
    assert any("kept: fresh." in note.text for note in result.uq.notes)


@pytest.mark.parametrize("where", [on_a_thread, lambda action: action])
def test_a_second_job_is_refused_while_the_first_has_the_variables(book, visited, where):
    errors, original = [], book.ns["x"]
    visited(where(lambda: errors.append(book.attempt("%%uq x\nx.std()").error_in_exec)))
    book.uq(f"{OPTIONS} --fixed visit", "visit()\nx.mean()")
    assert "Another job is running" in str(errors[0])
    assert book.ns["x"] is original


@pytest.mark.parametrize(
    "statement",
    [
        "globals()['ta' + 'u'] = 1",
        "exec('tau = 1')",
        "from math import *",
        "%time tau = 1",
        "[tau := 1 for _ in x]",
    ],
)
def test_names_that_a_run_assigns_in_a_roundabout_way_are_its_own(book, statement):
    result = book.uq(OPTIONS, f"{statement}\nx.mean()")
    assert "tau" not in book.ns
    assert "shared-object" not in codes(result)
