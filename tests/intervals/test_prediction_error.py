"""Intervals for prediction error, against closed forms and against what the learner saw."""

import subprocess
import sys
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse, stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted

import jupyter_uq
from jupyter_uq import UQError, UQWarning, examples

PROBLEM = examples.regression()
X, Y = PROBLEM.sample(np.random.default_rng(0)).values()
IDS = np.arange(100)
FIGURES = ["estimate", "lower", "upper", "stderr"]
error = partial(jupyter_uq.prediction_error, budget=40, seed=1, progress=False)


def cell(result, method="out_of_bag"):
    return result.sel({"method": method, "output": "error"})


def codes(result):
    return {note.code for note in result.uq.notes}


def assert_same(result, expected):
    xr.testing.assert_allclose(result[[*FIGURES, "loss"]], expected[[*FIGURES, "loss"]])


def mean_of(X, y):
    return lambda rows: np.full(len(rows), np.mean(y))


def zero(X, y):
    return lambda rows: np.zeros(len(rows))


class Spy:
    """Least squares on rows given by number. It is interrupted once, in the fit after ``stop``."""

    def __init__(self, stop=None):
        self.stop, self.trained, self.scored = stop, [], []

    def __call__(self, ids, y):
        if len(self.trained) == self.stop:
            self.stop = None
            raise KeyboardInterrupt
        assert np.array_equal(y, Y[ids])
        self.trained.append(ids)
        predict = PROBLEM.fit(X[ids], y)
        return lambda new: self.scored.append(new) or predict(X[new])


# The formulas


def test_no_training_row_is_ever_scored():
    spy = Spy()
    result = error(spy, IDS, Y, method="all", budget=200)
    assert result.method.values.tolist() == ["out_of_bag", "loo_bootstrap", "repeated_cv"]
    assert 180 < len(spy.trained) == result.sizes["run"] <= 200
    for trained, scored, losses in zip(spy.trained, spy.scored, result.loss.values, strict=True):
        assert len(scored) and not set(trained) & set(scored)
        assert np.array_equal(np.flatnonzero(~np.isnan(losses)), scored)
        predicted = PROBLEM.fit(X[trained], Y[trained])(X[scored])
        assert losses[scored] == pytest.approx((Y[scored] - predicted) ** 2)


@pytest.mark.parametrize("budget", [20, 200])
def test_out_of_bag_follows_from_the_fits(budget):
    """On the smaller budget some rows are never held out, and are dropped."""
    spy = Spy()
    result = error(spy, IDS, Y, budget=budget, seed=2)
    first, second = (np.flatnonzero(result.design == f"train(level={i})") for i in (1, 2))
    N1, N2 = (
        [np.bincount(spy.trained[i], minlength=100) for i in fits] for fits in (first, second)
    )
    N1, N2 = np.array(N1), np.array(N2)
    assert not N2[N1 == 0].any()
    scored = (N1 == 0).any(axis=0)
    assert scored.all() == (budget == 200)
    N1, B, n = N1[:, scored], budget // 2, scored.sum()
    L1, L2 = (result.loss.values[fits][:, scored] for fits in (first, second))
    assert np.array_equal(~np.isnan(L2), N1 == 0)
    e, e2 = np.nanmean(L1, axis=0), np.nanmean(L2, axis=0)
    E1, E2 = e.mean(), e2.mean()
    q, q2 = (np.nansum(d / np.mean(N1 == 0, axis=0), axis=1) / n for d in (L1 - e, L2 - e2))
    A = q[:, None] * (N1 - N1.mean(axis=0))
    G = (e - E1) / (n - 1) + A.mean(axis=0)
    V_data = max(G @ G - A.var(axis=0, ddof=1).sum() / B, stats.sem(e) ** 2)
    V_sim = (E1**2 / E2 * stats.sem(2 * q / E1 - q2 / E2)) ** 2
    found = cell(result)
    assert [found.estimate, found.bias] == pytest.approx([E1**2 / E2, E1 - E1**2 / E2])
    assert result.uq.variance().values[:, 0] == pytest.approx([V_data, V_sim])
    assert float(found.stderr) == pytest.approx(np.sqrt(V_data + V_sim))

    # Each limit is a quantile of 2,000 values of T, whose distribution is drawn here afresh.
    star = np.random.default_rng(0).choice(e, (40_000, n))
    T = (star.mean(axis=1) - E1) / stats.sem(star, axis=1)
    equal = cell(error(spy, IDS, Y, budget=budget, seed=2, settings={"tails": "equal"}))
    for end, p in [(found.lower, 0.975), (found.upper, 0.001), (equal.upper, 0.025)]:
        share = np.mean(float((found.estimate - end) / found.stderr) > T)
        assert abs(share - p) < 4 * np.sqrt(p * (1 - p) / 2000)
    assert equal.lower == found.lower and equal.upper < found.upper


