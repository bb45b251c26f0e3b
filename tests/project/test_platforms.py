"""Other systems, each by emulating what sets it apart; and sizes that no system could bear."""

import os
import sqlite3
import subprocess
import sys
import time
import tomllib
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from clock import show
from packaging.requirements import Requirement
from places import ROOT

import jupyter_uq
from jupyter_uq import UQError, memory
from jupyter_uq.execution import store_format
from jupyter_uq.jobs import timing
from jupyter_uq.models.reach.ownership import is_own_file

X = np.random.default_rng(0).normal(size=60)


def requirements(**environment):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    parsed = map(Requirement, listed)
    return {r.name: r for r in parsed if not r.marker or r.marker.evaluate(environment)}


def python(script, folder):
    ended = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True)
    assert ended.returncode == 0, (ended.stdout + ended.stderr).decode()


def test_colabs_versions_meet_the_requirements():
    lines = (ROOT / ".ci" / "colab.txt").read_text().splitlines()
    pinned, needed = dict(line.split("==") for line in lines if "==" in line), requirements()
    assert len(pinned.keys() & needed.keys()) >= 8
    assert all(pinned[name] in needed[name].specifier for name in pinned.keys() & needed.keys())


@pytest.mark.slow
def test_pyodide_has_no_psutil_loky_threads_or_processes(tmp_path):
    assert requirements().keys() - requirements(sys_platform="emscripten") == {"loky", "psutil"}
    script = """
import os, sys, threading
sys.modules.update(psutil=None, loky=None, resource=None)
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config
shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
def refuse(*_): raise RuntimeError("can't start new thread")
threading.Thread.start = refuse
del os.fork, os.register_at_fork
shell.run_line_magic("load_ext", "jupyter_uq")
from jupyter_uq.views import progress
progress._PAUSE = 0  # so that the job earns a bar
shell.run_cell("import numpy as np\\nx = np.arange(50.0)").raise_error()
shell.run_cell("%%uq x --store runs.uq\\nx.mean()").raise_error()
import jupyter_uq
from jupyter_uq.memory import check_room
assert jupyter_uq.load("runs.uq").sizes["run"] == 20
check_room(100, 100_000)
try:
    jupyter_uq.run(sum, shell.user_ns["x"], jobs=2)
except jupyter_uq.UQError as error:
    assert "in a browser" in str(error)
else:
    raise AssertionError
"""
    python(script, tmp_path)


@pytest.mark.slow
def test_homebrew_reaches_its_python_through_a_link(tmp_path):
    (tmp_path / "opt").symlink_to(sys.base_prefix)
    script = f"""
import os, sys, sysconfig
import numpy as np, pandas, xarray
real = sysconfig.get_path
sysconfig.get_path = lambda name: real(name).replace(sys.base_prefix, {str(tmp_path / "opt")!r})
assert not os.__file__.startswith(sysconfig.get_path("stdlib"))
import jupyter_uq
def model(x): return x.mean() * len(os.path.join("a", "b"))
first = jupyter_uq.run(model, np.arange(50.0), store="runs.uq")
os.environ["NEW_SESSION"] = "1"
assert jupyter_uq.run(model, np.arange(50.0), store="runs.uq").seconds.equals(first.seconds)
"""
    python(script, tmp_path)


def test_packages_in_a_target_folder_are_not_the_users_code(tmp_path):
    (tmp_path / "dice-1.0.dist-info").mkdir()
    record = "dice/__init__.py,sha256=0,1\ncoin.py,sha256=0,1\n../../bin/dice,,\n"
    (tmp_path / "dice-1.0.dist-info" / "RECORD").write_text(record)
    (tmp_path / "linked").symlink_to(Path(os.__file__).parent)
    for name in ("dice/__init__.py", "dice/deep/er.py", "coin.py", "linked/os.py"):
        assert not is_own_file(str(tmp_path / name))
    for name in ("model.py", "plant/dice.py", "plant/dice/__init__.py"):
        assert is_own_file(str(tmp_path / name))


def test_windows_paths_become_uris_without_a_host(tmp_path):
    share, drive = PureWindowsPath(r"\\server\share\a b#1.uq"), PureWindowsPath(r"C:\runs\a.uq")
    assert store_format.uri_of(share) == "file:////server/share/a%20b%231.uq"
    assert store_format.uri_of(drive) == "file:///C:/runs/a.uq"
    # Linux reads //tmp/a as /tmp/a, so SQLite can be shown the URI of a share.
    jupyter_uq.run(np.mean, X, store=tmp_path / "a b#1?.uq")
    uri = store_format.uri_of(PureWindowsPath(f"/{tmp_path}/a b#1?.uq"))
    with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as database:
        assert database.execute("SELECT count(*) FROM runs").fetchone() == (20,)


