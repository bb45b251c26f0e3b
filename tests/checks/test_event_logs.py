"""Logs of events and series with a trend: what a plain resample gets wrong of them."""

import sqlite3
from contextlib import closing
from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from remedy_tools import follow, has_stderr, notes

from benchmarks.studies import _undeclared as u
from benchmarks.studies.structure import ar1
from jupyter_uq import run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:jupyter_uq")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def orders(rng):
    return u.orders(rng)["d"]


def doubts(model, data, **options):
    return notes(run(model, data, seed=1, **options))


def by_a_loop(d):
    totals = {}
    for day, amount in zip(d.date.to_numpy().tolist(), d.y.tolist(), strict=True):
        totals[day] = totals.get(day, 0) + amount
    return np.mean(list(totals.values()))


def by_sql(d):
    with closing(sqlite3.connect(":memory:")) as base:
        d.to_sql("d", base)
        return base.execute("select avg(s) from (select sum(y) s from d group by date)").fetchone()


MEAN_DAILY_TOTALS = {
    "a group-by": u.daily_total,
    "named totals": lambda d: d.groupby(["date"]).agg(total=("y", "sum")).total.mean(),
    "a pivot table": lambda d: d.pivot_table("y", "date", aggfunc="sum").y.mean(),
    "resample": lambda d: d.set_index("date").y.resample("D").sum().mean(),
    "a rate times a mean": lambda d: len(d) / d.date.nunique() * d.y.mean(),
    "a number of days that was typed in": lambda d: d.y.sum() / 90,
    "a loop": by_a_loop,
    "SQL": by_sql,
}


@pytest.mark.parametrize("model", MEAN_DAILY_TOTALS.values(), ids=MEAN_DAILY_TOTALS)
def test_daily_totals_are_sent_to_draw_days(model, orders):
    result = follow("group-totals", model, orders)
    assert has_stderr(result, np.sqrt(40 * (50**2 + 10**2) / 90))  # a compound Poisson sum


@pytest.mark.parametrize(
    "model",
    [
        lambda d: d.groupby("date").size().quantile(0.9),
        lambda d: d.date.value_counts().std(),
    ],
)
def test_so_are_other_summaries_of_them(model, orders):
    assert 'cluster="date"' in doubts(model, orders)["group-totals"]


def test_daily_totals_in_polars_under_a_name_for_days(orders):
    table = pl.DataFrame({"day": pd.factorize(orders.date)[0], "y": orders.y.to_numpy()})
    found = doubts(lambda d: d.group_by("day").agg(pl.col("y").sum())["y"].median(), table)
    assert 'cluster="day"' in found["group-totals"]


def test_time_stamps_are_sent_to_make_a_table_of_days(orders, rng):
    log = orders.assign(date=orders.date + pd.to_timedelta(rng.random(len(orders)), unit="D"))
    for model in (
        lambda d: d.groupby(d.date.dt.date).y.sum().median(),
        lambda d: d.resample("W", on="date").size().median(),
        lambda d: d.y.sum() / 90,
    ):
        assert "one row for each period" in doubts(model, log)["group-totals"]


DATES = {
    "with a time zone": lambda date: date.dt.tz_localize("Europe/Paris"),
    "with gaps": lambda date: date.mask(date.index % 50 == 0),
    "as text": lambda date: date.astype(str),
    "as objects": lambda date: date.dt.date,
    "as periods": lambda date: date.dt.to_period("D"),
    "as categories": lambda date: date.astype("category"),
    "as nullable numbers": lambda date: date.dt.day_of_year.astype("Int64").mask(date.index == 7),
}


@pytest.mark.parametrize("convert", DATES.values(), ids=DATES)
def test_days_of_any_type(convert, orders):
    log = orders.assign(date=convert(orders.date))
    found = doubts(lambda d: d.groupby("date", observed=True).y.sum().median(), log)
    remedy = "Fill or drop them" if log.date.isna().any() else 'cluster="date"'
    assert remedy in found["group-totals"]


def test_a_column_that_is_named_by_a_numpy_string(orders):
    table = {np.str_("date"): orders.date.to_numpy(), "y": orders.y.to_numpy()}
    assert 'cluster="date"' in doubts(lambda d: d["y"].sum() / 90, {"d": table})["group-totals"]


def test_revenue_per_customer_gets_one_remedy(rng):
    log = pd.DataFrame({"customer_id": rng.integers(1500, size=3000), "y": rng.gamma(2, 20, 3000)})

    def model(d):
        return d.groupby("customer_id").y.sum().mean()

    assert list(doubts(model, log)) == ["group-totals"]
    assert has_stderr(follow("group-totals", model, log), log.groupby("customer_id").y.sum().sem())


def test_means_and_totals_of_categories_are_left_alone(orders, rng):
    orders["arm"] = rng.choice(["a", "b"], len(orders))
    for model in (
        lambda d: d.groupby("date").y.mean().mean(),
        lambda d: (d.groupby("date").y.sum() / d.groupby("date").size()).mean(),
        lambda d: d.groupby("arm").y.sum() / d.groupby("arm").y.count(),
        lambda d: d[d.date > "2024-02-01"].y.sum() / (d.date > "2024-02-01").sum(),
    ):
        assert not doubts(model, orders)
    assert not doubts(u.daily_total, orders, strata="date")
    assert not doubts(lambda d: d.y.sum(), u.dated(rng))


