"""``check`` measures what the free checks can only suspect, and changes no interval."""

import numpy as np
import pytest

import jupyter_uq
from benchmarks.studies import _repeats as r
from benchmarks.studies import _undeclared as u
from benchmarks.studies.checking import slope, with_a_predictor
from benchmarks.studies.structure import ar1
from jupyter_uq import UQError, run


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def doubts(result):
    return {note.code: note for note in result.uq.notes if note.warning}


def width(result):
    _, lower, upper = result.uq.interval()
    return upper - lower


@pytest.mark.parametrize("remedy", [{"cluster": "g"}, {"ordered": True}])
def test_an_alternative_is_the_job_with_that_option(remedy, rng):
    d = u.scattered(30, 10)(rng)["d"]
    d = d if "cluster" in remedy else d[["y"]].assign(y=ar1(rng, 300))
    plain, checked = (run(u.mean_of_y, d, seed=1, check=check) for check in (False, True))
    assert checked.uq.summary().equals(plain.uq.summary())
    table = checked.uq.alternatives()
    assert table.options.tolist() == [{}, remedy, {"method": "half_sampling"}]
    for row in table.itertuples():
        other = run(u.mean_of_y, d, seed=1, **row.options)
        assert (row.estimate, row.lower, row.upper, row.runs) == (
            *other.uq.interval(),
            other.sizes["run"],
        )
    doubt = doubts(checked)["dependence"]
    ratio = width(run(u.mean_of_y, d, seed=1, **remedy)) / width(plain)
    assert f"{ratio:.1f} times as wide" in doubt.text and doubt.options == remedy


def test_a_doubt_is_withdrawn_only_for_outputs_that_the_clusters_leave_alone(rng):
    d = with_a_predictor(rng)
    d["d"]["x"] -= d["d"].groupby("g").x.transform("mean")  # so that clusters narrow its interval
    assert "dependence" in doubts(run(slope, d, seed=1))
    assert not doubts(run(slope, d, seed=1, check=True, budget=100))
    both = run(lambda d: {"slope": slope(d), "mean": d.y.mean()}, d, seed=1, check=True, budget=100)
    assert doubts(both)["dependence"].outputs == ("mean",)


def test_too_few_runs_withdraw_nothing(rng):
    found = [run(slope, with_a_predictor(rng), seed=s, check=True, budget=2) for s in range(10)]
    assert (
        sum("dependence" in doubts(result) for result in found) >= 7
    )  # each stays 97% of the time


@pytest.mark.parametrize("case", r.TOTALS, ids=lambda case: case[0])
def test_totals_are_found_whatever_the_code_and_the_names(case, rng):
    _, model, sample = case
    assert "group-totals" in doubts(run(model, sample(rng), seed=1, check=True))


def test_a_total_of_a_series_is_found_however_wide_its_interval(rng):
    y = 1 + np.sin(np.arange(300) / 50) + 0.1 * rng.random(300)
    assert "group-totals" in doubts(run(np.sum, y, seed=1, check=True, ordered=True))
    assert "times as wide" not in doubts(run(np.sum, y, seed=1, check=True))["dependence"].text


def test_a_total_of_each_cluster_is_sound(rng):
    d = r.log(40, 12)(rng)
    assert not doubts(run(r.by_a_loop, d, seed=1, check=True, cluster="k"))


def test_a_total_that_was_only_guessed_is_withdrawn(rng):
    def model(d):
        days = d.groupby("date").y.sum()
        return days.sum() / len(d)

    assert "group-totals" in doubts(run(model, u.orders(rng), seed=1))
    assert not doubts(run(model, u.orders(rng), seed=1, check=True))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": "g"},
        {"cluster": "g"},
        {"counts": "n"},
        {"ordered": True},
        {"noisy": True},
        {"method": "batching"},
        {"method": "percentile", "budget": 201, "side": "upper"},
    ],
    ids=str,
)
def test_doubling_leaves_a_mean_and_doubles_a_total(options, rng):
    d = u.scattered(20, 15, effect=0)(rng)["d"].assign(n=1, y=lambda d: d.y + 5)
    result = run(
        lambda d: {"mean": np.average(d.y, weights=d.n), "total": d.y @ d.n},
        d,
        seed=1,
        check=True,
        **options,
    )
    twice = result.value.values[result.design.values == "twice"]
    assert twice == pytest.approx(np.array([[d.y.mean(), 2 * d.y.sum()]]))
    assert doubts(result)["group-totals"].outputs == ("total",)


