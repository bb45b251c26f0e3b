"""`balanced` and `pooled`: their rows, their formulas, and the calls that they must not spoil."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from method_tools import Counting, codes, ends, evaluations, figure, methods_of, run, study
from scipy import stats

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.data.units import Group
from jupyter_uq.designs.balanced import PATTERN, Balanced
from jupyter_uq.designs.fifths import Fifth, Shuffled
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.random_groups import random_groups
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.forecast import forecast

X = np.random.default_rng(0).exponential(size=100)
SIZES = [(2,), (3,), (7,), (20,), (33,), (101,), (2003,), (2, 2, 2, 5), (1, 3, 40), (2,) * 200]


def frame_of(strata):
    return frames_of([Group(("x",), sum(strata), strata)], False, 1)[0]


def wait(gaps, work, rng):
    walk = np.cumsum(rng.choice(work, 50) - rng.choice(gaps, 50))
    return np.mean(walk - np.minimum.accumulate(np.minimum(walk, 0)))


def noisy_mean(x, rng):
    return x.mean(axis=0) + rng.normal(0, 0.2, x.shape[1:])


def test_the_pattern_is_balanced_and_nearly_orthogonal():
    assert all(Counter(row) == {-1: 7, 0: 6, 1: 7} for row in PATTERN.tolist())
    assert np.abs(PATTERN @ PATTERN.T - 14 * np.eye(19)).max() == 1


def test_random_groups_are_even_in_each_stratum_and_in_all():
    strata = np.array([3, 11, 26])
    units, group_of = random_groups(strata, 7, np.random.default_rng(0), first=5)
    assert np.ptp(np.bincount(group_of)) <= 1
    for start, stop in pairwise([0, *np.cumsum(strata)]):
        assert sorted(units[start:stop]) == list(range(start, stop))
        assert np.ptp(np.bincount(group_of[start:stop], minlength=7)) <= 1


@pytest.mark.parametrize("strata", SIZES, ids=lambda s: str(s[:4]))
def test_a_balanced_run_keeps_every_stratums_size_and_the_variance_of_its_mean(strata):
    frame, draws = frame_of(strata), 760
    labels = np.repeat(np.arange(len(strata)), strata)
    x = np.random.default_rng(1).exponential(size=frame.n) + labels
    taken = np.array([Balanced().select(frame, draw, 0).units for draw in range(draws)])
    assert np.all(labels[taken] == labels)
    assert max(np.bincount(units).max() for units in taken) == 2
    exact = sum(n * x[labels == s].var(ddof=1) for s, n in enumerate(strata) if n > 1)
    found = np.mean((x[taken].sum(axis=1) - x.sum()) ** 2) / 0.7
    # A stratum of three cannot leave out more than one, and so loses 5%.
    assert found == pytest.approx(exact, rel=4 * np.sqrt(2 / draws))


@pytest.mark.parametrize("design", [Balanced(), Fifth(), Shuffled()], ids=str)
def test_a_run_can_be_redrawn_alone_and_its_rows_are_in_no_order(design):
    frame = frame_of((400, 600))
    in_turn = [design.select(frame, draw, 1).units for draw in range(45)]
    for draw in (44, 3, 20):
        assert np.array_equal(design.select(frame_of((400, 600)), draw, 1).units, in_turn[draw])
    assert np.mean(np.diff(in_turn[0]) == 0) < 0.03
    assert abs(stats.spearmanr(in_turn[0][:400], range(400))[0]) < 4 / np.sqrt(400)


def test_the_fifths_of_a_split_hold_every_unit_and_fill_every_stratum():
    frame = frame_of((12, 31))
    fifths = [Fifth().select(frame, draw, 0).units for draw in range(5, 10)]
    assert sorted(unit for units in fifths for unit in set(units)) == list(range(43))
    assert all(len(units) == 43 and np.all(units[:12] < 12) for units in fifths)


def test_pooled_spends_every_run_and_a_larger_budget_keeps_them_all():
    problem, before = Problem((Group(("x",), 50, (50,)),), 1), set()
    for budget in [*range(6, 900), 5000, 5001]:
        keys = set(run_order(Fifth.layout(Fifth.allocate(budget, problem), problem)))
        assert len(keys) == budget and keys > before
        before = keys


@pytest.mark.parametrize(("noise", "budgets"), [(0, (7, 20, 45)), (0.1, (7, 20, 130))])
def test_a_job_is_extended_with_no_run_repeated(noise, budgets):
    model, result = Counting(noise), None
    for budget in budgets:
        result = run(model, {"x": X}, budget=budget, noisy=bool(noise), resume=result)
        assert model.calls == budget
    assert ends(result) == ends(run(model, {"x": X}, budget=budget, noisy=bool(noise)))


def test_one_round_on_twenty_rows_gives_students_standard_error():
    """The pattern's squared singular values bound the ratio for any data."""
    centred = np.linalg.svd(PATTERN, compute_uv=False) * np.sqrt(1 / 14)
    ratios = [figure(run(np.mean, X[:20], seed=s), "stderr") / stats.sem(X[:20]) for s in range(20)]
    assert centred.min() <= min(ratios) and max(ratios) <= centred.max()
    assert np.mean(np.square(ratios)) == pytest.approx(1, abs=0.05)


