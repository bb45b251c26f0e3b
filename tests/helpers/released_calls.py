"""Seeded calls whose results, as commit 5edcf45 gave them, are kept in released/.

A change to a call or to a model here makes its record useless. Add new ones instead.
"""

import hashlib
import platform
from functools import partial

import numpy as np
import pandas as pd
import pytest

import jupyter_uq

N = 48
X = (np.arange(N) * 37 % 101) ** 1.5 / 300 + 0.1
Z = (np.arange(36) * 11 % 41) / 10 + 1.0
SERIES = np.sin(np.arange(160) / 3) + (np.arange(160) * 53 % 97) / 50
FIGURES = ("estimate", "lower", "upper", "stderr", "df", "used")
ROUNDING = 1e-8  # other builds of NumPy and SciPy sum in another order

same_python = pytest.mark.skipif(
    not platform.python_version().startswith("3.11."),
    reason="a store can be added to only under the Python that began it",
)

EXACT = [
    *("cheap", "cheap_mean", "batching", "sectioning", "hybrid", "overlapping"),
    *("overlapping_sectioning", "overlapping_batching", "batched_jackknife"),
    *("batched_jackknife_mean", "skew_jackknife", "cheap_subsampling", "cheap_weighted"),
    *("uneven_batching", "hulc", "normal", "percentile", "basic", "jackknife", "delta", "bca"),
    "studentized",
]
REPLICATING = [
    *("variance_bootstrap", "subsampling", "crude", "non_nested", "nested", "bias_corrected"),
    *("bias_corrected_fib", "bias_corrected_hoif", "influence", "inflated"),
]
PREDICTING = ["out_of_bag", "loo_bootstrap", "repeated_cv"]
_NEEDS_A_RUN_A_ROW = ("jackknife", "delta", "bca", "studentized")


def log_mean(x, x_weights):
    return np.log(np.average(x, weights=x_weights))


def ratio(x, z, x_weights, z_weights):
    return np.average(x, weights=x_weights) / np.average(z, weights=z_weights)


def simulated(x, x_weights, rng):
    return log_mean(x, x_weights) + 0.1 * rng.standard_normal() + 0.1 * np.random.rand()


def simulated_ratio(x, z, x_weights, z_weights, rng):
    return ratio(x, z, x_weights, z_weights) * (1 + 0.1 * rng.standard_normal())


def fragile(x, x_weights):
    if int(x.sum() * 1000) % 7 == 0:
        raise RuntimeError("no fit")
    return log_mean(x, x_weights)


def fit_line(X, y):
    slope, intercept = np.polyfit(X, y, 1)
    return lambda new: intercept + slope * new


