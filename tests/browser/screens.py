"""Screenshots of the report in JupyterLab, for the manual and for looking at.

python tests/browser/screens.py FOLDER [NAME ... | voila]
"""

import re
import sys
import tempfile
from pathlib import Path

from lab import PANEL, open_lab, open_voila

SETUP = """
%load_ext jupyter_uq
import time, numpy as np, pandas as pd, statsmodels.formula.api as smf
from scipy import stats
from sklearn.linear_model import LinearRegression
rng = np.random.default_rng(0)
x = rng.lognormal(size=300)
few = x[:9]
homes = pd.DataFrame({"area": rng.normal(120, 30, 200), "age": rng.uniform(0, 60, 200),
                      "rooms": rng.integers(2, 7, 200),
                      "district": rng.choice(["centre", "east", "harbour", "north"], 200)})
homes["price"] = (40_000 + 1_800 * homes.area - 700 * homes.age + rng.normal(0, 40_000, 200)
                  + 50_000 * (homes.district == "centre"))
X, y = homes[["area", "age"]], homes.price / 1000
repairs = pd.DataFrame(rng.normal(size=(400, 7)) * [1, 30, 1, 5, 1, 200, 1], columns=[*"abcdefg"])
repairs["site"] = np.repeat([f"site {i}" for i in range(20)], 20)
repairs["hours"] = (8 + repairs.a - 0.02 * repairs.b + 0.002 * repairs.f + rng.normal(size=400)
                    + np.repeat(rng.normal(0, 2, 20), 20))
demand, price = stats.norm(100, 15), stats.uniform(4, 2)
gaps, service = rng.exponential(1, 400), rng.exponential(0.7, 200)

def mean_wait(gaps, service, rng, customers=200):
    time.sleep(0.02)
    walk = np.cumsum(rng.choice(service, customers) - rng.choice(gaps, customers))
    return np.mean(walk - np.minimum.accumulate(np.minimum(walk, 0)))
"""
QUEUE = "%%uq gaps service --noisy -b 60 --seed 1 -o wait\nmean_wait(gaps, service, rng)"
REGRESSION = '%%uq homes --seed 1\nsmf.ols("price ~ area + age + rooms", homes).fit().params'
CLUSTERED = '%%uq repairs --seed 1\nsmf.ols("hours ~ a+b+c+d+e+f+g", repairs).fit().params'
CELLS = {
    "manual": "%%uq x -m balanced,batching,batched_jackknife -b 40 --seed 1 -o median\n"
    "np.median(x)",
    "default": "%%uq x --seed 1\nx.mean()",
    "regression": REGRESSION,
    "group-by": '%%uq homes --seed 1\nhomes.groupby("district").price.mean()',
    "curve": "%%uq x --seed 1\ndays = np.linspace(0.25, 6, 47)\n"
    "surviving = pd.Series([np.mean(x > day) for day in days], days)",
    "scenarios": "%%uq gaps service --noisy -b 40 --seed 1\n"
    '{"one server": mean_wait(gaps, service, rng), "faster": mean_wait(gaps, service / 2, rng)}',
    "no-data": "%%uq --noisy --seed 1\nrng.exponential(size=50).max()",
    "by-input": "%%uq demand price --by-input -b 100 --seed 1\ndemand * price",
    "all-methods": "%%uq x -m all -b 60 --seed 1\nnp.median(x)",
    "noisy-queue": QUEUE,
    "warnings": "%%uq few -m balanced,percentile --seed 1\nfew.mean()",
    "prediction-error": "%%uq_error X y --seed 1\nLinearRegression().fit(X, y)",
}


def shoot(lab, outputs, path):
    lab.page.wait_for_timeout(700)  # widgets lay themselves out after they appear
    cell = outputs.locator("xpath=ancestor::div[contains(@class, 'jp-CodeCell')]")
    cell.screenshot(path=path)


def show(lab, source):
    outputs = lab.run(source)
    outputs.get_by_role("button", name="Explore").wait_for()
    return outputs


def press(outputs, button, awaited):
    outputs.get_by_role("button", name=button).click()
    outputs.get_by_text(awaited).first.wait_for()


