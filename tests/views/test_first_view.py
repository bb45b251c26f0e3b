"""What a report shows before any click, and its remedies, differences and tooltips."""

import io
import re
from base64 import b64decode

import ipywidgets
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from front import Front, words_of
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

import jupyter_uq
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.jobs import chunks
from jupyter_uq.views import terms
from jupyter_uq.views.reading import Row
from jupyter_uq.views.report import picture

RNG = np.random.default_rng(0)
X = RNG.lognormal(size=200)
SITES = np.repeat(np.arange(20), 20)
REPAIRS = pd.DataFrame(
    {"site": [f"s{site}" for site in SITES], "hours": RNG.normal(9 + RNG.normal(0, 2, 20)[SITES])}
)
CLUSTERED = "%%uq repairs -o r --seed 1\nrepairs.hours.mean()"


@pytest.fixture
def front(notebook, monkeypatch):
    monkeypatch.setattr(chunks, "SHORTEST", np.inf)
    notebook.ns.update(x=X, repairs=REPAIRS.copy(), demand=stats.norm(100, 15))
    return Front(notebook, monkeypatch)


@pytest.fixture
def drawn(monkeypatch):
    """The axes of every picture that a report draws."""
    axes, compose = [], picture.compose

    def recording(*arguments):
        figure, words = compose(*arguments)
        axes.extend(figure.axes)
        return figure, words

    monkeypatch.setattr(picture, "compose", recording)
    return axes


def faint_bar(ax):
    (bar,) = (each for each in ax.collections if each.get_label().startswith("before"))
    return tuple(bar.get_segments()[0][:, 0])


@pytest.mark.parametrize(
    ("cell", "random"),
    [
        ("x\nx.mean()", "each of the 200 rows of x, on its own, their number fixed."),
        ("x -b 80\nx.mean()", "each of the 200 rows"),
        ("x --noisy\nx.mean() + rng.normal(0, 0.01)", "fixed; the simulation's own random numbers"),
        ("x --ordered\nx.mean()", "stretches of the 200 rows of x"),
        ("x --population 500\nx.mean()", "on its own, out of 500"),
        ("repairs --cluster site\nrepairs.hours.mean()", "20 clusters of repairs, whole, by site"),
        ("--noisy\nrng.normal(5)", "only the simulation's own random numbers"),
        ("demand\n2 * demand", "demand, from the distribution that you stated"),
        ("x --draw fresh\nx.mean()", "x, as your function draws it"),
    ],
)
def test_one_sound_number_takes_at_most_sixty_words(front, cell, random):
    front.notebook.run("def fresh(x, rng): return rng.lognormal(size=200)")
    front.run(f"%%uq --seed 1 {cell}")
    pages = (re.sub("<details>.*</details>", "", page) for page in front.of("text/html"))
    buttons = [button.description for button in front.every(ipywidgets.Button)]
    shown = " ".join([*map(words_of, pages), *buttons])
    for text in (shown, front.text, repr(front.notebook.ns["_uq"].uq.explore())):
        assert random in text and len(text.split()) <= 60 and "✓" not in text
    assert len(buttons) <= 3 and not front.every(ipywidgets.Tab | ipywidgets.Dropdown)


def test_the_dots_are_the_runs_and_the_bar_is_the_interval():
    result = jupyter_uq.run(np.mean, X, seed=1)
    ax = result.uq.plot("answer", Figure().subplots())
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), np.sort(result.value.values[1:, 0]))
    assert tuple(ax.collections[0].get_segments()[0][:, 0]) == result.uq.interval()[1:]


def test_the_axis_holds_still_and_the_earlier_interval_stays(front, drawn):
    front.run("%%uq x -o r --seed 1\nx.mean()")
    before = front.notebook.ns["r"]
    for level in (0.8, 0.99):
        front.control("Level").value = level
    assert len({ax.get_xlim() for ax in drawn}) == 1
    front.control("More runs").click()
    front.loop.drain()
    assert faint_bar(drawn[-1]) == before.uq.intervals(0.99).uq.interval()[1:]


def test_only_a_check_earns_the_tick(front):
    front.run("%%uq x --seed 1\nx.mean()")
    front.control("Check").click()
    front.loop.drain()
    assert "✓ Checked: " in front.text and "%%uq x --seed 1 --check" in front.text
    with pytest.raises(LookupError):
        front.control("Check")


def test_a_remedy_shows_both_assumptions_and_loses_no_run(front, drawn):
    front.run(CLUSTERED)
    before, button = front.notebook.ns["r"], front.control("Use --cluster site")
    assert "about 20 runs" in button.description
    button.click()
    front.loop.drain()
    after, line = front.notebook.ns["r"], "%%uq repairs -o r --seed 1 --cluster site"
    assert front.notebook.ns["_uq_before"] is before and after.sizes["run"] == 20
    assert faint_bar(drawn[-1]) == before.uq.interval()[1:]
    assert line in front.text and "Warning" not in front.text
    front.run(f"{line}\nrepairs.hours.mean()")
    xr.testing.assert_identical(front.notebook.ns["r"].value, after.value)


