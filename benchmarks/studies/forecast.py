"""How often the forecast's range holds the width that more runs then give."""

import warnings

import numpy as np

import jupyter_uq
from benchmarks.studies._panel import error
from benchmarks.studies._report import Target, on_target, table
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.forecast import forecast

SEEDS, COLUMNS = 20, 15  # each column of the data is a trial
RUNS, MULTIPLES = 20, (2, 10)


def means(x):
    return x.mean(axis=0)


def medians(x):
    return np.median(x, axis=0)


def with_noise(size):
    return lambda x, rng: means(x) + rng.normal(0, size, x.shape[1])


CASES = [
    ("Mean", means, {}),
    ("Median", medians, {}),
    ("Mean, cheap", means, {"method": "cheap"}),
    ("Mean, batching", means, {"method": "batching"}),
    ("Mean, light noise", with_noise(0.05), {"noisy": True}),
    ("Mean, heavy noise", with_noise(0.5), {"noisy": True}),
]


def held(model, options, seed):
    """For each column and multiple, whether the later width was in the range."""
    x = np.random.default_rng(seed).lognormal(size=(400, COLUMNS))
    options = {"seed": seed, "progress": False, **options}
    first = from_dataset(jupyter_uq.run(model, x, budget=RUNS, **options))
    options["method"] = first.headline
    later = [jupyter_uq.run(model, x, budget=RUNS * m, **options).isel(method=0) for m in MULTIPLES]
    for column in range(COLUMNS):
        ahead = forecast(first, first.headline, column)
        ranges = [ahead.range_at(int(result.runs)) for result in later]
        widths = [float((result.upper - result.lower)[column]) for result in later]
        yield [low <= width <= high for (low, high), width in zip(ranges, widths, strict=True)]


def main(jobs):
    def row(name, model, options):
        rates = np.mean([each for s in range(SEEDS) for each in held(model, options, s)], axis=0)
        return name, *(f"{rate:.3f}" for rate in rates), on_target(rates.min(), Target(0.85))

    trials = SEEDS * COLUMNS
    with warnings.catch_warnings(action="ignore", category=jupyter_uq.UQWarning):
        table(
            f"The forecast from {RUNS} runs: {trials} trials (± {error(0.9, trials):.3f})",
            ["Output", *(f"Held at {RUNS * m} runs" for m in MULTIPLES), "Verdict"],
            (row(*case) for case in CASES),
        )
