"""Time and memory at ten times the clusters, and at a billion times the observations counted."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import jupyter_uq
from benchmarks.speed._timing import report, side_by_side

CLUSTERS = 5000


def _table(clusters: int) -> pd.DataFrame:
    """Ten rows a firm, in plants of uneven number. Each row has one of as many buyers as firms."""
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(clusters), 10)
    plant = 10 * firm + rng.integers(10, size=len(firm))
    buyer = rng.integers(clusters, size=len(firm))
    return pd.DataFrame(
        {"firm": firm, "plant": plant, "buyer": buyer, "y": rng.normal(size=len(firm))}
    )


def _job(kind: str, size: int) -> partial:
    df = _table(size)
    data, options = {
        "crossed": ({"df": df}, {"cluster": "firm+buyer"}),
        "nested": ({"df": df}, {"cluster": "firm/plant"}),
        "linked": ({"df": df, "firms": df[::10].astype({"firm": float})}, {"cluster": "firm"}),
    }[kind]
    return partial(jupyter_uq.run, lambda df, **_: df.y.mean(), data, progress=False, **options)


def _counted(total: int) -> partial:
    n = np.full(1000, total // 1000)
    return partial(jupyter_uq.run, lambda n: n[0], n, counts=True, progress=False)


def _peak(action: partial) -> float:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _compare(what: str, large: partial, small: partial, target: str) -> None:
    report(f"{what}, time", *side_by_side(large, small, repeats=3), "s", target)
    report(f"{what}, peak memory", _peak(large), _peak(small), "MB", target)


def main() -> None:
    for kind in ("crossed", "nested", "linked"):
        what = f"{10 * CLUSTERS:,} {kind} clusters against a tenth"
        _compare(what, _job(kind, 10 * CLUSTERS), _job(kind, CLUSTERS), "at most 12")
    _compare("Counts of 10¹⁵ against 10⁶", _counted(10**15), _counted(10**6), "at most 1.5")