@pytest.mark.parametrize(
    ("line", "body", "remedy"),
    [
        ("x -m percentile -b 10", "x.mean()", "-m cheap"),
        ("x", "x.mean() + rng.normal(0, 0.1)", "--noisy"),
        ("walk", "walk.mean()", "--ordered"),
        ("x", "x.mean() + doubled.mean()", "--upstream"),
    ],
)
def test_a_remedy_gives_what_its_line_gives(front, line, body, remedy):
    front.notebook.run("walk = np.convolve(x, np.ones(5), 'valid')\ndoubled = 2 * x")
    front.run(f"%%uq {line}\n{body}")
    before = front.notebook.ns["_uq"]
    front.control(f"Use {remedy}").click()
    front.loop.drain()
    clicked, typed = front.notebook.ns["_uq"], re.findall("%%uq.*", front.text)[-1]
    assert remedy in typed and clicked is not before
    assert "_uq_before" in front.text or set(before.value.values.flat) <= {
        *clicked.value.values.flat
    }
    front.run(f"{typed}\n{body}")
    assert front.notebook.ns["_uq"].uq.interval() == clicked.uq.interval()


def test_a_remedy_on_changed_data_is_not_set_beside_the_old_answer(front, drawn):
    front.run(CLUSTERED)
    front.notebook.run("repairs['hours'] += 1")
    front.control("Use --cluster site").click()
    front.loop.drain()
    assert "The data have changed" in front.text and len(drawn[-1].collections) == 1


def test_a_remedy_that_is_stopped_at_once_changes_nothing(front):
    front.run(CLUSTERED)
    before = front.notebook.ns["r"]
    front.control("Use --cluster site").click()
    front.control("Stop").click()
    front.loop.drain()
    assert front.notebook.ns["r"] is before and "Stopped before any run" in front.live_text


def test_a_remedy_that_cannot_run_gives_its_keywords(front):
    front.notebook.ns["old"] = jupyter_uq.run(lambda d: d.hours.mean(), REPAIRS, seed=1)
    front.run("old.uq.explore()")
    front.control('Use cluster="site"').click()
    assert front.live_text.endswith('\ncluster="site", seed=1\n') and not front.loop.waiting


def test_scenarios_share_an_axis_and_can_be_set_against_a_baseline(front, drawn):
    front.run("%%uq x --seed 1\n{'slow': 2 * x.mean(), 'fast': x.mean() / 9, 'mid': x.mean()}")
    slow, fast, _ = drawn[-1].collections[0].get_segments()
    assert fast[1, 0] < slow[0, 0]
    assert len({len(n) for t in drawn[-1].texts for n in re.findall(r"\.\d+", t.get_text())}) == 1
    front.control("Draw as").value = "an axis each"
    assert "its own axis" in front.text
    front.control("Differences").click()
    front.control("Baseline").value = "mid"
    assert "Could be the lowest: fast. Could be the highest: slow." in front.text
    assert drawn[-1].get_xlabel() == "minus mid, 95% joint interval"
    slow, fast = drawn[-1].collections[0].get_segments()
    assert slow[0, 0] < X.mean() < slow[1, 0] and fast[1, 0] < 0


@pytest.mark.parametrize(
    ("figures", "reference", "side"),
    [
        ((3.2, 0.01, 12.9), 0, ""),
        ((3.2, 0.4, 12.9), 0, ""),
        ((3.2, 2.0, 4.9), 0, "above"),
        ((3.2, 2.001, 4.9), 2, ""),
        ((3.2, -np.inf, 4.9), 6, "below"),
    ],
)
def test_a_verdict_agrees_with_the_digits_and_a_bent_end_clears_nothing(figures, reference, side):
    assert Row("cheap", "wait", *figures, 1, 20, ()).side_of(reference) == side


def test_terms_methods_and_buttons_have_tooltips(front):
    front.run("%%uq x --seed 1\nx.mean()")
    explained = set(re.findall('<abbr title=".+?">(.+?)<', "".join(front.of("text/html"))))
    assert explained >= {"interval", "as random", "runs", "balanced", "std. error", "Seed"}
    assert all(button.tooltip for button in front.every(ipywidgets.Button))
    assert all(terms.tip(name).strip() for name in METHODS)


def test_a_result_alone_shows_its_answer_first_and_other_datasets_are_as_they_were(notebook):
    result = jupyter_uq.run(lambda x: {"a": x.mean(), "b": np.median(x)}, X, seed=1)
    formatters = notebook.shell.display_formatter.formatters
    as_text = formatters["text/plain"]
    as_html = formatters["text/html"].lookup(result)
    difference = result.uq.compare("a", "b")
    assert type(difference) is xr.Dataset and as_text(difference).startswith("a - b = ")
    assert words_of(as_html(result)).startswith("2 estimates") and "xr-wrap" in as_html(result)
    for other in (xr.Dataset({"a": 1}), result.drop_vars("lower")):
        assert as_text(other) == repr(other)


def test_the_band_of_the_limit_survives_the_palette(front):

    front.run("%%uq x --seed 1\nx.mean()")
    front.open("What runs buy")
    pixels = np.array(Image.open(io.BytesIO(b64decode(front.of("image/png")[0]))).convert("RGB"))
    is_pale_grey = (np.ptp(pixels, axis=2) < 8) & (pixels[..., 0] > 200) & (pixels[..., 0] < 240)
    assert is_pale_grey.mean() > 0.02
