"""A remedy that is an option is data, is tried before it is shown, and comes as a whole line."""

import pickle

import numpy as np
import pytest

from benchmarks.studies import _undeclared as u
from benchmarks.studies.alarms import UNDECLARED
from benchmarks.studies.structure import ar1
from jupyter_uq import Note, load, run


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def first(result):
    return result.uq.notes[0]


def line_of(result):
    return first(result).text.partition("The line is: %%uq ")[2]


@pytest.mark.parametrize("case", UNDECLARED, ids=lambda case: case[1])
def test_options_are_accepted_and_end_their_doubt(case, rng):
    code, _, model, sample, options = case
    data = sample(rng)
    doubt = next(n for n in run(model, data, seed=1, **options).uq.notes if n.code == code)
    if doubt.options:
        after = run(model, data, seed=1, **options | doubt.options).uq.notes
        assert doubt.options not in [note.options for note in after]


def test_a_note_still_unpacks_as_five_fields_and_keeps_its_options(rng, tmp_path):
    result = run(u.mean_of_y, u.scattered(30, 10)(rng), seed=1)
    result.to_netcdf(tmp_path / "result.nc")
    note = first(result)
    assert note == Note(*note) and len(note) == 5 and len({note, Note(*note)}) == 1
    assert Note(*note).options is None
    copies = [first(load(tmp_path / "result.nc")), first(result.uq.intervals(level=0.9))]
    for each in [*copies, pickle.loads(pickle.dumps(note)), note._replace(text="")]:
        assert each.options == {"cluster": "g"}


def test_an_option_can_be_taken_away(rng):
    result = run(u.joined_error, u.linked(rng), cluster="image", independent=True)
    assert first(result).options == {"cluster": "image", "independent": False}


def test_an_option_that_would_be_refused_gives_way_to_the_reason(rng):
    d = u.scattered(30, 10)(rng)["d"]
    note = first(run(u.mean_of_y, d.assign(g=d.g.mask(d.index < 3))))
    assert note.options is None and 'cluster="g"' not in note.text
    assert "no label for 3 rows" in note.text


def test_a_method_that_stands_in_the_way_is_changed_too(rng):
    note = first(run(np.mean, ar1(rng, 500), method="balanced"))
    assert note.options == {"ordered": True, "method": "auto"}


def test_the_line_keeps_what_was_typed_and_can_be_pasted(notebook, rng, tmp_path):
    notebook.ns["d"] = u.crossed(rng)["d"].rename(columns={"year": "the year"})
    typed = f"d -b 12 --cluster firm -l 90 --store {tmp_path / 'runs.uq'} -o gap --seed 4  # why"
    line = line_of(notebook.uq(typed, "d.y.mean()"))
    assert line == '-q d -l 90 -o gap --budget 12 --seed 4 --cluster "firm+the year"'
    assert not notebook.uq(line, "d.y.mean()").uq.notes


def test_the_line_of_a_note_that_is_made_from_the_runs(notebook, rng):
    notebook.ns["x"] = rng.normal(size=100)
    result = notebook.uq("x", "x.mean() + rng.normal()")
    assert line_of(result) == line_of(result.uq.intervals(level=0.9)) == "-q x --noisy"


def test_upstream_is_not_offered_where_it_would_be_refused(notebook, rng):
    notebook.ns["x"] = rng.normal(size=50)
    notebook.run("def f(x): return x.mean()")
    notebook.run("centre = f(x)")
    notebook.run("def f(x): return x.std()")
    (note,) = notebook.uq("x --seed 1", "np.mean(x > centre)").uq.notes
    assert note.options is None
    assert "out of date" in note.text
