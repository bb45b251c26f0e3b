"""An infinite output is a value to the methods that rank, and a warning for the others."""

import numpy as np
import pytest

from jupyter_uq import UQError, load, run

GENERATOR = np.random.default_rng(3)
DIED = GENERATOR.permutation(60) < 36
TIMES = np.where(DIED, GENERATOR.exponential(size=60), np.inf)  # the rest outlive the study


def median_survival(x):
    return np.sort(x)[len(x) // 2]


def warnings_of(result):
    """Those that concern the headline."""
    headline = result.method.item(0)
    found = [note for note in result.uq.notes if headline in (note.methods or [headline])]
    return {note.code: note for note in found if note.warning}


@pytest.fixture(scope="module")
def ranked():
    return run(median_survival, TIMES, method="percentile", budget=401, seed=1)


def test_the_upper_end_is_infinite(ranked, tmp_path):
    y = ranked.value.values[1:, 0]
    assert 10 < np.isinf(y).sum() < 60 and (ranked.error == "").all()
    lower = np.quantile(np.minimum(y, 1e9), 0.025)
    assert ranked.uq.interval() == pytest.approx((median_survival(TIMES), lower, np.inf))
    assert not warnings_of(ranked) and ranked.runs.item(0) == 401
    ranked.to_netcdf(tmp_path / "r.nc")
    assert load(tmp_path / "r.nc").uq.intervals(level=0.95).uq.interval() == ranked.uq.interval()


def test_at_other_levels_and_scales(ranked):
    y = np.minimum(ranked.value.values[1:, 0], 1e9)
    half = ranked.uq.intervals(level=0.5).uq.interval()
    assert half[1:] == pytest.approx(np.quantile(y, [0.25, 0.75]))
    lower = np.exp(np.quantile(np.log(y), 0.025))
    assert ranked.uq.intervals(scale="log").uq.interval()[1:] == pytest.approx((lower, np.inf))
    assert ranked.uq.intervals(bounds=(0, np.inf), joint=True).uq.interval().upper == np.inf


def test_the_report_shows_an_infinite_end(ranked):
    assert "inf" in str(ranked.uq.explore()) or "∞" in str(ranked.uq.explore())
    for kind in ("intervals", "runs", "replay"):
        assert np.isfinite(ranked.uq.plot(kind).dataLim.bounds).all()


@pytest.mark.parametrize("method", ["bca", "hulc"])
@pytest.mark.parametrize("sign", [1, -1])
def test_other_methods_that_rank_treat_it_as_a_large_number(method, sign):
    def ends(cap):
        def model(x):
            return sign * min(median_survival(x), cap)

        result = run(model, TIMES, method=method, budget=400 if method == "bca" else 6, seed=1)
        assert "infinite-output" not in warnings_of(result)
        return np.array(result.uq.interval()[1:])

    capped = ends(1e6)
    expected = np.where(np.abs(capped) > 1e3, sign * np.inf, capped)
    assert ends(np.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "cheap", "basic"])
def test_methods_that_cannot_rank_say_so(method):
    result = run(median_survival, TIMES, method=method, budget=201, seed=1)
    found = warnings_of(result)
    assert f"in {np.isinf(result.value).sum().item()} runs" in found["infinite-output"].text
    assert "failed-runs" not in found and np.isfinite(result.uq.interval()).all()


def test_one_output_of_several():
    def model(x):
        return {"median": median_survival(x), "died": np.isfinite(x).mean()}

    result = run(model, TIMES, method=["cheap", "percentile"], budget=201, seed=1)
    (note,) = result.uq.notes
    assert note.code == "infinite-output" and note.outputs == ("median",)
    assert "cheap" in note.methods and "percentile" not in note.methods
    assert result.uq.interval("median", "percentile").upper == np.inf


def test_an_infinite_estimate_still_has_a_lower_end():
    times = np.where(np.cumsum(DIED) <= 28, TIMES, np.inf)
    with pytest.raises(UQError, match=r'infinity on the full data.*"percentile" with budget=201'):
        run(median_survival, times)
    result = run(median_survival, times, method="percentile", budget=201, seed=1)
    estimate, lower, upper = result.uq.interval()
    assert estimate == upper == np.inf and 0 < lower < np.inf and not warnings_of(result)
    assert "95%" in str(result.uq.explore())
