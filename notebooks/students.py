"""Copy the lessons for students: no solutions, and no outputs to give the predictions away."""

import argparse
import json
import re
from pathlib import Path

import nbformat

HERE = Path(__file__).resolve().parent
LESSONS = sorted(HERE.glob("[0-9]*.ipynb"))
SOLUTION = re.compile(r"\s*<details>\s*<summary>Solution</summary>.*?</details>", re.S)


def folded(text):
    """The first paragraph after an experiment says how the prediction came out."""
    answer, gap, rest = text.partition("\n\n")
    summary = "<summary>Open after you have run the cell</summary>"
    return f"<details>\n{summary}\n\n{answer}\n\n</details>{gap}{rest}"


def index():
    """The parts of the teacher's index that are for students, and that need no manual."""
    text = (HERE / "README.md").read_text(encoding="utf-8")
    opening = text.partition(" To start,")[0].replace(" whose solutions you can reveal", "")
    lessons = re.search(r"^## Lessons\n\n(\|.*\n)+", text, re.M)[0]
    project = re.search(r"^## The project\n.*?(?=^## )", text, re.M | re.S)[0]
    return f"{opening}\n\n{lessons}\n{project.rstrip()}\n"


def student_copy(path, source):
    """``source`` is where the first cell installs the package from, if it is missing."""
    lesson = nbformat.read(path, as_version=4)
    follows_a_question = False
    for cell in lesson.cells:
        if cell.cell_type == "markdown":
            cell.source = SOLUTION.sub("", cell.source)
            if follows_a_question:
                cell.source = folded(cell.source)
            follows_a_question = "**Predict.**" in cell.source
            cell.metadata.pop("checks", None)  # they restate the answers
        else:
            cell.outputs, cell.execution_count = [], None
            if "setup" in cell.metadata.get("tags", []):
                filled = f"SOURCE = {json.dumps(source, ensure_ascii=False)}"
                cell.source = cell.source.replace('SOURCE = ""', filled)
    return lesson


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to put the copies")
    parser.add_argument(
        "--source", default="", help="the address or path from which Colab installs the package"
    )
    arguments = parser.parse_args()
    folder = arguments.folder
    if folder.resolve() == HERE:
        parser.error("that would overwrite the lessons; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path in LESSONS:
        lesson = student_copy(path, arguments.source)
        nbformat.write(lesson, folder / path.name)
    (folder / "README.md").write_text(index(), encoding="utf-8")
    print(f"{len(LESSONS)} lessons are in {folder}.")
    if not arguments.source:
        print("No source was given, so on Colab each student will be asked to set SOURCE.")


if __name__ == "__main__":
    main()
