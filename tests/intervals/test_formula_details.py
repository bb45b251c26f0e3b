"""What a formula does off its main path: failed runs, floors, scales and extreme levels.

Each expected value is worked out here from the runs' values, sharing no code with the package.
"""

import numpy as np
import pytest
from method_tools import ends, evaluations, figure, run
from scipy import special, stats

import jupyter_uq

X = np.random.default_rng(0).exponential(size=60)


def exactly(expected):
    return pytest.approx(expected, rel=1e-9)


def around(centre, df, stderr):
    return exactly([*stats.t.interval(0.95, df, centre, stderr)])


def spread(x):
    return x.std()


def noisy_mean(x, rng):
    return x.mean() + 0.2 * rng.standard_normal()


class Failing:
    """A model that fails on some of its calls, counted from 0, and keeps the others' rows."""

    def __init__(self, *calls, noise=0.0):
        self.failing, self.noise, self.calls, self.rows = calls, noise, 0, []

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls - 1 in self.failing:
            raise RuntimeError("no value")
        self.rows.append(x.copy())
        if self.noise:
            return x.std() + self.noise * rng.standard_normal()
        return x.std()


def survivors(result, kind, count):
    y = evaluations(result, kind)[:, 0]
    assert np.isfinite(y).sum() == count < len(y)
    return y[np.isfinite(y)]


def test_failed_batches_cost_degrees_of_freedom_but_do_not_change_the_batch_size():
    """A batch has a tenth of the rows, so ten times the variance, however many are left."""
    result = run(Failing(3, 4, 8), {"x": X}, method="sectioning,hybrid", budget=11)
    y = survivors(result, "batch", 7)
    assert ends(result, "sectioning") == around(
        X.std(), 6, np.sqrt(np.mean((y - X.std()) ** 2) / 9)
    )
    assert ends(result, "hybrid") == around(X.std(), 6, np.sqrt(y.var(ddof=1) / 10))


def test_failed_resamples_cost_degrees_of_freedom():
    result = run(Failing(2, 5), {"x": X}, method="cheap,cheap_mean", budget=8)
    y = survivors(result, "resample", 5)
    assert ends(result, "cheap") == around(X.std(), 5, np.sqrt(np.mean((y - X.std()) ** 2)))
    assert ends(result, "cheap_mean") == around(X.std(), 4, y.std(ddof=1))


def weighted_interval(batches):
    y, sizes = np.array([rows.std() for rows in batches]), [len(rows) for rows in batches]
    centre, df = np.average(y, weights=sizes), len(y) - 1
    return around(centre, df, np.sqrt(np.average((y - centre) ** 2, weights=sizes) / df))


def test_uneven_batches_that_are_left_keep_their_own_weights():
    model = Failing(1)
    result = run(model, {"x": X}, method="uneven_batching", budget=4)
    assert [len(rows) for rows in model.rows] == [6, 18, 24]
    assert ends(result) == weighted_interval(model.rows)


def test_uneven_batches_are_weighted_by_the_scarcest_input():
    batches = []

    def model(x, plenty):
        batches.append(x)
        return x.std()

    data = {"x": X[:23], "plenty": np.tile(X, 10)}
    assert ends(run(model, data, method="uneven_batching", budget=3)) == weighted_interval(batches)


def test_windows_that_are_left_keep_their_own_overlaps():
    x = np.random.default_rng(1).normal(size=200)
    model = Failing(2)
    options = {"method": "overlapping", "ordered": True, "settings": {"overlap": 0.3}}
    result = run(model, {"x": x}, budget=6, **options)
    assert len(model.rows) == 5
    shares = np.array([np.isin(x, rows) / len(rows) for rows in model.rows])
    precision = np.linalg.inv(200 * shares @ shares.T)
    residuals = np.array([rows.std() for rows in model.rows]) - x.std()
    variance = residuals @ precision @ residuals / (4 * precision.sum())
    assert ends(result) == around(x.std(), 4, np.sqrt(variance))


@pytest.mark.parametrize("method", ["batched_jackknife", "skew_jackknife", "jackknife"])
def test_a_jackknife_with_a_run_missing_gives_no_interval(method):
    result = run(Failing(3), {"x": X[:12]}, method=method, budget=13)
    assert np.isnan(ends(result)).all()


