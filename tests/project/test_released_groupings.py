"""Seeded calls give what commit b53dfeb gave, and its stores and exported folders go on."""

import json
import shutil

import pandas as pd
import pytest
from grouped_calls import CALLS, CELLS, SETUP, STORED, call, export
from places import TESTS
from released_calls import assert_goes_on, assert_same_record, same_python

import jupyter_uq

FOLDER = TESTS / "released" / "b53dfeb"
RECORDS = json.loads((FOLDER / "results.json").read_text())
same_pandas = pytest.mark.skipif(
    pd.Index(["label"]).dtype == object,
    reason="it was begun by a pandas with a type for text, which a frame's labels have",
)


@pytest.mark.parametrize("name", CALLS)
def test_a_default_gives_the_same_numbers(name):
    assert_same_record(CALLS[name](), RECORDS[name])


@pytest.mark.parametrize("name", CELLS)
def test_a_cell_gives_the_same_numbers(name, notebook):
    line, body = CELLS[name]
    notebook.run(SETUP)
    assert_same_record(notebook.uq(f"{line} -b 20 --seed 7", body), RECORDS[f"cell: {name}"])


def test_a_saved_result_opens():
    assert_same_record(jupyter_uq.load(FOLDER / "clusters.nc").uq.intervals(), RECORDS["clusters"])


@same_python
@same_pandas
@pytest.mark.parametrize("name", STORED)
def test_the_store_of_a_function_can_be_added_to(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    assert_same_record(saved, RECORDS[name])
    assert call(name, store=path).seconds.equals(saved.seconds)


@same_python
@same_pandas
@pytest.mark.parametrize("name", CELLS)
def test_the_store_of_a_cell_can_be_added_to(name, notebook, tmp_path):
    line, body = CELLS[name]
    path = shutil.copy(FOLDER / f"cell-{name.replace(' ', '-')}.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    notebook.run(SETUP)
    assert_goes_on(saved, notebook.uq(f"{line} -b 40 --store {path}", body))


def test_an_exported_folder_is_collected():
    assert_same_record(jupyter_uq.collect(FOLDER / "exported"), RECORDS["exported"])


@same_pandas
def test_an_exported_folder_can_be_added_to(tmp_path):
    folder = shutil.copytree(FOLDER / "exported", tmp_path / "exported")
    assert len(export(6, folder).runs) == 6
    for file in (FOLDER / "exported").glob("inputs/*/*"):
        assert (folder / file.relative_to(FOLDER / "exported")).read_bytes() == file.read_bytes()
