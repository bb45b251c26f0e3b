"""A store or an earlier result never loses a run, repeats one, or passes off another job's."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

import jupyter_uq
from jupyter_uq import UQError, UQWarning
from jupyter_uq.execution.store import Store

X = np.random.default_rng(0).normal(size=60)
EARLIER = """
    x = np.random.default_rng(0).normal(size=60)
    y = x + 1
    shift, names, frame = 1, {"a", "b", "c"}, pd.DataFrame({"k": [1, 2]})
    class Shop:
        rate = 2
        def mean(self, power=1): return self.rate * x.mean() ** power
    def helper(): return Shop().mean() + shift + len(names) + frame.k.sum()
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.uq"


class Counting:
    """A mean that counts its calls, and is interrupted in the one after ``stop``."""

    def __init__(self):
        self.calls = []

    def run(self, stop=None, data=X, **options):
        calls = self.calls
        calls[:] = [stop]

        def model(x):
            if len(calls) - 1 == calls[0]:
                raise KeyboardInterrupt
            calls.append(1)
            return x.mean()

        if stop is None:
            return jupyter_uq.run(model, data, **options)
        with pytest.raises(KeyboardInterrupt) as caught:
            jupyter_uq.run(model, data, **options)
        return caught.value.result

    @property
    def count(self):
        return len(self.calls) - 1


def same_runs(a, b):
    return a.drop_vars("seconds").equals(b.drop_vars("seconds"))


def test_only_the_missing_runs_are_made(path):
    model = Counting()
    partial = model.run(stop=7, store=path)
    assert partial is jupyter_uq.last_result()
    assert same_runs(jupyter_uq.load(path), partial)
    assert partial.df.loc["cheap"] == 6
    result = model.run(store=path)
    assert model.count == 13
    assert same_runs(result, model.run(seed=result.attrs["seed"]))
    assert same_runs(result, model.run(store=path))
    assert model.count == 0


@pytest.mark.parametrize("source", ["store", "result", "netcdf"])
def test_a_larger_budget_or_another_method_reuses_runs(path, source):
    model = Counting()

    def again(earlier, **options):
        if source == "netcdf":
            earlier.to_netcdf(path)
            earlier = jupyter_uq.load(path)
        return model.run(
            **options, **({"store": path} if source == "store" else {"resume": earlier})
        )

    first = model.run(**({"store": path} if source == "store" else {}))
    larger = again(first, budget=30)
    assert model.count == 10
    assert same_runs(larger, model.run(budget=30, seed=first.attrs["seed"]))
    other = again(larger, method="sectioning", budget=6)
    assert model.count == 5
    assert (jupyter_uq.load(path) if source == "store" else other).sizes["run"] == 35


@pytest.mark.parametrize(
    ("change", "line", "body", "named"),
    [
        ("", "x y", "helper() + y[0] + 1", "the cell"),
        ("shift = 2", "x y", None, "shift"),
        ("names.add('d')", "x y", None, "names"),
        ("frame.loc[0, 'k'] = 5", "x y", None, "frame"),
        ("Shop.rate = 3", "x y", None, "Shop"),
        ("Shop.mean.__defaults__ = (2,)", "x y", None, "Shop.mean"),
        ("def helper(): return x.std()", "x y", None, "helper"),
        ("slider.value = 2", "x y", None, "slider"),
        ("x[3] = 0", "x y", None, "the data in x"),
        ("", "x y --independent", None, "the pairing"),
        ("", "x y --ordered", None, "--ordered"),
        ("", "x y --seed 2", None, "the seed"),
    ],
)
def test_a_change_is_refused_by_name(notebook, path, change, line, body, named):
    notebook.run(EARLIER)
    notebook.run("import ipywidgets\nslider = ipywidgets.IntSlider()")
    notebook.uq(f"x y --store {path} -b 5 --seed 1 -o first", "helper() + y[slider.value]")
    before = path.read_bytes()
    notebook.run(change)
    for source in (f"--store {path}", "--resume first"):
        with pytest.raises(UQError, match=f"not runs of this job: .*{named}"):
            notebook.uq(f"{line} {source}", body or "helper() + y[slider.value]")
    assert path.read_bytes() == before


def test_comments_layout_and_unrelated_variables_are_no_change(notebook, path):
    notebook.run(EARLIER)
    first = notebook.uq(f"x --store {path}", "m = helper()\nm")
    notebook.run("\n    # moved down" + EARLIER + "    m = unrelated = 5")
    second = notebook.uq(f"x --store {path} -l 90", "m = helper( )  # the mean\n\nm")
    assert second.seconds.equals(first.seconds)