@pytest.mark.parametrize("method", ["loo_bootstrap", "repeated_cv"])
def test_the_baselines_are_t_intervals_when_nothing_is_learnt(method):
    with pytest.warns(UQWarning, match="baseline"):
        found = cell(error(zero, X, Y, method=method), method)
    assert [found.lower, found.upper] == pytest.approx(
        stats.ttest_1samp(Y**2, 0).confidence_interval()
    )


def test_as_many_folds_as_rows_is_leave_one_out():
    result = error(PROBLEM.fit, X, Y, method="repeated_cv", budget=100, settings={"folds": 100})
    Z = np.column_stack([np.ones(100), X])
    hat = Z @ np.linalg.pinv(Z)
    press = np.mean(((Y - hat @ Y) / (1 - np.diag(hat))) ** 2)
    assert float(cell(result, "repeated_cv").estimate) == pytest.approx(press)


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    """A learner that is unstable by itself, on so many rows that its noise is most of the error."""

    def shaky(X, y, rng):
        offset = rng.normal(0, 0.5)
        return lambda rows: np.full(len(rows), offset)

    y = np.random.default_rng(0).normal(size=300)
    found = [cell(error(shaky, y, y, budget=60, seed=seed)) for seed in range(25)]
    claimed = np.mean([f.variance_simulation for f in found])
    ratio = np.var([f.estimate for f in found], ddof=1) / claimed
    assert stats.chi2.ppf(0.001, 24) < 24 * ratio < stats.chi2.ppf(0.999, 24)


# Learners


def test_an_estimator_and_functions_of_either_kind_agree():
    estimator = LinearRegression()
    expected = error(PROBLEM.fit, X, Y)
    assert_same(error(estimator, X, Y), expected)
    assert_same(error(lambda a, b: LinearRegression().fit(a, b), X, Y), expected)
    assert_same(error(estimator, X.tolist(), Y[:, None]), expected)
    with pytest.raises(NotFittedError):
        check_is_fitted(estimator)


def test_sparse_features():
    found = cell(error(LinearRegression(), sparse.csr_array(X), Y, budget=20))
    expected = cell(error(PROBLEM.fit, X, Y, budget=20))
    assert float(found.estimate) == pytest.approx(float(expected.estimate), rel=1e-4)


def test_an_earlier_fit_neither_leaks_nor_changes():
    forest = partial(RandomForestRegressor, 2, warm_start=True)
    fitted = forest().fit(X, Y)
    before = fitted.predict(X)
    assert_same(error(fitted, X, Y, budget=20), error(forest(), X, Y, budget=20))
    assert np.array_equal(fitted.predict(X), before)


@pytest.mark.parametrize("returned", [None, {"history": []}])
def test_any_object_with_fit_and_predict(returned):
    class Mean:
        def fit(self, X, y):
            self.value = y.mean()
            return returned

        def predict(self, X):
            return np.full(len(X), self.value)

    estimator = Mean()
    assert_same(error(estimator, X, Y), error(mean_of, X, Y))
    assert not vars(estimator)


