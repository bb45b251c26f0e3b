"""What an export says: on the screen, and in the folder to whoever will make the runs."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jupyter_uq.designs.full import FIRST
from jupyter_uq.errors import counted, listed
from jupyter_uq.outside.folder import (
    FORMAT,
    INSTRUCTIONS,
    OUTPUTS,
    RECORD,
    RUNS,
    Manifest,
    runs_in_words,
)
from jupyter_uq.spelling import option
from jupyter_uq.views import markup


class InputFile(NamedTuple):
    """One of the files that every run has."""

    name: str
    file: str
    columns: tuple[str, ...]
    guarded: tuple[str, ...] = ()  # columns in which text got an apostrophe
    loses_index: bool = False
    weights: bool = False


class Exported(markup.Displayable):
    """A folder of runs to make. It displays as a short report, and serves as the folder's path.

    Attributes
    ----------
    folder : pathlib.Path
        Where the runs are.
    runs : pandas.DataFrame
        By ``run``: its ``seed``, the folder of its ``inputs``, and whether it is ``new`` in this
        export.
    """

    def __init__(
        self, folder: Path, manifest: Manifest, earlier: Manifest | None, files: Sequence[InputFile]
    ) -> None:
        self._manifest, self._files = manifest, files
        self._before = len(earlier.runs) if earlier else 0
        self.folder = folder
        rows = [(r.number, r.seed, r.path, r.number > self._before) for r in manifest.wanted]
        self.runs = pd.DataFrame(rows, columns=["run", "seed", "inputs", "new"]).set_index("run")

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def _sentences(self) -> Iterator[str]:
        yield f"{counted(len(self.runs), 'run')} in {self.folder}. {INSTRUCTIONS} says what to do."
        if self._before:
            new = self.runs.index[self.runs["new"]].tolist()
            kept = len(self.runs) - len(new)
            added = f"New: {runs_in_words(new)}." if new else "None is new."
            yield f"{added} Kept from before, with any outputs: {counted(kept, 'run')}."
            if unused := self._before - kept:
                yield (
                    f"This plan has no use for {counted(unused, 'earlier run')}. Export the "
                    "earlier plan again to go back to them."
                )
        yield from _cautions(self._manifest, self._files)

    def _parts(self) -> list[markup.Part]:
        first, *others = self._sentences()
        return [markup.paragraph(first, "uq-answer"), *map(markup.paragraph, others)]


def _cautions(manifest: Manifest, files: Sequence[InputFile]) -> Iterator[str]:
    """What has to be known before the runs are made."""
    if manifest.awaits_pilot:
        yield (
            "These runs are a pilot, which settles the others. Once they have their outputs, "
            "export the same plan to this folder again."
        )
    if not manifest.spec.problem.noisy:
        yield (
            "The plan is for a model that draws no random numbers. If yours does, export again "
            f"with {option('noisy', True)} before making the runs."
        )
    if weights := [file.file for file in files if file.weights]:
        yield f"The model must weight each row by the same line of {listed(weights)}."
    for file in files:
        if file.loses_index:
            yield (
                f"The index of {file.name} is not written. If the model needs it, call "
                "reset_index() first and export to a new folder."
            )
        if file.guarded:
            yield (
                f"In {file.file}, under {listed(map(repr, file.guarded))}, text that a "
                "spreadsheet would take for a formula has an apostrophe before it."
            )


def instructions(manifest: Manifest, files: Sequence[InputFile]) -> str:
    """The text of the folder's README, for a reader who may never have seen Python."""
    seeds = (
        "If the model draws random numbers, start it from that line's seed. If it takes no seed, "
        "give every run another replication number or stream: many simulators repeat the same "
        "numbers each time they are started."
    )
    if len({run.seed for run in manifest.wanted}) < len(manifest.wanted):
        seeds += " Runs with the same seed are meant to get the same random numbers."
    steps = [
        f"{RUNS} has a line for each run. Run the model once for each, on the files in the folder "
        "that the line names under inputs. Several runs may name the same folder.",
        "Use those files in place of the original data, and repeat everything that depends on "
        "them, such as fitting distributions. Rows may be repeated or left out on purpose.",
        seeds,
        f"Put what each run gave in {OUTPUTS} beside its number, a column for each output, with "
        "all its digits. Write NaN if a run failed, and nothing if it is not made yet. Lines may "
        "be in any order; add lines for runs that have none.",
    ]
    for run in manifest.wanted:
        if run.key == FIRST:
            steps[0] += f" Start with run {run.number}, which gives the estimate itself."
    if not manifest.awaits_pilot:
        steps.append('In Python: jupyter_uq.collect("path/to/this/folder")')
    marks = "semicolons and decimal commas" if manifest.dialect.decimal == "," else "commas"
    encoding = "UTF-8" if manifest.dialect.encoding == "utf-8" else "UTF-8 after a byte-order mark,"
    paragraphs = [
        f"{counted(len(manifest.wanted), 'run')} of a model, for a confidence interval",
        *(_wrapped(step, f"{number}. ") for number, step in enumerate(steps, 1)),
        *map(_wrapped, _cautions(manifest, files)),
        _wrapped(
            f"Each folder of inputs has these files, in {encoding} with {marks} and a line of "
            "headings. A missing value is empty, true is 1, and a duration is in seconds."
        ),
        "\n".join(_wrapped(f"{file.file}: {listed(file.columns, 12)}", "  ") for file in files),
        _wrapped(
            f"Written by jupyter_uq {manifest.spec.version} in folder format {FORMAT}, with "
            f"{option('seed', manifest.spec.seed)}. Keep {RECORD} as it is."
        ),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _wrapped(text: str, lead: str = "") -> str:
    return textwrap.fill(text, 79, initial_indent=lead, subsequent_indent=" " * len(lead))
