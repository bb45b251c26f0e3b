"""A check that raises costs neither the result nor the truth."""

import sys

import numpy as np
import pandas as pd
import pytest

import jupyter_uq
from jupyter_uq import UQWarning
from jupyter_uq.checks import registry, watching
from jupyter_uq.checks.rows import unusual
from jupyter_uq.history import of_cell

X = np.random.default_rng(0).normal(size=30)
pytestmark = pytest.mark.filterwarnings("ignore::jupyter_uq.UQWarning")


def broken(*_):
    raise ZeroDivisionError("out of order")


def failures(result):
    return [note for note in result.uq.notes if note.code == "check-failed"]


@pytest.mark.parametrize("stage", ["CELL", "DATA", "ROWS", "NOTEBOOK", "RESULT"])
def test_the_interval_comes_with_what_was_not_checked(notebook, monkeypatch, stage):
    notebook.ns["x"] = X
    sound = notebook.uq("x --seed 1", "x.max()")
    failing = registry.Check(broken, registry.Stage[stage], "whether it rains", None, ())
    monkeypatch.setattr(registry, "_all_checks", lambda: [failing, *registry.CHECKS])
    with pytest.warns(UQWarning, match=r"\[check-failed\]"):
        result = notebook.uq("x --seed 1", "x.max()")
    assert result.upper.equals(sound.upper)
    (note,) = failures(result)
    assert "not checked whether it rains" in note.text and "ZeroDivisionError: out of" in note.text
    assert set(result.uq.notes) - {note} == set(sound.uq.notes) != set()


@pytest.mark.parametrize(
    ("owner", "name", "what"),
    [
        (of_cell, "Trace", "values that came from the inputs"),
        (watching, "Tripwire", "a cache"),
        (watching, "_seeds_given", "fixes its seed"),
    ],
)
def test_a_failure_in_gathering_evidence_is_reported(notebook, monkeypatch, owner, name, what):
    notebook.ns["x"] = X
    monkeypatch.setattr(owner, name, broken)
    (note,) = failures(notebook.uq("x --seed 1", "x.mean()"))
    assert what in note.text


def test_a_check_that_works_the_next_time_leaves_no_note(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(unusual, "few_rows", broken)
        jupyter_uq.run(np.mean, X, seed=1, store=tmp_path / "runs.uq")
    assert failures(jupyter_uq.load(tmp_path / "runs.uq"))
    assert not jupyter_uq.run(np.mean, X, store=tmp_path / "runs.uq").uq.notes


def test_a_history_that_is_too_deep_to_follow_is_never_passed(notebook):
    notebook.ns["x"] = X
    notebook.run("centre = x.mean()" + " + 0" * 600)
    codes = {note.code for note in notebook.uq("x", "x.mean() - centre").uq.notes}
    assert codes & {"derived", "check-failed"}


def test_a_profiler_that_is_in_the_way_of_a_check_is_reported(notebook):
    notebook.ns["x"] = X
    notebook.run("import functools\n@functools.cache\ndef f(): return x.mean()")
    sys.setprofile(lambda *_: None)
    try:
        result = notebook.uq("x -b 4", "f()")
    finally:
        sys.setprofile(None)
    (note,) = failures(result)
    assert "a profiler" in note.text


class OnDevice:
    """Stands for an array on a GPU."""

    def __init__(self, values):
        self.hidden = values

    def __len__(self):
        return len(self.hidden)

    def __getitem__(self, rows):
        return OnDevice(self.hidden[rows])

    def __array__(self, dtype=None, copy=None):
        raise TypeError("copy it to the host first")


def test_an_input_whose_values_cannot_be_read_is_not_passed_as_checked():
    (note,) = failures(jupyter_uq.run(lambda x: x.hidden.mean(), OnDevice(X), seed=1))
    assert "values of the inputs" in note.text and "to the host" in note.text


@pytest.mark.parametrize(
    "other",
    [
        ["a"] * 40,
        [[1], [1, 2]] * 20,
        [{"a": 1}] * 40,
        [10**400] * 40,
        {"a": [1], "b": [1, 2]},
        np.empty((40, 0)),
        pd.DataFrame(np.ones((40, 2)), columns=["user", "user"]),
        pd.Series(pd.date_range("2020", periods=40)),
    ],
)
def test_variables_that_are_no_sample_fail_no_check(notebook, other):
    notebook.ns.update(x=X, other=other, df=pd.DataFrame({"user": range(30), "x": X}))
    assert not failures(notebook.uq("x -b 4", "len(other) + x.mean()"))
    assert not failures(notebook.uq("df -b 4", "len(other) + df.x.mean()"))


def test_a_store_that_is_read_before_its_job_has_ended_says_what_is_unchecked(tmp_path):
    seen = []

    def model(x):
        if len(seen) == 8:
            seen.append(jupyter_uq.load(tmp_path / "runs.uq"))
        seen.append(None)
        return x.mean()

    jupyter_uq.run(model, X, seed=1, store=tmp_path / "runs.uq")
    assert "unchecked" in [note.code for note in seen[8].uq.notes]
    assert not jupyter_uq.load(tmp_path / "runs.uq").uq.notes


def test_a_rebuilt_value_that_cannot_be_compared_is_not_passed_as_checked(notebook):
    notebook.ns["x"] = X
    notebook.run("peek = iter([x.mean()]).__next__")
    notes = notebook.uq("x --upstream -b 4", "peek()").uq.notes
    (note,) = [note for note in notes if note.code == "unchecked"]
    assert "rebuild peek" in note.text


@pytest.mark.parametrize("key", ["rating", "time", "day", "site"])
def test_no_name_of_a_column_hides_a_table_of_counts(notebook, key):
    notebook.ns["df"] = pd.DataFrame({key: range(12), "n": [5, 90, 30, 7, 60, 20] * 2})
    result = notebook.uq("df", f"np.average(df.{key}, weights=df.n)")
    assert "counts" in [note.code for note in result.uq.notes if note.warning]


def test_a_cell_that_is_too_deep_to_read_is_refused_with_a_remedy_that_works(notebook):
    notebook.ns["x"], long = X, "x.mean()" + " + 0" * 600
    with pytest.raises(jupyter_uq.UQError, match="function in an earlier cell"):
        notebook.uq("x", long)
    notebook.run(f"def total(): return {long}")
    assert notebook.uq("x", "total()").uq.interval().estimate == X.mean()
