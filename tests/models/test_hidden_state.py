"""Seeds, caches, strings and leftovers that would make an interval or a store wrong unseen."""

import random
import sys

import numpy as np
import pytest

import jupyter_uq
from jupyter_uq import UQError

X = np.random.default_rng(0).normal(size=30)
OPTIONS = "x -b 6 --seed 1"


@pytest.fixture
def book(notebook):
    notebook.run("x = np.random.default_rng(0).normal(size=30)")
    return notebook


def notes(result):
    return {note.code: note for note in result.uq.notes}


IMPORTS = (
    "import random, scipy.stats\nfrom random import seed\nfrom numpy.random import default_rng"
)
SEEDED = [
    "np.random.default_rng(SEED).normal()",
    "default_rng(SEED).normal()",
    "np.random.Generator(np.random.PCG64(SEED)).normal()",
    "default_rng(np.random.SeedSequence(SEED).spawn(2)[1]).normal()",
    "np.random.RandomState(SEED).randn()",
    "np.random.seed(SEED) or np.random.randn()",
    "random.Random(SEED).gauss()",
    "random.seed(SEED) or random.gauss()",
    "seed(SEED) or random.gauss()",
    "scipy.stats.norm.rvs(random_state=SEED)",
]


@pytest.mark.parametrize("draw", SEEDED)
def test_a_seed_that_never_changes_is_pointed_out_and_the_remedies_work(book, draw):
    book.run(IMPORTS)

    def result(seed):
        book.run(f"def noise():\n    return {draw.replace('SEED', seed)}")
        return book.uq(OPTIONS, "0 * x[0] + noise()")

    frozen = notes(result("42"))["fixed-seed"]
    assert frozen.warning
    assert draw.replace("SEED", "42") in frozen.text
    remedies = ["np.random.randint(2**31)"]
    if "seed(" not in draw:  # such a call is deleted instead
        remedies.append("None")
    for seed in remedies:
        mended = result(seed)
        assert set(notes(mended)) == {"noisy"}
        assert len(np.unique(mended.value)) == 6
        assert mended.value.equals(result(seed).value)


def test_noise_that_is_frozen_only_in_part_is_pointed_out_once_also_when_resumed(book):
    body = "x.mean() + rng.normal() + np.random.default_rng(0).normal()"
    for line in ("-o first", "--resume first"):
        result = book.uq(f"x --reps 2 -b 12 {line}", body)
        assert [note.code for note in result.uq.notes].count("fixed-seed") == 1


def test_a_function_that_seeds_itself_is_told_so_in_python():
    result = jupyter_uq.run(lambda x: np.random.default_rng(0).choice(x, 9).mean(), X)
    assert "noisy=True" in notes(result)["fixed-seed"].text


@pytest.mark.parametrize(
    "body",
    [
        "np.random.seed(0)\nx.mean()",
        "random.seed(0)\nx.mean()",
        "pd.Series(x).sample(20, random_state=0).mean()",
        "class Net:\n    def fit(self): return np.random.RandomState(1).randn()\n"
        "Net().fit() + x.mean()",
        "default_rng(rng.integers(2**32)).normal() + x.mean()",
    ],
)
def test_a_seed_of_a_fit_or_of_nothing_is_not(book, body):
    book.run(IMPORTS)
    assert "fixed-seed" not in notes(book.uq(OPTIONS, body))


def test_temporary_names_are_not_seeded_and_the_hooks_come_off():
    import tempfile

    names, before = [], (random.Random.seed, random.seed, np.random.default_rng)

    def model(x):
        names.append(next(tempfile._RandomNameSequence()))
        return x.mean()

    for _ in range(2):
        assert not jupyter_uq.run(model, X, budget=3, seed=1).drew.any()
    assert len(set(names)) == 6
    assert (random.Random.seed, random.seed, np.random.default_rng) == before


