"""Seeded calls whose results, as commit b53dfeb gave them, are kept in released/b53dfeb.

They cover the defaults under each kind of grouping. A change to a call or to a model here makes its
record useless. Add new ones instead.
"""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import jupyter_uq

ROWS = np.arange(120)
Y = (ROWS * 37 % 101) ** 1.5 / 300 + 0.1
PANEL = pd.DataFrame({"y": Y, "firm": ROWS // 6, "year": ROWS % 6, "plant": ROWS // 2})
FIRMS = pd.DataFrame({"firm": np.arange(24), "size": np.arange(24) * 7 % 11 + 1.0})
POINTS = Y[:20]


def mean(x):
    return np.mean(x)


def of_panel(d):
    return d["y"].mean()


def by_plant(d):
    return d.groupby("plant").y.mean().std()


def joined(d, firms):
    both = d.merge(firms, on="firm")
    return np.average(both.y, weights=both["size"])


def ratio(x, z):
    return x.mean() / z.mean()


def weighted(d):
    return np.average(d.value, weights=d.n)


def of_records(x):
    return sum(record["y"] for record in x) / len(x)


def summary(x):
    return {"mean": x.mean(), "share": np.mean(x > 2)}


def with_noise(model, rng, **inputs):
    return model(**inputs) + 0.1 * rng.standard_normal()


# The model, its data and its options.
GROUPINGS = {
    "rows": (mean, {"x": Y}, {}),
    "records": (of_records, {"x": PANEL.to_dict("records")}, {}),
    "paired": (ratio, {"x": Y, "z": Y[::-1] + 1}, {}),
    "independent": (ratio, {"x": Y, "z": Y[::-1] + 1}, {"independent": True}),
    "strata": (of_panel, {"d": PANEL}, {"strata": "year"}),
    "clusters": (of_panel, {"d": PANEL}, {"cluster": "firm"}),
    "clusters in strata": (of_panel, {"d": PANEL}, {"cluster": "plant", "strata": ROWS // 40}),
    "clusters in the index": (of_panel, {"d": PANEL.set_index("firm")}, {"cluster": "firm"}),
    "crossed": (of_panel, {"d": PANEL}, {"cluster": "firm+year"}),
    "nested": (by_plant, {"d": PANEL}, {"cluster": "firm/plant"}),
    "linked": (joined, {"d": PANEL, "firms": FIRMS}, {"cluster": "firm"}),
    "columns": (mean, {"x": Y.reshape(4, 30)}, {"axis": 1}),
    "dimension": (mean, {"x": xr.DataArray(Y.reshape(4, 30), dims=["a", "b"])}, {"axis": "b"}),
    "pairs": (mean, {"x": np.abs(POINTS[:, None] - POINTS)}, {"axis": "both"}),
    "counts": (weighted, {"d": pd.DataFrame({"value": Y[:6], "n": ROWS[9:15]})}, {"counts": "n"}),
    "series": (mean, {"x": np.sin(ROWS / 3) + Y}, {"ordered": True}),
    "blocks": (mean, {"x": np.sin(ROWS / 3) + Y}, {"block": 6}),
}


def call(grouping, noisy=False, **more):
    model, data, options = GROUPINGS[grouping]
    model = partial(with_noise, model) if noisy else model
    return jupyter_uq.run(model, data, noisy=noisy, seed=7, progress=False, **options, **more)


def _calls():
    for grouping in GROUPINGS:
        yield grouping, partial(call, grouping)
        yield f"{grouping}, 81 runs", partial(call, grouping, budget=81)
        yield f"{grouping}, noisy", partial(call, grouping, noisy=True, budget=60)
    for name, options in {"joint": {"joint": True}, "bounds": {"bounds": (0, np.inf)}}.items():
        yield name, partial(jupyter_uq.run, summary, Y, seed=7, progress=False, **options)


CALLS = dict(_calls())
STORED = ["rows", "strata", "crossed", "nested", "linked", "columns", "counts", "series"]

SETUP = """
x = (np.arange(48) * 37 % 101) ** 1.5 / 300 + 0.1
big = np.arange(200_000.0).reshape(-1, 4).T
own = np.random.default_rng(3)

class Machine:
    def __init__(self, rate): self.rate = rate
    def output(self): return self.rate * own.random()

fleet = {"table": pd.DataFrame({"m": [Machine(1), Machine(2)]}), "luck": np.random.default_rng(4)}
centre = x.mean()
"""
CELLS = {
    "large array": ("x", "big[1, :9].sum() * x.mean()"),
    "objects in a table": (
        "x --noisy",
        "fleet['table'].m[1].rate * x.mean() + fleet['luck'].random()",
    ),
    "upstream": ("x --upstream", "np.abs(x - centre).mean()"),
}


def export(budget, folder):
    return jupyter_uq.plan({"d": PANEL[:40]}, cluster="plant", budget=budget, seed=7).export(folder)
