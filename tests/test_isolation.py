"""What a run may rely on: it sees the resample everywhere, and changes nothing."""

import random
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.models import streams
from jupyter_uq.models.state.isolation import Isolation
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.session import complete as session

DATA = "x = np.random.default_rng(0).normal(size=30)"
OPTIONS = "x -b 6 --seed 1"

# Each is an earlier cell, and an expression that must equal the mean of the run's x.
READERS = {
    "helper": ("def f(): return x.mean()", "f()"),
    "nested helpers": ("def g(): return x\ndef f(): return g().mean()", "f()"),
    "comprehension": ("", "sum(x[i] for i in range(len(x))) / len(x)"),
    "decorated": (
        "def twice(g):\n    def inner(): return g()\n    return inner\n"
        "@twice\ndef f(): return x.mean()",
        "f()",
    ),
    "in a dict": ("table = {'f': lambda: x.mean()}", "table['f']()"),
    "partial": ("import functools\nf = functools.partial(lambda k: k * x.mean(), 1)", "f()"),
    "vectorize": ("f = np.vectorize(lambda k: k * x.mean())\nf(2)", "f(1)"),
    "lru_cache": ("import functools\n@functools.lru_cache\ndef f(): return x.mean()\nf()", "f()"),
    "cached method": (
        "import functools\nclass A:\n    @staticmethod\n    @functools.cache\n"
        "    def f(): return x.mean()\nA.f()",
        "A.f()",
    ),
    "cached_property": (
        "import functools\nclass A:\n    @functools.cached_property\n"
        "    def m(self): return x.mean()\na = A()",
        "a.m",
    ),
    "singledispatch": (
        "import functools\n@functools.singledispatch\ndef f(k): return 0\n"
        "@f.register(int)\ndef _(k): return x.mean()",
        "f(1)",
    ),
    "property": (
        "import dataclasses\n@dataclasses.dataclass\nclass A:\n    k: int = 1\n"
        "    @property\n    def m(self): return self.k * x.mean()\na = A()",
        "a.m if isinstance(a, A) else 0",
    ),
    "super": (
        "class A:\n    def m(self): return x.mean()\n"
        "class B(A):\n    def m(self): return super().m()",
        "B().m()",
    ),
    "enum": (
        "import enum\nclass E(enum.Enum):\n    A = 1\n    def m(self): return x.mean()\ne = E.A",
        "e.m() if e is E.A else 0",
    ),
    "simpy": (
        "import simpy\nclass Shop:\n    def __init__(self):\n"
        "        self.env = simpy.Environment()\n        self.env.process(self.serve())\n"
        "    def serve(self):\n        for v in x: yield self.env.timeout(v + 10)",
        "shop = Shop()\nshop.env.run()\nshop.env.now / len(x) - 10",
    ),
    "eval": ("k = 1", "eval('k * x.mean()')"),
    "query": ("frame = pd.DataFrame({'a': [0.0]})", "frame.eval('a + @x.mean()')[0]"),
    "memo dict": (
        "memo = {}\ndef f():\n    if 0 not in memo: memo[0] = x.mean()\n    return memo[0]",
        "f()",
    ),
    "sentinel": ("NONE = object()\ndef f(v=NONE): return x.mean() if v is NONE else 0", "f()"),
}

# Each is an earlier cell, a change, and an expression for the state that it changes.
STATES = {
    "list": ("log = []", "log.append(1)", "len(log)"),
    "array": ("a = np.zeros(3)", "a += 1", "a[0]"),
    "frame": ("d = pd.DataFrame({'a': [0]})", "d['b'] = 1", "d.shape[1] - 1"),
    "assigned name": ("n = 0", "n = n + 1", "n"),
    "global statement": ("n = 0\ndef f():\n    global n\n    n += 1", "f()", "n"),
    "list in a helper": ("log = []\ndef f(): log.append(1)", "f()", "len(log)"),
    "alias": ("a = []\nb = {'a': a}", "a.append(1)", "len(b['a'])"),
    "bound method": ("log = []\nadd = log.append", "add(1)", "len(log)"),
    "class counter": ("class A:\n    n = 0\n    def __init__(self): A.n += 1", "A()", "A.n"),
    "class list": ("class A:\n    seen = []", "A().seen.append(1)", "len(A.seen)"),
    "new class attribute": ("class A: pass", "A.n = getattr(A, 'n', 0) + 1", "getattr(A, 'n', 0)"),
    "default argument": ("def f(log=[]):\n    return log", "f().append(1)", "len(f())"),
    "function attribute": ("def f(): f.n += 1\nf.n = 0", "f()", "f.n"),
    "closure": (
        "def make():\n    n = 0\n    def f(k):\n        nonlocal n\n        n += k\n"
        "        return n\n    return f\nf = make()",
        "f(1)",
        "f(0)",
    ),
    "iterator": (
        "import itertools\nids = itertools.count()",
        "next(ids)",
        "int(repr(ids)[6:-1])",
    ),
    "estimator": (
        "from sklearn.linear_model import Ridge\nridge = Ridge()",
        "ridge.alpha += 1\nridge.fit(x[:, None], x)",
        "ridge.alpha - 2 + hasattr(ridge, 'coef_') if ridge.alpha > 1 else 0",
    ),
}