@pytest.mark.parametrize(
    "source",
    [
        "stream = random.Random()\ndef roll(): return stream.random()",
        "state = types.SimpleNamespace(rng=numpy.random.default_rng())\n"
        "def roll(): return state.rng.random()",
        "def roll(): return random.Random().random()",
        "def roll(): return numpy.random.default_rng().random()",
    ],
)
def test_a_librarys_generator_follows_the_seed(book, tmp_path, monkeypatch, source):
    folder = tmp_path / "site-packages"
    folder.mkdir()
    (folder / "dice.py").write_text(f"import numpy, random, types\n{source}")
    monkeypatch.syspath_prepend(folder)
    try:
        first, second = (book.uq(OPTIONS, "import dice\ndice.roll() + 0 * x[0]") for _ in range(2))
        assert first.value.equals(second.value)
        assert len(np.unique(first.value)) == 6
        assert set(notes(first)) == {"noisy"}
        roll = sys.modules["dice"].roll()
        book.uq(OPTIONS, "import dice\ndice.roll() + 0 * x[0]")
        assert sys.modules["dice"].roll() != roll  # as it would if a run's stream stayed
    finally:
        del sys.modules["dice"]


MEMO = """
    def remembered(function):
        memo = {}
        def inner():
            if not memo: memo[0] = function()
            return memo[0]
        return inner
    @remembered
    def level(): return x.mean()
"""


def test_a_filled_cache_that_cannot_be_cleared_is_refused(book):
    book.run(MEMO)
    body = "level() + x.std()"
    assert not book.uq(OPTIONS, body).uq.notes  # while it is empty, each run finds it so
    book.run("level()")
    with pytest.raises(UQError, match=r"level reads x as a global.*--fixed level"):
        book.uq(OPTIONS, body)
    assert not book.uq(OPTIONS, "(level() if x is None else 0) + x.std()").uq.notes
    assert not book.uq(f"{OPTIONS} --fixed level", body).uq.notes


def test_a_function_that_is_handed_over_and_never_runs_is_pointed_out(book):
    book.run("def level(): return x.mean()\ndef from_disk(function): return 0")
    assert notes(book.uq(OPTIONS, "from_disk(level) + x.std()"))["frozen-data"].warning
    assert not book.uq(OPTIONS, "(level() if x is None else 0) + x.std()").uq.notes


@pytest.mark.parametrize(
    ("query", "counts"),
    [
        ("'select k from rates'", True),
        ("f'SELECT {len(x)} FROM a JOIN rates'", True),
        ("queries['all']", True),
        ("'rates'", False),
    ],
)
def test_a_table_counts_only_if_its_name_stands_in_sql(book, query, counts):
    book.run("rates, k = pd.DataFrame({'k': [1]}), 1\nqueries = {'all': 'from rates'}")
    body = f"len({query}) + x.mean()"
    book.uq(f"{OPTIONS} -o first", body)
    book.run("k = 2")
    book.uq("x -b 6 --resume first", body)
    book.run("rates['k'] = 2")
    if counts:
        with pytest.raises(UQError, match="rates changed"):
            book.uq("x -b 6 --resume first", body)
    else:
        book.uq("x -b 6 --resume first", body)


def test_a_leftover_that_only_a_later_method_reads_is_no_change(book):
    book.run("""
        class Shop:
            def __init__(self): self.opening = hour
            def close(self): return self.opening + len(till)
        hour = 9
    """)
    body = "shop = Shop()\ntill, hour = [x[0]], 10\nshop.close() + x.mean()"
    first = book.uq(f"{OPTIONS} -o first", body)
    book.run("till = (n for n in range(3))")
    second = book.uq("x -b 6 --resume first", body)
    assert second.seconds.equals(first.seconds)
    assert not second.uq.notes
    book.run("hour = 8")
    with pytest.raises(UQError, match="hour changed"):
        book.uq("x -b 6 --resume first", body)


def test_a_leftover_that_only_a_simulations_process_reads_is_no_change(book):
    book.run("""
        import simpy
        class Shop:
            def __init__(self, env): env.process(self.serve(env))
            def serve(self, env):
                with clerks.request() as turn:
                    yield turn
                    yield env.timeout(abs(x[0]))
    """)
    body = "env = simpy.Environment()\nShop(env)\nclerks = simpy.Resource(env)\nenv.run()\nenv.now"
    first = book.uq(f"{OPTIONS} -o first", body)
    book.run(body)
    second = book.uq("x -b 6 --resume first", body)
    assert second.seconds.equals(first.seconds)
    assert not [note for note in second.uq.notes if note.warning]


def test_what_runs_change_in_a_shared_object_is_no_change(book):
    book.run("""
        import threading
        class Licence:
            def __init__(self): self.lock, self.uses = threading.Lock(), 0
        licence = Licence()
    """)
    body = "licence.uses += 1\nx.mean()"
    first = book.uq(f"{OPTIONS} -o first", body)
    assert book.uq("x -b 6 --resume first", body).seconds.equals(first.seconds)


