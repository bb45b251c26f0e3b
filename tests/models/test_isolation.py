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
from jupyter_uq.jobs import complete
from jupyter_uq.models import streams
from jupyter_uq.models.isolation.runs import Isolation
from jupyter_uq.models.reach.walk import Reach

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
    "cache with cache_clear": (
        "import functools\ndef cached(g):\n    memo = {}\n    @functools.wraps(g)\n"
        "    def inner(): return memo[0] if memo else memo.setdefault(0, g())\n"
        "    inner.cache_clear = memo.clear\n    return inner\n"
        "@cached\ndef f(): return x.mean()\nf()",
        "f()",
    ),
    "cache by identity": (
        "import functools, operator\nonce = functools.cache(operator.call)\n"
        "def f(): return x.mean()\nonce(f)",
        "once(f)",
    ),
    "function in a list": ("def f(): return x.mean()\nknown = [f]", "known.count(f) * f()"),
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
    "object in a long list": (
        "class A:\n    def __init__(self): self.n, self.m = 0, 0\n"
        "many = [A() for _ in range(1500)]",
        "many[1400].n += 1",
        "sum(a.n for a in many)",
    ),
    "new attribute in a long list": (
        "class A:\n    def __init__(self): self.n = 0\nmany = [A() for _ in range(40)]\n"
        "many[7].log = []",
        "many[7].log.append(1)",
        "len(many[7].log)",
    ),
    "attribute in a dict": ("class A: pass\na = A()\na.n = 0\nvars(a)", "a.n += 1", "a.n"),
    "equal value": ("a = [1]", "kind = type(a[0])\na[0] = 1.0", "type(a[0]) is float"),
    "slots": (
        "class A:\n    __slots__ = ('n', 'later')\na = A()\na.n = 0",
        "a.n += 1 + hasattr(a, 'later')\na.later = 1",
        "a.n + hasattr(a, 'later') * (a.n == 0)",
    ),
    "class": ("class A: n = 0\nclass B: n = 1\na = A()", "a.__class__ = B", "a.n"),
    "moved item": ("a, b = two = [[0], [0]]", "two[1].insert(0, two[0].pop())", "len(b) - 1"),
    "renamed key": ("d = {'': 0}", "key, = d\nd[key + 'a'] = d.pop(key)", "len(list(d)[0])"),
    "item moved among many": (
        "two = [[0], [0]]",
        "two[1].insert(0, two[0].pop())",
        "len(two[1]) - 1",
    ),
    "shape": (
        "a = np.zeros(8)",
        "a.resize((2, *a.shape[:-1], a.shape[-1] // 2), refcheck=False)",
        "a.ndim - 1",
    ),
    "bare tree": (
        "from sklearn.tree import DecisionTreeRegressor\n"
        "grown = DecisionTreeRegressor().fit([[0]], [0]).tree_",
        "grown.value[:] += 1",
        "grown.value.sum()",
    ),
    "function in an array": (
        "seen = []\nhooks = np.array([lambda: seen.append(1), lambda: len(seen)])",
        "hooks[0]()",
        "hooks[1]()",
    ),
    "set": ("s = set()", "s.add(len(s))", "len(s)"),
    "deque": ("import collections\nq = collections.deque([0, 1, 2])", "q.rotate(-1)", "q[0]"),
    "ordered dict": (
        "import collections\nd = collections.OrderedDict.fromkeys(range(3))",
        "d.move_to_end(list(d)[0])",
        "list(d)[0]",
    ),
    "counter": ("import collections\nc = collections.Counter(a=0)", "c['a'] += 1", "c['a']"),
    "list in a tuple": ("t = (0, [])", "t[1].append(1)", "len(t[1])"),
    "list in an array": (
        "a = np.empty(1, object)\na[0] = []",
        "a[0].append(1)",
        "len(a[0])",
    ),
    "masked array": (
        "a = np.ma.array([1, 2, 3], mask=[0] * 3)",
        "a[a.argmin()] = np.ma.masked",
        "3 - a.count()",
    ),
    "column": ("d = pd.DataFrame({'a': [0]})", "d['a'] += 1", "d.a[0]"),
    "name of an index": ("i = pd.Index([1], name='')", "i.name += 'a'", "len(i.name)"),
    "names of levels": (
        "i = pd.MultiIndex.from_tuples([(1, 2)], names=['', 'b'])",
        "i.names = [i.names[0] + 'a', 'b']",
        "len(i.levels[0].name)",
    ),
    "categorical": ("c = pd.Categorical([0], [0, 1, 2])", "c[0] += 1", "c[0]"),
    "xarray": (
        "import xarray as xr\nd = xr.Dataset({'a': ('t', [0])}, {'t': [5]})",
        "d['a'].loc[5] += 1",
        "d.a.item()",
    ),
    "sparse": (
        "import scipy.sparse\nm = scipy.sparse.csr_array([[1]])",
        "m.data += 1",
        "m[0, 0] - 1",
    ),
    "polars": (
        "import polars as pl\nd = pl.DataFrame({'a': [0]})",
        "d[0, 'a'] += 1",
        "d[0, 'a']",
    ),
    "method of an iterator": (
        "import io\nfile = io.StringIO()\nhooks = {'write': (file.write,)}",
        "hooks['write'][0]('a')",
        "len(file.getvalue())",
    ),
    "iterator in an object": (
        "class A: pass\na = A()\na.items = items = iter([0, 0, 0])",
        "next(a.items)",
        "3 - items.__length_hint__()",
    ),
    "class that leaves its lock out": (
        "import threading\nclass A:\n"
        "    def __init__(self): self.lock, self.log = threading.Lock(), []\n"
        "    def __reduce__(self): return A, ()\na = A()",
        "a.log.append(1)",
        "len(a.log)",
    ),
    "tree": (
        "from sklearn.tree import DecisionTreeRegressor\n"
        "tree = DecisionTreeRegressor().fit([[0]], [0])",
        "tree.tree_.value[:] += 1",
        "tree.predict([[0]])[0]",
    ),
    "estimator": (
        "from sklearn.linear_model import Ridge\nridge = Ridge()",
        "ridge.alpha += 1\nridge.fit(x[:, None], x)",
        "ridge.alpha - 2 + hasattr(ridge, 'coef_') if ridge.alpha > 1 else 0",
    ),
}