@pytest.fixture(params=["", "--executor threads", pytest.param("-j 2", marks=pytest.mark.slow)])
def where(request, notebook):
    with ThreadPoolExecutor(3) as notebook.ns["threads"]:
        yield request.param


@pytest.fixture
def book(notebook):
    notebook.run(DATA)
    return notebook


def variables(book):
    return {name: id(v) for name, v in book.ns.items() if not name.startswith("_")}


def test_earlier_cells_see_the_resample(book, where):
    expected = jupyter_uq.run(np.mean, book.ns["x"], budget=6, seed=1).value.values
    assert np.ptp(expected) > 0.1
    for name, (earlier, expression) in READERS.items():
        book.run(earlier)
        result = book.uq(f"{OPTIONS} {where}", expression)
        assert result.value.values == pytest.approx(expected), name
        assert not result.uq.notes, name
        if name != "cached_property":
            assert book.run(expression) == pytest.approx(expected[0, 0]), name


@pytest.mark.parametrize("method", ["batching", "cheap"])
def test_a_cache_filled_from_other_data_serves_no_run(book, method):
    """Batching has no run on the full data, so even its first must not find the notebook's."""
    book.run("import functools\n@functools.cache\ndef f(): return x.mean()\nx = x + 5\nf()")
    book.run("x = x - 5")
    values = book.uq(f"{OPTIONS} -m {method}", "f() - x.mean()").value
    assert values.values.ravel().tolist() == [0] * 6
    assert book.run("f() - x.mean()") == 0


def test_a_fixed_object_is_used_as_it_is():
    space = {"log": [], "other": []}
    code = compile("log.append(1); other.append(1)", "", "exec")
    isolation = Isolation(Reach(space, fixed=["log"]).from_code(code, space))
    for _ in range(2):
        with isolation.undone():
            isolation.enter({})
            exec(code, space)
    assert space == {"log": [1, 1], "other": []}


def test_a_run_changes_neither_the_next_nor_the_notebook(book, where):
    for name, (earlier, change, state) in STATES.items():
        book.run(earlier)
        before = variables(book)
        result = book.uq(f"{OPTIONS} {where}", f"{change}\nscratch = x.sort()\n{state}")
        assert result.value.values.ravel().tolist() == [1] * 6, name
        assert variables(book) == before, name
        assert book.run(state) == 0, name
    assert book.ns["x"].tolist() == np.random.default_rng(0).normal(size=30).tolist()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_the_notebook_is_as_before_after_an_error(book, error):
    book.run("log, n, gen = [], 0, np.random.default_rng(1)")
    before, states = variables(book), (random.getstate(), np.random.get_state()[1:3])
    outcome = book.attempt(
        "%%uq x\nlog.append(gen.random()); n = np.random.rand(); new = x.sort(); del gen\n"
        f"raise {error.__name__}\nx"
    )
    assert isinstance(outcome.error_in_exec, error)
    assert variables(book) == before
    assert book.ns["log"] == []
    assert book.ns["gen"].random() == np.random.default_rng(1).random()
    np.testing.assert_equal((random.getstate(), np.random.get_state()[1:3]), states)


def test_every_generator_is_seeded_for_each_run_and_put_back(book, where):
    earlier = """
        import random, scipy.stats
        from numpy.random import normal
        rng = np.random.default_rng(1)
        other, legacy, plain = np.random.default_rng(2), np.random.RandomState(3), random.Random(4)
        draw = np.random.default_rng(5).random
        frozen = scipy.stats.norm()
        class Shop:
            def __init__(self): self.stream = np.random.default_rng(6)
        shop = Shop()
        def helper(): return rng.random()
        np.random.seed(7); random.seed(8)
    """
    body = """
        x.sum()
        [rng.random(), helper(), other.random(), other.spawn(1)[0].random(), legacy.randn(),
         plain.gauss(), draw(), frozen.rvs(), shop.stream.random(), normal(), np.random.rand(),
         random.random()]
    """
    book.run(earlier)
    untouched = book.run(body)
    book.run(earlier)
    fresh = body.replace("[rng", "[np.random.default_rng().random(), rng")
    values = book.uq(f"x --reps 2 -b 8 --seed 1 {where}", fresh).value.values
    assert len(np.unique(values)) == values.size
    assert book.run(body) == untouched
    assert np.array_equal(book.uq("x --reps 2 -b 8 --seed 1", fresh).value.values, values)


