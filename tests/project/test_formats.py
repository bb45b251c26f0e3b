"""Files in every released format still open, whole, and their runs can still be made.

The files under formats/ were written by the calls below. They are never written again.
"""

import json
import platform
import shutil

import numpy as np
import pytest
import xarray as xr
from places import TESTS
from scipy import stats

import jupyter_uq
from jupyter_uq import UQError

FOLDER = TESTS / "formats" / "1"
X = (np.arange(24) * 37 % 53) ** 1.5
EVERY_DESIGN = "cheap,sectioning,overlapping,batched_jackknife,cheap_subsampling,cheap_weighted,"
EVERY_DESIGN += "uneven_batching,bca,delta,studentized"


def moments(x, x_weights):
    return {"mean": np.average(x, weights=x_weights), "θ a/b": np.average(x**2, weights=x_weights)}


def simulate(x, rng):
    return rng.choice(x, 9).std() + np.random.rand()


def fit_mean(X, y):
    return lambda new: np.full(len(new), y.mean())


CALLS = {
    "designs": lambda: jupyter_uq.run(
        moments, X, method=EVERY_DESIGN, budget=100, settings={"inner": 3}, seed=1
    ),
    "blocks": lambda: jupyter_uq.run(np.mean, X, method="cheap", block=3, scale="log", seed=1),
    "grouped": lambda: jupyter_uq.run(
        np.mean, X, cluster=np.arange(24) // 2, strata=np.arange(24) // 12, method="cheap", seed=1
    ),
    "bias": lambda: jupyter_uq.run(simulate, X, method="bias_corrected_fib", budget=120, seed=1),
    "checked": lambda: jupyter_uq.run(np.mean, np.sin(np.arange(90) / 3), check=True, seed=1),
    "no-data": lambda: jupyter_uq.run(lambda rng: rng.random(), noisy=True, precision=0.1, seed=1),
    "distribution": lambda: jupyter_uq.run(np.exp, stats.norm(1, 0.1), seed=1),
    "drawn": lambda: jupyter_uq.run(np.mean, X, draw=lambda x, rng: rng.normal(x), seed=1),
    "population": lambda: jupyter_uq.run(
        np.mean, X, strata=np.arange(24) // 12, population={0: 15, 1: 90}, seed=1
    ),
    "error": lambda: jupyter_uq.prediction_error(fit_mean, X, X, method="all", budget=40, seed=1),
}


def findings(result):
    """The notes less their words, which a later release may improve."""
    return [note._replace(text="") for note in result.uq.notes]


def assert_same(now, then, names):
    """In the methods that it had then. A later one may have joined them."""
    now = now.sel({"method": then["method"]})
    for name in names:
        xr.testing.assert_allclose(now[name], then[name], rtol=1e-7)


@pytest.mark.parametrize("name", CALLS)
def test_a_result_opens_and_its_runs_are_the_same(name):
    saved = jupyter_uq.load(FOLDER / f"{name}.nc")
    assert len(saved.uq.summary()) == saved.lower.size
    assert_same(saved.uq.intervals(), saved, ["estimate", "lower", "upper", "runs", "value"])
    assert findings(saved.uq.intervals()) == findings(saved)
    assert_same(CALLS[name](), saved, ["value"])


def test_a_coverage_study_opens():
    study = jupyter_uq.load(FOLDER / "coverage.nc")
    held = (study.lower <= study.truth) & (study.truth <= study.upper)
    assert study.uq.summary().coverage.tolist() == held.mean("trial").values.ravel().tolist()


def test_a_store_opens_and_can_be_added_to(tmp_path):
    path = shutil.copy(FOLDER / "store.sqlite", tmp_path)
    saved = jupyter_uq.load(path)
    again = jupyter_uq.run(np.mean, X, method="cheap", budget=8, seed=1)
    assert_same(again, saved, ["value", "lower", "upper"])
    written_by = json.loads(saved.attrs["identity"])["python"]
    if platform.python_version().startswith(f"{written_by}."):
        assert jupyter_uq.run(np.mean, X, store=path).seconds[:8].equals(saved.seconds)
    else:
        with pytest.raises(UQError, match="Python"):
            jupyter_uq.run(np.mean, X, store=path)


def test_a_newer_result_says_to_upgrade(tmp_path):
    newer = jupyter_uq.load(FOLDER / "blocks.nc").assign_attrs(uq_format=2)
    newer.to_netcdf(tmp_path / "newer.nc")
    with pytest.raises(UQError, match="Upgrade"):
        jupyter_uq.load(tmp_path / "newer.nc")
