"""Seeded calls give what commit 5edcf45 gave, and the stores that it began can be added to."""

import json
import platform
import shutil
from pathlib import Path

import numpy as np
import pytest
from released_calls import CALLS, CELLS, DEFAULT_CALLS, SETUP, STORED, record, study

import jupyter_uq
from jupyter_uq import UQError

FOLDER = Path(__file__).parent / "released"
RECORDS = json.loads((FOLDER / "results.json").read_text())  # None for a call that was refused
ROUNDING = 1e-8  # other builds of NumPy and SciPy sum in another order

same_python = pytest.mark.skipif(
    not platform.python_version().startswith("3.11."),
    reason="a store can be added to only under the Python that began it",
)


def assert_as_recorded(result, name):
    now, then = record(result), RECORDS[name]
    assert now["runs"] == then["runs"]
    assert now["outputs"] == pytest.approx(then["outputs"], rel=ROUNDING)
    assert list(now["methods"]) == list(then["methods"])
    for method, figures in then["methods"].items():
        np.testing.assert_allclose(now["methods"][method], figures, rtol=ROUNDING, err_msg=method)


@pytest.mark.parametrize("name", [*CALLS, *DEFAULT_CALLS])
def test_a_call_gives_the_same_numbers(name):
    call = {**CALLS, **DEFAULT_CALLS}[name]
    if RECORDS[name] is None:
        with pytest.raises(UQError):
            call()
    else:
        assert_as_recorded(call(), name)


def test_a_coverage_study_gives_the_same_intervals():
    result = study()
    ends = [result.lower.values.ravel(), result.upper.values.ravel()]
    np.testing.assert_allclose(ends, RECORDS["study"], rtol=ROUNDING)


@pytest.mark.parametrize("name", CELLS)
def test_a_cell_gives_the_same_numbers(name, notebook):
    magic, line, body = CELLS[name]
    notebook.run(SETUP)
    assert_as_recorded(notebook.uq(f"{line} -b 20 --seed 7", body, magic), f"cell: {name}")


def assert_goes_on(saved, later):
    """A run that was made again would have another duration."""
    assert later.sizes["run"] > saved.sizes["run"]
    assert set(saved.seconds.values) <= set(later.seconds.values)


@same_python
@pytest.mark.parametrize("name", STORED)
def test_the_store_of_a_function_can_be_added_to(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    assert_goes_on(saved, STORED[name](budget=40, store=path))


@same_python
@pytest.mark.parametrize("name", CELLS)
def test_the_store_of_a_cell_can_be_added_to(name, notebook, tmp_path):
    magic, line, body = CELLS[name]
    path = shutil.copy(FOLDER / f"cell-{name}.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    notebook.run(SETUP)
    assert_goes_on(saved, notebook.uq(f"{line} -b 40 --store {path}", body, magic))
