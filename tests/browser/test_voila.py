"""The report as an app. Voila replaces no ordinary output, so there every part is a widget."""

import numpy as np
from lab import expect, open_voila, require

import jupyter_uq

CELLS = [
    "%load_ext jupyter_uq\nimport numpy as np\nx = np.random.default_rng(0).lognormal(size=100)",
    "%%uq x --seed 1\nx.mean()",
]


def answer(**options):
    x = np.random.default_rng(0).lognormal(size=100)
    _, lower, upper = jupyter_uq.run(np.mean, x, seed=1, **options).uq.interval()
    return f"{options['level']}% interval {lower:.2f} to {upper:.2f}"


def test_the_slider_and_the_buttons_change_the_numbers(tmp_path):
    require("voila")
    with open_voila(tmp_path, CELLS) as page:
        headline, picture = page.locator(".uq-answer"), page.locator(".uq img")
        expect(headline).to_contain_text(answer(level=95))
        first = picture.get_attribute("src")
        page.get_by_role("button", name="Explore").click()
        page.get_by_role("slider").press("ArrowLeft")
        expect(headline).to_contain_text(answer(level=90))
        expect(picture).not_to_have_attribute("src", first)
        page.get_by_role("button", name="More runs").click()
        expect(page.locator(".uq-line")).to_have_text("%%uq x -b 40 --seed 1 --level 0.9")
        expect(headline).to_contain_text(answer(level=90, budget=40))
        page.screenshot(path=tmp_path / "voila.png")
