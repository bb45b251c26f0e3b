"""Budgets of time, on a clock that only the model moves."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.jobs import complete, timing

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


@pytest.mark.parametrize("method", ["auto", "cheap", "sectioning", "jackknife"])
@pytest.mark.parametrize(
    ("set_up", "each", "given", "said"),
    [
        (0.6, 0.02, 0.5, "took 20 ms and setting up took 0.6 s, so 0.5 s safely allow 1 run,"),
        (50, 5, 57, "took 5 s and setting up took 50 s, so 57 s safely allow 1 run,"),
        (0, 2000, 60, "took 33 min and setting up took under 1 ms, so 60 s safely allow 1 run,"),
    ],
)
def test_a_refusal_says_where_the_time_went_and_its_advice_works(
    timed, clock, monkeypatch, method, set_up, each, given, said
):
    prepare, (model, _) = complete.prepare, timed(lambda x: each)
    monkeypatch.setattr(complete, "prepare", lambda *job: clock.advance(set_up) or prepare(*job))
    with pytest.raises(UQError, match=said) as caught:
        jupyter_uq.run(model, X[:30], budget=f"{given}s", method=method)
    assert advised(caught.value) > given
    for earlier in (None, caught.value.result):
        budget = f"{advised(caught.value)} s"
        result = jupyter_uq.run(model, X[:30], budget=budget, method=method, resume=earlier)
        assert result.lower[0] < result.upper[0]
        assert "stopped" not in [note.code for note in result.uq.notes]


def advised(error):
    return int(re.search(r"Allow (\d+) s or more", str(error))[1])


def test_the_advice_allows_for_the_start_of_workers_that_outnumber_the_runs(
    timed, clock, monkeypatch
):
    def on_new_workers(budget):
        starts = iter([30])
        with ThreadPoolExecutor(64, initializer=lambda: clock.advance(next(starts, 0))) as threads:
            return jupyter_uq.run(model, X, budget=budget, method="cheap", executor=threads)

    monkeypatch.setattr(timing, "MOST_TIMED_RUNS", 10)
    model, _ = timed(lambda x: 100 if np.array_equal(x, X) else 0)
    with pytest.raises(UQError, match="setting up took 30 s") as caught:
        on_new_workers("140s")
    assert on_new_workers(f"{advised(caught.value)}s").runs.loc["cheap"] > 2


def test_more_time_is_not_advised_for_more_runs_than_any_time_gives(monkeypatch):
    monkeypatch.setattr(timing, "MOST_TIMED_RUNS", 100)
    with pytest.raises(UQError, match=r"at most 100 runs, and 201 are needed\. Give budget=201"):
        jupyter_uq.run(np.mean, X, budget="1h", method="jackknife")
    assert jupyter_uq.run(np.mean, X, budget=201, method="jackknife").sizes["run"] == 201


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