def test_repeats_that_mislead_are_told_from_a_picked_maximum(rng):
    leak = doubts(run(r.tree, r.labelled(rng), seed=1, check=True))["shifted"]
    assert leak.options == {"method": "half_sampling"} and "prediction_error" in leak.text
    assert "joint" not in leak.text
    jobs = (run(r.best_group, r.equal_groups(rng), seed=s, check=True) for s in range(10))
    picked = [found["shifted"] for found in map(doubts, jobs) if found]
    assert len(picked) >= 3  # each is noticed two times in three
    assert all("joint=True" in note.text and note.options is None for note in picked)


def test_half_sampling_ends_the_doubt_of_repeats(rng):
    assert not doubts(run(r.tree, r.labelled(rng), seed=1, check=True, method="half_sampling"))


def test_a_failure_on_the_doubled_rows_is_not_one_of_the_jobs_runs(rng):
    result = run(lambda x: float(x.mean()) / (200 - len(x)), rng.random(100), check=True)
    (note,) = result.uq.notes
    assert note.code == "unchecked" and "every row twice" in note.text and not result.uq.failures


def test_runs_of_the_check_add_no_outputs(rng):
    d = u.scattered(30, 10)(rng)
    result = run(lambda d: d.groupby("g").y.mean(), d, seed=1, check=True, cluster="g")
    assert result.sizes["output"] == 30


def test_the_plan_counts_the_runs_and_a_store_keeps_them(rng, tmp_path):
    d, calls, options = u.scattered(30, 10)(rng), [], {"seed": 1, "check": True}
    result = run(lambda d: calls.append(1) or d.y.mean(), d, **options)
    planned = jupyter_uq.plan(d, model=u.mean_of_y, **options).runs
    assert len(calls) == result.sizes["run"] == planned == 20 + 1 + 2 * 19
    stored = run(u.mean_of_y, d, store=tmp_path / "runs.uq", **options)
    stored.to_netcdf(tmp_path / "result.nc")
    for file in ("runs.uq", "result.nc"):
        again = jupyter_uq.load(tmp_path / file)
        assert again.uq.alternatives().equals(result.uq.alternatives())
        assert again.uq.notes == result.uq.notes


def test_an_interrupted_check_leaves_its_doubt(rng):
    d, calls = u.scattered(30, 10)(rng), []

    def model(d):
        calls.append(len(d))
        if len(calls) == 22:
            raise KeyboardInterrupt
        return d.y.mean()

    with pytest.raises(KeyboardInterrupt):
        run(model, d, seed=1, check=True)
    stopped = jupyter_uq.last_result()
    assert [note.code for note in stopped.uq.notes] == ["dependence", "unchecked"]


def test_a_check_can_be_added_to_a_finished_job(rng):
    d = u.scattered(30, 10)(rng)
    plain = run(u.mean_of_y, d, seed=1)
    resumed = run(u.mean_of_y, d, resume=plain, check=True)
    assert np.array_equal(resumed.seconds[:20], plain.seconds)
    assert "times as wide" in doubts(resumed)["dependence"].text


@pytest.mark.slow
def test_workers_make_the_same_runs(rng):
    d = u.scattered(30, 10)(rng)
    here, away = (run(u.mean_of_y, d, seed=1, check=True, jobs=jobs) for jobs in (1, 2))
    assert away.value.equals(here.value)


def test_a_dry_run_counts_them(notebook, rng, capsys):
    notebook.ns.update(u.scattered(30, 10)(rng))
    notebook.run("%%uq d --check --dry-run\nd.y.mean()")
    assert "20 runs of a budget of 20, and 39 more" in capsys.readouterr().out


def test_what_cannot_be_checked_is_refused(rng, tmp_path):
    x = rng.normal(size=50)
    with pytest.raises(UQError, match="check="):
        jupyter_uq.plan(x, check=True).export(tmp_path / "job")
    with pytest.raises(UQError, match="no option 'check'"):
        jupyter_uq.coverage(np.mean, data=x, check=True)
