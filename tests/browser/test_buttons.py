"""The report's buttons in real JupyterLab."""

import re

import pytest
from lab import expect, open_lab, require

SETUP = """
%load_ext jupyter_uq
import asyncio, os, time, numpy as np
x = np.random.default_rng(0).lognormal(size=200)

def mean(x):
    '''Counts its runs, and dawdles while the test keeps a file called slow.'''
    with open("log", "a") as log:
        log.write(".")
    if os.path.exists("slow"):
        time.sleep(0.4)
    return x.mean()
"""
SAME = "print(all(clicked[name].identical(r[name]) for name in ('value', 'lower', 'upper')))"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """JupyterLab sends clicks to a subshell, as on Binder. Some ipykernels run that on a thread."""
    require("jupyterlab")
    with open_lab(tmp_path_factory.mktemp("lab"), subshells=True) as opened:
        yield opened


@pytest.fixture
def lab(server, request):
    for name in ("log", "slow", "go"):
        (server.folder / name).unlink(missing_ok=True)
    server.name = re.sub(r"\W", "_", request.node.name) + ".ipynb"
    server.create(server.name)
    server.run(SETUP)
    yield server
    server.close()


@pytest.fixture
def report(lab):
    return lab.run("%%uq x -o r\nmean(x)")


def runs(lab):
    return len((lab.folder / "log").read_text())


def click(report, name):
    report.get_by_role("button", name=name).click()


def assert_the_line_gives_the_same(lab, report):
    line = report.locator(".uq-line").inner_text()
    lab.run("clicked = r")
    typed = lab.run(f"{line}\nmean(x)")
    expect(typed.locator(".uq-answer")).to_have_text(report.locator(".uq-answer").inner_text())
    assert lab.printed(f"assert clicked is not r\n{SAME}") == "True"


def test_add_runs_and_a_method_then_reopen(lab, report):
    expect(report).to_contain_text("More runs (20 runs")
    click(report, "More runs")
    expect(report).to_contain_text("Added 20 runs to this report and to the variable r")
    assert runs(lab) == 40
    click(report, "Explore")
    report.get_by_role("combobox").last.select_option(label="sectioning")
    expect(report).to_contain_text("sectioning: ")
    click(report, "Add a method")
    expect(report.get_by_role("img", name=re.compile("sectioning: "))).to_be_visible()
    assert runs(lab) == 60 and lab.printed("print(r.sizes['run'])") == "60"
    assert_the_line_gives_the_same(lab, report)

    answer, line = (report.locator(part).inner_text() for part in (".uq-answer", ".uq-line"))
    lab.save()
    lab.close()
    lab.open(lab.name)
    reopened = lab.outputs(2)
    expect(reopened.locator(".uq-answer")).to_have_text(answer)
    expect(reopened.locator(".uq-line")).to_have_text(line)
    expect(reopened.get_by_role("img", name=re.compile("sectioning: "))).to_be_visible()
    expect(reopened.get_by_role("button")).to_have_count(0)


@pytest.mark.parametrize("by", ["button", "interrupt"])
def test_stop_midway_and_finish_later(lab, report, by):
    (lab.folder / "slow").touch()
    click(report, "Explore")
    report.get_by_role("combobox").nth(-2).select_option(index=1)
    click(report, "More runs")
    expect(report).to_contain_text(re.compile(r"\d+ of 80 new runs made, about .* left. So far"))
    if by == "button":
        click(report, "Stop")
    else:
        lab.command("notebook:interrupt-kernel")
    expect(report).to_contain_text("Stopped after adding")
    kept = int(lab.printed("print(r.sizes['run'])"))
    assert 20 < kept < 100 and runs(lab) - kept <= (by == "interrupt")  # which cuts one short
    (lab.folder / "slow").unlink()
    click(report, "More runs")
    expect(report).to_contain_text(f"Added {100 - kept} runs")
    assert_the_line_gives_the_same(lab, report)


def test_after_the_data_change_a_click_gives_the_line(lab, report):
    lab.run("before = r\nx = x + 1")
    click(report, "More runs")
    expect(report).to_contain_text("because the data in x changed")
    expect(report.locator(".uq-line")).to_contain_text("%%uq x -o r -b 40 --seed ")
    assert runs(lab) == 20 and lab.printed("print(r is before)") == "True"


@pytest.mark.parametrize("pause", ["time.sleep(0.01)", "await asyncio.sleep(0.01)"])
def test_a_click_during_another_cell_leaves_its_namespace_alone(lab, report, pause):
    watcher = lab.start(f"""
        own, before, touched = x, r, False
        print("watching")
        while not os.path.exists("go"):
            touched = touched or x is not own or r is not before
            {pause}
        print("touched:", touched)
    """)
    expect(watcher).to_contain_text("watching")
    click(report, "More runs")
    lab.page.wait_for_timeout(1000)  # time for a job to start, if one wrongly would
    assert runs(lab) == 20
    (lab.folder / "go").touch()
    lab.finish()
    expect(watcher).to_contain_text("touched: False")
    expect(report).to_contain_text("Added 20 runs")
