"""Models that depend on the number of rows or on their being distinct, and sound ones."""

import sqlite3

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier


def log(days, rate):
    """Events that come at random, in columns whose names say nothing."""

    def sample(rng):
        k = np.repeat(np.arange(days), rng.poisson(rate, days))
        return {"d": pd.DataFrame({"k": k, "v": rng.gamma(9, 5, len(k))})}

    return sample


def by_a_loop(d):
    totals = {}
    for k, v in zip(d.k.tolist(), d.v.tolist(), strict=True):
        totals[k] = totals.get(k, 0) + v
    return 1.2 * np.mean(list(totals.values()))


def by_sql(d):
    with sqlite3.connect(":memory:") as database:
        d.to_sql("t", database)
        query = "select 1.2 * avg(s) from (select sum(v) s from t group by k)"
        return database.execute(query).fetchone()[0]


TOTALS = [
    ("Mean daily total × 1.2, by a loop", by_a_loop, log(40, 12)),
    ("The same by SQL", by_sql, log(40, 12)),
    ("`sum(d.v) / 12`", lambda d: sum(d.v) / 12, log(12, 25)),
    ("`len(d.query(...)) / 12`", lambda d: len(d.query("v > 60")) / 12, log(12, 25)),
    ("A total less a fixed cost", lambda d: np.add.reduce(d.v) - 12_000, log(12, 25)),
    ("The logarithm of a total", lambda d: np.log(d.v @ np.ones(d.v.shape)), log(12, 25)),
    ("The mean time between events", lambda d: 365 / d.shape[0], log(12, 25)),
]


def labelled(rng):
    X = rng.normal(size=(200, 4))
    return {"X": X, "y": (X[:, 0] + X[:, 1] + rng.normal(size=200) > 0).astype(int)}


def held_out(X, y):
    X_fit, X_new, y_fit, y_new = train_test_split(X, y, random_state=0)
    return KNeighborsClassifier(1).fit(X_fit, y_fit).score(X_new, y_new)


def tree(X, y):
    return cross_val_score(DecisionTreeClassifier(random_state=0), X, y).mean()


def neighbours(X, y):
    return cross_val_score(KNeighborsClassifier(3), X, y).mean()


SCORES = [
    ("Hold-out score of the nearest neighbour", held_out, labelled),
    ("Cross-validated tree", tree, labelled),
    ("Cross-validated 3 nearest neighbours", neighbours, labelled),
]


def equal_groups(rng):
    return {"d": pd.DataFrame({"g": rng.integers(20, size=600), "y": rng.normal(size=600)})}


def best_group(d):
    return (np.bincount(d.g, d.y) / np.bincount(d.g)).max()


def _skewed(n):
    return lambda rng: {"x": rng.exponential(size=n)}


def _line(rng):
    X = rng.normal(size=(100, 3))
    return {"X": X, "y": X @ [1, 0.5, 0] + rng.normal(size=100)}


SOUND = [
    ("Mean, n = 30", lambda x: x.mean(), _skewed(30)),
    ("Median, n = 50", lambda x: np.median(x), _skewed(50)),
    ("0.9 quantile, n = 200", lambda x: np.quantile(x, 0.9), _skewed(200)),
    ("Standard deviation, n = 50", lambda x: x.std(ddof=1), _skewed(50)),
    ("Mean event of a log", lambda d: d.v.mean(), log(40, 12)),
    ("Share of a log's events", lambda d: len(d[d.v > 60]) / len(d), log(12, 25)),
    ("Correlation, n = 100", lambda X, y: np.corrcoef(X[:, 0], y)[0, 1], _line),
    ("Three coefficients of a ridge regression", lambda X, y: Ridge().fit(X, y).coef_, _line),
    ("Four of a logistic one", lambda X, y: LogisticRegression().fit(X, y).coef_, labelled),
    ("A simulation, with `--noisy`", lambda x, rng: rng.choice(x, 50).mean(), _skewed(100)),
]
