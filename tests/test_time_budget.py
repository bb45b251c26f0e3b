"""Budgets of time, on a clock that only the model moves."""

import numpy as np
import pytest

import jupyter_uq
from jupyter_uq import UQError

X = np.random.default_rng(0).normal(size=200)


@pytest.fixture
def timed(clock):
    """Makes a mean whose run takes ``seconds(x)``, and gives the list of its runs' durations."""
    spent = []

    def make(seconds):
        def model(x):
            spent.append(seconds(x))
            clock.advance(spent[-1])
            return x.mean()

        return model, spent

    return make


@pytest.mark.parametrize(("method", "least"), [("cheap", 27), ("sectioning", 24)])
def test_the_plan_fills_the_time_without_passing_it(timed, method, least):
    model, spent = timed(lambda x: 10)
    result = jupyter_uq.run(model, X, budget="5min", method=method, progress=False)
    assert least <= result.sizes["run"] == len(spent) <= 30
    assert result.runs.loc[method] == len(spent)


def test_a_slow_first_run_does_not_waste_the_time(timed):
    model, spent = timed(lambda x: 20 if np.array_equal(x, X) else 1)
    jupyter_uq.run(model, X, budget="100s", progress=False)
    assert 80 <= sum(spent) <= 100


def test_a_slow_run_counts_even_if_it_ends_past_the_deadline(timed):
    model, spent = timed(lambda x: 45 if x.mean() > X.mean() else 1)
    result = jupyter_uq.run(model, X, budget="100s", seed=1, progress=False)
    assert sum(spent[:-1]) <= 100 < sum(spent)
    assert "stopped" in [note.code for note in result.uq.notes]
    counted = jupyter_uq.run(np.mean, X, budget=len(spent), seed=1)
    assert result.upper.loc["cheap"] == counted.upper.loc["cheap"]


def test_runs_that_overtook_an_unfinished_one_are_kept_but_not_counted():
    result = jupyter_uq.run(np.mean, X, seed=1)
    overtaken = result.isel(run=[*range(8), *range(9, 20)]).uq.intervals()
    assert overtaken.sizes["run"] == 19
    assert overtaken.upper.equals(jupyter_uq.run(np.mean, X, seed=1, budget=8).upper)


def test_too_little_time_is_refused_and_the_run_kept(timed):
    model, spent = timed(lambda x: 50)
    with pytest.raises(UQError, match="first run took 50 s") as caught:
        jupyter_uq.run(model, X, budget="1min", progress=False)
    assert caught.value.result.sizes["run"] == len(spent) == 1


def test_a_timed_job_keeps_its_batches_when_taken_up_again(timed, tmp_path):
    def seconds(x):
        if len(spent) == 5:
            spent.append(0)
            raise KeyboardInterrupt
        return 10

    model, spent = timed(seconds)
    options = {"budget": "5min", "method": "sectioning", "store": tmp_path / "runs.uq"}
    with pytest.raises(KeyboardInterrupt):
        jupyter_uq.run(model, X, **options)
    result = jupyter_uq.run(model, X, **options)
    assert result.sizes["run"] == result.runs[0] == len(spent) - 1


def test_a_long_job_without_a_store_gets_one_hint(timed, tmp_path, capsys):
    model, _ = timed(lambda x: 60)
    for options, hints in [({}, 1), ({"store": tmp_path / "runs.uq"}, 0)]:
        jupyter_uq.run(model, X, **options)
        assert "".join(capsys.readouterr()).count("store=") == hints
