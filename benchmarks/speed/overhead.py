"""What a call costs beyond its model."""

import compileall
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.stats

import jupyter_uq
from benchmarks.speed._timing import medians, report, side_by_side
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.results.dataset import from_dataset


def _loading(cell: str) -> float:
    code = (
        "import time, IPython; shell = IPython.InteractiveShell.instance(); shell.run_cell('1;')\n"
        f"start = time.perf_counter(); shell.run_cell({cell!r}).raise_error()\n"
        "print(time.perf_counter() - start)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code]).split()[-1])


def main() -> None:
    compileall.compile_dir(Path(jupyter_uq.__file__).parent, quiet=1)  # as installing does
    ours, peer = medians(
        lambda: _loading("%load_ext jupyter_uq"), lambda: _loading("import xarray"), repeats=9
    )
    report("%load_ext against import xarray", ours, peer, "s", "at most 1.15")

    x = np.random.default_rng(0).normal(size=200)

    def scipys(count: int) -> object:
        return scipy.stats.bootstrap(
            (x,), np.mean, n_resamples=count, vectorized=False, method="percentile"
        )

    ours, peer = side_by_side(
        lambda: jupyter_uq.run(np.mean, x, budget=10_000, progress=False), lambda: scipys(10_000)
    )
    report("A run of the mean of 200, against SciPy", 100 * ours, 100 * peer, "µs", "at most 3")
    ours, peer = side_by_side(lambda: jupyter_uq.run(np.mean, x), lambda: scipys(20), repeats=200)
    report("A whole 20-run call, against SciPy's", 1e3 * ours, 1e3 * peer, "ms", "under 5 ms")

    large = np.random.default_rng(0).normal(size=1_000_000)
    result = jupyter_uq.run(np.mean, large)
    analysis = from_dataset(result)
    spec, records = analysis.spec, analysis.runs.to_records()

    def every_check() -> object:
        evidence = Evidence(spec, Inputs({"x": large}), None, records, from_dataset(result))
        return [run_checks(stage, evidence) for stage in (Stage.DATA, Stage.ROWS, Stage.RESULT)]

    whole, checks = side_by_side(
        lambda: jupyter_uq.run(np.mean, large, progress=False), every_check
    )
    rest = 1e3 * (whole - checks)
    report("The checks, against the rest, on a million rows", 1e3 * checks, rest, "ms", "under 0.1")
