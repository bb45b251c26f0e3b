"""How often ``best`` keeps every output that is truly the lowest."""

import warnings
from functools import partial

import numpy as np

import jupyter_uq
from benchmarks.studies._panel import error
from benchmarks.studies._report import Target, on_target, table

TRIALS = 600
CASES = {  # the true means; one standard error is 0.1
    "2, tied": [0, 0],
    "5, all tied": [0] * 5,
    "5, two tied": [0, 0, 0.3, 0.6, 0.9],
    "5, one barely best": [0, 0.02, 0.02, 0.02, 0.02],
}


def means(x):
    return x.mean(axis=0)


def noisy_means(x, rng):
    return means(x) + rng.normal(0, 0.1, x.shape[1])


def trial(truth, noisy, seed):
    """Whether all the best were kept, and how many outputs were."""
    x = np.random.default_rng(seed).normal(truth, size=(100, len(truth)))
    model = noisy_means if noisy else means
    kept = jupyter_uq.run(model, x, noisy=noisy, seed=seed, progress=False).uq.best()
    return all(str(place) in kept for place in np.flatnonzero(np.equal(truth, 0))), len(kept)


def main(jobs):
    def row(name, noisy):
        trials = map(partial(trial, CASES[name], noisy), range(TRIALS))
        held, kept = np.mean(list(trials), axis=0)
        return name, noisy, f"{held:.3f}", f"{kept:.1f}", on_target(held, Target(0.93))

    with warnings.catch_warnings(action="ignore", category=jupyter_uq.UQWarning):
        table(
            f"best, on 20 runs: {TRIALS:,} trials (± {error(0.95, TRIALS):.3f})",
            ["Outputs", "Noisy", "All the best kept", "Outputs kept", "Verdict"],
            (row(name, noisy) for name in CASES for noisy in (False, True)),
        )
