"""What a long history adds to a magic."""

import time
import warnings
from functools import partial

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


def _shell(cells: int) -> InteractiveShell:
    """The extension is loaded last, so nothing has been done for these cells as they ran."""
    InteractiveShell.clear_instance()
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    sources = [START, *(KINDS[i % len(KINDS)].format(i=i) + "\npass" for i in range(cells))]
    for source in [*sources, "%load_ext jupyter_uq"]:
        shell.run_cell(source, store_history=True).raise_error()
    return shell


def _first_magic(cells: int, line: str, cell: str) -> float:
    shell = _shell(cells)
    start = time.perf_counter()
    shell.run_cell_magic("uq", f"df -q -b 2 -m cheap {line}", cell)
    return time.perf_counter() - start


def main() -> None:
    for what, line, cell in [
        ("A warning", "", "df.b.mean() / spread * rate"),
        ("--upstream", "--upstream", "df.b.mean() / spread * rate"),
        ("Linked to nearly all", "", "df.b.mean() + line[0] + len(part) + m + stats_2['sd']"),
    ]:
        with warnings.catch_warnings(action="ignore"):
            long, short = medians(
                partial(_first_magic, CELLS, line, cell),
                partial(_first_magic, len(KINDS), line, cell),
                repeats=3,
            )
        title = f"{what}, after {CELLS:,} cells against {len(KINDS)}"
        report(title, long, short, "s", f"adds {long - short:.3f} s; under 0.2")
