"""A simulation with no data, and going on until an interval is narrow enough."""

import re

import numpy as np
import pytest
from scipy import stats

from jupyter_uq import UQError, UQWarning, coverage, plan, run

X = np.random.default_rng(0).normal(5, 1, 100)


def noise(rng):
    return rng.normal(10, 2)


def half_width(result):
    return ((result.upper - result.lower) / 2).isel(method=0).values


def notes(result):
    return {note.code: note for note in result.uq.notes}


def test_no_data_give_the_t_interval_of_the_replications():
    result = run(noise, noisy=True, seed=1)
    values = result.value.values[:, 0]
    assert len(set(values)) == 20
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (result.lower.item(), result.upper.item()) == pytest.approx(expected)
    (note,) = result.uq.notes
    assert "simulation error alone" in note.text
    assert not note.warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "noisy=True alone"),
        ({"noisy": True, "method": "cheap"}, "needs data"),
        ({"noisy": True, "ordered": True}, "No input has rows"),
        ({"noisy": True, "population": 9}, "needs the rows"),
        ({"noisy": True, "precision": "-5%"}, "above 0"),
        ({"noisy": True, "precision": 1, "method": "all"}, "name them"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(options, message):
    with pytest.raises(UQError, match=message):
        run(lambda: pytest.fail("it ran"), **options)


def test_a_study_needs_only_the_truth():
    study = coverage(noise, truth=10, noisy=True, trials=300, seed=1, progress=False)
    assert study.coverage.item() == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 300))


@pytest.mark.parametrize(("precision", "target"), [("3%", 0.3), (0.3, 0.3)])
def test_it_stops_near_the_runs_that_the_variance_calls_for(precision, target):
    result = run(noise, noisy=True, precision=precision, seed=1)
    assert half_width(result) <= (target if precision == 0.3 else 0.03 * result.estimate.item())
    needed = (1.96 * 2 / target) ** 2  # a variance from so many runs is off by √(2/needed)
    assert result.sizes["run"] == pytest.approx(needed, rel=4 * np.sqrt(2 / needed))
    assert "precision-missed" not in notes(result)


def test_every_output_has_to_be_narrow():
    result = run(lambda rng: rng.normal(0, [0.1, 1]), noisy=True, precision=0.2, seed=1)
    assert half_width(result).max() <= 0.2


def test_it_stops_at_the_same_run_after_a_resume_and_with_workers():
    options = {"noisy": True, "precision": "4%", "seed": 1}
    whole = run(noise, **options)
    assert whole.sizes["run"] > 33
    assert run(noise, jobs=2, **options).value.equals(whole.value)
    part = run(noise, noisy=True, budget=30, seed=1)
    assert run(noise, resume=part, **options).value.equals(whole.value)


def test_the_budget_is_the_cap_and_the_advice_reaches_the_precision():
    with pytest.warns(UQWarning, match="precision-missed"):
        capped = run(noise, noisy=True, precision=0.3, budget=50, seed=1)
    assert capped.sizes["run"] == 50
    more = notes(capped)["precision-missed"].options
    assert half_width(run(noise, noisy=True, precision=0.3, resume=capped, **more)) <= 0.3


def test_it_stops_early_if_the_data_forbid_it():
    with pytest.warns(UQWarning):
        result = run(np.mean, X, precision=0.05, seed=1)
    assert result.sizes["run"] == 20
    factor = float(
        re.findall(r"(\S+) times as much data", notes(result)["precision-missed"].text)[0]
    )
    expected = (1.96 * X.std() / 10 / 0.05) ** 2
    assert np.log(factor / expected) == pytest.approx(0, abs=4 * np.sqrt(2 / 19))


def test_a_share_of_nothing_is_answered_with_an_amount():
    def about_zero(rng):
        return rng.normal()

    with pytest.warns(UQWarning, match="may be zero"):
        result = run(about_zero, noisy=True, precision="5%", seed=1)
    assert result.sizes["run"] < 100
    amount = notes(result)["precision-missed"].options
    assert half_width(run(about_zero, noisy=True, seed=1, **amount)) <= amount["precision"]


def test_a_rare_event_is_doubted_until_it_has_been_seen_ten_times():
    def overflows(rng):
        return float(rng.random() < 0.03)

    with pytest.warns(UQWarning, match="few-events"):
        run(overflows, noisy=True, budget=150, seed=1)
    assert run(overflows, noisy=True, precision=0.05, seed=1).value.sum() >= 10


def test_a_plan_says_that_it_will_grow():
    assert "until the precision is reached" in repr(plan(noisy=True, precision="5%"))


SIMULATION = """
import random
own = np.random.default_rng(5)
def wait(mean, rng):
    return mean + rng.normal() + own.normal() + np.random.normal() + random.random()
"""


@pytest.mark.parametrize(
    "cell",
    [
        "{'a': wait(1, rng), 'b': wait(3, rng)}",
        "pd.Series({name: wait(mean, rng) for name, mean in [('a', 1), ('b', 3)]})",
        "g = np.random.default_rng()\nprint(g.random())\n{'a': wait(1, g), 'b': wait(3, g)}",
    ],
)
def test_scenarios_share_their_random_numbers(notebook, cell):
    notebook.run(SIMULATION)
    result = notebook.uq("--noisy --seed 1", cell)
    a, b = result.value.values.T
    assert b - a == pytest.approx(np.full(20, 2))
    assert len(set(a)) == 20
    assert "the same for each entry" in " ".join(repr(result.uq.explore()).split())
    assert not [note for note in result.uq.notes if note.warning]


def test_a_cell_with_data_keeps_its_streams(notebook):
    notebook.run(SIMULATION + "x = np.arange(30.0)")
    cell = "{'a': wait(x.mean(), rng), 'b': wait(x.mean(), rng)}"
    a, b = notebook.uq("x --noisy --seed 1", cell).value.values.T
    assert (a != b).all()


def test_a_cell_that_reads_data_is_told_so(notebook):
    notebook.run("seen = np.random.default_rng(0).exponential(size=80); hours = np.arange(24)")
    cell = "rng.exponential(seen.mean(), len(hours)).mean()"
    with pytest.warns(UQWarning, match="reads seen, which"):
        notebook.uq("--noisy --seed 1", cell)
    assert list(notes(notebook.uq("--noisy --fixed seen --seed 1", cell))) == ["ignores-data"]


def test_the_study_magic_takes_no_data(notebook):
    study = notebook.uq("--noisy --truth 0 --trials 10 --seed 1", "rng.normal()", "uq_coverage")
    assert list(study.method.values) == ["crude"]
