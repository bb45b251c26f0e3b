"""An exported folder: the names of its files, and its record of the job.

docs/formats.md describes it. A run keeps its number for as long as the folder lasts, so that
outputs stay valid when the plan grows or changes.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.paths import expanded
from jupyter_uq.models.outputs import SCALAR
from jupyter_uq.outside.columns import CsvColumn
from jupyter_uq.outside.writing import Dialect, as_csv
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.spec import Spec

FORMAT = 1
RECORD, RUNS, OUTPUTS, INSTRUCTIONS = "job.json", "runs.csv", "outputs.csv", "README.txt"
#: A run's seed is ``rng.integers(*SEEDS)``: positive, and below the modulus of Lehmer's generator.
SEEDS = (1, 2**31 - 1)

_LONGEST_STEM = 60  # characters of a file's name; Windows allows a whole path 260
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class Run(NamedTuple):
    """One run that has been exported."""

    number: int
    key: Key
    seed: int
    inputs: int  # the number of the first run with the same inputs, which names their folder

    @property
    def path(self) -> str:
        """The folder of its inputs, from the top of the exported one."""
        return f"inputs/{self.inputs:04d}"


@dataclass(frozen=True)
class Manifest:
    """All that ``collect`` and a later export need to know. It holds none of the data."""

    spec: Spec
    runs: tuple[Run, ...] = ()  # those of earlier plans too
    columns: tuple[str, ...] = ()  # the outputs, if they were named
    dialect: Dialect = field(default_factory=Dialect)

    @property
    def awaits_pilot(self) -> bool:
        """Whether only a pilot has been exported, whose outputs will settle the other runs."""
        return bool(self.spec.plan.pilot) and self.spec.problem.tuning is None

    @cached_property
    def keys(self) -> list[Key]:
        """The runs that are wanted now, in the plan's order."""
        plan = self.spec.plan
        return run_order(plan.pilot if self.awaits_pilot else plan.grids)

    @cached_property
    def wanted(self) -> list[Run]:
        """The same by number."""
        keys = set(self.keys)
        return [run for run in self.runs if run.key in keys]

    @property
    def originals(self) -> str:
        """The folder with the whole data: a run's, unless no run gets them."""
        return next((run.path for run in self.runs if run.key == FIRST), "data")

    def with_runs(self, seeds: Mapping[Key, int]) -> Manifest:
        """The same, with numbers for those runs that have none yet."""
        runs = list(self.runs)
        known = {run.key for run in runs}
        folders = {_rows_of(run.key): run.inputs for run in runs}
        for key, seed in seeds.items():
            if key not in known:
                number = len(runs) + 1
                runs.append(Run(number, key, seed, folders.setdefault(_rows_of(key), number)))
        return replace(self, runs=tuple(runs))

    def table(self) -> bytes:
        """The text of runs.csv."""
        columns = [
            CsvColumn("run", [run.number for run in self.wanted]),
            CsvColumn("seed", [run.seed for run in self.wanted]),
            CsvColumn("inputs", [run.path for run in self.wanted]),
        ]
        return as_csv(columns, self.dialect)

    def template(self) -> bytes:
        """The text of outputs.csv before it is filled in."""
        numbers = CsvColumn("run", [run.number for run in self.wanted])
        empty = [CsvColumn(name, [None] * len(self.wanted)) for name in self.columns or SCALAR]
        return as_csv([numbers, *empty], self.dialect)

    def to_json(self) -> bytes:
        """The text of job.json."""
        usual = Dialect._field_defaults
        saved = {
            "uq_export_format": FORMAT,
            "spec": self.spec.to_attrs(),
            "columns": self.columns,
            "decimal": self.dialect.decimal,
            **{key: value for key, value in self.dialect._asdict().items() if value != usual[key]},
            "runs": [[run.number, *run.key, run.seed, run.inputs] for run in self.runs],
        }
        return (json.dumps(saved) + "\n").encode()


def _rows_of(key: Key) -> Key:
    """The same for all runs that get the same inputs."""
    name, draw, _ = key
    return (name, draw, 0) if design_named(name).reps_share_rows else key


def as_folder(folder: object) -> Path:
    """The path that the user gave."""
    if not isinstance(folder, str | os.PathLike):
        raise UQError(f"The folder must be a path, not a {type(folder).__name__}. It comes first.")
    return expanded(folder)


def read_manifest(folder: Path) -> Manifest:
    """The record in an exported folder, of any released format."""
    file = folder / RECORD
    try:
        saved = json.loads(file.read_bytes())
        if saved["uq_export_format"] > FORMAT:
            raise UQError(
                f"The folder {folder} has format {saved['uq_export_format']}, and this release "
                f"reads up to {FORMAT}. Upgrade jupyter_uq."
            )
        runs = tuple(
            Run(int(number), (str(design), int(draw), int(rep)), int(seed), int(inputs))
            for number, design, draw, rep, seed, inputs in saved["runs"]
        )
        spec = Spec.from_attrs(saved["spec"])
        dialect = Dialect(**{key: saved[key] for key in Dialect._fields if key in saved})
        return Manifest(spec, runs, tuple(saved["columns"]), dialect)
    except OSError as error:
        raise UQError(
            f"Cannot open {file}: {error.strerror}. Give the folder that export wrote, and the "
            "outputs after it."
        ) from None
    except UQError:
        raise
    except (KeyError, TypeError, ValueError):
        raise UQError(
            f"{file} is damaged, or was not written by export. Restore it from a copy, or export "
            "the same plan with the same seed to a new folder."
        ) from None


def file_names(inputs: Iterable[str]) -> dict[str, str]:
    """A file for each input and for its weights, with names that differ on any system."""
    names = sorted(inputs)
    files: dict[str, str] = {}
    for name in dict.fromkeys([*names, *(f"{name}_weights" for name in names)]):
        stem = re.sub(r"\W", "_", name)[:_LONGEST_STEM] or "_"
        if _WINDOWS_DEVICE.fullmatch(stem):
            stem += "_"
        taken = {file.casefold() for file in files.values()}
        choices = (f"{stem}.csv" if n == 1 else f"{stem}-{n}.csv" for n in count(1))
        files[name] = next(file for file in choices if file.casefold() not in taken)
    return files


def write_whole(file: Path, content: bytes) -> None:
    """Write it under another name first, so that an interrupt leaves no half of a file."""
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_name(f".{file.name}.part")
    unfinished.write_bytes(content)
    unfinished.replace(file)


def runs_in_words(numbers: Sequence[int]) -> str:
    """``run 3``, ``runs 3, 7 and 10-20``."""
    spans: list[list[int]] = []
    for number in sorted(numbers):
        if spans and spans[-1][1] + 1 == number:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    words = listed((str(a) if a == b else f"{a}-{b}" for a, b in spans), most=12)
    return f"run {words}" if len(numbers) == 1 else f"runs {words}"
