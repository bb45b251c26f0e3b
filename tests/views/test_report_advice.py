"""What a report or a refusal advises must be true, and must work when it is followed."""

import re

import numpy as np
import pytest
from front import Front

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.views import offers, study
from jupyter_uq.views.reading import Reading

X = np.random.default_rng(3).gamma(4, 2, 60)


@pytest.mark.parametrize("method", ["bca", "percentile", "cheap,normal"])
def test_a_refusal_advises_the_least_budget_that_is_trusted(method):
    def attempt(budget):
        return jupyter_uq.run(np.mean, X, method=method, budget=budget, seed=1)

    with pytest.raises(UQError) as refusal:
        attempt(1)
    advised = int(re.search(r"Use budget=(\d+)", str(refusal.value))[1])
    assert "few-resamples" not in attempt(advised).attrs["notes"]
    assert "few-resamples" in attempt(advised - 1).attrs["notes"]


def test_the_advice_on_more_runs_gives_the_forecasts_range():
    reading = Reading.of(jupyter_uq.run(np.mean, X, seed=1))
    said = offers.worth(reading, offers.more_runs(reading.analysis))
    low, high = np.divide(reading.forecast().range_at(200), reading.rows[0].width)
    assert said.startswith("180 more") and f"{low:.0%} to {high:.0%} as wide" in said
    assert low < 0.8 and high > 1.2


def test_a_coverage_is_marked_by_an_exact_test():
    result = jupyter_uq.coverage(
        np.mean, lambda rng: rng.normal(size=30), 0, method="cheap", budget=3, trials=20, seed=1
    )
    for held, marked in [(20, False), (17, False), (16, True), (0, True)]:
        result["coverage"].values[:] = held / 20
        assert study.falls_short(Reading.of(result)).item() == marked


@pytest.mark.parametrize("flag", ["", "--level 0.9"])
def test_the_line_gives_the_level_on_show(notebook, monkeypatch, flag):
    notebook.ns.update(x=X)
    front = Front(notebook, monkeypatch)
    front.run(f"%%uq x --seed 1 {flag}\nx.mean()")
    front.control("More runs").click()
    front.loop.drain()
    front.control("Level").value = 0.8
    assert "_uq still holds the 9" in front.text and "_uq.uq.intervals(level=0.8)" in front.text
    shown = notebook.ns["_uq"].uq.intervals(level=0.8)
    front.run(re.search("%%uq .*", front.text)[0] + "\nx.mean()")
    np.testing.assert_allclose(notebook.ns["_uq"].upper, shown.upper)


def test_a_hull_claims_at_least_its_level():
    result = jupyter_uq.run(np.mean, X, method="hulc", seed=1).uq.intervals(level=0.8)
    assert "at least 80% interval" in repr(result.uq.explore())