def test_a_store_with_no_good_run_accepts_the_mended_cell(notebook, path):
    notebook.run(EARLIER)
    with pytest.raises(NameError):
        notebook.uq(f"x --store {path}", "x.mean() + slip")
    assert not notebook.uq(f"x --store {path}", "x.mean()").error.values.any()


def test_a_store_in_use_is_refused_but_can_be_read(path):
    seen = []

    def model(x):
        if not np.array_equal(x, X):
            with pytest.raises(UQError, match="in use by another kernel"):
                jupyter_uq.run(np.mean, X, store=path)
            seen.append(jupyter_uq.load(path).sizes["run"])
        return x.mean()

    jupyter_uq.run(model, X, store=path, budget=4)
    assert seen == [1, 2, 3]


@pytest.mark.parametrize("kind", ["text", "database", "result", "newer", "folder"])
def test_a_file_that_is_not_ours_to_write_is_left_alone(path, kind):
    if kind == "text":
        path.write_text("a thesis")
    elif kind == "result":
        jupyter_uq.run(np.mean, X).to_netcdf(path)
    elif kind == "folder":
        path.mkdir()
    else:
        if kind == "newer":
            jupyter_uq.run(np.mean, X, store=path)
        with closing(sqlite3.connect(path)) as database:
            database.executescript("CREATE TABLE theirs (a); PRAGMA user_version = 2")
    before = path.is_dir() or path.read_bytes()
    message = {"newer": "Upgrade", "folder": "Cannot use"}.get(kind, "not a jupyter_uq store")
    with pytest.raises(UQError, match=message):
        jupyter_uq.run(np.mean, X, store=path)
    assert (path.is_dir() or path.read_bytes()) == before


@pytest.mark.parametrize("cut", [1, 7, 100, 3000, 4096, 5000])
def test_a_file_cut_short_keeps_its_whole_runs(path, cut):
    model = Counting()
    whole = model.run(store=path, budget=600)
    path.write_bytes(path.read_bytes()[:-cut])
    kept = jupyter_uq.load(path).sizes["run"]
    assert kept > 400  # a page holds under a hundred runs
    with pytest.warns(UQWarning, match="damaged"):
        assert same_runs(model.run(store=path, budget=600), whole)
    assert model.count == 600 - kept
    assert same_runs(jupyter_uq.load(path), whole)


def test_a_torn_write_to_the_log_costs_that_run_only(path, tmp_path):
    crashed = tmp_path / "crashed.uq"

    def model(x):
        if not crashed.exists() and jupyter_uq.load(path).sizes["run"] == 10:
            shutil.copy(path, crashed)
            log = (tmp_path / "runs.uq-wal").read_bytes()
            (tmp_path / "crashed.uq-wal").write_bytes(log[:-100])
        return x.mean()

    whole = jupyter_uq.run(model, X, store=path)
    kept = jupyter_uq.load(crashed).sizes["run"]
    assert kept in (9, 10)  # 10 if that run had reached the main file too
    assert same_runs(jupyter_uq.run(model, X, store=crashed), whole)


@pytest.mark.slow
def test_a_full_disk_loses_nothing(tmp_path):
    script = """
import resource, signal, numpy as np, jupyter_uq
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
x, limits = np.arange(50.0), resource.getrlimit(resource.RLIMIT_FSIZE)
model = lambda x: x[:1] * np.arange(1, 300)
resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, limits[1]))
result = jupyter_uq.run(model, x, budget=200, store="runs.uq")
resource.setrlimit(resource.RLIMIT_FSIZE, limits)
assert result.sizes["run"] == 200 and "store-failed" in [note.code for note in result.uq.notes]
assert 0 < jupyter_uq.load("runs.uq").sizes["run"] < 200
jupyter_uq.run(model, x, budget=200, store="runs.uq", resume=result)
assert jupyter_uq.load("runs.uq").seconds.equals(result.seconds)
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert ended.returncode == 0, ended.stderr.decode()
    assert b"Cannot write to the store" in ended.stderr


@pytest.mark.slow
@pytest.mark.long
def test_kills_at_random_points_lose_and_repeat_no_finished_run(tmp_path, path):
    script = f"""
