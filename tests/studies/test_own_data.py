"""Coverage studies in which the data stand for the population."""

import re

import numpy as np
import pandas as pd
import pytest

import jupyter_uq
from jupyter_uq import UQError

RNG = np.random.default_rng(0)
X = RNG.normal(size=120)
SITE = np.repeat(np.arange(24), 5)
PANEL = pd.DataFrame({"y": X, "site": SITE, "year": np.tile(np.arange(5), 24), "zone": SITE // 6})
PANEL["room"] = SITE * 10 + PANEL.year // 3
pytestmark = pytest.mark.filterwarnings("ignore::jupyter_uq.UQWarning")


def study(model, data, **options):
    usual = {"method": "cheap", "budget": 3, "trials": 4, "seed": 1, "progress": False}
    result = jupyter_uq.coverage(model, data=data, **usual | options)
    assert "failed-runs" not in result.attrs["notes"]
    return result


def test_trials_of_a_mean_scatter_about_the_data_as_theory_says():
    result = study(np.mean, X, trials=200)
    assert result.truth.values == pytest.approx(X.mean())
    assert result.estimate.std() == pytest.approx(X.std() / 120**0.5, rel=4 / 400**0.5)
    assert result.coverage.item() == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / 200) ** 0.5)
    assert "own-population" in result.attrs["notes"]


SITES = pd.DataFrame({"site": np.arange(24)})
SERIES = pd.DataFrame({"y": X, "day": pd.date_range("2020", periods=120)}).set_index(
    pd.date_range("2020", periods=120)
)


@pytest.mark.parametrize(
    ("kept", "data", "options"),
    [
        (lambda a, b: np.abs(a + b).max(), {"a": X, "b": -X}, {}),
        (lambda d: (d.zone == 0).sum(), PANEL, {"strata": "zone"}),
        (lambda d: d.site.nunique(), PANEL, {"cluster": "site"}),
        (lambda d: d.site.nunique(), PANEL, {"cluster": SITE}),
        (lambda d: (d.zone == 0).sum(), PANEL, {"cluster": "site", "strata": SITE // 6}),
        (lambda d: d.room.nunique(), PANEL, {"cluster": "site/room"}),
        (lambda d: len(d.groupby(["site", "year"])), PANEL, {"cluster": "site+year"}),
        (lambda a, b: len(a.merge(b)), {"a": PANEL, "b": SITES}, {"cluster": "site"}),
        (lambda m: np.ptp(m[1] - m[0]), np.array([SITE, SITE + 1]), {"axis": 1}),
        (lambda m: np.abs(m - m.T).max(), np.abs(X[:20, None] - X[:20]), {"axis": "both"}),
        (lambda n: n.sum(), np.array([30, 50, 20]), {"counts": True}),
        (
            lambda d: int(d.day.is_monotonic_increasing and (d.index == d.day).all()),
            SERIES,
            {"ordered": True, "method": "overlapping"},
        ),
    ],
)
def test_a_trial_keeps_the_structure_of_the_data(kept, data, options):
    result = study(kept, data, **options)
    assert (result.estimate == result.truth).all()


def test_ids_outside_the_data_act_as_a_column_of_them_does():
    inside = study(lambda d: d.y.mean(), PANEL, cluster="site")
    outside = study(np.mean, X, cluster=SITE)
    np.testing.assert_allclose(outside.lower, inside.lower)


def test_a_noisy_truth_is_averaged_and_the_stated_cost_is_what_is_spent(capsys, tmp_path):
    log = tmp_path / "runs"

    def model(x, rng):
        with log.open("a") as file:
            file.write(".")
        return x.mean() + rng.normal()

    result = jupyter_uq.coverage(model, data=X, noisy=True, budget=6, trials=2, seed=1)
    stated = re.search(r"([\d,]+) runs, with 600", capsys.readouterr().out)
    assert int(stated[1]) == len(log.read_text())
    assert result.truth[0, 0] == pytest.approx(X.mean(), abs=4 / 600**0.5)
    assert result.method.values.tolist() == ["pooled", "cheap", "sectioning", "batching"]


def test_what_cannot_be_done_is_refused():
    with pytest.raises(UQError, match="fewer than 5 blocks"):
        study(np.mean, X, block=40)
    with pytest.raises(UQError, match="data= alone"):
        study(np.mean, X, truth=0)
    with pytest.raises(UQError, match="failed on the data themselves"):
        study(lambda x: x.nothing, X)


def test_the_magic_needs_only_the_data(notebook):
    notebook.ns.update(x=X, site=SITE, df=PANEL)
    result = notebook.uq("x --cluster site --trials 2", "x.mean()", "uq_coverage")
    assert result.method.size == 4
    assert result.truth.values == pytest.approx(X.mean())
    crossed = notebook.uq("df --cluster site+year --trials 2", "df.y.mean()", "uq_coverage")
    assert "sectioning" not in crossed.method
    notebook.run("other = np.arange(120) % 7")
    with pytest.raises(UQError, match="Make them columns"):
        notebook.uq("df --cluster site+other", "df.y.mean()", "uq_coverage")