IN_PROCESSES = pytest.param("-j 2", marks=[pytest.mark.slow, pytest.mark.long])


@pytest.fixture(params=["", "--executor threads", IN_PROCESSES])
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


@pytest.mark.parametrize(
    ("earlier", "write", "state"),
    [
        ("big = np.zeros(200_000)", "big[7] += 1", "big[7]"),
        ("big = np.zeros(200_000)\ndef add(a): a[7] += 1", "add(big)", "big[7]"),
        ("big = np.zeros(200_000)", "np.add.at(big, 7, 1)", "big[7]"),
        ("a = np.zeros(400_000)\nbig = a[::2]", "np.add(a, 1, out=a)", "max(big[7], a[14])"),
        (
            "big = np.zeros(200_000)\ndef add(a):\n    try: a[7] += 1\n    except Exception: pass",
            "add(big)",
            "big[7]",
        ),
        ("d = pd.DataFrame({'a': np.zeros(200_000)})", "d.loc[7, 'a'] += 1", "d.a[7]"),
        ("d = pd.DataFrame({'a': np.zeros(200_000)})", "a = d.a.array; a[7] += 1", "d.a[7]"),
        ("s = pd.Series([0] * 200_000, dtype='Int64')", "v = s.values; v[7] += 1", "s[7]"),
    ],
)
def test_something_large_that_only_some_runs_change_is_safe(book, where, earlier, write, state):
    book.run(f"{earlier}\nfull = x.mean()")
    body = f"changes = x.mean() > full\nif changes: {write}\n[{state}, changes, rng.random()]"
    result = book.uq(f"x -b 12 --seed 1 {where}", body)
    seen, changes, noise = result.value.values.T
    assert changes[0] == 0 < changes.sum() < 11
    assert seen.tolist() == changes.tolist()
    plain = book.uq("x -b 12 --seed 1", "0 * x[0] + rng.random()")
    assert noise.tolist() == plain.value.values.ravel().tolist()
    assert book.run(state) == 0
    assert book.run(f"{write}\n{state}") == 1


def test_a_filled_cached_property_is_computed_again(book):
    book.run(READERS["cached_property"][0] + "\na.m")
    assert not book.uq(OPTIONS, "a.m - x.mean()").value.values.any()
    assert book.run("vars(a)") == {"m": book.ns["x"].mean()}


def test_an_object_gets_its_own_iterator_back(book):
    book.run("items = iter(range(9))\nheld = [items]")
    book.uq(OPTIONS, "next(held[0]) + x.mean()")
    assert book.run("held[0] is items")


def test_generators_in_a_long_list_of_objects_are_seeded(book):
    book.run("""
        class Agent:
            def __init__(self): self.stream = np.random.default_rng(0)
        agents = [Agent() for _ in range(40)]
    """)
    first, second = (book.uq(OPTIONS, "agents[7].stream.random() + 0 * x[0]") for _ in range(2))
    assert first.value.equals(second.value)
    assert len(np.unique(first.value)) == 6


def test_a_leftover_that_is_read_after_all_is_still_kept_safe(book):
    book.run("""
        import json
        class Encoder(json.JSONEncoder):
            def default(self, value): log.append(1); return len(log)
        log = []
    """)
    body = "n = int(json.dumps(x, cls=Encoder))\nlog = None\nn"
    assert book.uq(OPTIONS, body).value.values.ravel().tolist() == [1] * 6
    assert book.ns["log"] == []


