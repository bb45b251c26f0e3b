"""Bounds, joint intervals, and an interval as three numbers."""

import numpy as np
import pytest
from method_tools import codes, ends, figure, run
from scipy import stats

import jupyter_uq
from jupyter_uq import UQError, UQWarning
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.forecast import forecast
from jupyter_uq.results.replay import after

RARE = np.arange(50) < 1
WIDE = np.random.default_rng(0).normal(size=(300, 12))


def means(x):
    return x.mean(axis=0)


def quantile_of(result):
    return (figure(result, "upper") - figure(result, "estimate")) / figure(result, "stderr")


@pytest.mark.parametrize("bounds", [(0, 1), "0,1", "0,inf", (0, None), [0, np.inf], "(0, 1)"])
def test_bounds_cut_the_interval_off_and_change_nothing_else(bounds, tmp_path):
    plain, bounded = run(np.mean, RARE), run(np.mean, RARE, bounds=bounds)
    assert np.all(plain.lower < 0) and np.all(bounded.lower == 0)
    assert bounded.upper.equals(plain.upper) and bounded.stderr.equals(plain.stderr)
    assert ends(plain.uq.intervals(bounds=bounds)) == ends(bounded)
    bounded.to_netcdf(tmp_path / "bounded.nc")
    saved = jupyter_uq.load(tmp_path / "bounded.nc")
    assert ends(saved.uq.intervals(level=0.99))[0] == 0
    assert ends(saved.uq.intervals(bounds=(-np.inf, np.inf))) == ends(plain)


def test_a_bound_takes_the_place_of_an_infinite_end():
    result = run(np.mean, RARE, bounds=(0, 1), side="upper")
    assert ends(result) == [0, ends(run(np.mean, RARE, side="upper"))[1]]
    assert "95% upper bound" in str(result.uq.explore()) and "margin" in str(result.uq.explore())


def test_bounds_that_a_run_passes_are_not_applied_to_that_output():
    result = run(lambda x: {"share": x.mean(), "gap": x.mean() - 0.03}, RARE, bounds=(0, 1))
    (found,) = (note for note in result.uq.notes if note.code == "outside-bounds")
    assert found.outputs == ("gap",) and found.warning
    assert result.uq.interval("share").lower == 0 > result.uq.interval("gap").lower
    assert "outside-bounds" not in codes(result.uq.compare("gap", "share"))


@pytest.mark.parametrize("bounds", [(1, 0), (0, 0), "0", "a,b", (0, 1, 2), 5, (np.nan, 1)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(UQError, match="a lower and then a higher limit"):
        run(np.mean, RARE, bounds=bounds)


def test_the_magic_takes_both_options(notebook):
    notebook.ns["x"] = WIDE
    result = notebook.uq("x --bounds -inf,0.1 --joint --seed 1", "-np.abs(x.mean(axis=0))")
    assert (result.attrs["bounds"], result.attrs["joint"]) == ("-inf,0.1", 1)
    assert float(result.upper.max()) == 0.1


@pytest.mark.parametrize("side", ["both", "upper"])
def test_independent_outputs_get_about_sidaks_level(side):
    result = run(means, WIDE, method="cheap", budget=200, joint=True, side=side)
    tail = (1 - 0.95 ** (1 / 12)) / (2 if side == "both" else 1)
    # The simulation has 200 misses, which fixes their rate to 7%.
    assert stats.t.sf(quantile_of(result), 199) == pytest.approx(tail, rel=4 * 0.07)


def test_copies_of_one_output_cost_nothing_unless_a_bound_must_hold_both_ways():
    def copies(x):
        return np.array([1, 2, -1, 5]) * x.mean()

    for side, tail in [("both", 0.025), ("upper", 0.025)]:
        result = run(copies, WIDE[:, 0], method="cheap", joint=True, side=side)
        assert stats.t.sf(quantile_of(result), 19) == pytest.approx(tail, rel=4 * 0.07)


def test_few_runs_get_bonferronis_level_and_one_output_its_own():
    result = run(means, WIDE, method="cheap", budget=5, joint=True)
    assert quantile_of(result) == pytest.approx(stats.t.isf(0.025 / 12, 4))
    assert ends(run(np.mean, WIDE, joint=True)) == pytest.approx(ends(run(np.mean, WIDE)))


def test_joint_intervals_bear_outputs_that_are_constant_or_missing():
    def model(x):
        return [*x.mean(axis=0), 1.0, np.nan, x[0, 0] if x[0, 0] > 0 else np.nan]

    result = run(model, WIDE, joint=True)
    assert np.all(result.lower[:, :12] < run(model, WIDE).lower[:, :12])


def test_joint_can_be_changed_afterwards_and_the_report_says_which():
    singly, jointly = run(means, WIDE), run(means, WIDE, joint=True)
    assert singly.uq.intervals(joint=True).lower.equals(jointly.lower)
    assert jointly.uq.intervals(joint=False).lower.equals(singly.lower)
    assert "is 95% on its own" in str(singly.uq.explore())
    assert "These are joint intervals" in str(jointly.uq.explore())
    ahead = forecast(from_dataset(jointly), "balanced", 0)
    assert ahead.width[ahead.runs == 20] == pytest.approx(np.ptp(ends(jointly)))


def test_interval_gives_plain_floats():
    result = run(lambda x: {"mean": x.mean(), "sd": x.std()}, WIDE)
    found = result.uq.interval()
    assert found._fields == ("estimate", "lower", "upper")
    assert all(type(number) is float for number in found)
    assert found == (WIDE.mean(), *ends(result))
    row = result.uq.summary().loc[("cheap", "sd")]
    assert result.uq.interval("sd", "cheap") == tuple(row[["estimate", "lower", "upper"]])
    assert result.sel({"method": "cheap", "output": "sd"}).uq.interval().upper == row["upper"]


def test_interval_reads_a_further_method_and_warns_of_its_doubts():
    result = run(np.mean, WIDE)
    with pytest.warns(UQWarning, match="few-resamples"):
        found = result.uq.interval(method="percentile")
    assert list(found[1:]) == ends(result.uq.intervals(method="percentile"))


@pytest.mark.parametrize(
    ("given", "message"),
    [({"output": "x"}, "no output"), ({"method": "bca"}, "other runs"), ({"method": "all"}, "one")],
)
def test_interval_refuses(given, message):
    with pytest.raises(UQError, match=message):
        run(np.mean, WIDE).uq.interval(**given)


@pytest.mark.parametrize("method", ["balanced", "cheap"])
def test_a_replay_ends_on_the_joint_interval(method):
    jointly = run(means, WIDE, joint=True)
    assert after(from_dataset(jointly), method, 0, 20)[1:] == pytest.approx(ends(jointly, method))


def test_a_constant_output_is_not_counted_as_clear_of_zero():
    def model(x):
        return {"constant": 5.0, "a": x[:, 0].mean() - 9, "b": x[:, 1].mean() - 9}

    assert "The true value of any of these could be 0" in str(
        run(model, WIDE, side="lower").uq.explore()
    )
