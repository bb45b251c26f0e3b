"""What the report says of the methods, and the first picture and headline that it chooses."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jupyter_uq
from jupyter_uq.checks.messages import NOTES
from jupyter_uq.intervals.guide import OTHER
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.views import comparison, naming
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report.tabs import opening

SHAPES = {"outputs": "one axis", "curve": "a band"}
X = np.random.default_rng(0).lognormal(size=300)


def read(model=np.mean, data=X, **options):
    return Reading.of(jupyter_uq.run(model, data, seed=1, **options))


def draw(reading, kind, **options):
    return reading.dataset.uq.plot(kind, Figure().subplots(), **options)


def test_every_method_has_its_plain_words():
    codes = {entry.code for entry in NOTES.values()}
    for method in METHODS.values():
        guide = method.guide
        assert guide.approach is not OTHER and guide.line.endswith("."), method.name
        if guide.twin_of:
            other = METHODS[guide.twin_of].guide
            assert other.approach == guide.approach and not other.twin_of
        assert not guide.shortfall or guide.shortfall.note in {"", *codes}


def test_near_twins_and_doubtful_free_methods_are_folded_unless_named():
    assert comparison.compared(read()) == ["balanced", "cheap"]
    assert comparison.compared(read(method="cheap,cheap_mean")) == ["cheap", "cheap_mean"]
    assert "hybrid" not in comparison.compared(read(method="all", budget=60))
    jumpy = read(np.median, method="balanced,batched_jackknife", budget=40)
    assert "skew_jackknife" in set(jumpy.methods) - set(comparison.compared(jumpy))


def test_the_methods_that_the_same_runs_define_are_on_offer():
    assert comparison.on_same_runs(read()) == ["cheap_mean", "normal", "percentile", "basic"]


def moved(reading, method, *, shift=0.0, stretch=1.0):
    """The result with that method's interval set to the headline's, shifted and stretched."""
    result, first = reading.dataset.copy(deep=True), reading.rows[0]
    centre = first.estimate + shift * first.margin
    figures = {
        "estimate": centre,
        "lower": centre - stretch * (first.estimate - first.lower),
        "upper": centre + stretch * (first.upper - first.estimate),
        "stderr": stretch * first.stderr,
    }
    for name, value in figures.items():
        result[name].loc[method] = value
    return Reading.of(result).pick([first.method, method])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, "The methods agree, so the choice"),
        ({"shift": 0.3, "stretch": 1.1}, "The methods agree"),
        ({"shift": -1}, "Beside cheap, the interval is lower by batching"),
        ({"stretch": 1.5}, "wider by batching"),
        ({"stretch": 0.2}, "narrower by batching"),
    ],
)
def test_the_sentence_says_whether_methods_agree_and_how_they_differ(change, words):
    reading = read(method="cheap,batching", budget=21)
    assert words in comparison.agreement(moved(reading, "batching", **change))


def test_agreement_on_the_same_runs_is_not_made_much_of():
    assert "they read the same runs" in comparison.agreement(read(method="cheap"))


@pytest.mark.parametrize(
    ("model", "data", "marked"),
    [
        (np.median, X, True),
        (lambda x: np.sort(x)[int(0.9 * len(x))], X, True),
        (lambda x: x.max(), X, True),
        (np.mean, X, False),
        (np.std, X, False),
        (lambda x: np.mean(x > 1), X, False),
        (np.mean, np.round(X), False),
    ],
)
def test_a_jackknife_is_marked_only_on_an_output_that_jumps(model, data, marked):
    reading = read(model, data, method="batched_jackknife")
    assert bool(comparison.shortfall(reading, reading.rows[0])) == marked
    assert ("moves in jumps" in repr(reading.dataset.uq.explore())) == marked


@pytest.mark.parametrize(
    ("method", "words"), [("non_nested", "known to miss"), ("inflated", "will miss more often")]
)
def test_methods_that_fall_short_under_noise_get_one_warning(method, words):
    reading = read(lambda x, rng: x.mean() + rng.normal(0, 0.01), method=method, budget=500)
    lines = repr(reading.dataset.uq.explore()).splitlines()
    assert [words in line for line in lines if line.startswith("Warning") and method in line] == [
        True
    ]


def test_a_prediction_error_is_named_by_its_loss_and_its_baseline_is_marked():
    def fit(X, y):
        return lambda rows: np.full(len(rows), y.mean())

    def pinball(y, predicted):
        return np.abs(y - predicted) / 2

    for loss, name in [("absolute", "mean absolute error"), (pinball, "mean pinball")]:
        result = jupyter_uq.prediction_error(fit, X[:40], X[:40], loss=loss, budget=20, seed=1)
        text = repr(result.uq.explore())
        assert text.startswith(f"{name} on new rows = ")
        assert "loo_bootstrap" not in text  # which came free, and so raises nothing
        named = result.uq.intervals(method="out_of_bag,loo_bootstrap")
        assert "Warning: The interval by loo_bootstrap" in repr(named.uq.explore())


@pytest.mark.parametrize(
    ("source", "name", "label"),
    [
        ("\nx.mean()\n", "r", "x.mean()"),
        ("y = x ** 2\nnp.mean(\n    y\n)  # of squares", None, "np.mean( y )"),
        ("!ls\nrate = x.sum()", None, "rate"),
        (f"f({'x, ' * 30})", "r", "r"),
        ("test.<locals>.wait", None, "wait"),
        ("<lambda>", None, ""),
    ],
)
def test_a_scalar_is_named_by_its_expression(source, name, label):
    assert naming.expression(source, name) == label


@pytest.mark.parametrize(
    ("output", "shape"),
    [
        (lambda m: {"a": m, "b": -m}, "outputs"),
        (lambda m: m * np.arange(1, 13), "outputs"),  # coefficients
        (lambda m: m * np.arange(1, 60), "curve"),
        (lambda m: pd.Series(m, np.linspace(0, 1, 11)), "curve"),
        (lambda m: pd.Series(m, pd.date_range("2020-01-01", periods=30)), "curve"),
        (lambda m: {"low": m * np.ones(30), "high": 2 * m * np.ones(30)}, "curve"),
        (lambda m: pd.Series(m, np.random.default_rng(0).permutation(40)), "outputs"),  # codes
    ],
)
def test_several_outputs_open_as_a_forest_or_a_band(output, shape):
    reading = read(lambda x: output(x.mean()), budget=5)
    assert (opening(reading).tab, opening(reading).shape) == ("All outputs", SHAPES[shape])
    assert draw(reading, shape).has_data()


def test_a_band_is_drawn_at_the_limits_over_the_labels():
    at = np.linspace(0.5, 3, 11)
    reading = read(lambda x: pd.Series([np.mean(x > t) for t in at], at))
    ax, first = draw(reading, "curve"), reading.dataset.isel(method=0)
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [at, first.estimate])
    corners = ax.collections[0].get_paths()[0].vertices
    for t, lower, upper in zip(at, first.lower.values, first.upper.values, strict=True):
        heights = corners[np.isclose(corners[:, 0], t), 1]
        assert (heights.min(), heights.max()) == pytest.approx((lower, upper))


def test_outputs_on_different_scales_get_an_axis_each_with_zero_in_line():
    reading = read(lambda x: {"large": 1e4 * x.mean(), "small": -1e-3 * x.mean()})
    ax, first = draw(reading, "outputs"), reading.dataset.isel(method=0)
    ends = [text.get_text() for text in ax.texts if text.get_position()[0] == 1.03]
    for y, bar in enumerate(ax.collections[0].get_segments()):
        reach = float(ends[y].replace(",", ""))
        assert bar[:, 0] * reach == pytest.approx([first.lower[y].item(), first.upper[y].item()])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0"]


def test_zero_is_marked_when_near_and_left_out_otherwise():
    near = read(lambda x: {"a": x.mean() - X.mean(), "b": x.mean() - 1})
    assert [0, 0] in [list(line.get_xdata()) for line in draw(near, "outputs").lines]
    assert "The true value of a could be 0. The rest are clear of it." in repr(
        near.dataset.uq.explore()
    )
    far = read(lambda x: {"a": x.mean() + 100, "b": x.mean() + 101})
    assert draw(far, "outputs").get_xlim()[0] > 100
    assert "clear of 0" not in repr(far.dataset.uq.explore())


@pytest.mark.parametrize(("joint", "words"), [(False, "add joint=True"), (True, "These are joint")])
def test_several_intervals_say_whether_they_hold_together(joint, words):
    assert words in repr(read(lambda x: [x.mean(), x.std()], joint=joint).dataset.uq.explore())


def test_the_comparison_groups_the_methods_and_draws_their_limits():
    reading = read(np.median, method="batching,cheap,batched_jackknife,sectioning", budget=31)
    ax = draw(reading, "comparison", method="batching,cheap,batched_jackknife,sectioning")
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == ["batching", "sectioning", "cheap", "batched_jackknife"]
    for bars in ax.collections:
        for bar in bars.get_segments():
            row = reading.row(labels[int(bar[0, 1])], 0)
            assert bar[:, 0] == pytest.approx([row.lower, row.upper])
    assert [labels[t.get_position()[1]] for t in ax.texts if "⚠" in t.get_text()] == labels[-1:]