def test_drawing_from_any_generator_is_told_from_not_drawing():
    own = np.random.default_rng(0)

    def model(x):
        moved = []
        for action in (x.sum, own.random, random.random, np.random.rand, np.random.default_rng):
            before = streams.draws([own])
            action()
            moved.append(streams.draws([own]) != before)
        return moved

    assert jupyter_uq.run(model, np.arange(9), budget=3).value.values[0].tolist() == [0, 1, 1, 1, 1]


def test_a_legacy_rng_keeps_its_type(book):
    book.run("rng = np.random.RandomState(0)")
    assert len(np.unique(book.uq(OPTIONS, "x[0] * 0 + rng.randn()").value)) == 6


def test_a_functions_own_generator_is_seeded_too():
    own = np.random.default_rng(0)
    first, second = (
        jupyter_uq.run(lambda x: own.random(), np.arange(9), seed=1).value for _ in range(2)
    )
    assert first.equals(second)
    assert len(np.unique(first)) == 20
    assert own.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("options", ["", "--executor threads"])
def test_what_cannot_be_copied_is_shared(book, options):
    book.run("""
        import sqlite3, threading, concurrent.futures
        threads = concurrent.futures.ThreadPoolExecutor(1)
        config = {"db": sqlite3.connect(":memory:", check_same_thread=False), "log": []}
        class Licence:
            def __init__(self): self.lock, self.uses = threading.Lock(), []
        class Handle:
            closed = False
            def __del__(self): globals().get('open_handles', []).clear()
        licence, handle, open_handles = Licence(), Handle(), [1]
    """)
    body = """
        licence.uses.append(x.mean()); config["log"].append(handle.closed)
        config["db"].execute("select 1").fetchone()[0] + len(config["log"])
    """
    result = book.uq(f"{OPTIONS} {options}", body)
    assert result.value.values.ravel().tolist() == [2] * 6
    assert len(book.ns["licence"].uses) == 6
    assert book.ns["config"]["log"] == []
    assert book.ns["open_handles"] == [1]
    (note,) = [note for note in result.uq.notes if note.code == "shared-object"]
    assert all(name in note.text for name in ("licence", "config", "handle"))
    book.ns["threads"].shutdown()


