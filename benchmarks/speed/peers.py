"""Time to an interval for a 10 ms model, beside SciPy's and arch's defaults.

The model is the mean of 100 exponential values. Each tool is timed once with the model slowed to
10 ms, and its coverage is measured on the same data sets with the model at full speed.
"""

from functools import partial

import numpy as np
import scipy.stats
from arch.bootstrap import IIDBootstrap

import jupyter_uq
from benchmarks.speed._timing import seconds, spin

TRIALS = 2000


def _ours(model, x, seed):
    result = jupyter_uq.run(model, x, seed=seed, progress=False)
    return result.lower.values[0, 0], result.upper.values[0, 0]


def _scipys(model, x, seed):
    return scipy.stats.bootstrap((x,), model, rng=seed).confidence_interval


def _archs(model, x, seed):
    return IIDBootstrap(x, seed=seed).conf_int(model).ravel()


def main() -> None:
    samples = np.random.default_rng(0).exponential(size=(TRIALS, 100))
    calls = []

    def slow(x):
        calls.append(1)
        spin(0.01)
        return x.mean()

    print("| Tool | Runs | Seconds | Coverage | Mean width |\n|---|---|---|---|---|")
    tools = {"jupyter_uq (balanced)": _ours, "arch (basic)": _archs, "SciPy (BCa)": _scipys}
    for name, tool in tools.items():
        lower, upper = np.transpose([tool(np.mean, x, seed) for seed, x in enumerate(samples)])
        covered = np.mean((lower <= 1) & (upper >= 1))
        error = np.sqrt(covered * (1 - covered) / TRIALS)
        calls.clear()
        took = seconds(partial(tool, slow, samples[0], 0))
        print(
            f"| {name} | {len(calls):,} | {took:.3g} | {covered:.3f} ± {error:.3f} "
            f"| {np.mean(upper - lower):.3f} |"
        )