def test_windows_does_not_replace_a_store_that_is_open(tmp_path, monkeypatch):
    def in_use(*_):
        raise PermissionError(13, "The file is being used by another process")

    path = tmp_path / "runs.uq"
    with pytest.raises(ZeroDivisionError):  # a store with no good run is started anew
        jupyter_uq.run(lambda x: 1 / 0, X, store=path)
    monkeypatch.setattr(os, "replace", in_use)
    with closing(sqlite3.connect(path)) as viewer:
        viewer.execute("SELECT * FROM runs").fetchall()
        result = jupyter_uq.run(np.mean, X, store=path)
    assert jupyter_uq.load(path).value.equals(result.value)


@pytest.mark.parametrize("method", ["auto", "cheap"])
def test_windows_has_a_clock_that_moves_every_16_ms(clock, monkeypatch, method):
    def model(x):
        clock.advance(1e-4)
        return x.mean()

    show(monkeypatch, lambda: clock.now // 0.0156 * 0.0156)
    monkeypatch.setattr(timing, "MOST_TIMED_RUNS", 100)  # which all end within one step
    result = jupyter_uq.run(model, X, budget="1s", method=method, progress=False)
    assert 50 < result.sizes["run"] <= 100


@pytest.mark.slow
def test_a_result_that_would_pass_a_cap_on_memory_is_refused_after_one_run(tmp_path):
    script = """
import resource, numpy as np, pytest, jupyter_uq
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
calls = []
def model(x):
    calls.append(1)
    return np.full(100_000, x.mean())
for budget in (10_000, 1500):
    with pytest.raises(jupyter_uq.UQError, match="GB of memory, and there is room for"):
        jupyter_uq.run(model, np.arange(50.0), budget=budget)
assert len(calls) == 2
"""
    python(script, tmp_path)


@pytest.mark.parametrize(
    ("line", "folder", "limit", "used"),
    [
        ("0::/slurm/job", "slurm", "memory.max", "anon"),
        ("4:memory:/elsewhere", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, line, folder, limit, used):
    (tmp_path / "cgroup").write_text(f"3:cpu:/\n{line}\n")
    (tmp_path / folder).mkdir()
    (tmp_path / folder / limit).write_text("3000\n")
    (tmp_path / folder / "memory.stat").write_text(f"file 1500\n{used} 1000\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    assert memory.free_bytes() == 2000


def wide(x):
    return np.arange(1, 2001) * x.mean()


def test_a_stored_job_or_a_timed_one_does_not_outgrow_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_SURELY_FREE", 0)
    monkeypatch.setattr(memory, "free_bytes", lambda: 50 * 2000 * memory.BYTES_PER_VALUE)
    jupyter_uq.run(wide, X, store=tmp_path / "runs.uq")
    before = (tmp_path / "runs.uq").read_bytes()
    with pytest.raises(UQError, match="room for 50 runs"):
        jupyter_uq.run(wide, X, store=tmp_path / "runs.uq", budget=500)
    assert (tmp_path / "runs.uq").read_bytes() == before
    assert jupyter_uq.run(wide, X, budget="1h", method="cheap").sizes["run"] == 50


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from Linux's /proc")
@pytest.mark.parametrize("method", ["auto", "percentile"])
def test_a_value_takes_about_the_memory_that_is_allowed_for(tmp_path, method):
    script = f"""
import numpy as np, jupyter_uq
from jupyter_uq.memory import BYTES_PER_VALUE
def peak(outputs):
    model = lambda x: np.arange(1, outputs + 1) * x.mean()
    jupyter_uq.run(model, np.sin(np.arange(99.0)), method={method!r}, budget=400, progress=False)
    # getrusage would give the peak of the parent, if that is higher.
    return int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) * 1024
small = peak(10)
each = (peak(10_000) - small) / (400 * 10_000)
print(each)
assert BYTES_PER_VALUE / 3 < each < BYTES_PER_VALUE
"""
    python(script, tmp_path)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jupyter_uq.run(np.mean, X, jobs=10**6), "jobs=1000000 passes the limit"),
        (lambda: jupyter_uq.coverage(np.mean, time.sleep, 0, trials=10**12), "passes the limit"),
        (lambda: jupyter_uq.run(np.mean, X, store="~no_such_user/a"), "no such home folder"),
        (lambda: jupyter_uq.run(np.mean, X, workdir="~no_such_user"), "no such home folder"),
        (lambda: jupyter_uq.load("~no_such_user/a"), "no such home folder"),
        (lambda: jupyter_uq.plan(X).export("~no_such_user/a"), "no such home folder"),
        (lambda: jupyter_uq.run(np.mean, X, store="a\0b"), "null character"),
    ],
)
def test_absurd_requests_are_refused_at_once(call, message):
    with pytest.raises(UQError, match=message):
        call()