def test_an_imported_object_stays_the_modules_own(book, tmp_path, monkeypatch):
    (tmp_path / "own_simulator.py").write_text(
        "import numpy as np\nconfig = {'rate': 0}\nstream = np.random.default_rng(0)\n"
        "def simulate(): return [config['rate'], stream.random()]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    book.run("from own_simulator import config, simulate")
    body = "config['rate'] += x.mean()\n[*simulate(), x.mean()]"
    try:
        rate, noise, mean = book.uq(OPTIONS, body).value.values.T
        assert rate.tolist() == mean.tolist()
        assert book.uq(OPTIONS, body).value.values[:, 1].tolist() == noise.tolist()
        assert book.run("simulate()") == [0, np.random.default_rng(0).random()]
    finally:
        del sys.modules["own_simulator"]


def test_weights_are_ones_except_in_weighted_designs(book):
    body = "[x_weights.mean(), x_weights.std(), len(x_weights) - len(x)]"
    result = book.uq("x -m batching,cheap_weighted", body)
    weighted = result.design.str.startswith("weights").values
    assert result.value.values[:, 0] == pytest.approx(1)
    assert np.array_equal(result.value.values[:, 1] > 0, weighted)
    assert not result.value.values[:, 2].any()
    assert "x_weights" not in book.ns


def test_commands_and_magics_work_here_and_are_refused_in_workers(book):
    body = "words = !echo {len(x)}\n%time seconds = 1\nint(words[0]) * seconds"
    assert book.uq("x -m batching -b 3", body).value.values.ravel().tolist() == [10] * 3
    assert "seconds" not in book.ns
    with pytest.raises(UQError, match="only in the kernel"):
        book.uq("x -j 2", body)


@pytest.mark.parametrize(
    "earlier",
    ["def f(data=x): return data.mean()", "z = 2 * x\ndef f(): return z.mean()"],
)
def test_a_stale_copy_of_the_data_is_pointed_out(book, earlier):
    book.run(earlier)
    assert "not-resampled" in [note.code for note in book.uq("x", "x.mean() + f()").uq.notes]
    with pytest.raises(UQError, match="never reads x"):
        book.uq("x", "f()")


def test_a_leftover_scratch_name_is_not_part_of_the_model(book):
    book.run("squares = x**2\nrow = x")
    body = """
        squares = x**2
        total = 0
        for row in squares:
            if row < 0:
                continue
            total += row
        total / len(squares)
    """
    assert not book.uq("x --seed 1", body).uq.notes


def test_an_input_that_numba_would_freeze_is_refused(book):
    book.run("""
        class Dispatcher:
            "Stands in for what numba.njit returns."
            __module__ = "numba.core.registry"
            def __init__(self, function): self.py_func = function
            def __call__(self, *args): return self.py_func(*args)
        frozen, passed = Dispatcher(lambda: x.mean()), Dispatcher(lambda x: x.mean())
    """)
    assert book.uq("x", "passed(x)").value.std() > 0
    with pytest.raises(UQError, match="Numba function reads x"):
        book.uq("x", "passed(x) + frozen()")


def test_what_the_cell_replaces_before_its_helpers_read_it_is_no_part_of_the_model(book, where):
    book.run("""
        import simpy
        def customer(time):
            yield env.timeout(time)
            waits.append(env.now)
    """)
    body = """
        def source():
            for time in x:
                env.process(customer(time + offset))
            yield env.timeout(0)
        offset, waits, env = 10, [], simpy.Environment()
        env.process(source())
        env.run()
        np.mean(waits) - offset
    """
    first = book.uq(f"{OPTIONS} -o first", body)
    book.run(body)
    book.run("env.process(customer(1))")  # which now cannot be copied or sent
    before = variables(book)
    second = book.uq(f"x -b 8 --resume first {where}", body)
    assert second.value[:6].equals(first.value)
    assert not second.error.values.any()
    assert not second.uq.notes
    assert variables(book) == before


@pytest.mark.parametrize(
    "body",
    [
        "add()\nn = len(log)\nlog = None\nn + 0 * x[0]",
        "def own(): add()\ndef outer(): own()\nouter()\nn = len(log)\nlog = None\nn + 0 * x[0]",
        "def hook(): log.append(1); return len(log)\nn = call_hook()\nlog = None\nn + 0 * x[0]",
        "log = grown()\nlen(log) + 0 * x[0]",
    ],
)
def test_what_is_read_before_the_cell_replaces_it_is_still_copied(book, body):
    book.run("""
        log = []
        def add(): log.append(1)
        def grown(): add(); return log
        def call_hook(): return hook()
    """)
    assert book.uq(OPTIONS, body).value.values.ravel().tolist() == [1] * 6
    assert book.ns["log"] == []


def test_the_users_own_rng_and_weights_are_not_hidden(book):
    book.run("rng = pd.date_range('2020', periods=3)\nx_weights = np.arange(30)")
    assert book.uq(OPTIONS, "len(rng) + 0 * x[0]").value.values.ravel().tolist() == [3] * 6
    body = "np.average(x, weights=x_weights)"
    with pytest.raises(UQError, match="would hide your variable"):
        book.uq("x", body)
    assert book.uq("x x_weights", body).estimate.loc["cheap"] == book.run(body)
    book.run("x_weights = np.ones(30)")
    assert book.uq("x", body).estimate.loc["cheap"] == book.run(body)


def test_an_interrupt_that_the_model_catches_still_stops_the_job():
    calls, handler = [], signal.getsignal(signal.SIGINT)

    def model(x):
        calls.append(1)
        try:
            if len(calls) == 5:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return -1
        return x.mean()

    with pytest.raises(KeyboardInterrupt) as caught:
        jupyter_uq.run(model, np.arange(9))
    assert caught.value.result.sizes["run"] == 4
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_second_interrupt_does_not_lose_the_runs(monkeypatch):
    calls, build = [], session.to_dataset

    def model(x):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return x.mean()

    def interrupted(analysis):
        monkeypatch.setattr(session, "to_dataset", build)
        raise KeyboardInterrupt

    monkeypatch.setattr(session, "to_dataset", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        jupyter_uq.run(model, np.arange(9))
    assert caught.value.result.sizes["run"] == 4


def test_threads_take_turns_with_a_function_that_changes_what_they_share():
    x = np.arange(30.0)
    fitted = {"mean": x.mean()}

    def model(x):
        fitted["mean"] = x.mean()
        time.sleep(0.002)
        return fitted["mean"]

    with ThreadPoolExecutor(3) as threads:
        values = jupyter_uq.run(model, x, seed=1, executor=threads).value
    assert values.equals(jupyter_uq.run(np.mean, x, seed=1).value)


def test_placeholders_give_way_to_the_runs_rng_and_weights(book):
    book.run("rng, x_weights = 'to be set', None")
    assert book.uq("x", "x_weights.mean() + rng.random()").value.std() > 0
    assert book.run("rng, x_weights") == ("to be set", None)