def test_bca_needs_every_row_left_out_but_not_every_resample():
    def model(x):
        return np.nan if len(x) < 12 and X[0] not in x else x.std()

    assert np.isnan(ends(run(model, X[:12], method="bca", budget=60))).all()
    result = run(Failing(30), {"x": X[:12]}, method="bca", budget=60)
    survivors(result, "resample", 46)
    assert np.isfinite(ends(result)).all()


def test_a_missing_bound_is_missing_at_its_open_end_too():
    for side in ("lower", "upper"):
        result = run(Failing(3), {"x": X}, method="batched_jackknife", budget=6, side=side)
        assert np.isnan(ends(result)).all()


def test_hulc_stops_at_the_level_that_its_batches_give():
    """Six batches all fall to one side with probability 1/32."""
    result = run(spread, X, method="hulc")
    assert figure(result, "estimate") == exactly(evaluations(result, "batch").mean())
    assert ends(result.uq.intervals(level=1 - 1 / 32)) == ends(result)
    assert np.isnan(ends(result.uq.intervals(level=0.97))).all()


def test_skew_jackknife_reports_its_degrees_of_freedom():
    assert figure(run(spread, X, method="skew_jackknife", budget=11), "df") == 9


def test_crude_counts_only_the_replications_that_gave_a_value():
    result = run(Failing(2, 7, noise=0.2), {"x": X}, method="crude", budget=10)
    y = result.value.values[np.isfinite(result.value.values)]
    assert len(y) == 8
    assert ends(result) == exactly([*stats.ttest_1samp(y, 0).confidence_interval()])


def variance_parts(full, y):
    """Between resamples, their noise and the centre's noise, each with its degrees of freedom."""
    counts = np.isfinite(y).sum(axis=1)
    within = np.average(np.nanvar(y, axis=1, ddof=1), weights=counts - 1)
    between = np.nanmean(y, axis=1).var(ddof=1)
    parts = np.array([between, np.mean(within / counts), stats.sem(full) ** 2])
    return parts, np.array([len(y) - 1, np.sum(counts - 1), len(full) - 1])


def satterthwaite(parts, dfs):
    variance = max(parts[0] - parts[1], 0) + parts[2]
    return variance, variance**2 / np.sum(parts**2 / dfs)


def test_an_evaluation_is_the_mean_of_the_replications_that_are_left():
    model = Failing(101, 102, 117, 250, noise=0.1)
    result = run(model, {"x": X}, method="variance_bootstrap", budget=300)
    full, y = evaluations(result, "full")[0], evaluations(result, "resample")
    assert np.isnan(y).sum() == 4
    variance, df = satterthwaite(*variance_parts(full, y))
    assert ends(result) == around(full.mean(), df, np.sqrt(variance))


@pytest.mark.parametrize(("budget", "reps", "floor"), [(60, 4, 3), (18, 4, 2)])
def test_noise_that_hides_the_data_floors_the_variance_and_the_df(budget, reps, floor):
    def noise(x, rng):
        return rng.normal(size=30)

    result = run(noise, X, method="variance_bootstrap", budget=budget, reps=reps)
    negative, floored = [], 0
    for label in result.output.values:
        one = result.sel(output=[label])
        full, y = evaluations(one, "full")[0], evaluations(one, "resample")
        parts, dfs = variance_parts(full, y)
        assert min(3, dfs[0], dfs[2]) == floor
        variance, df = satterthwaite(parts, dfs)
        assert ends(one) == around(full.mean(), max(df, floor), np.sqrt(variance))
        floored += df < floor
        if parts[0] < parts[1]:
            negative.append(label)
    assert floored and 0 < len(negative) < 30
    (note,) = (note for note in result.uq.notes if note.code == "negative-variance")
    assert list(note.outputs) == negative


def test_non_nested_drops_a_resample_that_has_lost_a_half():
    result = run(Failing(5, noise=0.05), {"x": X}, method="non_nested", budget=100)
    y = evaluations(result, "resample")
    y = y[np.isfinite(y).all(axis=1)]
    assert y.shape == (49, 2)
    assert ends(result) == around(y.mean(), np.inf, np.sqrt(np.prod(y - y.mean(), axis=1).mean()))


def test_non_nested_falls_back_on_the_uncorrected_variance():
    """The two halves of each resample lie either side of 0, so their covariance is negative."""
    signs = iter([1, -1] * 50)
    result = run(lambda x, rng: next(signs) * rng.uniform(1, 2), X, method="non_nested", budget=100)
    y = evaluations(result, "resample")
    assert np.all(y[:, 0] * y[:, 1] < 0)
    assert ends(result) == around(y.mean(), np.inf, y.mean(axis=1).std(ddof=1))


