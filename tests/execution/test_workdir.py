"""Models that write files and start programs."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil
import pytest
from clock import race_while
from worker_tools import is_gone, wait_for

import jupyter_uq
from jupyter_uq import UQError, UQWarning

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
X = np.random.default_rng(0).normal(size=40)
MEANS = jupyter_uq.run(np.mean, X, seed=1).value


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    """Works in an empty folder, with a model's folder beside it. Gives the place of the copies."""
    for name in ("here", "model", "copies"):
        (tmp_path / name).mkdir()
    (tmp_path / "model" / "factor").write_text("1")
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "copies"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "copies"))
    return tmp_path / "copies"


def shell(command):
    return subprocess.run(command, shell=True, capture_output=True, text=True).stdout


def codes(result):
    return [note.code for note in result.uq.notes]


class TwoThreads(ThreadPoolExecutor):
    """Gives runs to its threads in turn. An ordinary pool may give all to the quicker one."""

    def __init__(self):
        super().__init__(2)
        self.pools = [ThreadPoolExecutor(1), ThreadPoolExecutor(1)]
        self.turns = cycle(self.pools)

    def submit(self, call):
        return next(self.turns).submit(call)

    def shutdown(self, wait=True):
        for pool in self.pools:
            pool.shutdown(wait)


# A file's time moves in steps of up to 10 ms, so a program lets one pass before it writes.
STEP = "sleep 0.02"


def written(x):
    """The mean at a fixed width, so that two runs which write at once still leave a number."""
    return f"{x.mean():+.17e}"


def through_two_files(x):
    Path("in.txt").write_text(written(x))
    shell("cat in.txt > out.txt")
    return float(Path("out.txt").read_text() or 0)


def through_an_output_file(x):
    shell(f"{STEP}; echo {written(x)} > out.txt")
    return float(Path("out.txt").read_text() or 0)


def through_a_file_read_back(x):
    np.save("mean.npy", x.mean())
    return float(np.frombuffer(Path("mean.npy").read_bytes()[-8:] or bytes(8))[0])


def through_a_programs_own_file(x):
    return float(shell(f"{STEP}; echo {written(x)} > scratch; cat scratch") or 0)


def test_each_run_starts_from_the_folder_and_leaves_nothing(folders, notebook, monkeypatch):
    Path("beside_the_notebook.py").write_text("ZERO = 0")
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    before, notebook.ns["x"] = (os.getcwd(), list(sys.path)), X
    body = """
        factor = float(open("factor").read())
        open("factor", "w").write("100")
        factor * x.mean() + __import__("beside_" + "the_notebook".lower()).ZERO
    """
    assert notebook.uq("x --workdir ../model --seed 1", body).value.equals(MEANS)
    assert (os.getcwd(), sys.path) == before
    assert Path("../model/factor").read_text() == "1"
    assert not list(folders.iterdir())


def test_a_failed_runs_folder_is_kept_and_named(folders):
    third = MEANS.values[3, 0]

    def model(x):
        Path("log").write_text(str(x.mean()))
        assert x.mean() != third
        return x.mean()

    result = jupyter_uq.run(model, X, seed=1, workdir=".", store="runs.uq")
    (kept,) = folders.iterdir()
    assert result.error.values[3].endswith(str(kept))
    assert {file.name: file.read_text() for file in kept.iterdir()} == {"log": str(third)}
    with pytest.raises(ZeroDivisionError) as caught:
        jupyter_uq.run(lambda x: 1 / 0, X, workdir=".")
    assert Path(caught.value.__notes__[0].partition(": ")[2]).is_dir()


def test_a_study_works_in_copies_too(folders):
    def model(x):
        return float(Path("factor").read_text()) * x.mean()

    options = {"data": X, "method": "cheap", "budget": 3, "trials": 2, "seed": 1}
    study = jupyter_uq.coverage(model, workdir="../model", **options)
    assert study.lower.equals(jupyter_uq.coverage(np.mean, **options).lower)
    assert not list(folders.iterdir())


def test_going_on_after_a_change_to_the_folder_is_warned_of():
    options = {"workdir": "../model", "store": "../model/runs.uq"}
    jupyter_uq.run(np.mean, X, **options)
    assert "workdir-changed" not in codes(jupyter_uq.run(np.mean, X, **options))
    Path("../model/factor").write_text("2")
    with pytest.warns(UQWarning, match="other contents in factor"):
        jupyter_uq.run(np.mean, X, **options)


