"""Data that the answer rests on, though the magic's line does not name them."""

import numpy as np
import pytest
from remedy_tools import has_stderr

SETUP = """
import random
from scipy import stats
world = np.random.default_rng(0)
df = pd.DataFrame({"held": world.random(3000) < 0.1, "spend": world.gamma(4, 10, 3000)})
control, treat = df[df.held], df[~df.held]
observed = world.gamma(5, 10, 60)
"""


@pytest.fixture
def book(notebook):
    notebook.run(SETUP)
    return notebook


def doubts(book, line, cell):
    return {n.code: n.text for n in book.uq(f"{line} --seed 1", cell).uq.notes if n.warning}


ARMS = {
    "frames": "a, b = treat, control; mean = lambda arm: arm.spend.mean()",
    "series": "a, b = treat.spend, control.spend; mean = np.mean",
    "lists": "a, b = list(treat.spend), list(control.spend); mean = np.mean",
    "events": "a, b = (1 * (arm.spend.values > 60) for arm in (treat, control)); mean = np.mean",
}


@pytest.mark.parametrize("arms", ARMS.values(), ids=ARMS)
def test_the_other_arm(book, arms):
    book.run(arms)
    assert "--fixed b" in doubts(book, "a", "mean(a) - mean(b)")["not-resampled"]
    assert not doubts(book, "a --fixed b", "mean(a) - mean(b)")
    assert not doubts(book, "a b", "mean(a) - mean(b)")


def test_a_number_from_the_other_arm(book):
    book.run("baseline = control.spend.mean()")
    cell = "treat.spend.mean() - baseline"
    for line in ("treat", "treat --upstream"):
        assert "Name control as an input too" in doubts(book, line, cell)["not-resampled"]
    assert not doubts(book, "treat --fixed baseline", cell)
    assert not doubts(book, "treat --fixed control", cell)
    assert not doubts(book, "treat control --upstream", cell)
    welch = np.hypot(book.ns["treat"].spend.sem(), book.ns["control"].spend.sem())
    assert has_stderr(book.ns["_uq"], welch)


@pytest.mark.parametrize(
    ("earlier", "line", "cell"),
    [
        ("grid = np.linspace(20, 80, 40)", "observed", "np.interp(observed, grid, grid).mean()"),
        (
            "bell = stats.norm.pdf(range(50), 25, 9)",
            "observed",
            "observed.mean() * bell[9]",
        ),
        ("rota = [3, 5, 8, 6, 9, 7, 4, 6, 8, 5, 3, 2]", "observed", "observed.mean() / sum(rota)"),
        ("prices = pd.DataFrame({'p': world.random(50)})", "df", "df.spend.mean() * prices.p[0]"),
        (
            "X, y, new = world.normal(size=(80, 2)), world.normal(size=80), world.random((30, 2))",
            "X y",
            "(new @ np.linalg.lstsq(X, y)[0])[0]",
        ),
        (
            "train, test = df[:2000], df[2000:]; guess = train.spend.mean()",
            "test",
            "(test.spend - guess).abs().mean()",
        ),
    ],
)
def test_grids_settings_and_a_trained_model_are_no_samples(book, earlier, line, cell):
    book.run(earlier)
    assert not doubts(book, line, cell)


SIMULATIONS = {
    "parameters": "mu, sd = observed.mean(), observed.std()\ndraws = world.normal(mu, sd, 4000)",
    "in one line": "draws = observed.mean() + 20 * world.standard_normal(4000)",
    "a fit": "law = stats.norm(*stats.norm.fit(observed))\nz = law.rvs(4000)\ndraws = z + 0",
    "a helper": (
        "mu = np.mean(observed)\ndef day():\n    return random.gauss(mu, 20)\n"
        "draws = [day() for _ in range(4000)]"
    ),
    "a loop": (
        "mu = np.mean(observed)\ndraws = []\nfor _ in range(4000):\n"
        "    draws.append(world.normal(mu, 20))"
    ),
    "the data themselves": "draws = world.choice(observed, 4000)",
}


@pytest.mark.parametrize("earlier", SIMULATIONS.values(), ids=SIMULATIONS)
def test_naming_the_draws_of_a_fitted_simulation(book, earlier):
    book.run(earlier)
    found = doubts(book, "draws", "np.mean(draws)")
    assert "Name observed in place of draws" in found["simulated-input"]
    assert not doubts(book, "draws --fixed observed", "np.mean(draws)")
    assert not doubts(book, "observed --upstream --noisy -b 60", "np.mean(draws)")
    assert has_stderr(book.ns["_uq"], book.ns["observed"].std() / np.sqrt(60))