@pytest.mark.parametrize("model", [lambda d: d.y.sum(), lambda d: 1 - d.y.sum() / (24 * 365)])
def test_the_total_of_a_log_however_it_is_rescaled(model, rng):
    start = pd.Timestamp("2024") + pd.to_timedelta(np.sort(rng.uniform(0, 365, 120)), unit="D")
    log = pd.DataFrame({"start": start, "y": rng.gamma(6, 0.7, 120)})
    assert "one row for each period" in doubts(model, log)["group-totals"]
    assert not doubts(model, log.resample("D", on="start").y.sum().reset_index())


def test_a_log_is_known_by_its_name_and_its_mean_is_sound(rng):
    data = {"incidents": pd.DataFrame({"y": rng.gamma(6, 0.7, 120)})}
    assert "group-totals" in doubts(lambda incidents: incidents.y.sum() / 8760, data)
    assert not doubts(lambda incidents: incidents.y.sum() / 120, data)
    assert not doubts(lambda incidents: incidents.y.sum() / len(incidents) / 60, data)


def test_a_rate_from_the_length_of_a_log(notebook):
    notebook.run("HOURS = 150; jobs = pd.DataFrame({'y': np.random.default_rng(0).random(120)})")

    def codes(cell):
        return [note.code for note in notebook.uq("jobs --seed 1", cell).uq.notes]

    assert codes("len(jobs) / HOURS * jobs.y.mean()") == ["group-totals"]
    assert codes("gap = 6 * 25 / len(jobs)\njobs.y.mean() / gap") == ["group-totals"]
    assert "group-totals" not in codes("jobs.y[: int(len(jobs) / 2)].mean()")
    assert not codes("len(jobs[jobs.y > 0.5]) / len(jobs)")


def test_the_mean_of_a_log_is_sound(rng):
    log = pd.DataFrame({"customer_id": rng.integers(60, size=120), "y": rng.gamma(6, 0.7, 120)})
    assert "group-totals" in doubts(lambda d: d.y.sum() / 8760, log)
    assert not doubts(lambda d: d.y.sum() / 120, log)
    assert not doubts(lambda d: d.y.sum() / len(d) / 60, log)


def test_the_steps_of_a_funnel(rng):
    reached = rng.choice([1, 2, 3], 1500, p=[0.6, 0.04, 0.36])
    step = np.concatenate([["view", "checkout", "purchase"][:k] for k in reached])
    log = pd.DataFrame({"session_id": np.repeat(np.arange(1500), reached), "step": step})

    def model(d):
        return (d.step == "purchase").sum() / (d.step == "checkout").sum()

    result = follow("dependence", model, u.shuffled(log, rng))
    assert has_stderr(result, np.sqrt(0.9 * 0.1 / 600))
    assert not doubts(model, log.assign(step=rng.permutation(step)))


def test_the_order_of_names_that_the_model_never_reads_is_no_warning(rng):
    games = pd.DataFrame(list(permutations("ABCDEFGHIJKLMNOPQRST", 2)), columns=["home", "away"])
    assert not doubts(u.mean_of_y, games.assign(y=rng.normal(size=380)))


def test_a_rate_from_the_times_of_arrivals(rng):
    data = u.jobs(rng)
    assert has_stderr(follow("event-times", u.utilisation, data), 0.7 * np.sqrt(2 / 400))
    times = data["d"].t.to_numpy()
    assert "event-times" in doubts(lambda times: np.diff(np.sort(times)).std(), {"times": times})
    assert not doubts(lambda gaps: 1 / gaps.mean(), {"gaps": np.diff(times)})


def test_a_sorted_measurement_or_a_grid_is_no_log_of_events(rng):
    def scaled_mean(x):
        return x.mean() / (x.max() - x.min())

    for x in (np.sort(rng.exponential(size=300)), np.linspace(0, 1, 300), rng.random(300)):
        assert "event-times" not in doubts(scaled_mean, {"x": x})


def test_sorted_labels_are_no_times_of_events(rng):
    d = pd.DataFrame({"dose": np.repeat([0, 1, 2, 3], 50), "y": rng.normal(size=200)})
    assert not doubts(lambda d: d.y.mean() / (d.dose.max() - d.dose.min()), d)


def test_a_slope_over_time_is_sent_to_blocks(rng):
    result = follow("trend", u.daily_rise, u.sales(rng), ordered=True)
    long_run_sd = 8 / (1 - 0.6)
    assert has_stderr(result, long_run_sd * np.sqrt(12 / 730**3))


def test_a_slope_is_known_without_a_trend_or_a_column_of_times(rng):
    found = doubts(lambda x: np.polyfit(np.arange(len(x)), x, 1)[0], ar1(rng, 900), ordered=True)
    assert "slope over time" in found["trend"]


def test_a_trend_doubts_only_the_outputs_that_follow_it(rng):
    def model(d):
        return {"level": d.y.mean(), "roughness": d.y.diff().std()}

    (found,) = (n for n in run(model, u.sales(rng), ordered=True, seed=1).uq.notes if n.warning)
    assert (found.code, found.outputs) == ("trend", ("level",))


def test_dropping_duplicates_in_the_model(rng):
    raw = pd.DataFrame({"order_id": np.arange(1000), "y": rng.normal(size=1000)})
    raw = pd.concat([raw, raw.head(5)], ignore_index=True)

    def model(d):
        return d.drop_duplicates().y.mean()

    assert list(doubts(model, raw)) == ["dropped-repeats"]
    assert has_stderr(follow("dropped-repeats", model, raw), 1 / np.sqrt(1000))
    assert not doubts(model, raw.assign(site=np.arange(1005) // 5), cluster="site")
