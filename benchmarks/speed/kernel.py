"""The magic in a real kernel: its overhead, workers, and the time to obey an interrupt."""

import tempfile
import time
from collections.abc import Callable
from functools import partial

from jupyter_client.manager import start_new_kernel

from benchmarks.speed._timing import medians, report, seconds

_SETUP = """
%load_ext jupyter_uq
import pathlib, time, numpy as np
import jupyter_uq.notebook.outcome
x = np.random.default_rng(0).normal(size=200)
def model(duration):
    end = time.thread_time() + duration
    while time.thread_time() < end: pass
    return x.mean()
"""
# The final figure is drawn once whatever the budget, and is timed by the redraw benchmark.
_NO_REPORT = "jupyter_uq.notebook.outcome.show = lambda *args, **keywords: None"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        manager, client = start_new_kernel(cwd=folder)

        def cell(code: str) -> float:
            start = time.perf_counter()
            reply = client.execute_interactive(code, output_hook=lambda message: None)
            assert reply["content"]["status"] == "ok", reply["content"]
            return time.perf_counter() - start

        def interrupted(options: str) -> float:
            client.execute(f"%%uq x -b 200 {options}\nmodel(0.5)", stop_on_error=False)
            time.sleep(4)
            return seconds(lambda: (manager.interrupt_kernel(), client.get_shell_msg()))

        try:
            cell(_SETUP)
            for options in ("", "-j 2"):
                took = interrupted(options)
                print(f"From interrupt to report, {options or 'serial'}: {took:.2f} s (under 2)")
            cell(_NO_REPORT)
            _ratios(cell)
        finally:
            client.stop_channels()
            manager.shutdown_kernel()


def _ratios(cell: Callable[[str], float]) -> None:
    def stored() -> float:
        cell("pathlib.Path('runs.uq').unlink(missing_ok=True)")
        return cell("%%uq x -b 200 --store runs.uq\nmodel(0.01)")

    bare, magic, with_store = medians(
        partial(cell, "for _ in range(200): model(0.01)"),
        partial(cell, "%%uq x -b 200\nmodel(0.01)"),
        stored,
    )
    report("200 runs of 10 ms, against a bare loop", magic, bare, "s", "at most 1.05")
    report("The same with a store", with_store, bare, "s", "at most 1.15")
    serial, two = medians(
        partial(cell, "%%uq x\nmodel(0.5)"), partial(cell, "%%uq x -j 2\nmodel(0.5)"), repeats=2
    )
    report("20 runs of 0.5 s, serial against two warm workers", serial, two, "s", "at least 1.8")
