"""The time that a control takes to redraw a report of 12 methods, in a real kernel."""

import ast
import tempfile

from jupyter_client.manager import start_new_kernel

from benchmarks.speed._timing import medians, report

_SETUP = """
import io, itertools, time
import ipywidgets, numpy as np, jupyter_uq
from matplotlib.figure import Figure
from jupyter_uq.views.report.explorer import Screen
from jupyter_uq.views.reading import Reading

x = np.random.default_rng(0).lognormal(size=300)
result = jupyter_uq.run(np.mean, x, method="all", budget=100, seed=0).isel(method=slice(12))
assert result.sizes["method"] == 12
screen = Screen(Reading.of(result))
screen.open(True)
screen.choose(exploring=True, also=tuple(result.method.values))
tabs = screen.controls.root

def move(tab, description):
    tabs.selected_index = tabs.titles.index(tab)
    pane = tabs.children[tabs.selected_index]
    (control,) = (w for w in pane.children if getattr(w, "description", "") == description)
    start = time.perf_counter()
    control.index = (control.index - 1) % len(control.options)
    return time.perf_counter() - start

def bare():
    start = time.perf_counter()
    figure = Figure((7.6, 4.1), dpi=150)
    centre, half = result.estimate[:, 0], (result.upper - result.lower)[:, 0] / 2
    figure.subplots().errorbar(centre, list(result.method.values), xerr=half, fmt="o")
    figure.savefig(io.BytesIO(), format="png")
    return time.perf_counter() - start
"""
_MOVES = (
    ("Compare methods", "Level"),
    ("Compare methods", "Method"),
    ("What runs buy", "Level"),
    ("Answer", "Level"),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        manager, client = start_new_kernel(cwd=folder)

        def evaluate(expression: str, code: str = "") -> float:
            reply = client.execute_interactive(
                code, user_expressions={"value": expression}, output_hook=lambda message: None
            )["content"]
            assert reply["status"] == "ok", reply
            return ast.literal_eval(reply["user_expressions"]["value"]["data"]["text/plain"])

        try:
            evaluate("0", _SETUP)
            for tab, control in _MOVES:
                ours, peer = medians(
                    lambda call=f"move({tab!r}, {control!r})": evaluate(call),
                    lambda: evaluate("bare()"),
                    repeats=15,
                )
                what = f"{tab}: {control}, against a bare matplotlib plot of the intervals"
                report(what, 1000 * ours, 1000 * peer, "ms", "ours under 200 ms")
        finally:
            client.stop_channels()
            manager.shutdown_kernel()


if __name__ == "__main__":
    main()
