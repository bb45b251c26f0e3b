"""coverage() and %%uq_coverage."""

import json

import numpy as np
import pytest
import xarray as xr
from method_tools import Counting, codes, methods_of, study
from scipy import stats

import jupyter_uq
from jupyter_uq import UQError, UQWarning, examples


def normal(rng):
    return rng.normal(size=30)


def moments(x):
    return {"mean": x.mean(), "sd": x.std()}


def test_figures_are_those_of_the_t_interval_on_each_trials_data():
    drawn = []

    def sample(rng):
        drawn.append(rng.normal(size=6))
        return drawn[-1]

    result = study(np.mean, sample, 0, method="jackknife", budget=7, trials=60, level=0.8)
    lower, upper = stats.ttest_1samp(drawn[-60:], 0, axis=1).confidence_interval(0.8)
    held = (lower < 0) & (upper > 0)
    assert len(set(lower)) == 60
    assert result.coverage.dims == result.width.dims == ("method", "budget", "output")
    assert result.lower.values.ravel() == pytest.approx(lower)
    row = result.uq.summary().iloc[0]
    assert row.to_dict() == pytest.approx(
        {
            "coverage": held.mean(),
            "coverage_se": stats.sem(held, ddof=0),
            "width": np.mean(upper - lower),
            "width_se": stats.sem(upper - lower),
            "undefined": 0,
            "runs": 7,
        }
    )


def test_a_cell_gets_the_whole_budget_whatever_else_is_studied():
    many = study(np.std, normal, 1, method="batching,cheap", budget=[10, 4], trials=5)
    alone = study(np.std, normal, 1, method="cheap", budget=10, trials=3)
    assert many.runs.values.tolist() == [[4, 10], [4, 10]]
    xr.testing.assert_equal(many.lower.loc[["cheap"], [10], :, :3], alone.lower)


def test_cells_share_their_runs():
    model = Counting()
    study(model, lambda rng: {"x": normal(rng)}, 0, method="cheap,basic", budget="4,9", trials=3)
    assert model.calls == 3 * 9


def test_auto_has_the_plan_that_run_gives_it():
    result = study(np.mean, lambda rng: rng.normal(size=200), 0, ordered=True, budget=99, trials=2)
    assert (methods_of(result), result.runs.item()) == (["overlapping"], 30)


def test_a_budget_that_a_method_cannot_use_is_left_empty():
    result = study(np.mean, normal, 0, method="cheap,hulc", budget=[3, 6], trials=3)
    assert np.isnan(result.coverage[..., 0]).values.tolist() == [[False, False], [True, False]]
    assert "budget=6" in json.loads(result.attrs["left_out"])["hulc at 3"]
    assert codes(result) == []


def test_all_and_settings():
    result = study(np.mean, normal, 0, method="all", budget=6, trials=2, settings={"overlap": 0.5})
    assert {"cheap", "overlapping", "percentile"} <= {*methods_of(result)}
    assert not {"crude", "jackknife", "cheap_weighted"} & {*methods_of(result)}


@pytest.mark.slow
def test_workers_give_the_serial_result():
    e = examples.queue_wait()
    options = {"method": "cheap,batching", "budget": [8, 16], "trials": 6, **e.options}
    serial, parallel = (study(e.model, e.sample, e.truth, jobs=j, **options) for j in (1, 2))
    xr.testing.assert_equal(serial, parallel)


def test_the_seed_fixes_a_sampler_that_uses_the_global_stream():
    before = np.random.get_state()[1].copy()
    results = [
        study(np.mean, lambda rng: np.random.normal(size=9), 0, trials=3, seed=seed).estimate
        for seed in (1, 1, 2)
    ]
    assert results[0].equals(results[1])
    assert len(np.unique(results)) == 6
    assert (np.random.get_state()[1] == before).all()


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        ([0, 99], {"mean": 1, "sd": 0}),
        ({"sd": 99, "mean": 0}, {"sd": 0, "mean": 1}),
        ({"sd": 1}, {"sd": 1}),
        (lambda x: {"sd": x.std(), "mean": 99}, {"sd": 1, "mean": 0}),
    ],
    ids=["vector", "labelled", "some outputs", "function"],
)
def test_truth(truth, expected):
    result = study(moments, normal, truth, trials=4, level=0.9999)
    assert result.coverage[0, 0].to_series().to_dict() == expected


def test_outputs_in_changing_order_are_matched_by_label_and_never_by_position():
    def model(x):
        return dict(
            sorted({"mean": x.mean(), "sum": 99 + x.mean()}.items(), reverse=bool(x[0] > 0))
        )

    labelled = study(model, normal, {"mean": 0, "sum": 99}, trials=12, level=0.9999)
    assert (labelled.coverage == 1).all()
    assert "truth must be a dict" in study(model, normal, [0, 99], trials=12).uq.notes[0].text


