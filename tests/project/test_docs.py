"""The manual's examples run, its links lead somewhere, and it names every option."""

import doctest
import importlib
import json
import re

import pytest
from places import ROOT

import jupyter_uq
from jupyter_uq.notebook.flags import FLAGS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DOCUMENTED = [
    *("api.jobs", "api.coverage", "api.prediction", "api.reference", "api.results"),
    *("errors", "spelling", "views.accessor", "api.outside", "views.plan"),
]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, notebook, tmp_path, monkeypatch, capsys):
    """A block of text straight after an example is part of its output."""
    monkeypatch.chdir(tmp_path)
    del notebook.ns["np"], notebook.ns["pd"]
    blocks = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for example, shown in re.findall(blocks, page.read_text(), re.S | re.M):
        assert notebook.attempt(example).success, example
        assert " ".join(shown.split()) in " ".join(capsys.readouterr().out.split())


def test_the_guide_is_warned_and_its_remedy_works(notebook):
    *setup, first, remedy, _ = examples(ROOT / "docs" / "guide.md")
    for cell in setup:
        assert notebook.attempt(cell).success
    for cell, expected in ((first, ["dependence"]), (remedy, [])):
        assert notebook.attempt(cell).success
        notes = notebook.ns["_uq"].uq.notes
        assert [note.code for note in notes if note.warning] == expected
    figures = "{:.1f} hours (95% confidence interval {:.1f} to {:.1f})"
    quoted = figures.format(*notebook.ns["slow"].uq.interval())
    assert quoted in (ROOT / "docs" / "guide.md").read_text()


def prose(page):
    if page.suffix == ".md":
        return page.read_text()
    cells = json.loads(page.read_text())["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def test_links_lead_somewhere():
    for page in [*PAGES, *ROOT.glob("notebooks/*.md"), *ROOT.glob("notebooks/*.ipynb")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", prose(file), re.M)
                slugs = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"


def test_every_page_flag_function_and_method_is_documented():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
    manual = "".join(page.read_text() for page in PAGES)
    flags = {flag.long for table in FLAGS.values() for flag in table}
    names = {*jupyter_uq.__all__, *jupyter_uq.methods().index} - {"__version__", "Note"}
    assert not {word for word in flags | names if word not in manual}
    reference = re.findall(r":: (?:jupyter_uq\.)?(\w+)$", (ROOT / "docs/api.rst").read_text(), re.M)
    assert set(jupyter_uq.__all__) - {"__version__"} <= set(reference)


@pytest.mark.parametrize("module", DOCUMENTED)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(f"jupyter_uq.{module}"))
    assert tried
    assert not failed
