"""A doubt about dependence rests on what the output reads, and tells sorting from dependence."""

import numpy as np
import pandas as pd
import pytest
from remedy_tools import has_stderr

from benchmarks.studies import _undeclared as u
from benchmarks.studies.structure import ar1
from jupyter_uq import run


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def doubts(model, data, **options):
    return [note for note in run(model, data, seed=1, **options).uq.notes if note.warning]


def remedies(model, data, **options):
    return [note.options for note in doubts(model, data, **options)]


def every_mean(d):
    return d.mean(numeric_only=True).dropna()


@pytest.mark.parametrize("remedy", [{"cluster": "g"}, {"ordered": True}])
def test_only_what_the_model_reads_is_doubted(remedy, rng):
    d = u.scattered(30, 10)(rng)["d"] if "cluster" in remedy else pd.DataFrame({"y": ar1(rng, 300)})
    d["noise"], d["gaps"] = rng.normal(size=300), np.nan
    assert run(lambda d: d.noise.mean(), d, seed=1).uq.notes == []
    assert remedies(u.mean_of_y, d) == remedies(every_mean, d) == [remedy]


def test_no_factor_is_quoted_that_was_not_measured(rng):
    for data in (u.scattered(30, 10)(rng)["d"], pd.DataFrame({"y": ar1(rng, 300)})):
        (doubt,) = doubts(u.mean_of_y, data)
        assert "times" not in doubt.text


def sorted_by_class_but_for_a_few(rng):
    kind = np.repeat([0, 1, 2], 30)
    kind[[10, 40, 75]] = 2, 0, 1
    return {"kind": kind, "y": 2 * kind + rng.normal(size=90)}


def sorted_by_something_unseen(rng):
    return {"y": np.repeat([3, 0, 2], 100) + rng.normal(size=300)}


def sorted_in_two_parts(rng):
    return {"y": np.roll(np.sort(rng.normal(size=200)), 70)}


@pytest.mark.parametrize(
    "columns", [sorted_by_class_but_for_a_few, sorted_by_something_unseen, sorted_in_two_parts]
)
def test_sorted_tables_are_not_doubted(columns, rng):
    d = pd.DataFrame(columns(rng))
    d[["a", "b"]] = rng.normal(size=(len(d), 2))
    assert not doubts(u.mean_of_y, d)


def test_a_series_is_doubted_with_or_without_its_times(rng):
    d = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    years = d.assign(year=np.arange(1800, 2000))
    assert remedies(u.mean_of_y, d.assign(y=ar1(rng, 200))) == [{"ordered": True}]
    for y in (rng.exponential(size=200).cumsum(), 2.0 * (years.year > 1860) + years.a):
        assert remedies(u.mean_of_y, years.assign(y=y)) == [{"ordered": True}]


def test_a_measurement_is_not_offered_as_a_cluster(rng):
    """Each value has an effect of its own, so only how they behave tells them from ids."""
    years = rng.negative_binomial(3, 0.2, 800)
    d = pd.DataFrame({"exper": years, "y": rng.normal(size=200)[years] + rng.normal(size=800)})
    assert not doubts(u.mean_of_y, d)
    engine = rng.integers(60, size=400)
    size = rng.choice(400, 60, replace=False)[engine]
    y = size / 60 + 2 * rng.normal(size=60)[engine] + rng.normal(size=400)
    assert not doubts(u.mean_of_y, pd.DataFrame({"displacement": size, "y": y}))


def test_the_unit_that_was_sampled_comes_before_its_stratum_and_a_date(rng):
    mother = np.repeat(np.arange(1500), rng.integers(1, 6, 1500))
    stratum = rng.integers(84, size=1500)[mother]
    date = rng.integers(900, 1200, len(mother)) * np.where(rng.random(len(mother)) < 0.1, np.nan, 1)
    y = rng.normal(size=1500)[mother] + 0.2 * rng.normal(size=84)[stratum]
    d = pd.DataFrame({"case": 2 * mother, "area": stratum, "date": date})
    assert remedies(u.mean_of_y, d.assign(y=y + rng.normal(size=len(y)))) == [{"cluster": "case"}]


def test_one_treated_cluster_is_named(rng):
    state, year = np.divmod(np.arange(300), 10)
    d = pd.DataFrame({"state": [f"s{i}" for i in state], "year": 2010 + year})
    d["treated"], d["y"] = (state == 3) & (year > 4), rng.normal(size=300)

    def effect(d):
        X = np.c_[d.treated, pd.get_dummies(d.state), pd.get_dummies(d.year)].astype(float)
        return np.linalg.lstsq(X, d.y)[0][0]

    (doubt,) = doubts(effect, d, cluster="state")
    assert doubt.code == "few-events" and "1 cluster of 30 ('s3')" in doubt.text
    assert not doubts(u.mean_of_y, d, cluster="state")


def test_places_that_are_alike_get_a_line_that_makes_tiles(notebook, rng):
    notebook.ns.update(u.soil(rng), pd=pd)
    (doubt,) = notebook.uq("d --seed 1", "d.y.mean()").uq.notes
    notebook.run(doubt.text.partition("cell: ")[2].partition(". Then")[0])
    result = notebook.uq("d --cluster tiles --seed 1", "d.y.mean()")
    assert not result.uq.notes
    assert has_stderr(result, np.std([u.soil(rng)["d"].y.mean() for _ in range(40)]))


def test_two_predictors_are_no_places(rng):
    a, b = rng.normal(size=(2, 400))
    d = pd.DataFrame({"a": a, "b": b, "y": np.exp(a / 2) * b + rng.normal(size=400)})
    assert not doubts(u.mean_of_y, d)


def test_runs_of_a_label_matter_only_if_it_is_more_than_a_key(rng):
    days = np.repeat(rng.choice(["Thu", "Fri", "Sat", "Sun"], 16), rng.integers(5, 30, 16))
    d = pd.DataFrame({"day": days, "tip": rng.normal(size=len(days))})
    assert not remedies(lambda d: d.groupby("day").tip.mean(), d)
    assert remedies(lambda d: (d.day == "Sun").mean(), d) == [{"ordered": True}]
