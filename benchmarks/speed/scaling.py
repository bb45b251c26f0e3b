"""Time and memory as the rows, runs and outputs grow."""

import tracemalloc
from functools import partial

import numpy as np

import jupyter_uq
from benchmarks.speed._timing import report, side_by_side

_run = partial(jupyter_uq.run, progress=False)


def _bare(x: np.ndarray) -> None:
    rng = np.random.default_rng(0)
    for _ in range(20):
        x[rng.integers(len(x), size=len(x))].mean()


def main() -> None:
    x = np.random.default_rng(0).normal(size=10_000_000)
    for options in ({}, {"method": "batched_jackknife"}, {"method": "all"}, {"ordered": True}):
        tracemalloc.start()
        _run(np.mean, x, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        what = f"Peak memory added, against ten million rows, {options or 'default'}"
        report(what, peak / 1e6, x.nbytes / 1e6, "MB", "at most 4")

    for rows in (10**6, 10**7):
        sizes = (x[:rows], x[: rows // 10])
        ours = side_by_side(*(partial(_run, np.mean, part) for part in sizes), repeats=3)
        report(f"{rows:,} rows against a tenth", *ours, "s", "at most 12")
        bare = side_by_side(*(partial(_bare, part) for part in sizes), repeats=3)
        report("  a bare NumPy loop", *bare, "s", "for comparison")
    runs = (partial(_run, np.mean, x[:200], budget=budget) for budget in (100_000, 10_000))
    report("100,000 runs against a tenth", *side_by_side(*runs, repeats=3), "s", "at most 12")
    outputs = (
        partial(_run, lambda x, k=k: x.mean() * np.arange(1, k + 1), x[:200])
        for k in (100_000, 10_000)
    )
    report("100,000 outputs against a tenth", *side_by_side(*outputs), "s", "at most 12")