SITUATIONS = {
    "plain": (log_mean, {"x": X}, {}),
    "strata": (log_mean, {"x": X}, {"strata": np.arange(N) % 5 // 3}),
    "clusters": (log_mean, {"x": X}, {"cluster": np.arange(N) * 7 % 20}),
    "both": (log_mean, {"x": X}, {"cluster": np.arange(N) // 2, "strata": np.arange(N) // 24}),
    "series": (log_mean, {"x": SERIES + 2}, {"ordered": True}),
    "inputs": (ratio, {"x": X, "z": Z}, {"scale": "log"}),
    "failures": (fragile, {"x": X}, {"side": "upper", "level": 0.9}),
    "noise": (simulated, {"x": X}, {"noisy": True}),
    "noisy series": (simulated, {"x": SERIES + 2}, {"noisy": True, "block": 8}),
    "noisy inputs": (simulated_ratio, {"x": X, "z": Z}, {"reps": 3, "by_input": True}),
}


def _run(situation, method, budget):
    model, data, options = SITUATIONS[situation]
    options = {"method": method, "budget": budget, "seed": 7, "progress": False, **options}
    return jupyter_uq.run(model, data, **options)


def _calls():
    for situation, (_, _, options) in SITUATIONS.items():
        noisy = "noisy" in options or "reps" in options
        for method in [*EXACT, *REPLICATING] if noisy else EXACT:
            budget = 8
            if noisy:
                budget = 240 if method in REPLICATING else 90
            elif method in _NEEDS_A_RUN_A_ROW:
                budget = 120
            yield f"{situation}: {method}", partial(_run, situation, method, budget)
    for method in PREDICTING:
        options = {"method": method, "budget": 40, "seed": 7, "progress": False}
        call = partial(jupyter_uq.prediction_error, fit_line, X, np.sqrt(X), **options)
        yield f"prediction: {method}", call


CALLS = dict(_calls())
DEFAULT_CALLS = {
    f"{situation}: {method} {budget}": partial(_run, situation, method, budget)
    for situation in SITUATIONS
    for method, budget in [("auto", 20), ("auto", 250), ("all", 150)]
}


def study():
    return jupyter_uq.coverage(
        simulated,
        lambda rng: {"x": rng.integers(1, 9, size=30) / 2},
        0.86,
        method=["cheap", "batching", "bias_corrected"],
        budget=[16, 120],
        noisy=True,
        trials=3,
        seed=7,
        progress=False,
    )


# A notebook's cells, and the lines and bodies of magics on it.
SETUP = """
import functools, random, types
x = (np.arange(48) * 37 % 101) ** 1.5 / 300 + 0.1
frame = pd.DataFrame({"site": np.arange(48) // 3, "y": x})
own = np.random.default_rng(3)
held = types.SimpleNamespace(dice=random.Random(1), old=np.random.RandomState(2), rate=0.5)
table = np.arange(1000.0)

class Shop:
    fee = 2.0
    def __init__(self, extra): self.extra = extra
    def cost(self): return self.fee * x.mean() + self.extra + table[3]

@functools.cache
def spread(power=2):
    return (x**power).std()

shop = Shop(1.0)
"""
CELLS = {
    "helpers": ("uq", "x -m cheap", "shop.cost() + spread() + held.rate"),
    "generators": (
        "uq",
        "x -m cheap --noisy",
        "fresh = np.random.default_rng()\n"
        "x.mean() + own.random() + held.dice.random() + held.old.rand() + fresh.random()"
        " + random.random() + rng.random()",
    ),
    "frame": ("uq", "frame --cluster site", "frame.groupby('site').y.mean().std()"),
    "error": ("uq_error", "frame x", "level = x.mean()\nlambda new: np.full(len(new), level)"),
}

# Functions that begin a store, and go on from it with a larger budget.
STORED = {
    "default": partial(jupyter_uq.run, log_mean, {"x": X}),
    "noisy": partial(jupyter_uq.run, simulated, {"x": X}, noisy=True),
    "series": partial(jupyter_uq.run, np.mean, pd.Series(SERIES), ordered=True, method="cheap"),
    "prediction": partial(jupyter_uq.prediction_error, fit_line, X, np.sqrt(X), loss="absolute"),
}


def record(result):
    """Each method's figures, and which runs were made in which order with what outputs."""
    runs = [result[name].values.tolist() for name in ("design", "draw", "rep")]
    values = np.nan_to_num(result.value.values[:, 0])
    return {
        "methods": {
            method: [result[figure].values[row, 0].item() for figure in FIGURES]
            for row, method in enumerate(result["method"].values)
        },
        "runs": hashlib.sha256(repr(runs).encode()).hexdigest()[:12],
        "outputs": float(values @ np.arange(1, len(values) + 1)),
    }


def assert_same_record(result, then):
    now = record(result)
    assert now["runs"] == then["runs"]
    assert now["outputs"] == pytest.approx(then["outputs"], rel=ROUNDING)
    # A later method may have joined, but not at the head.
    assert [name for name in now["methods"] if name in then["methods"]] == list(then["methods"])
    assert next(iter(now["methods"])) == next(iter(then["methods"]))
    for method, figures in then["methods"].items():
        np.testing.assert_allclose(now["methods"][method], figures, rtol=ROUNDING, err_msg=method)


def assert_goes_on(saved, later):
    """A run that was made again would have another duration."""
    assert later.sizes["run"] > saved.sizes["run"]
    assert set(saved.seconds.values) <= set(later.seconds.values)
    assert set(later.design.values) == set(saved.design.values)
    assert later["method"][0] == saved["method"][0]
