"""Coverage on data as people hold them: crossed, linked, nested, wide, counted or square."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import entr, hyp2f1, stdtrit

import jupyter_uq
from benchmarks.studies._report import Target, measured, on_target, table

TRIALS = 1000
MORE_TRIALS = 4000  # on 30 clusters `cheap` is too near the target for fewer to tell
SEED = 2026
TARGET = Target(at_least=0.93)
SHARES = np.array([500, 40, 210, 8, 90, 15, 60, 3, 30, 25, 12, 7]) / 1000
PAIRS = np.triu_indices(40, 1)


def crossed(rng, effects=1.0, share=1.0, shape=(30, 30, 2)):
    """The last axis of ``shape`` is the rows for one combination of the factors."""
    *factors, _ = np.indices(shape).reshape(len(shape), -1)
    y = rng.normal(size=len(factors[0]))
    for codes in factors:
        y += effects * rng.normal(size=codes[-1] + 1)[codes]
    kept = rng.random(len(y)) < share
    columns = dict(zip(["firm", "year", "product"], factors, strict=False), y=y)
    return {"df": {name: values[kept] for name, values in columns.items()}}


def mean(df):
    return df["y"].mean()


def linked(rng):
    """Three predictions for each of 60 images, with errors that are alike within an image."""
    value, image = 5 * rng.normal(size=60), np.repeat(np.arange(60), 3)
    guess = (value + rng.normal(size=60) / 2)[image] + rng.normal(size=180) / 2
    return {
        "truth": {"image": np.arange(60), "value": value},
        "pred": {"image": image, "guess": guess},
    }


def mean_error(truth, pred):
    value = np.full(60, np.nan)
    value[truth["image"]] = truth["value"]
    return np.mean(pred["guess"] - value[pred["image"]])


def nested(rng):
    state, county = np.arange(360) // 12, np.arange(360) // 3
    y = rng.normal(size=30)[state] + rng.normal(size=120)[county] + rng.normal(size=360)
    return {"df": {"state": state, "county": county, "y": y}}


def mean_of_counties(df):
    county = np.unique(df["county"], return_inverse=True)[1]
    return np.mean(np.bincount(county, df["y"]) / np.bincount(county))


def wide(rng):
    return {"x": np.arange(12)[:, None] + rng.normal(size=40) + rng.normal(size=(12, 40))}


def first_model(x):
    return x.mean(axis=1)[0]


def counts(rng, total):
    return {"n": rng.multinomial(total, SHARES)}


def entropy(n):
    return entr(n / n.sum()).sum()


def square(rng, rho):
    """Distances between 40 points in a plane, by two measurements with that correlation."""
    first, noise = rng.normal(size=(2, 40, 2))
    second = rho * first + np.sqrt(1 - rho**2) * noise
    a, b = (np.linalg.norm(points[:, None] - points, axis=-1) for points in (first, second))
    return {"a": a, "b": b}


def mantel(a, b):
    return np.corrcoef(a[PAIRS], b[PAIRS])[0, 1]


def mantel_truth(rho):
    """The correlation of two Rayleigh variables."""
    return np.pi / (4 - np.pi) * (hyp2f1(-0.5, -0.5, 1, rho**2) - 1)


class Case(NamedTuple):
    data: str
    model: Callable
    sample: Callable
    truth: float
    options: dict
    trials: int = TRIALS


CROSSED = {"cluster": "firm+year"}
CASES = [
    Case("30 firms × 30 years × 2", mean, crossed, 0, CROSSED, MORE_TRIALS),
    Case("The same with no effects", mean, partial(crossed, effects=0), 0, CROSSED),
    Case("A fifth of 30 × 30", mean, partial(crossed, share=0.2, shape=(30, 30, 1)), 0, CROSSED),
    Case("A tenth of 20 × 20 × 20", mean, partial(crossed, share=0.1, shape=(20, 20, 20, 1)), 0,
         {"cluster": "firm+year+product"}),
    Case("60 images in two tables; mean error", mean_error, linked, 0, {"cluster": "image"}),
    Case("30 states of 4 counties; mean of their means", mean_of_counties, nested, 0,
         {"cluster": "state/county"}, MORE_TRIALS),
    Case("12 models × 40 tasks; one model's mean", first_model, wide, 0, {"axis": 1}),
    Case("12 counts of 1,000; entropy", entropy, partial(counts, total=1000), entropy(SHARES),
         {"counts": "n"}),
    Case("The same of 10¹²", entropy, partial(counts, total=10**12), entropy(SHARES),
         {"counts": "n"}),
    Case("Two 40 × 40 distance matrices; correlation 0.61", mantel, partial(square, rho=0.8),
         mantel_truth(0.8), {"axis": "both"}),
    Case("The same, unrelated", mantel, partial(square, rho=0), 0, {"axis": "both"}),
]  # fmt: skip


def subtracted(effects, trials=4000):
    """An interval that the package does not offer, because it falls short.

    Twelve resamples of firms and years measure V_firm + V_year + V_pair, and seven of the pairs
    measure V_pair, of which twice is taken off. The runs are taken to be normal.
    """
    rng = np.random.default_rng(SEED)
    y = rng.normal(size=(trials, 30, 30)) / np.sqrt(2)
    y += effects * (rng.normal(size=(trials, 30, 1)) + rng.normal(size=(trials, 1, 30)))
    pair = y.var(axis=(1, 2)) / 900
    both = (y.mean(axis=1).var(axis=1) + y.mean(axis=2).var(axis=1)) / 30 + pair
    both, pair = both * rng.chisquare(12, trials) / 12, pair * rng.chisquare(7, trials) / 7
    half = stdtrit(12, 0.975) * np.sqrt(np.maximum(both - 2 * pair, pair))
    return f"{np.mean(np.abs(y.mean(axis=(1, 2))) < half):.3f} / {2 * half.mean():.3f}"


def main(jobs):
    def figures(case, method):
        study = jupyter_uq.coverage(
            case.model,
            case.sample,
            case.truth,
            method=method,
            trials=case.trials,
            seed=SEED,
            jobs=jobs,
            progress=False,
            **case.options,
        )
        return study.method.item(0), measured(study, study.method.item(0))

    def rows():
        for case in CASES:
            default, ours = figures(case, "auto")
            cheap = ours if default == "cheap" else figures(case, "cheap")[1]
            flags = " ".join(f"`--{key} {value}`" for key, value in case.options.items())
            verdict = on_target(min(ours.coverage, cheap.coverage), TARGET)
            yield case.data, flags, f"{case.trials:,}", f"`{default}`: {ours}", cheap, verdict

    headings = ["Data", "Options", "Trials", "Default", "`cheap`", f"At least {TARGET.at_least}"]
    table("Coverage / width of 95% intervals on 20 runs", headings, rows())

    no_effects = CASES[1]._replace(options={**CROSSED, "budget": 61})
    narrower = [
        ("The exact interval, with no effects", f"0.95 / {2 * 1.96 / np.sqrt(1800):.4f}"),
        ("`jackknife` on 61 runs, with no effects", figures(no_effects, "jackknife")[1]),
        *((f"Subtracting on 20 runs, effects of {sd}", subtracted(sd)) for sd in (0, 0.3, 1)),
    ]
    table("Narrower intervals for 30 firms × 30 years × 2", ["", "Coverage / width"], narrower)