ESTIMATORS = {
    "own": """
        class Level:
            def __init__(self, alpha): self.alpha = alpha
            def fit(self, X, y): self._stamp(); self.level = y.mean(); return self
            def _stamp(self): self.when = np.random.rand()
            def predict(self, X): return [self.level * self.alpha]
        fitter = Level(1)
    """,
    "sklearn": "from sklearn.linear_model import Ridge\nfitter = Ridge(1)",
}
REFIT = "fitter.fit(x[:9, None], np.random.rand(9))"


@pytest.mark.parametrize("kind", ESTIMATORS)
@pytest.mark.parametrize(
    "body", ["fitter.fit(x[:, None], x)\nfitter.predict([[1]])", "refit()\nx.mean()"]
)
def test_a_fit_that_the_cell_replaces_is_no_change_but_a_setting_is(book, kind, body):
    book.run(ESTIMATORS[kind])
    book.run("def refit(): fitter.fit(x[:, None], x)")
    first = book.uq(f"{OPTIONS} -o first", body)
    book.run(REFIT)
    assert book.uq("x -b 6 --resume first", body).seconds.equals(first.seconds)
    book.run("fitter.alpha = 2")
    with pytest.raises(UQError, match=r"alpha.* changed"):
        book.uq("x -b 6 --resume first", body)


@pytest.mark.parametrize(
    ("setting", "body"),
    [
        ("", "old = fitter.predict([[1]])[0]\nfitter.fit(x[:, None], x)\nold"),
        ("", "if x[0] > 9: fitter.fit(x[:, None], x)\nfitter.predict([[1]])"),
        ("", "fitter.fit(x[:, None], x + fitter.predict([[1]])[0]).predict([[1]])"),
        ("fitter.warm_start = True", "fitter.fit(x[:, None], x).predict([[1]])"),
    ],
)
def test_a_fit_that_the_cell_may_use_is_a_change(book, setting, body):
    book.run(ESTIMATORS["own"])
    book.run(f"{setting}\n{REFIT}")
    book.uq(f"{OPTIONS} -o first", body)
    book.run(REFIT)
    with pytest.raises(UQError, match="not runs of this job"):
        book.uq("x -b 6 --resume first", body)


def test_a_user_can_vouch_for_a_variable_but_is_never_left_unaware(book, tmp_path):
    line, body = f"x -b 6 --store {tmp_path / 'runs.uq'}", "x.mean() + len(about)"
    book.run("about = {'time': 1}")
    first = book.uq(line, body)
    for time in (2, 3):
        book.run(f"about['time'] = {time}")
        with pytest.raises(UQError, match=r"vouch for it with --fixed about\.$"):
            book.uq(line, body)
        later = book.uq(f"{line} --fixed about", body)
        assert later.seconds.equals(first.seconds)
        assert not notes(later)["vouched"].warning
    book.uq(f"{OPTIONS} --fixed about -o always", body)
    book.run("about['time'] = 4")
    assert notes(book.uq("x -b 6 --fixed about --resume always", body))["vouched"].warning


@pytest.mark.parametrize(
    ("earlier", "change"),
    [
        ("o = np.zeros(300_000)", "o[123_457] = 1e-300"),
        ("o = np.arange(300_000)", "o[[5, 6]] = o[[6, 5]]"),
        ("o = [A(n) for n in range(99)]", "o[50].n = 0"),
        ("o = [A(n) for n in range(99)]", "o[50].extra = 0"),
        ("o = [A(A([n])) for n in range(99)]", "o[50].n.n[0] = 0"),
        ("o = [A(0) for n in range(99)]\nfor a in o: a.n = a", "o[50].m = 1"),
        ("import itertools\no = [itertools.count()]", "next(o[0])"),
    ],
)
def test_one_change_in_something_large_is_seen_on_resuming(book, earlier, change):
    book.run("class A:\n    def __init__(self, n): self.n, self.m = n, 0")
    book.run(earlier)
    book.uq("x -b 3 -o first", "x.mean() + len(o)")
    book.run(earlier)
    book.uq("x -b 3 --resume first", "x.mean() + len(o)")
    book.run(change)
    with pytest.raises(UQError, match="not runs of this job: o"):
        book.uq("x -b 3 --resume first", "x.mean() + len(o)")
