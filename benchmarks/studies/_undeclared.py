"""Data whose structure the user has not declared, and sound data that resemble them.

Each function of a generator gives the inputs of one trial.
"""

import numpy as np
import pandas as pd

from benchmarks.studies.structure import ar1


def shuffled(frame, rng):
    return frame.iloc[rng.permutation(len(frame))].reset_index(drop=True)


def mean_of_y(d):
    return d.y.mean()


def weeks(rng):
    """40 subjects in order, with a trend over their 6 weeks that dwarfs their differences."""
    subject, week = np.repeat(np.arange(40), 6), np.tile(np.arange(6), 40)
    y = 3 * rng.normal(size=40)[subject] + 10 * week + 2 * rng.normal(size=240)
    return {"d": pd.DataFrame({"subject": subject, "week": week, "y": y})}


def detrended(d):
    return np.polyfit(d.week, d.y, 1)[1]


def scattered(groups, size, effect=1.0, even=True):
    """Groups in no order, under a name that gives nothing away."""

    def sample(rng):
        n = groups * size
        g = np.arange(n) // size if even else rng.integers(groups, size=n)
        y = effect * rng.normal(size=groups)[g] + rng.normal(size=n)
        return {"d": shuffled(pd.DataFrame({"g": g, "y": y}), rng)}

    return sample


