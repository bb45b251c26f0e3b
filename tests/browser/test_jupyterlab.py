"""The report in real JupyterLab. Starting it is most of the cost, so one test takes the tour."""

import json
import re

import pytest
from lab import PANEL, expect, open_lab, require

pytestmark = pytest.mark.slow

SETUP = """
%load_ext jupyter_uq
import os, time, ipywidgets, numpy as np
x = np.random.default_rng(0).lognormal(size=100)

def mean_until_released(x):
    '''After ten runs it waits for a file, so the test decides when the job goes on.'''
    with open("log", "a") as log:
        log.write(".")
    while os.path.getsize("log") > 10 and not os.path.exists("go"):
        time.sleep(0.05)
    return x.mean()
"""


@pytest.fixture
def lab(tmp_path):
    require("jupyterlab")
    with open_lab(tmp_path) as opened:
        yield opened


def expect_plot_and_table(outputs, level):
    picture = outputs.get_by_role("img", name=re.compile("Plot of (answer|comparison)"))
    expect(picture).to_be_visible()
    expect(picture).not_to_have_js_property("naturalWidth", 0)
    expect(outputs.locator("table")).to_contain_text("cheap")
    expect(outputs.locator(".uq-answer")).to_contain_text(f"{level}% interval")


def limits(lab, level):
    code = f"print('%.2f to %.2f' % tuple(wait.uq.intervals({level}).uq.summary().iloc[0, 1:3]))"
    return lab.printed(code)


def watch_progress(lab):
    outputs = lab.start("%%uq x -o wait --seed 1\nmean_until_released(x)")
    expect(outputs.get_by_role("progressbar")).to_be_visible()
    expect(outputs).to_contain_text(re.compile(r"10 of 20 runs in .* left"))
    (lab.folder / "go").touch()
    lab.finish()
    expect_plot_and_table(outputs, 95)
    expect(outputs.get_by_role("progressbar")).to_have_count(0)
    expect(outputs.locator(".uq-answer")).to_contain_text(limits(lab, 95))
    return outputs


def use_controls(lab, outputs):
    outputs.get_by_role("button", name="Explore").click()
    for tab, kind, caption in [
        ("Details", "runs", "Each dot"),
        ("What runs buy", "budget", "width"),
    ]:
        outputs.get_by_role("tab", name=tab).click()
        expect(outputs.get_by_role("img", name=f"Plot of {kind}")).to_be_visible()
        expect(outputs).to_contain_text(caption)
    outputs.get_by_role("tab", name="Compare methods").click()
    expected = limits(lab, 90)
    outputs.get_by_label("percentile").check()
    expect(outputs).to_contain_text("percentile will miss more often")
    table = outputs.locator("table").text_content()
    outputs.get_by_role("slider").press("ArrowLeft")
    expect(outputs.locator(".uq-answer")).to_contain_text(f"90% interval {expected}")
    expect(outputs.locator("table")).not_to_have_text(table)
    outputs.get_by_role("textbox").fill("9")
    outputs.get_by_role("textbox").press("Enter")
    expect(outputs).to_contain_text("clears 9: it lies wholly below it")
    assert (lab.folder / "log").read_text() == "." * 20


def interrupt(lab):
    for name in ("go", "log"):
        (lab.folder / name).unlink()
    outputs = lab.start("%%uq x --seed 1\n{'$a_1$ <b>b</b>': mean_until_released(x)}")
    expect(outputs).to_contain_text("10 of 20 runs")
    lab.command("notebook:interrupt-kernel")
    lab.finish()
    expect(outputs).to_contain_text("KeyboardInterrupt")
    expect(outputs).to_contain_text("The job stopped after 10 of 20 runs")
    expect_plot_and_table(outputs, 95)
    expect(outputs.locator(".uq-answer")).to_contain_text("$a_1$ <b>b</b> ")
    expect(outputs.locator("mjx-container")).to_have_count(0)


def explore_twice(lab):
    outputs = lab.run("print(len(ipywidgets.widgets.widget._instances))\nwait.uq.explore()")
    counts = []
    for _ in range(2):
        lab.command("notebook:run-cell")
        expect_plot_and_table(outputs, 95)  # more than one of either would fail
        counts.append(outputs.locator("pre").first.inner_text())
    assert counts[0] == counts[1]


def reopen(lab):
    import nbformat
    from nbconvert import HTMLExporter

    saved = json.dumps(lab.save())
    assert "<progress" not in saved
    lab.page.evaluate(f"{PANEL}.sessionContext.restartKernel()")
    expect(lab.outputs(2).get_by_role("slider")).to_be_hidden()
    expect(lab.outputs(2).get_by_role("button")).to_have_count(0)
    expect_plot_and_table(lab.outputs(2), 90)
    exported = HTMLExporter().from_notebook_node(nbformat.reads(saved, 4))[0]
    assert "Plot of comparison for mean_until" in exported and "cheap</abbr></td>" in exported
    lab.close()
    lab.open("tour.ipynb")
    expect_plot_and_table(lab.outputs(2), 90)
    errors = lab.outputs(2).get_by_text("model not found")
    expect(errors).to_have_count(2)
    for error in errors.all():
        expect(error).to_have_css("font-size", "0px")
    # Any change to the file makes it untrusted, and its HTML is then sanitised.
    (lab.folder / "sent.ipynb").write_text(saved.replace("--seed 1", "--seed=1"))
    lab.open("sent.ipynb")
    expect_plot_and_table(lab.outputs(2), 90)


def test_a_session_from_the_first_run_to_the_reopened_notebook(lab):
    lab.create("tour.ipynb")
    lab.run(SETUP)
    use_controls(lab, watch_progress(lab))
    interrupt(lab)
    explore_twice(lab)
    reopen(lab)