def remedy(lab, folder):
    outputs = show(lab, CLUSTERED)
    shoot(lab, outputs, folder / "cluster-before.png")
    press(outputs, "Use --cluster site", "To keep the new one")
    shoot(lab, outputs, folder / "cluster-after.png")


def compare(lab, folder):
    outputs = show(lab, CELLS["group-by"])
    press(outputs, "Differences", "Could be the lowest")
    shoot(lab, outputs, folder / "differences.png")
    outputs = show(lab, CELLS["default"])
    press(outputs, "Check", "Checked")
    shoot(lab, outputs, folder / "checked.png")
    shoot(lab, lab.run("_uq"), folder / "dataset.png")
    shoot(lab, lab.run("import jupyter_uq\njupyter_uq.playground()"), folder / "playground.png")


def afterwards(lab, folder):
    """In the dark theme, after a restart, and reopened. It ends the notebook, so it comes last."""
    cell = lab.page.evaluate(f"{PANEL}.content.widgets.length")
    outputs = show(lab, CELLS["default"])
    lab.command("apputils:change-theme", theme="JupyterLab Dark")
    lab.page.wait_for_timeout(2500)
    shoot(lab, outputs, folder / "dark.png")
    lab.save()
    lab.page.evaluate(f"{PANEL}.sessionContext.restartKernel()")
    shoot(lab, outputs, folder / "restarted.png")
    lab.close()
    lab.open("screens.ipynb")
    lab.page.wait_for_timeout(2500)
    shoot(lab, lab.outputs(cell), folder / "reopened.png")


def act(lab, folder):
    outputs = show(lab, QUEUE)
    outputs.get_by_role("button", name="Explore").click()
    outputs.get_by_role("tab", name="What runs buy").click()
    shoot(lab, outputs, folder / "what-runs-buy.png")
    outputs.get_by_role("button", name="Add a method").click()
    outputs.get_by_text("So far:").wait_for()
    outputs.screenshot(path=folder / "adding-a-method.png")
    outputs.get_by_text("To get the same again").wait_for()
    shoot(lab, outputs, folder / "method-added.png")


def readme(lab, folder):
    """The README's first example, read from the README so that the two cannot differ."""
    text = (Path(__file__).parents[2] / "README.md").read_text()
    setup, cell, *_ = re.findall(r"^```python\n(.*?)^```", text, re.S | re.M)
    lab.run(setup)
    shoot(lab, show(lab, cell), folder / "readme.png")


def narrow(lab, folder):
    lab.page.set_viewport_size({"width": 560, "height": 2200})
    for name in ("default", "regression", "all-methods"):
        shoot(lab, show(lab, CELLS[name]), folder / f"{name}-560px.png")


TOURS = {tour.__name__: tour for tour in (remedy, compare, act, readme, narrow, afterwards)}


def voila(folder):
    """Voila has a server of its own."""
    cells = [SETUP, CELLS["default"], CLUSTERED]
    with tempfile.TemporaryDirectory() as work, open_voila(Path(work), cells) as page:
        page.set_viewport_size({"width": 700, "height": 1150})
        press(page, "Use --cluster site", "To keep the new one")
        page.screenshot(path=folder / "voila.png")
        page.goto(f"{page.url.partition('?')[0]}?theme=dark")
        page.get_by_role("button", name="Use --cluster site").wait_for()
        page.wait_for_timeout(700)
        page.screenshot(path=folder / "voila-dark.png")


def main(folder, names):
    with tempfile.TemporaryDirectory() as work, open_lab(Path(work), 2200, 1.25) as lab:
        lab.create("screens.ipynb")
        lab.command("application:toggle-left-area")
        lab.page.set_viewport_size({"width": 700, "height": 2200})
        lab.run(SETUP)
        for name in names or [*CELLS, *TOURS]:
            if name in CELLS:
                shoot(lab, show(lab, CELLS[name]), folder / f"{name}.png")
            else:
                TOURS[name](lab, folder)


if __name__ == "__main__":
    if sys.argv[2:] == ["voila"]:
        voila(Path(sys.argv[1]))
    else:
        main(Path(sys.argv[1]), sys.argv[2:])