@pytest.mark.parametrize("folder", ["absent", "../model/factor", "..", 3, ""])
def test_what_cannot_be_copied_is_refused(folder):
    with pytest.raises(UQError, match="workdir="):
        jupyter_uq.run(np.mean, X, workdir=folder)


@pytest.mark.parametrize(
    "model", [through_two_files, through_an_output_file, through_a_file_read_back]
)
def test_runs_that_share_a_file_are_refused_and_the_remedy_works(model):
    options = {"seed": 1, "store": "../runs.uq"}
    refusal = r'Parallel runs all use \w+\.\w+.*workdir="\."'
    with TwoThreads() as threads, pytest.raises(UQError, match=refusal):
        jupyter_uq.run(model, X, executor=threads, **options)
    with TwoThreads() as threads:
        result = jupyter_uq.run(model, X, executor=threads, workdir=".", **options)
    assert result.value.equals(MEANS)


@pytest.mark.slow
def test_processes_that_share_files_are_told_from_those_that_do_not(folders):
    def run(model, **options):
        return jupyter_uq.run(model, X, seed=1, jobs=2, **options)

    def with_its_own_files(x):
        name = f"in{os.getpid()}"
        Path(name).write_text(str(x.mean()))
        with open("calls", "a") as file:
            file.write(".")
        shell(f"echo run >> log; cat {name} > out{x.mean()}")
        return float(Path(f"out{x.mean()}").read_text())

    assert run(with_its_own_files).uq.notes == jupyter_uq.run(np.mean, X, seed=1).uq.notes
    with pytest.raises(UQError, match=r"Parallel runs all use in\.txt"):
        run(through_two_files)
    assert "shared-files" in codes(run(through_a_programs_own_file))
    for model in (through_two_files, through_a_programs_own_file):
        result = run(model, workdir=".")
        assert result.value.equals(MEANS)
        assert "shared-files" not in codes(result)
    assert not list(folders.iterdir())


def test_a_file_that_is_only_written_gets_a_note():
    def model(x):
        Path("last.txt").write_text(str(x.mean()))
        return x.mean()

    with TwoThreads() as threads, pytest.warns(UQWarning, match=r"all wrote last\.txt"):
        assert jupyter_uq.run(model, X, seed=1, executor=threads).value.equals(MEANS)


# One in the background whose parent has gone, and one in a session and environment of its own.
PROGRAMS = """
import os, subprocess
subprocess.run(f"sleep 600 >/dev/null 2>&1 & echo $! >> {pids}", shell=True)
own = subprocess.Popen(["sleep", "600"], start_new_session=True, env={"PATH": os.environ["PATH"]})
with open(pids, "a") as file: print(own.pid, file=file)
own.wait() + x[0]
"""


def programs_in(pids, count):
    wait_for(lambda: pids.exists() and len(pids.read_text().split()) >= count)
    return [psutil.Process(int(pid)) for pid in pids.read_text().split()]


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("options", ["", "-j 2"])
def test_programs_end_on_an_interrupt_and_with_a_killed_kernel(kernel, tmp_path, options):
    kernel.run("import subprocess\nx = np.arange(30.0)")
    unrelated = "subprocess.Popen(['sleep', '120'], start_new_session=True).pid"
    bystander = psutil.Process(kernel.value(unrelated))
    pid = kernel.value("__import__('os').getpid()")
    try:
        for end in (kernel.manager.interrupt_kernel, lambda: os.kill(pid, signal.SIGKILL)):
            pids = Path(tempfile.mkdtemp(dir=tmp_path), "pids")
            cell = f"%%uq x {options}\npids = {str(pids)!r}\n{PROGRAMS}"
            kernel.send(cell, stop_on_error=False)
            programs = programs_in(pids, 4 if options else 2)
            assert not any(map(is_gone, programs))
            end()
            wait_for(lambda programs=programs: all(map(is_gone, programs)))
            assert not is_gone(bystander)
    finally:
        bystander.kill()


@pytest.mark.slow
@pytest.mark.long
def test_programs_end_on_a_timeout_and_the_folder_is_kept(notebook, tmp_path, folders, monkeypatch):
    pids = tmp_path / "pids"
    notebook.ns.update(x=X, pids=str(pids))
    with ThreadPoolExecutor(1) as thread:
        programs = thread.submit(programs_in, pids, 2)
        race_while(monkeypatch, programs.done)
        with pytest.raises(UQError, match=r"full data was lost: it took over 3 s; its folder"):
            notebook.uq("x --timeout 3 --workdir ../model", PROGRAMS)
    wait_for(lambda: all(map(is_gone, programs.result())))
    (kept,) = folders.glob("uq-*")
    assert (kept / "factor").exists()
