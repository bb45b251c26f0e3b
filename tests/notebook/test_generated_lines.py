"""Generated lines, data and outputs: each ends in a result or a UQError, and leaves no trace.

Set UQ_FUZZ to a number of rounds for a longer search.
"""

import os
import random
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import sparse

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.intervals.table import OUTPUTS

CASES = 60
METHODS = [*OUTPUTS.methods, "all", "all", "auto"]
VALUES = [
    lambda r, n: r.normal(size=n),
    lambda r, n: r.exponential(size=n),
    lambda r, n: r.normal(size=n).cumsum(),
    lambda r, n: r.integers(2, size=n),
    lambda r, n: np.arange(n),
    lambda r, n: np.ones(n),
    lambda r, n: r.normal(size=n) * 10.0 ** r.choice([-320, -170, 170, 307]),
    lambda r, n: np.where(r.random(n) < 0.2, r.choice([np.nan, np.inf]), r.random(n)),
]
HOLDERS = [
    *(np.array, np.ndarray.tolist, tuple, pd.Series, pl.Series, xr.DataArray, pd.Categorical),
    *(np.ma.masked_invalid, lambda v: np.c_[v, v], lambda v: v.reshape(-1, 1, 1)),
    *(lambda v: v.astype(object), lambda v: v.astype(str), lambda v: v * 1j),
    lambda v: np.empty((len(v), 0)),
    lambda v: pd.Series(v, [None, "a", 1][: len(v)] + list(range(3, len(v)))),
    lambda v: pd.DataFrame(np.c_[v, v], columns=["g", "g"]),
    lambda v: pd.DataFrame({"v": v, "g": np.arange(len(v)) % 3}, np.arange(len(v)) // 2),
    lambda v: pd.DataFrame({0: v, "g": pd.date_range("2020", periods=len(v), tz="UTC")}),
    lambda v: pd.DataFrame({"v": v, "g": np.arange(len(v)) // 2}).set_index(["g", "v"], drop=False),
    lambda v: pl.DataFrame({"v": v, "g": (np.arange(len(v)) // 2).astype(str)}),
    lambda v: pl.DataFrame({"g": [{"a": item} for item in v.tolist()]}),
    lambda v: xr.Dataset({"v": ("t", v), "s": 1}, {"g": ("t", np.arange(len(v)) // 2)}),
    lambda v: sparse.coo_array(v[:, None]),
    lambda v: np.rec.fromarrays([v, np.arange(len(v)) // 2], names="v,g"),
    lambda v: {"v": v, "g": [str(i % 4) for i in range(len(v))]},
    lambda v: [{"v": item, "g": i // 2} if i != 4 else None for i, item in enumerate(v)],
    lambda v: [[item] * (i % 3) for i, item in enumerate(v)],
]
NOT_DATA = [None, 1, "text", {1, 2}, len, np.array(2.0), {"a": 1}, pd.DataFrame(), range(9)]
# m is a number made from x, and u one that is spread evenly over 0 to 1.
OUTPUTS = [
    *["m", "m", "u", "u + rng.normal()", "m + np.random.random()", "u > 0.5", "(m, u)"] * 3,
    *("x_weights @ np.arange(len(x_weights))", "{'a': m, '<b>': [u, 1]}", "np.full((2, 2), u)"),
    *("{'a': u, **({'b': m} if u > 0.3 else {})}", "{f'k{int(3 * u)}': m}", "[m] * int(3 * u)"),
    *(
        "m if u > 0.3 else np.nan",
        "m if u > 0.3 else fail()",
        "[u, np.inf]",
        "m if u > .2 else 'a'",
    ),
    *("pd.Series([u, m], ['θ', None])", "pd.DataFrame({'a': ['p'], 'b': [u]})", "1.7e308 * u", "x"),
    *("None", "{}", "10**400", "1j", "[[u], [u, m]]", "print(m)", "z = u", "object()", "0"),
]
SOUND = {
    "-b": [2, 3, 6, 9, 20, 45, 90, "20ms"],
    "-l": [0.5, 90, "99%", 0.999999],
    "--side": ["lower", "upper"],
    "--scale": ["log", "logit", "atanh"],
    "--reps": [1, 2, 3],
    "--block": [1, 2, 7],
    "--strata": ["g", "g", "labels", "y"],
    "--cluster": ["g", "g", "labels", "y"],
    "--paired": ["x,y"],
    "--set": ["overlap=0.5", "subsample=2", "fractions=1,2", "concentration=2", "inner=2"],
    **{flag: [""] for flag in ["--noisy", "--ordered", "--independent", "--by-input", "--dry-run"]},
}
JUNK = ["", "0", "-1", "1e99", "nan", "x", "''", "'", "=", ",", "--", "-", "a=b", "#", "²", "1.5"]
PRELUDE = """
import zlib
class Mine(Exception): pass
def fail(): raise Mine
def numbers(x):
    if hasattr(x, "toarray"): x = x.toarray()
    if isinstance(x, (dict, pd.DataFrame)) and "v" in x: x = x["v"]
    try: return np.array(x).real.astype(float).ravel()
    except Exception: return np.arange(len(x), dtype=float)
def digest(*inputs):
    with np.errstate(all="ignore"):
        v = np.concatenate([numbers(each) for each in inputs])
        return v.sum() / max(len(v), 1), zlib.crc32(v) / 2**32
"""


def draw_data(pick, rng, n):
    if pick.random() < 0.03:
        return pick.choice(NOT_DATA)
    with np.errstate(over="ignore", invalid="ignore"):
        return pick.choice(HOLDERS)(pick.choice(VALUES)(rng, n))


def draw_line(pick, names):
    words = [*names, f"--seed {pick.randrange(99)}"]
    if pick.random() < 0.7:
        words.append("-m " + ",".join(pick.sample(METHODS, pick.choice([1, 1, 1, 2]))))
    for flag, values in SOUND.items():
        if pick.random() < (0.5 if flag == "-b" else 0.09):
            words.append(f"{flag} {pick.choice(JUNK if pick.random() < 0.08 else values)}")
    if pick.random() < 0.05:
        words.append(pick.choice(JUNK))
    pick.shuffle(words)
    return " ".join(words)


def use(result, pick, path):
    """All that can be asked of a result gives an answer or a UQError too."""
    assert not (result.lower > result.upper).any()
    doubted = [note for note in result.uq.notes if note.warning]
    for (method, output), row in result.uq.summary().iterrows():
        if not row["width"] > 0:
            assert any(note.concerns(method, output) for note in doubted), (method, output)
    result.to_netcdf(path)
    saved = jupyter_uq.load(path)
    assert saved.uq.notes == result.uq.notes
    pd.testing.assert_frame_equal(saved.uq.intervals().uq.summary(), result.uq.summary())
    with suppress(UQError):
        saved.uq.intervals(
            level=pick.choice([0.6, 0.99]),
            side=pick.choice(["both", "upper"]),
            scale=pick.choice(["linear", "log"]),
            method=pick.choice(["all", pick.choice(METHODS)]),
        )
    with suppress(UQError):
        saved.uq.variance()
    with suppress(UQError):
        saved.uq.compare(*saved.output.values[[0, -1]])


def state(space):
    kept = {name: id(value) for name, value in space.items() if name != "_uq"}
    data = [space[name] for name in ("x", "y", "labels")]
    return kept, Fingerprinter()([data, np.random.get_state(), random.getstate()])


@pytest.mark.parametrize("seed", range(int(os.environ.get("UQ_FUZZ", 4))))
def test_any_call_ends_in_a_result_or_a_clear_error(notebook, tmp_path, seed):
    pick, rng = random.Random(seed), np.random.default_rng(seed)
    notebook.run(PRELUDE)
    space, endings = notebook.ns, Counter()
    for _ in range(CASES):
        n = pick.choice([0, 1, 2, 3, 5, *[12, 24, 41, 70] * 4])
        space["x"] = draw_data(pick, rng, n)
        space["y"] = draw_data(pick, rng, pick.choice([n, n, 9]))
        space["labels"] = pick.choice(
            [np.arange(n) % 2, np.arange(n) // 3, draw_data(pick, rng, n)]
        )
        names = pick.choice([["x"], ["x"], ["x", "y"]])
        line = draw_line(pick, names)
        cell = f"m, u = digest({', '.join(names)})\n{pick.choice(OUTPUTS)}"
        case = f"%%uq {line}\n{cell}\nx = {space['x']!r:.300}\ny = {space['y']!r:.300}"
        space.pop("_uq", None)
        before = state(space)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", category=RuntimeWarning)
                try:
                    notebook.shell.run_cell_magic("uq", f"-q {line}", cell)
                    endings["result" if "_uq" in space else "plan"] += 1
                except (UQError, space["Mine"]):
                    endings["refused"] += 1
                assert state(space) == before
                if "_uq" in space:
                    use(space["_uq"], pick, tmp_path / "result.nc")
        except Exception as error:
            error.add_note(case)
            raise
    assert min(endings["result"], endings["refused"]) >= CASES / 10
