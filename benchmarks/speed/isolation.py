"""What it costs to keep the notebook safe from a cell that reads something large, or little."""

import IPython
from traitlets.config import Config

from benchmarks.speed._timing import report, side_by_side

_SETUP = """
%load_ext jupyter_uq
import numpy as np, pandas as pd, scipy.stats
from benchmarks.speed._timing import spin
from sklearn.ensemble import RandomForestRegressor

maker = np.random.default_rng(0)
x = maker.normal(size=200)

X = maker.normal(size=(10_000, 5))
forest = RandomForestRegressor(100, random_state=0).fit(X, X.sum(axis=1) + X[::-1, 0])
new = maker.normal(size=(500, 5))

big = maker.normal(size=25_000_000)
picks = maker.integers(len(big), size=200_000)
table = pd.DataFrame(big.reshape(-1, 5), columns=list("abcde"))

class Part:
    def __init__(self, number):
        self.name, self.weight, self.price = f"part {number}", number / 7, number % 90

parts = [Part(number) for number in range(20_000)]
"""
# What the cell reads, the input, the cell, and the target.
_CELLS = [
    ("A forest of 100 trees", "new", "forest.predict(new).mean()", "none"),
    ("200 MB in a cell of 50 ms", "x", "spin(0.05) or big[picks].mean() + x.mean()", "about 2"),
    ("200,000 entries of a 200 MB array", "x", "big[picks].mean() + x.mean()", "none"),
    ("A column of a 200 MB table", "x", "table['a'].std() + x.mean()", "none"),
    (
        "20,000 small objects, ten times over",
        "x",
        "sum(p.weight * p.price for _ in range(10) for p in parts) + x.mean()",
        "none",
    ),
]


def main() -> None:
    shell = IPython.InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))

    def cell(text: str):
        return lambda: shell.run_cell(text).raise_error()

    cell(_SETUP)()
    for what, name, body, target in _CELLS:
        ours, bare = side_by_side(
            cell(f"%%uq {name} -q -b 20\n{body}"), cell(f"for _ in range(20): value = {body}")
        )
        report(f"{what}, against a bare loop", ours, bare, "s", f"target: {target}")
    body = "spin(0.01) or x.mean()"
    ours, bare = side_by_side(
        cell(f"%%uq x -q -b 200\n{body}"), cell(f"for _ in range(200): value = {body}")
    )
    report("200 runs of a 10 ms cell, against a bare loop", ours, bare, "s", "at most 1.07")
    ours, peer = side_by_side(
        cell("%%uq x -q -b 10000 -m cheap\nx.mean()"),
        cell(
            "_ = scipy.stats.bootstrap("
            "(x,), np.mean, n_resamples=10_000, vectorized=False, method='percentile')"
        ),
    )
    report("A run of the cell x.mean(), against SciPy", 100 * ours, 100 * peer, "µs", "at most 3")
