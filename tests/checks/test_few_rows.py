"""Tables of counts, wide tables, and outputs that rest on a few rows or on a tail."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from jupyter_uq import run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:jupyter_uq")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def doubts(model, data, seed=1, **options):
    notes = run(model, data, seed=seed, **options).uq.notes
    return {note.code: note.text for note in notes if note.warning}


def mean_rating(d):
    return (d.rating * d.n).sum() / d.n.sum()


def test_a_column_of_counts_is_named_and_the_remedy_works():
    table = pd.DataFrame({"rating": [1, 2, 3, 4, 5], "n": [30, 50, 120, 200, 100]})
    found = doubts(mean_rating, table)
    assert set(found) == {"counts"} and 'counts="n"' in found["counts"]
    assert set(doubts(mean_rating, table, axis=0)) == {"few-rows"}
    mended = run(mean_rating, table, counts="n", budget=200, seed=1)
    exact = scipy.stats.sem(np.repeat(table.rating, table.n))
    assert mended.stderr.item(0) == pytest.approx(exact, rel=4 / np.sqrt(2 * 199))


def test_other_tables_of_counts(rng):
    cross = pd.DataFrame([[40, 60], [25, 75]], ["exposed", "control"], ["ill", "well"])
    seen = pd.Series(rng.poisson(15, 2000), name="k").value_counts()
    for model, data, flag in [
        (lambda d: np.asarray(d)[0, 0] / np.asarray(d).sum(), cross, "d"),
        (lambda d: d[0, 0] / d.sum(), cross.to_numpy(), "d"),
        (lambda d: np.average(d.k, weights=d["count"]), seen.sort_index().reset_index(), "count"),
        (lambda d: scipy.stats.entropy(d), seen, "d"),
    ]:
        found = doubts(model, {"d": data})
        assert f'counts="{flag}"' in found["counts"] and not {"few-rows", "dependence"} & set(found)
        assert "counts" not in doubts(model, {"d": data}, counts=flag)


@pytest.mark.parametrize(
    "model",
    [
        lambda d: np.average(d.score, weights=d.people),
        lambda d: np.median(np.repeat(d.score, d.people)),
        lambda d: (d.score * d.people).sum() / d.people.sum(),
    ],
)
def test_counts_under_any_name_are_known_by_their_use(model, rng):
    people = rng.multinomial(900, scipy.stats.binom.pmf(np.arange(21), 20, 0.5)) + 5
    table = pd.DataFrame({"score": np.arange(21), "people": rng.permutation(people)})
    assert 'counts="people"' in doubts(model, table)["counts"]
    assert "counts" not in doubts(model, table, counts="people")


def test_a_whole_number_that_is_fitted_or_weighs_measurements_is_no_count(rng):
    doses = pd.DataFrame({"dose": np.arange(30), "colonies": rng.poisson(20, 30)})
    assert not doubts(lambda d: np.polyfit(d.dose, d.colonies, 1)[0], doses)
    towns = pd.DataFrame({"income": rng.normal(30, 4, 60), "people": rng.integers(500, 900, 60)})
    assert not doubts(lambda d: np.average(d.income, weights=d.people), towns)


def test_deaths_out_of_so_many_at_each_dose():
    dead = np.array([2, 3, 4, 5, 9, 13, 15, 16, 17, 18])
    table = pd.DataFrame({"dose": 2 ** np.arange(10), "n": 20, "dead": dead, "alive": 20 - dead})

    def model(d):
        return d.dead.sum() / d.n.sum()

    assert "out of d['n']" in doubts(model, {"d": table})["counts"]
    mended = run(model, table, counts=["dead", "alive"], strata="dose", budget=200, seed=1)
    exact = np.sqrt(np.sum(dead * (20 - dead) / 19)) / 200
    assert mended.stderr.item(0) == pytest.approx(exact, rel=4 / np.sqrt(2 * 199))


def test_counts_that_are_measurements(rng):
    for key in [{"day": np.arange(60)}, {"x": rng.normal(size=60)}, {"x": np.arange(60) % 6}]:
        data = pd.DataFrame({**key, "count": rng.poisson(9, 60)})
        assert not doubts(lambda d: d["count"].mean(), data)


def test_a_wide_table(rng):
    values = rng.normal(size=40) + 0.3 * rng.normal(size=(12, 40))
    wide = pd.DataFrame(values).add_prefix("patient")
    for data in (wide, values):
        assert "axis=1" in doubts(lambda d: d.mean(axis=1).mean(), data)["wide-table"]
        for axis in (0, 1):
            assert not doubts(lambda d: d.mean(axis=1).mean(), data, axis=axis)
    assert "wide-table" not in doubts(lambda d: d.patient3.mean(), wide)
    assert "wide-table" not in doubts(lambda d: d.mean(), wide)
    assert not doubts(np.mean, rng.normal(size=(12, 40)))


def contrast(d, first="c"):
    means = d.groupby("grp").y.mean()
    return means[first] - means["a"]


@pytest.mark.parametrize("seed", range(8))
def test_a_class_of_two_rows(seed, rng):
    groups = rng.permutation(np.repeat(["a", "b", "c"], [28, 30, 2]))
    data = pd.DataFrame({"grp": groups, "y": rng.normal(size=60)})
    data.loc[data.grp == "c", "y"] = [0.5, 0.51]
    assert "2 rows" in doubts(contrast, data, seed)["few-events"]
    assert not doubts(lambda d: contrast(d, "b"), data, seed)
    assert not doubts(lambda d: d.y.mean(), data, seed)


def trial(rng, treated, controls):
    rows = np.arange(50)
    data = pd.DataFrame(
        {"arm": np.repeat([1, 0], 50), "ev": 1 * np.r_[rows < treated, rows < controls]}
    )
    return data.iloc[rng.permutation(100)].reset_index(drop=True)


def risk_ratio(d):
    with np.errstate(all="ignore"):
        return d.ev[d.arm == 1].mean() / d.ev[d.arm == 0].mean()


@pytest.mark.parametrize("seed", range(8))
def test_a_ratio_to_two_events(seed, rng):
    result = run(risk_ratio, trial(rng, 10, 2), seed=seed)
    notes = {note.code: note.text for note in result.uq.notes}
    assert "2 rows of 50" in notes["few-events"]
    if result.lower.item(0) < 0:
        assert 'scale="log"' in notes["below-zero"]
        assert result.uq.intervals(scale="log").lower.item(0) > 0


def test_an_arm_of_nothing_but_events(rng):
    data = trial(rng, 50, 43)
    assert "is 1 in all 50 rows" in doubts(risk_ratio, data)["few-events"]
    assert not doubts(lambda d: np.log(d.ev.mean()), data)


@pytest.mark.parametrize("budget", [3, 200])
def test_no_events_get_the_exact_bound(budget):
    text = doubts(np.mean, np.zeros(200), budget=budget)["no-variation"]
    assert f"{scipy.stats.binomtest(0, 200).proportion_ci().high:.2g}" in text
    assert "budget" not in text


@pytest.mark.parametrize("rows", [12, 300, 20_000])
@pytest.mark.parametrize("model", [np.max, np.min, np.ptp, lambda x: 2 * x.max()])
def test_an_extreme_at_any_size(model, rows, rng):
    assert "extreme" in doubts(lambda x: model(x), rng.exponential(size=rows))


def test_a_small_skewed_sample(rng):
    x = rng.permutation(np.exp(1.3 * scipy.stats.norm.ppf((np.arange(15) + 0.5) / 15)))
    assert f"position {x.argmax()}" in doubts(np.mean, x)["skewed"]
    assert "skewed" in doubts(np.var, x)
    assert not doubts(lambda x: np.log(x).mean(), x)
    assert not doubts(np.median, x)


def test_a_failure_says_how_to_debug_it(rng):
    x = rng.normal(size=50)
    text = doubts(lambda v: v.mean() + list(v).index(x[0]), x)["failed-runs"]
    assert "result.uq.failures" in text and "result.uq.inputs(" in text


def test_the_tail_of_a_curve_gets_one_warning():
    times, grid = np.random.default_rng(0).exponential(1.5, 150), np.linspace(0, 12, 50)
    result = run(lambda t: pd.Series([np.mean(t > at) for at in grid], grid), times, seed=1)
    (doubt,) = [note for note in result.uq.notes if note.warning]
    last_sound = grid[np.sum(times > grid[:, None], axis=1) > 4][-1]
    assert f"the points above {last_sound:.1f} comes from 4 rows or fewer" in doubt.text
