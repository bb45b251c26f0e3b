"""The bias corrections: on the (s, S) inventory, on small budgets, and on several inputs."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr

import jupyter_uq
from benchmarks.studies._report import Explained, Target, Verdict, covers, measured, table
from jupyter_uq import examples

SEED = 6001
TARGET = "bias_corrected covers"
LEVELS = (40, 45, 50, 55)
EXACT = {f"S={S}": examples.inventory(S=S).truth for S in LEVELS}
PAIRS = list(combinations(EXACT, 2))
CHAINED = ("bias_corrected", "bias_corrected_fib", "bias_corrected_hoif", "influence")
FEW_ROWS = Explained("10 rows, which the note few-rows warns of", Target(at_least=0.8))
LARGEST_S = Explained("a limit at S = 55, shared by the uncorrected methods", Target(at_least=0.87))


def policies(demand: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    path = rng.choice(demand, 30)
    return {f"S={S}": examples.inventory_cost(path, 20, S) for S in LEVELS}


def differences(costs: dict[str, float]) -> dict[str, float]:
    return {f"{a} - {b}": costs[a] - costs[b] for a, b in PAIRS}


def policy_differences(demand: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    return differences(policies(demand, rng))


def ratio(noise: float, a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> float:
    """The noise is seeded by the rows too, so that common random numbers cannot cancel it."""
    value = float(a.mean() / b.mean())
    return value + noise * np.random.default_rng([rng.integers(2**62), abs(hash(value))]).normal()


def two_samples(n: int, m: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {"a": rng.normal(1, 0.5, n), "b": rng.gamma(2, 0.5, m)}


def plug_in_variance(x: np.ndarray) -> float:
    return float(x.var())


def normal_sample(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {"x": rng.normal(size=n)}


def _figures(study: xr.Dataset, method: str, output: int = 0) -> str:
    chosen = measured(study, method, output=output)
    return f"{chosen.coverage:.3f} ({chosen.width:.3g})"


def _covers(study: xr.Dataset, rows: int, label: str = "", output: int = 0) -> Verdict:
    """The target is for bias_corrected; the other methods are there for comparison."""
    explained = None
    if rows == 10:
        explained = FEW_ROWS
    elif "S=55" in label:
        explained = LARGEST_S
    ours = measured(study, "bias_corrected", output=output)
    return covers(ours.coverage, ours.coverage_se, explained=explained)


def _error(study: xr.Dataset, method: str) -> float:
    """The estimate's mean error."""
    chosen = study.sel({"method": method}).isel(budget=-1, output=0)
    return float((chosen.estimate - chosen.truth).mean())


def main(jobs: int) -> None:
    cover = partial(jupyter_uq.coverage, seed=SEED, jobs=jobs, progress=False)
    legend = "Coverage (mean width) at 95%"

    def on_inventory(
        n: int, budget: int, methods: Sequence[str] = CHAINED, trials: int = 300
    ) -> None:
        sample = examples.inventory(n).sample
        study = cover(policies, sample, EXACT, method=methods, budget=budget, trials=trials)
        table(
            f"Inventory, n = {n}, {budget:,} runs, {trials:,} trials. {legend}.",
            ["Policy", *methods, TARGET],
            (
                [
                    policy,
                    *(_figures(study, method, output=i) for method in methods),
                    _covers(study, n, policy, i),
                ]
                for i, policy in enumerate(EXACT)
            ),
        )

    on_inventory(50, 1000, (*CHAINED, "inflated"))
    on_inventory(50, 1000, CHAINED[:1], trials=1500)
    on_inventory(10, 1000)
    on_inventory(50, 200)
    on_inventory(50, 80)

    sample = examples.inventory().sample
    data = sample(np.random.default_rng(SEED))
    result = jupyter_uq.run(
        policies, data, method=CHAINED[0], budget=1000, seed=SEED, progress=False
    )
    exact = differences(EXACT)
    study = cover(policy_differences, sample, exact, method=CHAINED[0], budget=1000, trials=300)

    def compared() -> Iterator[list[object]]:
        for i, (a, b) in enumerate(PAIRS):
            one = result.uq.compare(a, b).isel(method=0, output=0)
            interval = f"{one.estimate:.2f} [{one.lower:.2f}, {one.upper:.2f}]"
            label = f"{a} - {b}"
            figures = _figures(study, CHAINED[0], output=i)
            yield [label, f"{exact[label]:.2f}", interval, figures, _covers(study, 50, label, i)]

    table(
        "Differences between policies by bias_corrected, n = 50, 1,000 runs.",
        ["Difference", "Exact", "From one data set", f"{legend}, 300 trials", TARGET],
        compared(),
    )

    def two_inputs() -> Iterator[list[object]]:
        for n, m, noise in [(20, 50, 0), (20, 50, 1), (500, 1000, 0)]:
            model, sample = partial(ratio, noise), partial(two_samples, n, m)
            study = cover(model, sample, 1, method=CHAINED, budget=200, trials=300)
            figures = [_figures(study, method) for method in CHAINED]
            yield [f"{n} and {m}", noise, *figures, _covers(study, n)]

    table(
        f"A ratio of the means of two independent inputs, 200 runs, 300 trials. {legend}.",
        ["Rows", "Noise sd", *CHAINED, TARGET],
        two_inputs(),
    )

    methods = ("bias_corrected", "influence")
    sample = partial(normal_sample, 10)
    study = cover(plug_in_variance, sample, 1, method=methods, budget=1000, trials=300)
    table(
        "The plug-in variance of 10 normal values, whose bias is -0.1; 1,000 runs, 300 trials.",
        ["Method", "Mean error of the estimate", legend],
        ([method, f"{_error(study, method):+.3f}", _figures(study, method)] for method in methods),
    )
