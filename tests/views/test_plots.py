"""Each kind of plot shows the result's own numbers, and nothing falls off the report's picture."""

import io
import subprocess
import sys
from functools import cache
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.views import plots
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report import picture

X = np.random.default_rng(0).lognormal(size=100)
LABELS = ["a very long label " * 6, "<b>a</b>", "$x_1$", r"$\oops$", "θ", "a/b"]


def failing(x):
    return 1 / 0 if x[0] > 2 and not np.array_equal(x, X) else x.mean()


def interrupted():
    calls = iter(range(6))

    def model(x):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return x.mean()

    with pytest.raises(KeyboardInterrupt):
        jupyter_uq.run(model, X, method="cheap,batched_jackknife", seed=1)
    return jupyter_uq.last_result()


def mean_predictor(X, y):
    return lambda rows: np.full(len(rows), y.mean())


def normal_sample(rng):
    return rng.normal(size=30)


@cache
def case(name):
    def run(model=np.mean, data=X, **options):
        return jupyter_uq.run(model, data, seed=1, **options)

    def study(**options):
        return jupyter_uq.coverage(np.mean, normal_sample, 0, trials=20, seed=1, **options)

    return {
        "plain": lambda: run(method="cheap,batching,percentile"),
        "all": lambda: run(method="all", budget=60),
        "one-sided": lambda: run(side="upper"),
        "failed": lambda: run(failing, method="cheap,batched_jackknife", budget=40),
        "labels": lambda: run(lambda x: {k: x.mean() + i for i, k in enumerate(LABELS)}),
        "offset": lambda: run(data=1e9 + X / 1000),
        "flat": lambda: run(data=np.ones(10)),
        "stopped": interrupted,
        "bias": lambda: run(
            lambda x, rng: rng.choice(x, 50).var(), X[:10], method="bias_corrected", budget=200
        ),
        "error": lambda: jupyter_uq.prediction_error(
            mean_predictor, X[:20], X[:20], budget=20, seed=1
        ),
        "study": lambda: study(method="cheap,percentile", budget=[4, 8]),
        "one-sided study": lambda: study(budget=4, side="lower"),
    }[name]()


def draw(result, kind=None, **options):
    ax = Figure().subplots()
    assert result.uq.plot(kind, ax, **options) is ax
    return ax


def segments(ax):
    lines = [s for c in ax.collections if hasattr(c, "get_segments") for s in c.get_segments()]
    return [segment for segment in lines if len(segment)]