def test_the_long_side_follows_the_skewness_of_the_data():
    """Over many rounds a tends to the sample's skewness over 6√n, times a factor for grouping."""
    x = X**2
    estimate, lower, upper = (result := run(np.mean, x, budget=1901)).uq.interval()
    stderr, q = figure(result, "stderr"), stats.t.ppf(0.975, figure(result, "df"))
    assert stderr == pytest.approx(stats.sem(x), rel=0.03)
    assert lower == pytest.approx(estimate - q * stderr)
    a = ((upper - estimate) / stderr - q) / (1.4 * (2 * q**2 + 1))
    assert a == pytest.approx(stats.skew(x) / 60 * 18 / np.sqrt(19 * 20), rel=0.15)


@pytest.mark.parametrize(("n", "df"), [(2, 1), (4, 3), (10**5, 19)])
def test_the_degrees_of_freedom_are_at_most_those_of_the_data_and_of_the_runs(n, df):
    result = run(np.mean, np.random.default_rng(0).normal(size=n))
    assert figure(result, "df") == pytest.approx(df, rel=1e-3)


@pytest.mark.parametrize("noisy", [False, True])
def test_failed_runs_are_dropped_and_the_interval_still_covers(noisy):
    def fragile(x, rng):
        if x[0, 0] != 0 and rng.random() < 0.3:
            raise RuntimeError("no fit")
        return noisy_mean(x, rng) if noisy else x.mean(axis=0)

    def sample(rng):
        x = rng.normal(size=(60, 100))
        x[0, 0] = 0  # marks the rows as given, on which a failure would end the job
        return x

    result = study(fragile, sample, np.zeros(100), noisy=noisy, trials=20)
    assert float(result.coverage.mean()) > 0.95 - 4 * np.sqrt(0.05 * 0.95 / 2000)


def test_a_rare_class_goes_missing_no_more_often_than_from_a_resample():
    rare = np.arange(200) < 3
    missing = {
        method: np.mean(run(np.sum, rare, method=method, budget=3001).value.values == 0)
        for method in ("balanced", "cheap")
    }
    assert missing["balanced"] == pytest.approx(0.35**3, abs=4 * np.sqrt(0.05 / 3000))
    assert missing["balanced"] < missing["cheap"] + 4 * np.sqrt(0.1 / 3000)