def crossed(rng):
    firm, year = np.divmod(np.arange(1800) // 2, 30)
    y = rng.normal(size=30)[firm] + rng.normal(size=30)[year] + rng.normal(size=1800)
    return {"d": pd.DataFrame({"firm": firm, "year": 1990 + year, "y": y})}


def linked(rng):
    value, image = rng.normal(size=60), np.repeat(np.arange(60), 3)
    return {
        "truth": pd.DataFrame({"image": np.arange(60), "value": value}),
        "pred": pd.DataFrame({"image": image, "guess": value[image] + rng.normal(size=180)}),
    }


def joined_error(truth, pred):
    both = pred.merge(truth, on="image")
    return (both.guess - both.value).abs().mean()


def counties(rng):
    county = np.arange(360) // 3
    y = rng.normal(size=30)[county // 4] + rng.normal(size=360)
    people = rng.integers(10_000, 900_000, size=120)[county]
    return {"d": pd.DataFrame({"state": county // 4, "people": people, "county": county, "y": y})}


def mean_of_counties(d):
    return d.groupby("county").y.mean().mean()


def scores(rng):
    """12 models on 40 tasks."""
    return {"x": rng.normal(size=(12, 1)) + rng.normal(size=40) + rng.normal(size=(12, 40))}


def tasks(rng):
    """The same, where the models hardly differ."""
    return {"x": rng.normal(size=40) + rng.normal(size=(12, 40))}


def distances(rng):
    points = rng.normal(size=(40, 2))
    near = points + rng.normal(size=(40, 2))
    return {k: np.linalg.norm(p[:, None] - p, axis=2) for k, p in [("a", points), ("b", near)]}


def matrix_correlation(a, b):
    apart = a > 0
    return np.corrcoef(a[apart], b[apart])[0, 1]


def lone_stratum(rng):
    region = np.repeat(["north", "south", "east", "west"], [20, 20, 20, 1])
    return {"d": pd.DataFrame({"region": region, "y": rng.normal(size=61)})}


def mean_of_regions(d):
    return d.groupby("region").y.mean().mean()


def votes(name):
    """How many of 900 people gave each score from 0 to 10."""
    return lambda rng: {
        "d": pd.DataFrame({"score": np.arange(11), name: rng.multinomial(900, np.ones(11) / 11)})
    }


def river(rng):
    """A century of flows, which fell after 28 years."""
    flow = 2.0 * (np.arange(100) < 28) + rng.normal(size=100)
    return {"d": pd.DataFrame({"year": np.arange(1871, 1971), "y": flow})}


def dated(rng):
    """Independent rows, one a day."""
    days = pd.date_range("2020-01-01", periods=100)
    return {"d": pd.DataFrame({"date": days, "y": rng.exponential(size=100)})}


def orders(rng):
    """90 days with Poisson(40) orders of about 50 each, so a day brings 2,000 on average."""
    date = pd.date_range("2024-01-01", periods=90).repeat(rng.poisson(40, 90))
    return {"d": pd.DataFrame({"date": date, "y": rng.normal(50, 10, len(date))})}


def daily_total(d):
    return d.groupby("date").y.sum().mean()


def jobs(rng):
    """400 arrivals at rate 1, each with 0.7 of work on average."""
    times = rng.exponential(size=400).cumsum()
    return {"d": pd.DataFrame({"t": times, "work": rng.exponential(0.7, 400)})}


def utilisation(d):
    return d.work.sum() / (d.t.max() - d.t.min())


def sales(rng):
    """Two years that rise by 0.05 a day, under AR(1) noise."""
    day = np.arange(730)
    return {"d": pd.DataFrame({"day": day, "y": 0.05 * day + 8 * ar1(rng, 730, 0.6)})}


def daily_rise(d):
    return np.polyfit(d.day, d.y, 1)[0]


def soil(rng):
    """400 samples of a field. Those a tenth of its side apart have a correlation of 0.3."""
    places = rng.random((400, 2))
    near = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.1)
    y = np.linalg.cholesky(near + 0.25 * np.eye(400)) @ rng.normal(size=400)
    return {"d": pd.DataFrame({"a": places[:, 0], "b": places[:, 1], "y": y})}


def two_events(rng):
    return {"x": (rng.permutation(199) < 2).astype(int)}


def events_in_one_arm(rng):
    y = np.r_[np.arange(150) < 2, rng.random(150) < 0.3]
    return {"d": shuffled(pd.DataFrame({"arm": np.repeat(["new", "old"], 150), "y": y}), rng)}


def risk_ratio(d):
    new = (d.arm == "new").to_numpy()
    return d.y.to_numpy()[new].mean() / d.y.to_numpy()[~new].mean()


def outlier(rng):
    return {"x": rng.permutation(np.r_[rng.normal(size=199), 200])}


def mixture(gap):
    return lambda rng: {"x": rng.normal(size=200) + gap * rng.integers(2, size=200)}


def two_means(x):
    """Lloyd's algorithm from the first two rows, so the order of the means is a matter of luck."""
    means = x[:2] + np.array([0, 1e-9])
    for _ in range(8):
        second = np.abs(x - means[1]) < np.abs(x - means[0])
        means = np.array([x[~second].mean(), x[second].mean()])
    return means


def series(rng):
    return {"x": ar1(rng, 1000, 0.7)}


def persistence(x):
    return x[1:] @ x[:-1] / (x[:-1] @ x[:-1])


def forecast(x):
    return persistence(x) * x[-1]


def predictor(levels, as_text=True):
    """Independent rows with a category that matters."""

    def sample(rng):
        kind = rng.integers(levels, size=400)
        y = 2 * rng.normal(size=levels)[kind] + rng.normal(size=400)
        return {"d": pd.DataFrame({"kind": kind.astype(str) if as_text else kind, "y": y})}

    return sample


def ages(rng):
    age = rng.integers(18, 80, size=600)
    y = np.log(age - 15) + (age > 65) + 0.01 * age * rng.normal(size=600)
    return {"d": pd.DataFrame({"age": age, "visits": rng.poisson(age / 5), "y": y})}


def two_samples(rng):
    def one(n):
        columns = {"id": np.arange(n), "age": rng.integers(18, 80, size=n), "y": rng.normal(size=n)}
        return pd.DataFrame(columns)

    return {"a": one(80), "b": one(120)}


def square(rng):
    return {"x": rng.normal(size=(40, 40))}


def line_on_grid(x, y):
    """As many predictions as there are rows."""
    return np.polyval(np.polyfit(x, y, 1), np.linspace(-2, 2, len(x)))
