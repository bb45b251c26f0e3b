"""What a long history adds to a magic."""

import time

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from benchmarks.speed._timing import medians, report

CELLS = 1000
START = """
import numpy as np, pandas as pd
df = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)), columns=["a", "b", "c"])
spread = df.a.std()
def summary(table, column):
    values = table[column].to_numpy()
    return {"mean": values.mean(), "sd": values.std(ddof=1)}
def show(*values, **style):
    pass
"""
# Nearly all read the input, and no two are the same, so nothing is saved by a cache.
KINDS = [
    "df.head({i})",
    "part = df[df.a > {i} / 1000]\nshow(len(part), part.b.mean())",
    "stats_{i} = summary(df, 'b')\nshow(stats_{i}['mean'], stats_{i}['sd'], title='b {i}')",
    "means = []\nfor column in df.columns:\n    m = df[column].mean() + {i}\n    means.append(m)\n"
    "    show(column, m)",
    "def model_{i}(table, k=2):\n    z = (table.a - table.a.mean()) / table.a.std()\n"
    "    return np.mean(z**k)\nmodel_{i}(df)",
    "df['d'] = df.a * {i} + df.b",
    "line = np.polyfit(df.a, df.b, 1)\ngrid = np.linspace(-2, 2, {i} + 2)\n"
    "show(grid, np.polyval(line, grid), color='C1')\nshow(df.a, df.b, alpha=0.5)",
    "rate = {i} / 100\nsettings = {{'rate': rate, 'servers': 3}}",
]


def _shell(cells: int, loaded_first: bool) -> InteractiveShell:
    InteractiveShell.clear_instance()
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    sources = [START, *(KINDS[i % len(KINDS)].format(i=i) + "\npass" for i in range(cells))]
    sources.insert(0 if loaded_first else len(sources), "%load_ext jupyter_uq")
    for source in sources:
        shell.run_cell(source, store_history=True).raise_error()
    return shell


def _first_magic(cells: int, line: str, loaded_first: bool) -> float:
    shell = _shell(cells, loaded_first)
    start = time.perf_counter()
    shell.run_cell_magic("uq", f"df -q -b 2 -m cheap {line}", "df.b.mean() / spread * rate")
    return time.perf_counter() - start


def main() -> None:
    for line, loaded_first in [("--fixed spread", True), ("--upstream", False)]:
        long, short = medians(
            lambda line=line, first=loaded_first: _first_magic(CELLS, line, first),
            lambda line=line, first=loaded_first: _first_magic(len(KINDS), line, first),
            repeats=3,
        )
        what = f"%%uq {line} after {CELLS:,} cells, against {len(KINDS)}"
        report(what, long, short, "s", f"adds {long - short:.3f} s; under 0.2")
