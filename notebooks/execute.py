"""Execute lessons, with their solutions and the checks of their claims, in a temporary folder.

A Markdown cell's `checks` metadata lists Python expressions that restate its claims. They must be
true once the cells above it have run. Its ```python blocks are solutions, and run first.
"""

import argparse
import os
import re
import sys
import tempfile
import textwrap
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

LESSONS = sorted(Path(__file__).parent.glob("[0-9]*.ipynb"))


def hidden_code(cell):
    """A Markdown cell's solutions, and then its checks as assertions."""
    if cell.cell_type != "markdown":
        return []
    solutions = re.findall(r"^```python\n(.*?)^```", cell.source, re.S | re.M)
    message = "The lesson's text no longer fits its output."
    checks = [f"assert {check}, {message!r}" for check in cell.metadata.get("checks", [])]
    return solutions + checks


def execute(lesson):
    """Refresh the outputs of the lesson's own cells."""
    cells = []
    for cell in lesson.cells:
        cells += [cell, *map(nbformat.v4.new_code_cell, hidden_code(cell))]
    with tempfile.TemporaryDirectory() as folder:
        # With no folders to search, the one kernel to be found is this interpreter's.
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":  # private sockets, in place of unencrypted ports
            manager.transport, manager.ip = "ipc", f"{folder}/kernel"
        client = NotebookClient(
            nbformat.v4.new_notebook(),
            manager,
            timeout=600,
            record_timing=False,
            store_widget_state=False,
        )
        client.nb.cells = cells
        # A saved widget is dead without its kernel, so ask for reports without their controls.
        env = {**os.environ, "JUPYTER_UQ_WIDGETS": "0", "IPYTHONDIR": folder}
        client.execute(cwd=folder, env=env, cleanup_kc=True)
    check_derived(cells)
    tidy(lesson)


class FalseAlarm(Exception):
    """A sound cell was warned that it reads a value derived from its data."""


def check_derived(cells):
    """Only a cell tagged `unsound` may get the note `derived`. That goes for solutions too."""
    for cell in cells:
        warned = "[derived]" in str(cell.get("outputs", []))
        if warned and "unsound" not in cell.metadata.get("tags", []):
            raise FalseAlarm(f"This cell got the note `derived`:\n{cell.source}")


def tidy(lesson):
    """Number the cells as a reader would see them, and drop what progress bars leave behind."""
    ran = [cell for cell in lesson.cells if cell.get("execution_count")]
    for count, cell in enumerate(ran, 1):
        cell.execution_count, outputs = count, []
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            if outputs and "text" in output and outputs[-1].get("name") == output.name:
                outputs[-1].text += output.text
            elif "text" in output or any(output.data.values()):
                outputs.append(output)
        cell.outputs = outputs


@contextmanager
def measured():
    """Wall seconds, and the peak of the summed resident memory of every process started here."""
    figures, done = {"bytes": 0}, threading.Event()

    def watch():
        while not done.wait(0.1):
            total = 0
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    total += process.memory_info().rss
            figures["bytes"] = max(figures["bytes"], total)

    threading.Thread(target=watch, daemon=True).start()
    start = time.monotonic()
    try:
        yield figures
    finally:
        figures["seconds"] = time.monotonic() - start
        done.set()


def as_text(lesson):
    """The lesson's headings, code and text outputs, for a terminal."""
    parts, headings = [], []
    for cell in lesson.cells:
        if cell.cell_type == "markdown":
            headings += re.findall(r"^#+ .*", cell.source, re.M)
        texts = [o.get("text") or o.data.get("text/plain") for o in cell.get("outputs", [])]
        if texts := [text.rstrip() for text in texts if text and text[0] != "<"]:
            code = [textwrap.indent(cell.source, "  | ", lambda line: True)]
            parts += headings + code + texts
            headings = []
    return "\n\n".join(parts) + "\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="*", type=Path, default=LESSONS, help="default: all lessons")
    parser.add_argument("--print", action="store_true", help="show the outputs as text")
    parser.add_argument("--write", action="store_true", help="save the outputs in the notebooks")
    arguments = parser.parse_args()
    if missing := [str(path) for path in arguments.paths if not path.is_file()]:
        parser.error(f"no such notebook: {', '.join(missing)}")
    failed = []
    for path in arguments.paths:
        lesson = nbformat.read(path, as_version=4)
        try:
            with measured() as figures:
                execute(lesson)
        except (CellExecutionError, CellTimeoutError, DeadKernelError, FalseAlarm) as error:
            print(f"{path.name} failed.\n{error}", file=sys.stderr)
            failed.append(path.name)
            continue
        if arguments.print:
            print(as_text(lesson))
        if arguments.write:
            nbformat.write(lesson, path)
        seconds, megabytes = figures["seconds"], figures["bytes"] / 1e6
        print(f"{path.name:<36} ok {seconds:4.0f} s {megabytes:5.0f} MB", flush=True)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
