"""Designs do what they say of themselves, and a new one needs only a class and a table row."""

from dataclasses import dataclass

import numpy as np
import pytest
from method_tools import ends, evaluations, run

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.base import Design, design_named
from jupyter_uq.designs.grid import Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.intervals import cheap, table
from jupyter_uq.intervals.layouts import with_full
from jupyter_uq.intervals.method import Method

N = 120
GROUPS = (Group(("x",), N, (N,)),)
X = np.random.default_rng(0).normal(size=N)
DESIGNS = {
    grid.design.name: grid
    for method in table.METHODS.values()
    for grid in method.layout(Size(10, 1, 1), Problem(GROUPS, 400))
}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_what_its_name_and_properties_say(name):
    design, draws, _ = DESIGNS[name]
    assert design_named(name) == design
    (frame,) = frames_of(GROUPS, False, 1)
    selections = [design.select(frame, draw, 0) for draw in range(min(draws, 10))]
    rows = [np.arange(N) if s.units is None else s.units for s in selections]
    assert any(s.weights is not None for s in selections) == design.changes_weights
    if any(len(set(taken)) < len(taken) for taken in rows):
        assert design.repeats_rows
    if design.uses_fewer_rows:
        assert max(len(set(taken)) for taken in rows) < 0.7 * N
    if design.disjoint:
        assert sorted(np.concatenate(rows)) == list(range(N))


@pytest.mark.parametrize(
    "name", ["resample", "resample(size=30)", "subset(size=76)", "weights(concentration=2.0)"]
)
def test_the_variance_factor_gives_the_variance_of_a_mean(name):
    design, draws = design_named(name), 3000
    (frame,) = frames_of(GROUPS, False, 1)
    selections = (design.select(frame, draw, 0) for draw in range(draws))
    means = [X[s.units].mean() if s.weights is None else X @ s.weights / N for s in selections]
    ratio = design.variance_factor(GROUPS) * np.var(means) / (X.var() / N)
    assert ratio == pytest.approx(1, abs=4 * np.sqrt(2 / draws) + 1 / N)


def test_a_design_from_a_later_release_says_to_upgrade():
    with pytest.raises(UQError, match="Upgrade"):
        design_named("spiral(turns=3)")


@dataclass(frozen=True)
class SignFlips(Design):
    """Each row's deviation from the mean gets a random sign."""

    kind = "sign_flips"
    title = "sign flips"

    def select(self, frame, draw, rep):
        signs = frame.generator(self.name, draw).choice([-1, 1], frame.n)
        return Selection(revalue=lambda name, x: x.mean() + signs * (x - x.mean()))

    def variance_factor(self, groups):
        return 1.0


def test_a_new_design_may_give_new_values(monkeypatch, tmp_path):
    layout = with_full(lambda size, problem: size.of(SignFlips()))
    wild = Method("wild", cheap.cheap, layout, "sign flips", "never")
    monkeypatch.setitem(table.METHODS, "wild", wild)
    monkeypatch.setitem(table.OUTPUTS.methods, "wild", wild)

    result = run(np.mean, X, method="wild", budget=2001, store=tmp_path / "wild.uq")

    flipped = evaluations(result, "sign_flips")
    assert flipped.std() == pytest.approx(X.std() / np.sqrt(N), rel=4 / np.sqrt(2 * 2000))
    assert ends(jupyter_uq.load(tmp_path / "wild.uq")) == ends(result)
    assert "sign flips" in result.uq.plot("runs").get_yticklabels()[1].get_text()