def test_studentized_takes_each_error_from_the_inner_runs_that_are_left():
    model = Failing(*range(3, 241, 7))
    result = run(model, {"x": X}, method="studentized", budget=241, settings={"inner": 5})
    y, inner = evaluations(result, "resample")[:, 0], evaluations(result, "inner")
    assert np.isnan(inner).any() and np.isnan(y).any()
    t = np.nanquantile((y - X.std()) / np.nanstd(inner, axis=1, ddof=1), [0.975, 0.025])
    assert ends(result) == exactly(X.std() - t * np.nanstd(y, ddof=1))


def test_bca_does_not_wrap_round_past_its_pole():
    """One outlier puts the acceleration near 1/6, so a·z passes 1 at this level."""
    result = run(np.mean, np.append(X[:39], 1e4), method="bca", budget=241, level=1 - 1e-12)
    assert ends(result)[1] == exactly(evaluations(result, "resample").max())


@pytest.mark.parametrize(
    ("scale", "forward", "back"),
    [
        ("log", np.log, np.exp),
        ("logit", special.logit, special.expit),
        ("atanh", np.arctanh, np.tanh),
    ],
)
def test_a_standard_error_comes_back_from_its_scale_by_the_delta_method(scale, forward, back):
    x = X / (1 + X)
    result = run(np.mean, x, method="cheap", budget=9, scale=scale)
    centre = forward(x.mean())
    s = np.sqrt(np.mean((forward(evaluations(result, "resample")) - centre) ** 2))
    assert ends(result) == exactly(back(stats.t.interval(0.95, 8, centre, s)))
    slope = (back(centre + 1e-5) - back(centre - 1e-5)) / 2e-5
    assert figure(result, "stderr") == pytest.approx(slope * s, rel=1e-7)


def test_noisy_batches_are_pooled_before_they_are_put_on_a_scale():
    result = run(noisy_mean, X + 4, method="batching", budget=20, reps=2, scale="log")
    y = evaluations(result, "batch").mean(axis=1)
    logs = stats.t.interval(0.95, len(y) - 1, np.log(y.mean()), stats.sem(y) / y.mean())
    assert ends(result) == exactly(np.exp(logs))


def test_replications_follow_their_mean_onto_a_scale_to_first_order():
    def on_log_scale(values):
        mean = values.mean(axis=1, keepdims=True)
        return np.log(mean) + values / mean - 1

    result = run(noisy_mean, X + 4, method="variance_bootstrap", budget=300, scale="log")
    full, y = (on_log_scale(evaluations(result, kind)) for kind in ("full", "resample"))
    variance, df = satterthwaite(*variance_parts(full[0], y))
    assert np.log(ends(result)) == around(full.mean(), df, np.sqrt(variance))


def test_the_parts_of_a_variance_are_in_the_outputs_units_squared():
    result = run(noisy_mean, 1000 * X[:20], method="bias_corrected", budget=200)
    parts = [figure(result, f"variance_{part}") for part in ("data", "simulation", "bias")]
    assert sum(parts) == exactly(figure(result, "stderr") ** 2)


def test_a_bias_correction_keeps_two_degrees_of_freedom():
    """Two rows give the data's variance one degree of freedom, and nothing else adds much."""
    result = run(np.mean, X[:2], method="bias_corrected", budget=200)
    assert ends(result) == around(X[:2].mean(), 2, figure(result, "stderr"))


def test_prediction_error_is_never_surer_than_the_mean_of_its_rows():
    """On so few fits the correction for their noise often overshoots, which the floor catches."""
    problem = jupyter_uq.examples.regression(n=30)
    ratios = []
    for seed in range(10):
        X, y = problem.sample(np.random.default_rng(seed)).values()
        result = jupyter_uq.prediction_error(
            problem.fit, X, y, budget=20, seed=seed, progress=False
        )
        losses = result.loss.values[result.design.values == "train(level=1)"]
        by_row = np.nanmean(losses[:, np.isfinite(losses).any(axis=0)], axis=0)
        ratios.append(figure(result, "variance_data") / stats.sem(by_row) ** 2)
    assert min(ratios) == exactly(1)
