"""The playground scores real intervals against the right truth, with or without its widgets."""

import doctest
import importlib
import math

import numpy as np
import pytest

from jupyter_uq import UQError, playground
from jupyter_uq.studies.distributions import STATISTICS, named_populations
from jupyter_uq.views import frontend
from jupyter_uq.views.playground import picture
from jupyter_uq.views.playground.screen import PlaygroundScreen


@pytest.mark.parametrize(
    ("population", "statistic", "truth"),
    [
        ("normal", "90th percentile", 1.2815516),
        ("uniform", "standard deviation", math.sqrt(1 / 12)),
        ("exponential", "median", math.log(2)),
        ("heavy-tailed", "standard deviation", math.sqrt(3)),
        ("lognormal", "mean", math.exp(0.5)),
        ([1, 2, 3, 10], "mean", 4),
        ([1, 2, 3, 10], "median", 2.5),
        ([1, 2, 3, 10], "standard deviation", math.sqrt(12.5)),
        ([1, 2, 3, 10], "90th percentile", 10),
    ],
)
def test_truth(population, statistic, truth):
    assert playground(population, statistic, samples=1, seed=1).board.truth == pytest.approx(truth)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_estimates_are_of_the_sample_that_is_shown(statistic):
    board = playground(statistic=statistic, n=41, method="cheap", samples=3, seed=1).board
    ranked = np.sort(board.latest)
    by_hand = {
        "mean": ranked.sum() / 41,
        "median": ranked[20],
        "standard deviation": math.sqrt(((ranked - ranked.mean()) ** 2).sum() / 40),
        "90th percentile": ranked[36],
    }
    assert board.ends[0, 0, -1] == pytest.approx(by_hand[statistic])


def test_coverage_agrees_with_theory():
    """The truth is like one more resample, so it falls between two others one time in three."""
    game = playground(
        "normal", n=200, method=["cheap", "percentile"], budget=3, samples=300, seed=1
    )
    coverage = game.summary().coverage
    assert abs(coverage["cheap"] - 0.95) < 4 * math.sqrt(0.95 * 0.05 / 300)
    assert abs(coverage["percentile"] - 1 / 3) < 4 * math.sqrt(2 / 9 / 300)


def test_drawing_adds_new_samples_and_a_seed_repeats_them():
    first, second = (playground(samples=3, seed=2) for _ in range(2))
    before = first.board.ends.copy()
    ends = first.draw(3).draw().board.ends
    assert np.array_equal(ends[..., :3], before)
    assert len(set(ends[0, 0])) == 7
    assert np.array_equal(ends, second.draw(3).draw().board.ends)
    assert "of 7" in repr(first)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"population": "Gamma"}, "Choose from normal"),
        ({"statistic": "medain"}, "Did you mean 'median'"),
        ({"population": [[1, 2], [3, 4]]}, "one column"),
        ({"population": [1, np.nan]}, "Drop them"),
        ({"population": [1, 1]}, "two different"),
        ({"population": range(10**15)}, "does not fit in memory"),
        ({"n": 1}, "2 or more"),
        ({"n": 10**10}, "n=10,000,000,000 passes the playground's limit of 10,000,000"),
        ({"n": 1e30}, "limit of 10,000,000"),
        ({"budget": 10**10}, "budget=.* limit of 10,000,000"),
        ({"samples": 10**10}, "samples=.* limit of 1,000,000"),
        ({"samples": -1}, "0 or more"),
        ({"method": "all"}, "room for 6"),
        ({"method": "percentile", "budget": 2}, "percentile"),
    ],
)
def test_bad_choices(given, message):
    with pytest.raises(UQError, match=message):
        playground(**given)


def test_it_starts_empty_and_a_first_draw_is_the_seeds_first():
    game = playground(seed=2)
    assert game.board.samples == 0 and "Nothing is drawn yet" in repr(game)
    assert picture.render(game.board) and game.summary().coverage.isna().all()
    assert np.array_equal(game.draw(3).board.ends, playground(samples=3, seed=2).board.ends)


def test_too_large_a_draw_is_refused_and_leaves_the_stack():
    game = playground(method="cheap", budget=3, samples=2)
    with pytest.raises(UQError, match="limit of 1,000,000"):
        game.draw(10**10)
    assert game.board.samples == 2


def test_picture_stacks_the_newest_samples_and_marks_the_misses():
    board = playground(method="cheap", budget=3, level=0.5, samples=120, seed=1).board
    _, running, stack = picture.compose(board).axes
    lower, upper = board.ends[1:, 0]
    missed = [k + 1 for k in range(120) if upper[k] < 1 or lower[k] > 1]
    (crosses,) = (line for line in stack.lines if line.get_marker() == "X")
    assert list(crosses.get_xdata()) == [k for k in missed if k > 20]
    (line,) = (line for line in running.lines if line.get_label() == "cheap")
    assert line.get_ydata()[-1] == pytest.approx(100 * (1 - len(missed) / 120))


@pytest.fixture
def page(monkeypatch):
    """The outputs that a front end would be sent."""
    sent = []
    monkeypatch.setattr(frontend, "in_notebook", lambda: True)
    monkeypatch.setattr("IPython.display.display", lambda bundle, **options: sent.append(bundle))
    return sent


def test_without_widgets_it_is_a_picture(page, monkeypatch):
    monkeypatch.setenv("JUPYTER_UQ_WIDGETS", "0")
    playground([0, 0, 0, 1], "median", samples=1, seed=1)._ipython_display_()
    (output,) = page
    assert output.keys() == {"text/html", "text/plain", "image/png"}
    assert "median of your own population is 0." in output["text/plain"]


def test_controls(page, monkeypatch):
    monkeypatch.delenv("JUPYTER_UQ_WIDGETS", raising=False)
    monkeypatch.setattr(picture, "render", lambda board: b"png")
    game = playground(n=17, samples=2, seed=1)
    screen = PlaygroundScreen(game)
    screen.open()
    menus = {menu.description: menu for menu in screen._controls.menus}
    buttons = {button.description: button for button in screen._controls.buttons}
    assert list(menus["Population"].options) == list(named_populations())
    buttons["Draw 20"].click()
    assert "of 22" in page[-1]["text/plain"]
    menus["Runs"].value = 2  # too few for percentile
    assert "previous choice" in page[-1]["text/plain"]
    assert game.board.samples == 22
    assert menus["Runs"].value == game.board.setup.budget
    assert not buttons["Draw 1"].disabled
    menus["Runs"].value = 5
    menus["Population"].value = "uniform"
    menus["Level"].value = 0.5
    assert game.board.setup == ("uniform", "mean", 17, 5, 0.5)
    assert (game.board.samples, game.board.truth) == (2, 0.5)
    before = game.board.latest
    buttons["Start again"].click()
    assert not np.array_equal(before, game.board.latest)


def test_docstring_example():
    failed, tried = doctest.testmod(importlib.import_module("jupyter_uq.api.playground"))
    assert tried
    assert not failed