def test_a_label_that_the_model_never_gives_is_noted():
    with pytest.warns(UQWarning, match="no interval for 'sdev' in 3 of 3 trials"):
        result = study(moments, normal, {"mean": 0, "sdev": 1}, trials=3)
    assert result.undefined.values.ravel().tolist() == [0, 3]


def test_one_methods_failure_is_no_miss_for_another():
    def model(x):
        if len(x) < 30:
            raise ValueError("too few rows")
        return x.mean()

    result = study(model, normal, 0, method="batching,cheap", budget=5, trials=4, level=0.9999)
    assert result.coverage.values.ravel().tolist() == [0, 1]
    (note,) = result.uq.notes
    assert note.methods == ("batching",) and "too few rows" in note.text


def test_a_failed_trial_is_a_miss_but_a_failed_first_trial_is_an_error():
    calls = iter(range(99))

    def sample(rng):
        return normal(rng) if next(calls) != 3 else 1 / 0

    result = study(np.mean, sample, 0, trials=4, level=0.9999)
    assert result.coverage.item() == 0.75
    assert "1 of 4 trials failed" in result.uq.notes[0].text
    with pytest.raises(ZeroDivisionError):
        study(lambda x: 1 / 0, normal, 0)


def test_an_interrupt_keeps_the_finished_trials():
    calls = iter(range(99))

    def model(x):
        if next(calls) == 12:
            raise KeyboardInterrupt
        return x.mean()

    with pytest.raises(KeyboardInterrupt):
        study(model, normal, 0, budget=5)
    assert jupyter_uq.last_result().sizes["trial"] == 2


def test_one_sided_coverage():
    both, upper = (
        study(np.mean, normal, 0, trials=30, **options)
        for options in ({"level": 0.2}, {"level": 0.6, "side": "upper"})
    )
    assert upper.coverage.item() == (both.upper >= 0).mean() > both.coverage.item()


def test_undeclared_noise_is_noted():
    assert codes(study(lambda x, rng: x.mean() + rng.normal(), normal, 0, trials=2)) == ["noisy"]


def test_a_study_survives_saving(tmp_path):
    result = study(moments, normal, [0, 1], method="cheap,hulc", budget=[3, 6], trials=3)
    result.to_netcdf(tmp_path / "study.nc")
    assert jupyter_uq.load(tmp_path / "study.nc").uq.summary().equals(result.uq.summary())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": np.nan}, "finite"),
        ({"truth": 0}, "one true value for each output"),
        ({"truth": [0, 1, 2]}, "one true value for each output"),
        ({"truth": [0]}, "one true value for each output"),
        ({"truth": {"a": 0, "b": 1}}, "one true value for each output"),
        ({"sample": [1, 2]}, "sample must be a function"),
        ({"budget": "5s"}, "not a time"),
        ({"budget": 1}, "least that works"),
        ({"trials": 0}, "trials="),
        ({"store": "runs"}, "no option 'store'"),
        ({"method": "baching"}, "Did you mean"),
    ],
    ids=str,
)
def test_refused(change, message):
    with pytest.raises(UQError, match=message):
        study(lambda x: [x.mean(), x.std()], **{"sample": normal, "truth": [0, 1], **change})


def test_the_magic_is_the_function(notebook):
    notebook.run(
        """
        def draw(rng):
            return rng.normal(size=20), rng.normal(1, size=30)
        def gap():
            return y.mean() - x.mean()
        x, truth = "mine", 1
        """
    )
    line = "x y --sample draw --truth truth -m cheap,batching -b 3,5 --trials 4 --seed 1 -o found"
    result = notebook.uq(line, "gap()", "uq_coverage")
    expected = study(
        lambda x, y: y.mean() - x.mean(),
        lambda rng: dict(zip("xy", notebook.ns["draw"](rng), strict=True)),
        1,
        method="cheap,batching",
        budget=[3, 5],
        trials=4,
    )
    xr.testing.assert_equal(result, expected)
    assert notebook.ns["found"] is result
    assert notebook.ns["x"] == "mine" and "y" not in notebook.ns


@pytest.mark.parametrize(
    ("line", "message"),
    [("x --truth 0", "needs --sample"), ("x y --sample draw --truth 0", "a tuple or a dict")],
)
def test_the_magic_refuses(notebook, line, message):
    notebook.run("draw = lambda rng: rng.normal(size=9)")
    with pytest.raises(Exception, match=message):
        notebook.uq(line, "x.mean()" + " + y.mean()" * ("y" in line), "uq_coverage")
