"""Intervals for prediction error: least squares, nearest neighbours and a classifier."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

import jupyter_uq
from benchmarks.studies._report import covers, table
from jupyter_uq import examples

SEED = 6002
COLUMNS = ("out_of_bag", "tails=equal", "loo_bootstrap", "repeated_cv")
Case = tuple[Any, np.ndarray, np.ndarray, str, float]  # fit, X, y, loss and the true error
Maker = Callable[[np.random.Generator], Case]


def least_squares(kind: str, noise: float, rng: np.random.Generator) -> Case:
    problem = examples.regression(kind, noise=noise)
    data = problem.sample(rng)
    return problem.fit, data["X"], data["y"], "squared", problem.error(**data)


def _neighbours(X: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    tree = KDTree(X)
    return lambda rows: y[tree.query(rows, 5)[1]].mean(axis=1)


def neighbours(rng: np.random.Generator) -> Case:
    """The true error is measured on 10,000 new rows."""
    data, new = (examples.regression(n=n).sample(rng) for n in (100, 10_000))
    error = np.mean((_neighbours(**data)(new["X"]) - new["y"]) ** 2)
    return _neighbours, data["X"], data["y"], "squared", float(error)


def _boundary(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
    ones, zeros = X[y].mean(axis=0), X[~y].mean(axis=0)
    return ones - zeros, (ones - zeros) @ (ones + zeros) / 2


def _nearest_mean(X: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    w, cut = _boundary(X, y)
    return lambda rows: rows @ w > cut


def classifier(gap: float, rng: np.random.Generator) -> Case:
    """Two equally likely unit normal classes in five dimensions, `gap` apart along the first."""
    X, y = rng.normal(size=(100, 5)), rng.random(100) < 0.5
    X[:, 0] += gap * y
    w, cut = _boundary(X, y)
    error = ndtr(np.array([cut - gap * w[0], -cut]) / np.linalg.norm(w)).mean()
    return _nearest_mean, X, y, "zero_one", float(error)


def _trial(make: Maker, budget: int, trial: int) -> np.ndarray:
    """Each column's estimate, lower and upper; then the truth, and whether there was a warning."""
    fit, X, y, loss, truth = make(np.random.default_rng([SEED, trial]))
    error = partial(jupyter_uq.prediction_error, fit, X, y, loss=loss, seed=trial, progress=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jupyter_uq.UQWarning)
        guarded = error(budget=budget)
        equal = error(budget=budget, settings={"tails": "equal"}, resume=guarded)
        folds = error(budget=min(budget, 50), method="repeated_cv")
    ends = [
        [result[figure].values[place, 0] for figure in ("estimate", "lower", "upper")]
        for result, place in [(guarded, 0), (equal, 0), (guarded, 1), (folds, 0)]
    ]
    warned = any(note.warning and note.concerns("out_of_bag", "error") for note in guarded.uq.notes)
    return np.append(ends, [truth, warned])


def _row(make: Maker, budget: int, trials: int, jobs: int) -> list[object]:
    work = partial(_trial, make, budget)
    if jobs == 1:
        outcomes = np.array(list(map(work, range(trials))))
    else:
        with ProcessPoolExecutor(jobs if jobs > 0 else None) as pool:
            outcomes = np.array(list(pool.map(work, range(trials), chunksize=10)))
    estimate, lower, upper = outcomes[:, :-2].reshape(trials, -1, 3).T
    truth, warned = outcomes[:, -2:].T
    covered = np.mean((lower <= truth) & (truth <= upper), axis=1)
    width = np.median(upper - lower, axis=1) / truth.mean()
    return [
        f"{truth.mean():.3g}",
        *(f"{c:.3f} ({w:.2f})" for c, w in zip(covered, width, strict=True)),
        f"{estimate[0].mean() / truth.mean() - 1:+.1%}",
        f"{warned.mean():.1%}",
        covers(covered[0], math.sqrt(covered[0] * (1 - covered[0]) / trials)),
    ]


def main(jobs: int) -> None:
    def study(title: str, cases: dict[str, Maker], budget: int, trials: int) -> None:
        def rows() -> Iterator[list[object]]:
            for name, make in cases.items():
                yield [name, *_row(make, budget, trials, jobs)]

        table(
            f"{title}: 100 rows, {budget:,} fits, {trials} trials. Coverage at 95%, to about "
            f"±{math.sqrt(0.95 * 0.05 / trials):.3f} (median width over mean true error).",
            ["Problem", "True error", *COLUMNS, "Estimate's bias", "Warned", "out_of_bag covers"],
            rows(),
        )

    six: dict[str, Maker] = {
        f"{kind}, {noise}": partial(least_squares, kind, noise)
        for kind, noise in product(("linear", "polynomial", "complex"), (3, 6))
    }
    hardest = {"polynomial, 3": six["polynomial, 3"]}
    study("Least squares", six, 200, 400)
    study("Least squares", hardest, 1000, 300)
    study("Least squares", hardest, 20, 300)
    study("Five nearest neighbours", {"linear, 3": neighbours}, 200, 300)
    gaps: dict[str, Maker] = {f"gap {gap}": partial(classifier, gap) for gap in (1, 3, 5)}
    study("Zero-one loss of the nearest class mean", gaps, 200, 300)