def test_stacked_imputations_are_sent_back_to_the_raw_data(book):
    book.run("""
        raw = pd.DataFrame({"id": np.arange(200), "y": world.normal(size=200)})
        raw.loc[::3, "y"] = np.nan
    """)
    book.run("""
        filled = pd.concat(
            [raw.assign(y=raw.y.fillna(pd.Series(world.normal(size=200)))) for _ in range(5)]
        )
    """)
    (text,) = doubts(book, "filled", "filled.y.mean()").values()
    line = text.partition("The line is: %%uq ")[2]
    assert line == "-q raw --seed 1 --upstream --noisy"
    assert not doubts(book, line.replace("--seed 1", ""), "filled.y.mean()")


@pytest.mark.parametrize(
    "earlier",
    [
        "x = world.normal(50, 10, 200)",
        "z = world.normal(size=200)\nx = 2 * z + world.normal(size=200) * z.std()",
        "x = world.choice(df.spend, 200)",
        "k = world.geometric(0.4, 150)\nx = world.normal(size=k.sum())",
        "x = df.groupby(np.arange(3000) % 200).spend.mean()",
        "x = df.spend[df.spend < df.spend.quantile(0.9)].to_numpy()",
        "x = world.choice(np.arange(20), 200) + world.random(200)",
    ],
)
def test_made_up_data_and_samples_of_data_are_no_simulation(book, earlier):
    book.run(earlier)
    assert not doubts(book, "x", "np.mean(x)")


@pytest.mark.parametrize(
    ("earlier", "cell", "name"),
    [
        ("typical = df.spend.mean()", "observed.mean() / typical", "df"),
        ("", "observed.mean() / df.spend.median()", "df"),
        (
            "readings = np.array([0.352, 0.329, 0.371])",
            "observed.std() * readings.mean()",
            "readings",
        ),
    ],
)
def test_an_estimate_from_data_of_another_kind(book, earlier, cell, name):
    book.run(earlier)
    assert f"--fixed {name}" in doubts(book, "observed", cell)["not-resampled"]
    assert not doubts(book, f"observed --fixed {name}", cell)
    assert "not-resampled" not in doubts(book, f"observed {name} --upstream", cell)


def test_users_who_ordered_nothing(book):
    book.run("""
        users = pd.DataFrame({"user_id": np.arange(1500)})
        orders = pd.DataFrame({"user_id": np.repeat(np.arange(1500), world.poisson(0.8, 1500))})
        orders["amount"] = world.gamma(8, 6, len(orders))
    """)
    cell = "orders.amount.sum() / len(users)"
    for line in ("orders", "orders --cluster user_id"):
        assert "Name users as an input too" in doubts(book, line, cell)["not-resampled"]
    assert not doubts(book, "orders users --cluster user_id", cell)
    assert has_stderr(book.ns["_uq"], np.sqrt(0.8 * (48**2 + 8 * 36) / 1500))


def test_a_p_value_is_no_parameter(book):
    result = book.uq("observed --seed 1", "stats.ttest_1samp(observed, 50)")
    assert [n.outputs for n in result.uq.notes if n.code == "p-value"] == [("pvalue",)]
    assert "p-value" in doubts(book, "observed", "stats.ttest_1samp(observed, 50).pvalue")
    assert "p-value" not in doubts(book, "observed", "step_value = observed.mean()")


@pytest.mark.parametrize("name", ["strain", "valid_rows", "train"])
@pytest.mark.parametrize(
    "cell",
    [
        "observed.mean() / typical",
        "(observed - typical).mean()",
        "gap = observed.mean() - typical\nabs(gap)",
        "(observed - typical).std() + np.abs(observed - typical).mean() / typical",
        "np.mean(observed**2) / typical",
    ],
)
def test_no_name_excuses_an_estimate(book, name, cell):
    book.run(f"{name} = df.spend\ntypical = {name}.mean()")
    assert f"--fixed {name}" in doubts(book, "observed", cell)["not-resampled"]


SPLIT = """
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error
A, B = world.normal(size=(200, 2)), world.normal(size=(80, 2))
a, b = (each.sum(axis=1) + world.normal(size=len(each)) for each in (A, B))
mu, sd, level = A.mean(axis=0), A.std(axis=0), a.mean()
model = Ridge().fit((A - mu) / sd, a - level)
w = np.linalg.lstsq((A - mu) / sd, a - level)[0]
def scaled(rows): return (rows - mu) / sd
def rmse(truth, guess): return np.sqrt(np.mean((truth - guess) ** 2))
"""


@pytest.mark.parametrize(
    "cell",
    [
        "model.score((B - mu) / sd, b - level)",
        "Z = (B - mu) / sd\nguess = model.predict(Z) + level\nmean_absolute_error(b, guess)",
        "rmse(b, model.predict(scaled(B)) + level)",
        "errors = b - level - scaled(B) @ w\nnp.mean(errors**2)",
        "1 - np.sum((b - level - scaled(B) @ w) ** 2) / np.sum((b - level) ** 2)",
        "np.mean((scaled(B) @ w > level) == (b > 0))",
    ],
)
def test_what_a_judged_predictor_was_learnt_from_is_no_sample(book, cell):
    book.run(SPLIT)
    assert "not-resampled" not in doubts(book, "B b", cell)
