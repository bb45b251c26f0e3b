"""Rows that are chosen settings, estimates with errors, or a survey; and their lookalikes."""

import numpy as np
import pandas as pd
import pytest

from jupyter_uq import run

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_uq.UQWarning")


def doubt(model, data):
    found = [n for n in run(model, data, seed=1).uq.notes if n.code == "not-a-sample"]
    return found[0].text if found else ""


def curve(x, rng):
    return pd.DataFrame({"dose": x, "y": np.sin(2 * x) + rng.normal(0, 0.05, len(x))})


def cubic(d):
    return np.polyfit(d.dose, d.y, 3)


@pytest.mark.parametrize("x", [np.linspace(0, 3, 25), np.linspace(0, 3, 12).repeat(2)])
def test_even_settings_along_a_curve(x):
    assert "settings that were chosen" in doubt(cubic, curve(x, np.random.default_rng(0)))


def test_settings_that_were_drawn_are_a_sample():
    rng = np.random.default_rng(0)
    assert not doubt(cubic, curve(rng.uniform(0, 3, 25), rng))


def areas():
    rng = np.random.default_rng(0)
    return pd.DataFrame({"estimate": rng.uniform(50, 400, 40), "se": rng.uniform(5, 15, 40)})


def test_estimates_whose_errors_are_not_read():
    assert "scipy.stats.norm" in doubt(lambda d: d.estimate.sum(), areas())


def test_a_meta_analysis_has_allowed_for_them():
    assert not doubt(lambda d: np.average(d.estimate, weights=d.se**-2), areas())


def survey(replicate):
    rng = np.random.default_rng(0)
    weight = rng.uniform(50, 150, 200)
    numbered = {f"w{r}": replicate(weight, rng) for r in range(32)}
    return pd.DataFrame({"y": rng.normal(size=200), "weight": weight, **numbered})


def weighted(d):
    return np.average(d.y, weights=d.weight)


def test_replicate_weights():
    fay = survey(lambda weight, rng: weight * rng.choice([0.5, 1.5], 200))
    assert "32 columns" in doubt(weighted, fay)


def test_other_numbered_columns():
    assert not doubt(weighted, survey(lambda weight, rng: rng.integers(1, 6, 200)))
