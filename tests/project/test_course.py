"""The committed lessons are whole, executed and small. `.ci/course` runs them."""

import importlib.util
import re
import subprocess
import sys
import tomllib
from importlib.machinery import ModuleSpec
from itertools import pairwise

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from places import ROOT

LESSONS = sorted(ROOT.glob("notebooks/*.ipynb"))


@pytest.fixture(params=LESSONS, ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture
def lesson(path):
    return nbformat.read(path, as_version=4)


def outputs(lesson):
    return [output for cell in lesson.cells for output in cell.get("outputs", [])]


def test_lessons_are_numbered_indexed_and_measured():
    assert [path.name[:3] for path in LESSONS] == [f"0{number}-" for number in range(1, 10)]
    for page in ("notebooks/README.md", "docs/course.md"):
        linked = re.findall(r"[\w-]+\.ipynb(?=\))", (ROOT / page).read_text())
        assert linked == [path.name for path in LESSONS], page


def test_lesson_was_executed_in_order(lesson):
    nbformat.validate(lesson)
    counts = [c.execution_count for c in lesson.cells if c.cell_type == "code" and c.source]
    assert counts == list(range(1, len(counts) + 1))
    assert "error" not in {output.output_type for output in outputs(lesson)}


def test_lesson_shows_figures_without_a_kernel(path, lesson):
    assert any("image/png" in output.get("data", {}) for output in outputs(lesson))
    assert "jupyter.widget" not in path.read_text(encoding="utf-8")
    assert path.stat().st_size < 300_000


def test_lesson_holds_no_machine_paths_or_timestamps(lesson):
    for output in outputs(lesson):
        text = output.get("text") or output.data.get("text/plain", "")
        assert not re.search(r"(?<![\w.])/\w+/|site-packages|[A-Z]:\\|\d\d:\d\d:\d\d", text), text
    assert not any("execution" in cell.metadata for cell in lesson.cells)


def test_lesson_explains_every_warning_that_it_shows(lesson):
    prose = "".join(cell.source for cell in lesson.cells if cell.cell_type == "markdown")
    stderr = "".join(output.text for output in outputs(lesson) if output.get("name") == "stderr")
    for line in stderr.splitlines():
        note = re.match(r"UQWarning: \[([\w-]+)\]", line)
        assert note and f"`{note[1]}`" in prose, line
    reports = [output.data for output in outputs(lesson) if "data" in output]
    heads = [
        data["text/plain"] for data in reports if 'class="uq uq-head' in data.get("text/html", "")
    ]
    for code in re.findall(r"^Warning: .* \[([\w-]+)\]$", "\n".join(heads), re.M):
        assert f"`{code}`" in prose, code


def test_lesson_asks_for_predictions_and_checks_its_solutions(lesson):
    prose = [cell for cell in lesson.cells if cell.cell_type == "markdown"]
    assert any("**Predict.**" in cell.source for cell in prose)
    exercises = [cell for cell in prose if "<details>" in cell.source]
    assert len(exercises) >= 3
    assert all("```python" in cell.source and cell.metadata.get("checks") for cell in exercises)


def test_lesson_states_its_objectives(lesson):
    assert "**You will learn to**\n\n- " in lesson.cells[0].source


def test_derived_fires_on_the_unsound_cells_and_no_others(lesson):
    for cell in lesson.cells:
        warned = "[derived]" in str(cell.get("outputs", []))
        assert warned == ("unsound" in cell.metadata.get("tags", [])), cell.source


def first_code(lesson):
    return next(cell for cell in lesson.cells if cell.cell_type == "code")


def test_every_lesson_starts_with_the_same_setup():
    cells = [first_code(nbformat.read(path, as_version=4)) for path in LESSONS]
    assert len({cell.source for cell in cells}) == 1
    assert all(cell.metadata.tags == ["setup"] and not cell.outputs for cell in cells)


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("students")
    command = [sys.executable, ROOT / "notebooks/students.py", folder, "--source", "my clone"]
    subprocess.run(command, check=True)
    return folder


def test_student_copy_keeps_the_questions_and_no_answers(path, lesson, copies):
    copy = nbformat.read(copies / path.name, as_version=4)
    assert not outputs(copy)
    assert not re.search('Solution|```python|"checks"', nbformat.writes(copy))
    for ours, theirs in zip(lesson.cells, copy.cells, strict=True):
        expected = ours.source.split("\n\n<details>")[0]
        unfolded = re.sub(r"^<details>\n.*\n\n|\n\n</details>", "", theirs.source)
        assert unfolded == expected.replace('SOURCE = ""', 'SOURCE = "my clone"')
    prose = [cell.source for cell in copy.cells if cell.cell_type == "markdown"]
    for question, answer in pairwise(prose):
        assert answer.startswith("<details>") == ("**Predict.**" in question), answer


def test_students_get_every_lesson_and_the_project_in_their_index(copies):
    index = (copies / "README.md").read_text()
    assert re.findall(r"\]\((.*?)\)", index) == [path.name for path in LESSONS]
    assert "You need Python" in index and "a quarter of the marks" in index


@pytest.mark.parametrize(
    ("found", "source", "installed"),
    [
        ("package", "", None),
        ("package", "clone", None),
        ("nothing", "", None),
        ("nothing", "git+https://example.org/uq@v1", "git+https://example.org/uq@v1"),
        ("nothing", "my clone", "{here}/my%20clone"),
        ("a clone's folder", "jupyter_uq", "{here}/jupyter_uq"),
    ],
)
def test_setup_installs_from_the_source_alone(
    found, source, installed, notebook, monkeypatch, tmp_path
):
    specs = {
        "package": importlib.util.find_spec("jupyter_uq"),
        "nothing": None,
        "a clone's folder": ModuleSpec("jupyter_uq", None),
    }
    lines = []
    notebook.shell.register_magic_function(lambda line: lines.append(line), "line", "pip")
    cell = first_code(nbformat.read(LESSONS[0], as_version=4)).source
    monkeypatch.chdir(tmp_path)
    real = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *rest: specs[found] if name == "jupyter_uq" else real(name, *rest),
    )
    outcome = notebook.attempt(cell.replace('SOURCE = ""', f'SOURCE = "{source}"'))
    assert outcome.success == (found == "package" or bool(source))
    if installed is None:
        assert not lines
    else:
        (line,) = lines
        assert f'"jupyter_uq @ {installed.format(here=tmp_path.resolve().as_uri())}"' in line


def test_binder_asks_for_extras_and_a_python_that_the_package_has():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (extras,) = re.findall(r"^\.\[(.*)\]$", (ROOT / "binder/requirements.txt").read_text(), re.M)
    assert set(extras.split(",")) <= project["optional-dependencies"].keys()
    minor = int((ROOT / "binder/runtime.txt").read_text().removeprefix("python-3."))
    assert minor >= int(project["requires-python"].removeprefix(">=3."))


@pytest.mark.slow
def test_runner_fails_on_a_false_claim_about_a_solution():
    spec = importlib.util.spec_from_file_location("execute", ROOT / "notebooks/execute.py")
    runner = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(runner)
    solution = new_markdown_cell("```python\nx += 1\n```", metadata={"checks": ["x == 2", "x > 2"]})
    with pytest.raises(runner.CellExecutionError, match="assert x > 2"):
        runner.execute(new_notebook(cells=[new_code_cell("x = 1"), solution]))
