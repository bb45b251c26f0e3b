"""Copy the lessons for students: no solutions, and no outputs to give the predictions away."""

import argparse
import json
import re
from pathlib import Path

import nbformat

HERE = Path(__file__).resolve().parent
LESSONS = sorted(HERE.glob("[0-9]*.ipynb"))
SOLUTION = re.compile(r"\s*<details>\s*<summary>Solution</summary>.*?</details>", re.S)


def student_copy(path, source):
    """``source`` is where the first cell installs the package from, if it is missing."""
    lesson = nbformat.read(path, as_version=4)
    for cell in lesson.cells:
        if cell.cell_type == "markdown":
            cell.source = SOLUTION.sub("", cell.source)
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
    index = ["# A course in honest intervals", ""]
    for path in LESSONS:
        lesson = student_copy(path, arguments.source)
        nbformat.write(lesson, folder / path.name)
        title = lesson.cells[0].source.splitlines()[0].removeprefix("# ")
        index.append(f"- [{title}]({path.name})")
    (folder / "README.md").write_text("\n".join(index) + "\n", encoding="utf-8")
    print(f"{len(LESSONS)} lessons are in {folder}.")
    if not arguments.source:
        print("No source was given, so on Colab each student will be asked to set SOURCE.")


if __name__ == "__main__":
    main()
