"""What only a run can show: a fixed seed, data frozen behind a cache, and a costly variable.

The first few runs are watched wherever they are made, so these give findings that can travel from
a worker. ``jobs/inspection.py`` weighs those of several runs, and makes the notes.
"""

from __future__ import annotations

import linecache
import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from time import perf_counter
from typing import Any

import numpy as np

from jupyter_uq.checks.tripwire import Bypassed, Tripwire
from jupyter_uq.errors import listed
from jupyter_uq.execution.listener import SeedLog
from jupyter_uq.execution.record import Finding
from jupyter_uq.models.base import Model
from jupyter_uq.models.cell_model import CellModel
from jupyter_uq.models.streams import GLOBAL_GENERATORS
from jupyter_uq.tracebacks import describe

_RUNS_WITH_TRIPWIRE = 2  # one run in which a cache may fill, and one in which it is used
_WORTH_SAYING = 0.005  # seconds a run


@contextmanager
def watching(model: Model, seeds: SeedLog) -> Iterator[list[Finding]]:
    """Wraps one run. The list is filled when it ends."""
    findings: list[Finding] = []
    bypassed: list[Bypassed] = []
    with ExitStack() as stack:
        if model.cell and model.runs_inspected < _RUNS_WITH_TRIPWIRE:
            with _or_failed("whether a cache keeps the resamples out", findings):
                bypassed = stack.enter_context(Tripwire(model.cell.reach).watching())
        start = perf_counter()
        yield findings
    if model.cell:
        findings += _of_cell(model.cell, bypassed, perf_counter() - start)
    with _or_failed("whether the model fixes its seed", findings):
        findings += _seeds_given(seeds)


@contextmanager
def _or_failed(what: str, findings: list[Finding]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        findings.append(Finding("check-failed", {"what": what, "error": describe(error)}))


def _of_cell(cell: CellModel, bypassed: list[Bypassed], seconds: float) -> Iterator[Finding]:
    for name, reads, is_certain in bypassed:
        entry = "frozen-data" if is_certain and reads & {*cell.names} else "frozen-data/perhaps"
        yield Finding(entry, {"function": name, "variables": listed(sorted(reads))})
    costs = cell.isolation.costs
    in_the_cell = seconds - sum(costs.values())
    for name, cost in costs.items():
        if cost > max(in_the_cell, _WORTH_SAYING):
            yield Finding("slow-variable", {"variable": name})


def _seeds_given(log: SeedLog) -> Iterator[Finding]:
    """One for each line that gave seeds. Those that every watched run repeats become notes."""
    for site, seeds in log.given.items():
        if all(_is_unused(seed, log) for seed in seeds):
            continue
        line = linecache.getline(site.file, site.line).strip()
        place = "The cell" if site.function == "<module>" else site.function
        facts = {"place": place, "line": line or f"line {site.line}", "seeds": repr(seeds)}
        yield Finding("fixed-seed/own", facts)


def _is_unused(seed: Any, log: SeedLog) -> bool:
    """A cell that begins with ``np.random.seed(0)`` out of habit may draw nothing.

    Then each line that gave the seed has left a global generator as that seed made it.
    """
    if not isinstance(seed, int) or not 0 <= seed < 2**32:
        return False
    numpy_rng, python_rng = GLOBAL_GENERATORS
    now, fresh = (rng.get_state(legacy=False) for rng in (numpy_rng, np.random.RandomState(seed)))
    untouched = [
        np.array_equal(now["state"].get("key"), fresh["state"]["key"]),
        python_rng.getstate() == random.Random(seed).getstate(),
    ]
    lines = [any(type(s) is int and s == seed for s in seeds) for seeds in log.given.values()]
    return sum(untouched) >= max(sum(lines), 1)