import IPython
shell = IPython.InteractiveShell.instance()
shell.run_cell("%load_ext jupyter_uq\\nimport time, numpy as np, pandas as pd")
shell.run_cell({EARLIER!r})
shell.run_cell('''%%uq x -q --store runs.uq -b 400
value = helper() + rng.random()
with open("started", "a") as file: print(value, file=file)
time.sleep(0.002)
value''').raise_error()
"""
    started, rng = tmp_path / "started", np.random.default_rng(0)
    started.touch()
    in_flight = []
    for _ in range(10):
        target = len(started.read_text().split()) + rng.integers(3, 30)
        with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
            while len(started.read_text().split()) < target:
                assert process.poll() is None
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.004))
            process.kill()
        *finished, last = map(float, started.read_text().split())
        assert set(finished) - {last} <= set(jupyter_uq.load(path).value.values.ravel())
        in_flight.append(last)
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    made = Counter(map(float, started.read_text().split()))
    assert made - Counter(in_flight) <= Counter(set(made))
    result = jupyter_uq.load(path)
    x = np.random.default_rng(0).normal(size=60)
    serial = jupyter_uq.run(
        lambda x, rng: 2 * x.mean() + 1 + 3 + 3 + rng.random(), x, budget=400, seed=result.seed
    )
    assert result.value.equals(serial.value)


def test_an_edit_to_a_module_that_the_cell_imports_is_refused(notebook, path, monkeypatch):
    monkeypatch.syspath_prepend(path.parent)
    source, body = path.with_name("own_rates.py"), "import own_rates\nown_rates.RATE * x.mean()"
    source.write_text("RATE = 1")
    notebook.run(EARLIER)
    notebook.uq(f"x --store {path}", body)
    source.write_text("RATE = 25")
    del sys.modules["own_rates"]
    with pytest.raises(UQError, match=r"own_rates\.RATE changed"):
        notebook.uq(f"x --store {path}", body)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("own_shop.CONFIG['rate'] = 5", r"own_shop.CONFIG\['rate'\]"),
        ("own_shop.TABLE[0] = 5", "own_shop.TABLE"),
        ("own_shop.Shop.rate = 5", "own_shop.Shop.rate"),
    ],
)
def test_values_in_a_module_that_a_helper_imports_count(notebook, path, monkeypatch, change, named):
    monkeypatch.syspath_prepend(path.parent)
    path.with_name("own_shop.py").write_text(
        "CONFIG, TABLE, LOG, N = {'rate': 1}, [1, 2], [], 0\nclass Shop:\n    rate = 1\n"
        "def mean(x):\n    global N\n    N += 1\n    LOG.append(1)\n"
        "    return CONFIG['rate'] * TABLE[0] * Shop.rate * x.mean()"
    )
    notebook.run(
        EARLIER + "    def late():\n        import own_shop\n        return own_shop.mean(x)"
    )
    try:
        first = notebook.uq(f"x --store {path}", "late()")
        assert notebook.uq(f"x --store {path}", "late()").seconds.equals(first.seconds)
        notebook.run(f"import own_shop\n{change}")
        with pytest.raises(UQError, match=f"{named} changed"):
            notebook.uq(f"x --store {path}", "late()")
    finally:
        del sys.modules["own_shop"]


def test_runs_that_fit_an_estimator_do_not_hide_a_change_of_its_settings():
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline

    class Slope:
        def __init__(self, alpha):
            self.pipeline, self.calls = make_pipeline(Ridge(alpha)), 0

        def __call__(self, x):
            self.calls += 1
            return self.pipeline.fit(x[:, None], x)[-1].coef_[0]

    used = Slope(1.0)
    first = jupyter_uq.run(used, X, budget=4)
    for same in (used, Slope(1.0)):
        assert jupyter_uq.run(same, X, budget=4, resume=first).seconds.equals(first.seconds)
    with pytest.raises(UQError, match="alpha changed"):
        jupyter_uq.run(Slope(2.0), X, budget=4, resume=first)


def test_merely_using_an_object_is_no_change(notebook):
    notebook.run(EARLIER)
    notebook.run("""
        import functools
        from sklearn.neighbors import KNeighborsRegressor
        class Site:
            @functools.cached_property
            def area(self): return 2
        site, near = Site(), KNeighborsRegressor().fit(y[:, None], y)
    """)
    body = "site.area * near.predict(x[:, None]).mean() + frame.loc[0, 'k']"
    first = notebook.uq("x -b 4 -o first", body)
    notebook.run(body)
    assert notebook.uq("x -b 4 --resume first", body).seconds.equals(first.seconds)


@pytest.mark.parametrize(
    ("earlier", "expression"),
    [
        ("import re\no = re.compile('a' * K)", "len(o.pattern)"),
        ("import types\no = types.MappingProxyType({'a': K})", "o['a']"),
        ("import enum\no = enum.Flag('o', {'A': K, 'B': 4})", "(o.A | o.B).value"),
        ("o = pd.Series({'f': lambda: K})", "o['f']()"),
        ("o = pd.Series([1])\no.attrs['k'] = K", "o.attrs['k']"),
        ("class A(dict): __getattr__ = dict.__getitem__\no = A(k=K)", "o.k"),
        ("from scipy.spatial import KDTree\no = KDTree([[0], [K]])", "o.query([9])[0]"),
        ("o = pd.Series([K, 3]).groupby([0, 0])", "o.sum()[0] * len(o.groups)"),
        ("k, o = K, 'a + @k'", "pd.DataFrame({'a': [1]}).eval(o)[0]"),
    ],
)
def test_objects_of_many_kinds_are_told_apart_by_their_content(notebook, earlier, expression):
    body = f"x.mean() * {expression}"
    notebook.run("x = np.arange(9)\n" + re.sub(r"\bK\b", "1", earlier))
    notebook.uq("x -b 3 -o first", body)
    notebook.run(body)
    notebook.uq("x -b 3 --resume first", body)
    notebook.run(re.sub(r"\bK\b", "2", earlier))
    with pytest.raises(UQError, match="not runs of this job"):
        notebook.uq("x -b 3 --resume first", body)


@pytest.mark.parametrize("mid_query", [False, True])
def test_with_a_reader_the_finished_file_is_whole_or_there_is_a_warning(path, mid_query, recwarn):
    readers = []

    def model(x):
        if not readers:
            readers.append(sqlite3.connect(path))
            if mid_query:
                readers[0].execute("BEGIN")
            readers[0].execute("SELECT * FROM runs").fetchall()
        return x.mean()

    def runs_in_a_copy():
        return jupyter_uq.load(shutil.copy(path, path.with_name("copy.uq"))).sizes["run"]

    jupyter_uq.run(model, X, store=path)
    warned = any("runs.uq-wal" in str(each.message) for each in recwarn)
    assert warned == mid_query
    assert (runs_in_a_copy() == 20) != mid_query
    assert jupyter_uq.load(path).sizes["run"] == 20
    readers[0].close()


@pytest.mark.parametrize(
    ("device", "fstype", "opts", "is_safe"),
    [
        ("/dev/sda1", "ext4", "rw", True),
        ("overlay", "overlay", "rw", True),
        ("C:\\", "NTFS", "rw,fixed", True),
        ("server:/home", "nfs4", "rw", False),
        ("//server/share", "cifs", "rw", False),
        ("10.0.0.1@o2ib:/scratch", "lustre", "rw", False),
        ("/dev/fuse", "fuse.drive", "rw", False),
        ("Z:\\", "NTFS", "rw,remote", False),
    ],
)
def test_the_log_is_used_only_on_a_local_disk(path, monkeypatch, device, fstype, opts, is_safe):
    mounts = [
        SimpleNamespace(device="/dev/vda", mountpoint="/", fstype="ext4", opts="rw"),
        SimpleNamespace(device=device, mountpoint=str(path.parent), fstype=fstype, opts=opts),
    ]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
    seen = []

    def model(x):
        has_log = any(path.parent.glob("*-wal")) or any(path.parent.glob("*-shm"))
        seen.append((has_log, jupyter_uq.load(path).sizes["run"] if seen else 0))
        return x.mean()

    result = jupyter_uq.run(model, X, store=path, budget=5)
    assert seen == [(is_safe, made) for made in range(5)]
    assert same_runs(jupyter_uq.load(path), result)


def test_a_change_of_version_is_noted_once_it_has_made_a_run(path, monkeypatch):
    def model(x):
        return np.mean(x)

    def said(result):
        return [note.text for note in result.uq.notes if note.code == "versions"]

    old = np.__version__
    first = jupyter_uq.run(model, X, store=path)
    assert json.loads(first.attrs["versions"])["numpy"] == old
    monkeypatch.setattr(np, "__version__", "9.1")
    unchanged = jupyter_uq.run(model, X, store=path)
    assert (said(unchanged), unchanged.attrs["versions"]) == ([], first.attrs["versions"])
    with pytest.warns(UQWarning, match=rf"numpy {old} \(now 9.1\)"):
        mixed = jupyter_uq.run(model, X, store=path, budget=25)
    assert json.loads(mixed.attrs["versions"])["numpy"] == "9.1"
    assert said(jupyter_uq.run(model, X, store=path, budget=30)) == said(mixed)
    assert said(jupyter_uq.load(path)) == said(mixed)


def test_the_versions_are_those_of_the_libraries_that_the_model_uses():
    import scipy.special

    result = jupyter_uq.run(lambda x: scipy.special.expit(x).mean(), X)
    assert json.loads(result.attrs["versions"])["scipy"] == scipy.__version__


def test_an_interrupt_between_a_run_and_its_write_loses_nothing(path, monkeypatch):
    add = Store.add

    def interrupted(store, key, record):
        if key[1] == 3:
            monkeypatch.undo()
            raise KeyboardInterrupt
        add(store, key, record)

    monkeypatch.setattr(Store, "add", interrupted)
    partial = Counting().run(stop=20, store=path)
    assert same_runs(jupyter_uq.load(path), partial)