def labels(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_intervals_are_drawn_at_their_limits_and_doubts_are_named():
    result = case("plain")
    ax = draw(result, reference=1.5)
    assert labels(ax) == list(result.method.values)
    bars = {int(bar[0, 1]): bar[:, 0] for bar in segments(ax)}
    limits = result.uq.summary()[["lower", "upper"]].values
    np.testing.assert_allclose([bars[y] for y in range(len(limits))], limits)
    doubted = [labels(ax)[t.get_position()[1]] for t in ax.texts if "few-resamples" in t.get_text()]
    assert doubted == ["percentile"]
    rules = {line.get_label()[:9]: line.get_xdata()[0] for line in ax.lines}
    assert rules["reference"] == 1.5 and rules["on the fu"] == pytest.approx(X.mean())


def test_a_vast_interval_runs_off_the_axes_and_does_not_squash_the_rest():
    result = case("plain").copy(deep=True)
    result["upper"].loc["batching"] = 1e6
    ax = draw(result)
    assert ax.get_xlim()[1] < 10
    assert [line.get_ydata().tolist() for line in ax.lines if line.get_marker() == ">"] == [[1]]


def test_no_bar_claims_certainty():
    ax = draw(case("flat"))
    assert not segments(ax)
    assert all(text.get_text().startswith("no variation") for text in ax.texts)


def test_every_run_is_a_dot_or_a_cross():
    result = case("failed")
    ax = draw(result, "runs")
    marks = {
        marker: np.concatenate([d.get_xdata() for d in ax.lines if d.get_marker() == marker])
        for marker in "ox"
    }
    values = result.value.values.ravel()
    assert sorted(marks["o"]) == sorted(values[~np.isnan(values)])
    assert len(marks["x"]) == np.isnan(values).sum() > 0


def test_sources_are_the_results_own():
    result = case("bias")
    variance = result.uq.variance().values.ravel()
    bars = [patch.get_width() for patch in draw(result, "variance").patches]
    assert bars == pytest.approx(100 * variance / variance.sum())
    ax = draw(result, "influence", top=3)
    largest = np.argsort(-np.abs(result.influence.values.ravel()))[:3]
    assert labels(ax) == [f"x, row {row}" for row in largest]
    centres = [bar[:, 0].mean() for bar in segments(ax)]
    assert centres == pytest.approx(result.influence.values[largest, 0])
    assert segments(draw(result, "bias"))[0][:, 0].mean() == pytest.approx(result.bias[0].item())


def test_a_study_shows_its_coverage_and_marks_each_miss():
    study = case("study")
    lines = {line.get_label(): line.get_ydata() for line in draw(study).lines}
    assert lines["percentile"] == pytest.approx(100 * study.coverage.loc["percentile"][:, 0].values)
    assert list(lines["nominal 95%"]) == [95, 95]
    cell = study.sel({"method": "percentile", "budget": 4}).squeeze()
    missed = np.flatnonzero((cell.lower.values > 0) | (cell.upper.values < 0)) + 1
    for ax in (draw(study, "stack", method="percentile", budget=4), draw(cell, "stack")):
        (crosses,) = (line for line in ax.lines if line.get_marker() == "X")
        assert crosses.get_xdata().tolist() == missed.tolist() != []


def test_tick_labels_carry_every_digit_and_do_not_collide():
    ax = draw(case("offset"))
    FigureCanvasAgg(ax.figure).draw()
    shown = [label for label in ax.get_xticklabels() if label.get_text()]
    assert len(shown) > 1
    for label in shown:
        value = float(label.get_text().replace(",", ""))
        assert value == pytest.approx(label.get_position()[0], abs=1e-6)
    for left, right in pairwise(shown):
        assert left.get_window_extent().x1 < right.get_window_extent().x0


def test_users_labels_are_not_read_as_mathematics():
    ax = draw(case("labels"), "outputs")
    assert labels(ax)[1:] == LABELS[1:]
    FigureCanvasAgg(ax.figure).draw()
    for kind in ("intervals", "replay"):
        FigureCanvasAgg(draw(case("labels"), kind, output=r"$\oops$").figure).draw()


PANELS = [
    ("all", "intervals"),
    ("all", "comparison"),
    ("one-sided", "comparison"),
    ("flat", "comparison"),
    ("all", "rows"),
    ("one-sided", "intervals"),
    ("one-sided", "replay budget"),
    ("failed", "intervals"),
    ("failed", "runs"),
    ("labels", "outputs"),
    ("labels", "replay budget"),
    ("offset", "intervals"),
    ("offset", "replay budget"),
    ("flat", "replay budget"),
    ("stopped", "replay budget"),
    ("bias", "variance"),
    ("error", "replay budget"),
    ("study", "coverage width"),
    ("one-sided study", "coverage width"),
    ("one-sided study", "stack"),
]


@pytest.mark.parametrize(("name", "kinds"), PANELS)
def test_nothing_touches_the_edge_of_the_picture(name, kinds):
    png = picture.render(Reading.of(case(name)), {kind: {} for kind in kinds.split()}).png
    pixels = np.array(Image.open(io.BytesIO(png)).convert("L"))
    assert pixels.min() < 100
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255
    assert len(png) < 60_000


def test_the_picture_ignores_the_users_style_and_leaves_it_alone():
    reading = Reading.of(case("plain"))
    usual = picture.render(reading, {"intervals": {}}).png
    with mpl.rc_context({"figure.facecolor": "black", "text.usetex": True, "font.size": 30}):
        assert picture.render(reading, {"intervals": {}}).png == usual
        assert mpl.rcParams["font.size"] == 30


def test_every_kind_works_on_a_reopened_selection(tmp_path):
    case("bias").to_netcdf(tmp_path / "result.nc")
    one = jupyter_uq.load(tmp_path / "result.nc").isel(method=0, output=0)
    for kind in plots.RESULT_KINDS.keys() - {"curve", "differences"}:  # which take several outputs
        ax = draw(one, kind)
        assert ax.has_data() and ax.get_xlabel()


def test_without_axes_a_plot_is_a_pyplot_figure_and_a_refusal_leaves_none():
    before = pyplot.get_fignums()
    ax = case("plain").uq.plot()
    assert pyplot.gca() is ax
    pyplot.close(ax.figure)
    with pytest.raises(UQError, match='method="bias_corrected"'):
        case("plain").uq.plot("bias")
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plain", {"kind": "interval"}, "Did you mean 'intervals'"),
        ("plain", {"kind": "stack"}, "Its kinds are intervals"),
        ("plain", {"method": "chep"}, "Did you mean 'cheap'"),
        ("plain", {"output": "x"}, "no output 'x'"),
        ("plain", {"level": 0.9}, "takes method, output and reference, not level"),
        ("plain", {"reference": "1"}, "finite number"),
        ("plain", {"kind": "replay", "runs": 99}, "from 1 to"),
        ("plain", {"kind": "rows", "input": "z"}, "no input 'z'"),
        ("plain", {"kind": "influence"}, 'method="influence"'),
        ("labels", {"kind": "curve"}, "numbers or dates"),
        ("flat", {"kind": "budget"}, "no width to forecast"),
        ("study", {"kind": "stack", "budget": 5}, "budgets are 4 and 8"),
    ],
)
def test_bad_requests_name_the_remedy(name, options, message):
    with pytest.raises(UQError, match=message):
        draw(case(name), **options)


def test_importing_loads_no_heavy_library_and_a_script_shows_no_bar():
    script = """if True:
        import sys, xarray  # some releases of which import SciPy
        heavy = {"matplotlib", "ipywidgets", "IPython", "scipy", "PIL"} - set(sys.modules)
        import jupyter_uq
        print(sorted(heavy & set(sys.modules)))
        from jupyter_uq.views import progress
        progress._PAUSE = 0  # any job is long enough for a bar
        jupyter_uq.run(lambda x: sum(x) / 9, list(range(9)), budget=4, seed=1)
    """
    done = subprocess.run(
        [sys.executable, "-Wignore", "-c", script], capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("[]\n", "")