def test_a_pipeline_on_a_frame():
    kind = np.random.default_rng(1).choice(["a", "b"], 100)
    frame = pd.DataFrame(X, columns=list("uvw"), index=IDS[::-1] // 2).assign(kind=kind)
    encoder = OneHotEncoder(drop="first")  # both columns would be collinear with the intercept
    columns = make_column_transformer((encoder, ["kind"]), remainder=StandardScaler())
    pipeline = make_pipeline(columns, LinearRegression())
    result = error(pipeline, frame, pd.Series(Y, frame.index), budget=20)
    assert_same(result, error(PROBLEM.fit, np.column_stack([X, kind == "a"]), Y, budget=20))
    with pytest.raises(NotFittedError):
        check_is_fitted(pipeline)


@pytest.mark.parametrize("container", [np.array, list, partial(pd.Series, dtype="category")])
def test_a_classifier_with_text_labels(container):
    tree, high = DecisionTreeClassifier(max_depth=2, random_state=0), np.median(Y) < Y
    labels = container(np.where(high, "yes", "no").tolist())
    result = error(tree, X, labels, loss="zero_one", budget=20)
    assert_same(result, error(tree, X, high, loss="zero_one", budget=20))
    assert 0 <= cell(result).lower < cell(result).estimate < cell(result).upper < 1


def test_scikit_learn_is_not_needed():
    script = """
import sys
sys.modules["sklearn"] = None
import numpy as np, jupyter_uq
x = np.arange(30.0)
result = jupyter_uq.prediction_error(lambda X, y: lambda X: X + 2, x, x, progress=False)
print(float(result.estimate[0, 0]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "4.0\n", done.stderr


# Losses


def pinball(y, predicted):
    return np.maximum(0.9 * (y - predicted), 0.1 * (predicted - y))


WHOLE = np.round(Y - Y.mean())


@pytest.mark.parametrize(
    ("loss", "each"),
    [
        ("squared", WHOLE**2),
        ("absolute", abs(WHOLE)),
        ("zero_one", WHOLE != 0),
        ("zero-one", WHOLE != 0),
        (pinball, np.where(WHOLE > 0, 0.9, -0.1) * WHOLE),
    ],
)
def test_each_loss(loss, each):
    found = cell(error(zero, X, WHOLE, loss=loss))
    assert [found.estimate, found.stderr] == pytest.approx(
        [each.mean(), stats.sem(each * 1.0)], 0.01
    )
    assert found.lower < each.mean() < found.upper


def test_several_targets_are_averaged():
    found = cell(error(lambda X, y: np.zeros_like, X, X))
    assert float(found.estimate) == pytest.approx(np.mean(X**2))


def test_a_loss_pairs_pandas_rows_by_position():
    x, y = pd.Series(X[:, 0], IDS[::-1]), pd.Series(Y)
    expected = error(lambda x, y: lambda new: 5 * new, X[:, 0], Y, loss=pinball)
    assert_same(error(lambda x, y: lambda new: 5 * new, x, y, loss=pinball), expected)


THREE = np.digitize(Y, np.quantile(Y, [0.3, 0.7]))
TEXT = np.array(["low", "mid", "high"])[THREE]


@pytest.mark.parametrize(
    ("fit", "y", "options", "message"),
    [
        (mean_of, Y, {"loss": "sqared"}, "Did you mean 'squared'"),
        (mean_of, Y, {"loss": lambda residual: residual}, r"function of \(y, predicted\)"),
        (mean_of, Y, {"loss": lambda y, p: np.mean((y - p) ** 2)}, "not their mean"),
        (mean_of, Y, {"loss": lambda y, p: abs(y - p[:, None])}, "one loss a row"),
        (mean_of, Y, {"loss": lambda y, p: y - p}, "negative"),
        (mean_of, Y, {"loss": lambda y, p: "bad"}, "a number for each row"),
        (mean_of, Y, {"loss": lambda y, p: y * np.nan}, "NaN or infinite"),
        (mean_of, THREE, {"loss": "zero_one"}, "classes, not scores"),
        (zero, TEXT, {"loss": "zero_one"}, "none can match"),
        (zero, TEXT, {}, "zero_one"),
        (DecisionTreeClassifier(), THREE, {}, "is a classifier"),
        (LinearRegression, Y, {}, "Give an instance"),
        ("ols", Y, {}, "not a str"),
        (lambda data: data, Y, {}, r"function of \(X, y\)"),
        (lambda X, y: None, Y, {}, "gave a NoneType"),
        (StandardScaler(), Y, {}, "has a predict method"),
        (lambda X, y: lambda rows: rows, Y, {}, "one prediction a row"),
        (lambda X, y: 1 / 0, Y, {}, "ZeroDivisionError"),
        (mean_of, Y[:50], {}, "must match"),
        (mean_of, Y, {"budget": 19}, "least that works is budget=20"),
        (mean_of, Y, {"method": "cheap"}, "out_of_bag"),
        (mean_of, Y, {"ordered": True}, "no option 'ordered'"),
        (mean_of, Y, {"settings": {"tails": "long"}}, "guarded or equal"),
    ],
)
def test_bad_input_is_named(fit, y, options, message):
    with pytest.raises(UQError, match=message):
        error(fit, X, y, **options)


# Degenerate cases


@pytest.mark.parametrize("wrong", [0, 1, 2, 5, 50, 99, 100])
@pytest.mark.parametrize("tails", ["guarded", "equal"])
def test_an_error_rate_holds_the_exact_binomial_interval(wrong, tails):
    """With nothing learnt the errors are binomial, so this is coverage at every true rate."""
    found = cell(error(zero, X, wrong > IDS, loss="zero_one", settings={"tails": tails}))
    exact = stats.binomtest(wrong, 100).proportion_ci()
    assert float(found.estimate) == pytest.approx(wrong / 100)
    assert 0 <= found.lower <= exact.low + 1e-9 and exact.high - 1e-9 <= found.upper <= 1
    assert found.upper - found.lower < 2.5 * (exact.high - exact.low)


def test_one_costly_row_still_leaves_room_above():
    found = cell(error(zero, X, 3.0 * (IDS == 7)))
    assert float((found.upper - found.estimate) / found.stderr) == pytest.approx(
        stats.t.ppf(0.999, 99)
    )


def test_equal_losses_give_the_point_and_a_note():
    result = error(zero, X, np.full(100, 0.3))
    assert [cell(result).lower, cell(result).upper] == pytest.approx([0.09, 0.09])
    assert "no-variation" in codes(result)


def test_no_loss_at_the_second_level_leaves_the_first_uncorrected():
    def odd(ids, y):
        return lambda new: (new % 2) * 2.0 * (len(set(ids)) > 550)  # 632 rows, or 469

    result = error(odd, np.arange(1000), np.zeros(1000))
    assert cell(result).estimate == cell(result, "loo_bootstrap").estimate == 2
    assert cell(result).lower < 2 < cell(result).upper


def test_a_resample_of_every_row_is_a_failed_fit_and_no_more():
    result = error(mean_of, X[:4], Y[:4], budget=200)
    assert {"failed-runs", "few-rows"} <= codes(result)
    assert 0 <= cell(result).lower < cell(result).upper < np.inf


def test_failed_fits_cost_their_chains_only():
    def fragile(ids, y):
        if not {0, 1} & set(ids):
            raise ValueError("a class is missing")
        return mean_of(ids, y)

    result = error(fragile, IDS, Y, budget=200)
    L1, L2 = (result.loss[result.design == f"train(level={i})"] for i in (1, 2))
    whole = L2.notnull().any("row").values
    E1, E2 = (L[whole].mean("run").mean() for L in (L1, L2))
    assert "failed-runs" in codes(result) and 50 < whole.sum() < 90
    assert float(cell(result).estimate) == pytest.approx(float(E1**2 / E2))


# Notes, memory, workers and files


def test_clean_data_raise_few_warnings():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(30):
            error(PROBLEM.fit, **PROBLEM.sample(np.random.default_rng(seed)), budget=60, seed=seed)
    assert len(caught) <= stats.binom.ppf(0.99, 30, 0.02)


def test_a_model_with_too_few_rows_is_doubted():
    wide = np.random.default_rng(1).normal(size=(100, 35))
    with pytest.warns(UQWarning, match="steep-learning"):
        error(PROBLEM.fit, wide, Y, budget=200)


def test_equal_tails_are_doubted():
    with pytest.warns(UQWarning, match="equal-tails"):
        error(PROBLEM.fit, X, Y, settings={"tails": "equal"})


def test_memory_is_a_few_copies_of_the_losses():
    y = np.random.default_rng(0).normal(size=20_000)
    error(mean_of, X, Y)  # imports
    tracemalloc.start()
    try:
        result = error(mean_of, y, y, budget=200)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * result.loss.nbytes
    with pytest.raises(UQError, match="limit here is 100,000"):
        error(mean_of, np.zeros(100_001), np.zeros(100_001))


@pytest.mark.slow
def test_workers_give_the_same_values():
    def shaky(X, y, rng):
        value = rng.choice(y) + np.random.rand()
        return lambda rows: np.full(len(rows), value)

    again = partial(error, shaky, X, Y, loss="absolute")
    assert_same(again(jobs=2), again())


@pytest.mark.parametrize("through", ["store", "resume"])
@pytest.mark.parametrize("stop", [1, 25])
def test_an_interrupted_job_goes_on_to_the_same_result(tmp_path, through, stop):
    spy = Spy(stop)
    options = {"store": tmp_path / "fits.uq"} if through == "store" else {}
    with pytest.raises(KeyboardInterrupt) as interrupt:
        error(spy, IDS, Y, **options)
    options = options or {"resume": interrupt.value.result}
    assert_same(error(spy, IDS, Y, **options), error(PROBLEM.fit, X, Y))
    assert_same(error(spy, IDS, Y, budget=60, **options), error(PROBLEM.fit, X, Y, budget=60))
    assert len(spy.trained) == (60 if through == "store" else 100 - stop)
    with pytest.raises(UQError, match="the loss"):
        error(spy, IDS, Y, loss="absolute", **options)


def test_a_changed_estimator_cannot_resume():
    with pytest.raises(UQError, match="not runs of this job"):
        earlier = error(LinearRegression(), X, Y, budget=20)
        error(LinearRegression(fit_intercept=False), X, Y, resume=earlier)


def test_a_time_budget(clock):
    def fit(X, y):
        clock.advance(0.002)
        return PROBLEM.fit(X, y)

    result = error(fit, X, Y, budget="0.5s")
    assert 0.35 < clock.now <= 0.5
    assert cell(result).lower < PROBLEM.error(X, Y) < cell(result).upper


def test_a_saved_result_gives_intervals_at_another_level(tmp_path):
    again = partial(error, PROBLEM.fit, X, Y, method="all", budget=100)
    again().to_netcdf(tmp_path / "error.nc")
    loaded = jupyter_uq.load(tmp_path / "error.nc")
    assert_same(loaded.uq.intervals(level=0.9), again(level=0.9))
    assert cell(loaded.uq.intervals(side="upper")).upper == pytest.approx(
        cell(again(level=0.9)).upper
    )


# The magic

SETUP = """
    import jupyter_uq
    from sklearn.linear_model import LinearRegression
    features, target = jupyter_uq.examples.regression().sample(np.random.default_rng(0)).values()
    model = LinearRegression()
    def pinball(y, p): return np.maximum(0.9 * (y - p), 0.1 * (p - y))
"""


@pytest.mark.parametrize(
    ("flag", "loss"),
    [("", "squared"), ("--loss absolute", "absolute"), ("--loss pinball", pinball)],
)
def test_the_magic_is_the_function(notebook, flag, loss):
    notebook.run(SETUP)
    line = f"features target -b 40 --seed 1 {flag}"
    result = notebook.uq(line, "model.fit(features, target)", "uq_error")
    assert_same(result, error(PROBLEM.fit, X, Y, loss=loss))
    assert not hasattr(notebook.ns["model"], "coef_")
    assert np.array_equal(notebook.ns["target"], Y)


def test_a_predictor_that_reads_the_notebook_sees_the_training_rows_only(notebook):
    notebook.run(SETUP)
    body = "lambda new: np.isin(new[:, 0], features[:, 0]) * 1e6 + target.mean()"
    result = notebook.uq("features target -b 40 --seed 1", body, "uq_error")
    assert_same(result, error(mean_of, X, Y))


@pytest.mark.parametrize(
    ("line", "body", "message"),
    [
        ("features", "model", "features and then the targets"),
        ("features target", "model", "never reads target"),
        ("features target", "model.fit(features, target).coef_", "predict method"),
        ("features target --loss nope", "model.fit(features, target)", "The loss must be"),
        ("features target --noisy", "model.fit(features, target)", "no option --noisy"),
    ],
)
def test_the_magic_refuses(notebook, line, body, message):
    notebook.run(SETUP)
    with pytest.raises(UQError, match=message):
        notebook.uq(line, body, "uq_error")


@pytest.mark.slow
def test_the_magic_in_a_kernel_with_workers(kernel):
    kernel.run(SETUP)
    outputs = kernel.run("""
        %%uq_error features target -b 40 --seed 1 --loss pinball -j 2 -o found
        model.fit(features, target)
    """)
    assert "out_of_bag" in str(outputs)
    expected = cell(error(PROBLEM.fit, X, Y, loss=pinball))
    assert kernel.value("float(found.upper[0, 0])") == pytest.approx(float(expected.upper))


def test_a_counter_in_a_module_does_not_stop_a_prediction_error_going_on(
    notebook, tmp_path, monkeypatch
):
    source = "calls = 0\ndef fit(y):\n    global calls\n    calls += 1\n    return y.mean()\n"
    (tmp_path / "counting_fit.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    notebook.run("import counting_fit\nX, y = np.random.default_rng(0).normal(size=(2, 40))")
    cell = "level = counting_fit.fit(y)\nlambda new: np.full(len(new), level)"
    notebook.uq("X y -b 20 --seed 1 -o first", cell, "uq_error")
    assert notebook.uq("X y -b 40 --resume first", cell, "uq_error").sizes["run"] == 40