def test_a_librarys_registry_keeps_what_a_run_adds_to_it(book, tmp_path, monkeypatch):
    folder = tmp_path / "site-packages"
    folder.mkdir()
    (folder / "solvers.py").write_text(
        "import sys\nREGISTRY = {}\nclass Solver:\n"
        "    def __init__(self): self.known, self.modules, self.calls = REGISTRY, sys.modules, 0\n"
        "    def solve(self):\n        import solver_plugin\n        self.calls += 1\n"
        "        return self.known['plugin'] * self.calls"
    )
    (folder / "solver_plugin.py").write_text("import solvers\nsolvers.REGISTRY['plugin'] = 1")
    monkeypatch.syspath_prepend(folder)
    book.run("import solvers\nsolver = solvers.Solver()")
    assert book.uq(OPTIONS, "solver.solve() + 0 * x[0]").value.values.ravel().tolist() == [1] * 6
    del sys.modules["solvers"], sys.modules["solver_plugin"]


def test_objects_keep_their_identity_and_views_their_base(book):
    book.run("class A: pass\nkey, whole = A(), np.zeros(4)\nat, part = id(key), whole[:2]")
    body = "whole += x.mean()\n[id(key) == at, part[0] == x.mean()]"
    assert book.uq(OPTIONS, body).value.values.all()


def test_an_output_that_the_notebook_holds_is_read_before_it_is_put_back(book):
    book.run("found = {'mean': 0}")
    values = book.uq(OPTIONS, "found['mean'] = x.mean()\nfound").value
    assert values.values.tolist() == book.uq(OPTIONS, "x.mean()").value.values.tolist()


def test_what_a_shared_object_refers_to_is_not_copied_from_under_it(book):
    book.run("""
        import threading
        class Desk:
            def __init__(self, tickets): self.lock, self.tickets = threading.Lock(), tickets
        tickets = iter(range(99))
        desk = Desk(tickets)
    """)
    assert book.uq(OPTIONS, "(desk.tickets is tickets) + 0 * x[0]").value.values.all()


def test_a_studys_sampler_may_set_what_the_cell_reads(book):
    book.run("""
        known = {}
        def sample(rng):
            known["centre"] = 100 * rng.random()
            return known["centre"] + rng.normal(size=30)
    """)
    line = "x --sample sample --truth 0 --trials 4 -m cheap -b 6 --seed 1"
    study = book.uq(line, "x.mean() - known['centre']", "uq_coverage")
    assert np.abs([study.lower, study.upper]).max() < 2


def test_a_variable_that_dominates_the_time_is_named_and_can_be_fixed(book, clock):
    book.ns["clock"] = clock
    book.run("""
        class Slow(bytearray):
            def __deepcopy__(self, memo):
                clock.advance(0.03)
                return Slow(self)
        index, small = Slow(b"a"), [1]
    """)
    body = "index[0] + small[0] + x.mean()"
    (note,) = book.uq("x -b 4 --seed 1", body).uq.notes
    assert (note.code, note.warning) == ("slow-variable", False)
    assert note.text.endswith("--fixed index")
    assert not book.uq("x -b 4 --seed 1 --fixed index", body).uq.notes


def test_a_fixed_object_is_used_as_it_is():
    space = {"log": [], "other": []}
    code = compile("log.append(1); other.append(1)", "", "exec")
    isolation = Isolation(Reach(space, fixed=["log"]).from_code(code, space), {})
    for _ in range(2):
        isolation.run({}, lambda: exec(code, space))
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
        "tickets = iter(range(99))\ndef ticket(): return next(tickets)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    book.run("from own_simulator import config, simulate, ticket, tickets")
    body = "config['rate'] += x.mean()\n[*simulate(), x.mean()]"
    try:
        rate, noise, mean = book.uq(OPTIONS, body).value.values.T
        assert rate.tolist() == mean.tolist()
        assert book.uq(OPTIONS, body).value.values[:, 1].tolist() == noise.tolist()
        assert book.run("simulate()") == [0, np.random.default_rng(0).random()]
        both = book.uq(OPTIONS, "next(tickets) + ticket() + 0 * x[0]").value
        assert both.values.ravel().tolist() == [1] * 6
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
    if "!" in book.shell.transform_cell("a = !b"):
        pytest.skip("IPython 7 cannot assign a command's output on Python 3.12 or later")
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
    assert "upstream" in [note.code for note in book.uq("x", "f()").uq.notes]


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
    calls, build = [], complete.checked_result

    def model(x):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return x.mean()

    def interrupted(analysis):
        monkeypatch.setattr(complete, "checked_result", build)
        raise KeyboardInterrupt

    monkeypatch.setattr(complete, "checked_result", interrupted)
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