def test_strata_of_two_need_no_warning():
    assert "small-strata" not in codes(run(np.mean, X, strata=np.arange(100) // 2))
    assert "small-strata" in codes(run(np.mean, X, strata=np.minimum(np.arange(100), 50)))


def test_pooled_against_its_formula_worked_by_hand():
    result = run(noisy_mean, X - 1, noisy=True, budget=36)
    whole = np.concatenate([evaluations(result, kind)[0] for kind in ("full", "shuffled")])
    fifths = evaluations(result, "fifth")
    assert (whole.shape, fifths.shape) == ((6,), (15, 2))
    y = fifths.mean(axis=1)
    T = y.reshape(3, 5).var(axis=1, ddof=1).mean() / 5
    W = (5 * whole.var(ddof=1) + fifths.var(axis=1, ddof=1).sum()) / 20
    v0, v1, gap = W / 6, W / 30, y.mean() - whole.mean()
    w = v0 / (v0 + v1 + max(T - W / 10, 0) + max(gap**2 - 4 * (v0 + v1), 0))
    t, z = stats.t.ppf(0.975, 1 / (1 / 99 + (1 - 4 / 99) / 12)), stats.norm.ppf(0.975)
    H = np.sqrt(t**2 * (1 - w) * v0 + max(t**2 * T - 0.8 * z**2 * W / 10, 0))
    centre = whole.mean() + w * gap
    assert result.uq.interval() == pytest.approx((centre, centre - H, centre + H))


def test_a_wait_never_gets_a_negative_end():
    data = {"gaps": X, "work": 0.9 * np.random.default_rng(1).exponential(size=60)}
    lowers = {
        method: [ends(run(wait, data, noisy=True, method=method, seed=s))[0] for s in range(15)]
        for method in ("auto", "cheap")
    }
    assert min(lowers["auto"]) >= 0 > min(lowers["cheap"])


@pytest.mark.parametrize("always", [0, 1])
def test_an_event_that_never_varies_gets_wilsons_interval_and_a_warning(always):
    result = run(lambda x, rng: always + 0 * rng.random(), X, noisy=True)
    t2 = stats.t.ppf(0.975, figure(result, "df")) ** 2
    assert ends(result) == pytest.approx(sorted([always, abs(always - t2 / (20 + t2))]))
    assert "no-variation" in codes(result)


def test_a_model_that_reads_only_the_first_rows_is_covered():
    def model(x, rng):
        return x[:10].mean(axis=0) + rng.normal(0, 0.01, x.shape[1])

    options = {"noisy": True, "budget": 60, "trials": 10}
    result = study(model, lambda rng: rng.normal(size=(100, 200)), np.zeros(200), **options)
    assert float(result.coverage.mean()) > 0.95 - 4 * np.sqrt(0.05 * 0.95 / 2000)


def test_a_model_that_minds_a_special_order_is_told_so():
    def model(x, rng):
        return np.abs(np.diff(x)).mean() + rng.normal(0, 0.01)

    assert "shifted" not in codes(run(model, X, noisy=True, budget=100))
    texts = [note.text for note in run(model, np.sort(X), noisy=True, budget=100).uq.notes]
    assert any("Shuffling the rows" in text and "ordered=True" in text for text in texts)


@pytest.mark.parametrize("budget", [12, 20, 100])
def test_a_fixed_seed_is_noticed_and_a_chance_tie_is_not(budget):
    def seeded(x):
        return np.random.default_rng(0).choice(x, 30).mean()

    assert "fixed-seed" in codes(run(seeded, X, noisy=True, budget=budget))
    for seed in range(12):
        result = run(lambda x, rng: rng.poisson(x.mean()), X, noisy=True, budget=budget, seed=seed)
        assert "fixed-seed" not in codes(result)


@pytest.mark.parametrize("noisy", [False, True])
def test_repeats_that_mislead_the_model_are_noticed_and_the_remedy_works(noisy):
    def nearest(x, rng):
        gaps = np.abs(x[:, None] - x) + 9 * np.eye(len(x))
        return np.mean(gaps.min(axis=1) < 1e-5) + (rng.normal(0, 0.01) if noisy else 0)

    (found,) = (note for note in run(nearest, X, noisy=noisy).uq.notes if note.code == "shifted")
    assert "half_sampling" in found.text
    assert "shifted" not in codes(run(nearest, X, noisy=noisy, method="half_sampling"))


def test_a_model_that_fails_on_a_fifth_is_sent_to_cheap():
    def needy(x, rng):
        return x.mean() + rng.normal(0, 0.1) + 0 / (len(set(x)) > 30)

    found = {note.code: note.text for note in run(needy, X, noisy=True).uq.notes}
    assert 'method="cheap"' in found["failed-runs"] and "no-interval" in found
    assert not any(note.warning for note in run(needy, X, noisy=True, method="cheap").uq.notes)


@pytest.mark.parametrize(
    ("x", "options", "reason"),
    [
        (X, {"budget": 5}, "needs a budget of 6"),
        (X[:24], {}, "cannot cut the 24 rows"),
        (X, {"strata": np.arange(100) < 9}, "9 rows of stratum"),
        (X, {"cluster": np.arange(100) % 20}, "20 clusters"),
        (X, {"reps": 2}, "sets its own replications"),
        (X, {"ordered": True}, "ordered=True"),
    ],
)
def test_where_pooled_does_not_apply_the_default_is_cheap_and_says_why(x, options, reason):
    result = run(noisy_mean, x, noisy=True, **options)
    assert ends(result) == ends(run(noisy_mean, x, noisy=True, method="cheap", **options))
    assert [reason in note.text for note in result.uq.notes if note.code == "fallback"] == [True]
    with pytest.raises(UQError):
        run(noisy_mean, x, method="pooled", **options)


@pytest.mark.parametrize("noisy", [False, True])
def test_a_frame_reaches_the_model_whole_with_distinct_clusters(noisy):
    frame = pd.DataFrame({"site": np.arange(100) // 2, "y": X})
    result = run(lambda f: [len(f), f.site.nunique()], frame, cluster="site", noisy=noisy)
    assert methods_of(result)[0] == ("pooled" if noisy else "balanced")
    assert np.all(result.value.values == [100, 50])


@pytest.mark.parametrize(("noisy", "budget"), [(False, 20), (True, 20), (True, 200)])
def test_the_rows_read_off_a_default_cover(noisy, budget):
    x = np.random.default_rng(2).normal(size=(100, 4000))
    result = run(noisy_mean if noisy else lambda x: x.mean(axis=0), x, noisy=noisy, budget=budget)
    held = ((result.lower < 0) & (result.upper > 0)).mean("output")
    assert {"cheap", "cheap_mean"} < set(methods_of(result))
    assert float(held.min()) > 0.945 - 4 * np.sqrt(0.05 * 0.95 / 4000)  # .945: cheap on 100 rows


def test_the_default_is_found_again_after_a_narrower_choice():
    result = run(noisy_mean, X, noisy=True, budget=137)
    assert ends(result.uq.intervals(method="cheap").uq.intervals(method="pooled")) == ends(result)


def test_a_stopped_job_has_an_interval_from_its_first_runs():
    result = run(noisy_mean, X, noisy=True, budget=600)
    part = result.isel(run=slice(150)).uq.intervals()
    assert "stopped" in codes(part) and figure(part, "used") > 120
    assert np.ptp(ends(part)) == pytest.approx(np.ptp(ends(result)), rel=0.7)


def test_the_split_under_pooled_against_closed_forms():
    x = np.random.default_rng(3).normal(size=(100, 2000))
    split = run(noisy_mean, x, noisy=True, budget=240).uq.variance()
    data = split.loc["data"]
    assert float(data.mean()) == pytest.approx(0.01, rel=0.04)
    assert 0.04 / 240 < float(split.loc["simulation"].mean()) < 0.04 / 40
    held = float(((data.lower < 0.01) & (data.upper > 0.01)).mean())
    assert held == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 2000))


@pytest.mark.parametrize("noisy", [False, True])
def test_by_input_costs_nothing_where_there_is_one_input(noisy):
    model = noisy_mean if noisy else np.mean
    plain, split = (run(model, X, noisy=noisy, by_input=flag) for flag in (False, True))
    assert ends(split) == ends(plain)
    assert np.array_equal(split.uq.variance(), plain.uq.variance())


def test_by_input_finds_the_input_that_matters_under_pooled():
    def model(a, b, rng):
        return a.mean() + 9 * b.mean() + rng.normal(0, 0.1)

    result = run(model, {"a": X, "b": X[:60]}, noisy=True, by_input=True, budget=200)
    assert methods_of(result)[0] == "pooled" and result.sizes["run"] == 200
    assert "collect more of b" in result.uq.variance().attrs["advice"]


@pytest.mark.parametrize(("noise", "wrong"), [(0.14, "a larger budget"), (1.0, "more data.")])
def test_advice_seldom_blames_the_lesser_source(noise, wrong):
    """The data have about 82% and 15% of the variance."""

    def model(x, rng):
        return x.mean(axis=0) + rng.normal(0, noise, 20)

    lines = []
    for seed in range(15):
        x = np.random.default_rng(seed).normal(size=(100, 20))
        lines += run(model, x, noisy=True, seed=seed).uq.variance().attrs["advice"].splitlines()
    assert np.mean([wrong in line for line in lines]) < 0.05 + 3 * np.sqrt(0.05 / 300)
    assert any("runs should tell" in line for line in lines)


def test_the_range_of_the_floor_holds_the_width_of_a_long_job():
    long = np.ptp(ends(run(noisy_mean, X, noisy=True, budget=3000)))
    results = (run(noisy_mean, X, noisy=True, budget=40, seed=seed) for seed in range(30))
    ranges = [forecast(from_dataset(result), "pooled", 0).floor_range for result in results]
    assert np.mean([low < long < high for low, high in ranges]) > 0.9 - 3 * np.sqrt(0.09 / 30)


def test_an_interrupt_after_the_first_run_of_a_noisy_job_keeps_it():
    calls = []

    def model(x, rng):
        if calls:
            raise KeyboardInterrupt
        calls.append(1)
        return x.mean() + rng.normal()

    with pytest.raises(KeyboardInterrupt):
        run(model, X, noisy=True)
    assert jupyter_uq.last_result().sizes["run"] == 1
