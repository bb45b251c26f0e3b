"""Seeded calls give what commit 5edcf45 gave, and the stores that it began can be added to."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from places import TESTS
from released_calls import (
    CALLS,
    CELLS,
    DEFAULT_CALLS,
    ROUNDING,
    SETUP,
    STORED,
    assert_goes_on,
    assert_same_record,
    record,
    same_python,
    study,
)

import jupyter_uq
from jupyter_uq import UQError

FOLDER = TESTS / "released"
RECORDS = json.loads((FOLDER / "results.json").read_text())  # None for a call that was refused


def assert_as_recorded(result, name):
    assert_same_record(result, RECORDS[name])


@pytest.mark.parametrize("name", CALLS)
def test_a_named_method_gives_the_same_numbers(name):
    if RECORDS[name] is None:
        with pytest.raises(UQError):
            CALLS[name]()
    else:
        assert_as_recorded(CALLS[name](), name)


@pytest.mark.parametrize("name", DEFAULT_CALLS)
def test_a_default_call_has_every_row_that_it_had(name):
    if RECORDS[name] is None:
        with pytest.raises(UQError):
            DEFAULT_CALLS[name]()
        return
    result, then = DEFAULT_CALLS[name](), RECORDS[name]["methods"]
    now = record(result)["methods"]
    if next(iter(now)) == next(iter(then)):  # the headline is still the same
        assert_as_recorded(result, name)
    for method, (_, lower, upper, *_) in then.items():
        if not np.isnan([lower, upper]).any() and "failures" not in name:
            assert now[method][1] < now[method][2], method
    assert now.keys() >= then.keys()


@pytest.mark.parametrize("budget", [2, 3, 5, 6, 8, 15, 16, 20, 39, 40, 51, 201, 1100])
@pytest.mark.parametrize("name", ["default", "noisy"])
def test_the_default_offers_all_that_cheap_does(name, budget):
    """The released default was cheap, whose own rows have not changed."""
    now, then = (STORED[name](budget=budget, method=m, seed=1) for m in ("auto", "cheap"))
    assert set(now["method"].values) >= set(then["method"].values)
    now, then = (result.uq.intervals(method="all").lower.dropna("method") for result in (now, then))
    assert set(now["method"].values) >= set(then["method"].values)


def test_a_coverage_study_gives_the_same_intervals():
    result = study()
    ends = [result.lower.values.ravel(), result.upper.values.ravel()]
    np.testing.assert_allclose(ends, RECORDS["study"], rtol=ROUNDING)


@pytest.mark.parametrize("name", CELLS)
def test_a_cell_gives_the_same_numbers(name, notebook):
    magic, line, body = CELLS[name]
    notebook.run(SETUP)
    if magic == "uq" and "-m" not in line:
        line += " -m cheap"  # which was the default
    assert_as_recorded(notebook.uq(f"{line} -b 20 --seed 7", body, magic), f"cell: {name}")


@same_python
@pytest.mark.parametrize("name", STORED)
def test_the_store_of_a_function_can_be_added_to(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    assert_goes_on(saved, STORED[name](budget=40, store=path))


@same_python
@pytest.mark.parametrize("name", ["default", "noisy"])
def test_a_result_of_the_released_default_goes_on_under_it(name, tmp_path):
    saved = jupyter_uq.load(shutil.copy(FOLDER / f"{name}.sqlite", tmp_path))
    later = STORED[name](budget=40, resume=saved)
    assert_goes_on(saved, later)
    assert "began with" in later.uq.notes[-1].text
    assert_goes_on(later, STORED[name](budget=80, resume=later))


@same_python
@pytest.mark.parametrize("name", CELLS)
def test_the_store_of_a_cell_can_be_added_to(name, notebook, tmp_path):
    magic, line, body = CELLS[name]
    if "frame" in line and pd.Index(["label"]).dtype == object:
        pytest.skip("it was begun by a pandas with a type for text, which a frame's labels have")
    path = shutil.copy(FOLDER / f"cell-{name}.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    notebook.run(SETUP)
    assert_goes_on(saved, notebook.uq(f"{line} -b 40 --store {path}", body, magic))
