"""The one list of checks, and the one place where they are run.

A check is a function from ``Evidence`` to notes. It joins the list through its decorator, wherever
in this folder its module lies:

    @check(Stage.DATA, "whether values are missing")
    def missing(evidence: Evidence) -> Iterator[Note]:
        if found := missing_values(evidence.inputs):
            yield note("missing", missing=found)
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from jupyter_uq import checks
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note, place_in_table
from jupyter_uq.checks.offering import tried
from jupyter_uq.errors import Note
from jupyter_uq.intervals.method import Family
from jupyter_uq.tracebacks import describe

Finder = Callable[[Evidence], Iterable[Note]]


class Stage(Enum):
    """When a check is run, and so which parts of the evidence it may ask for."""

    CELL = auto()  # before a magic's runs: ``cell`` and ``history``
    DATA = auto()  # before the runs: ``inputs``, ``samples``, ``reads``, ``spec`` and ``code``
    ROWS = auto()  # as the runs end, if any gave outputs: those, and ``first_runs``
    NOTEBOOK = auto()  # as a magic's runs end: ``cell``, and ``spec`` unless it is a study
    RESULT = auto()  # whenever a result is made or reanalysed: ``analysis`` alone
    STUDY = auto()  # whenever a coverage study's result is made: ``trials`` alone


class Check(NamedTuple):
    """One entry of the list. ``check`` explains the fields."""

    find: Finder
    stage: Stage
    what: str
    family: Family | None
    unless: Collection[str]


CHECKS: list[Check] = []


def check(
    stage: Stage, what: str, family: Family | None = None, unless: Collection[str] = ()
) -> Callable[[Finder], Finder]:
    """Add a function to the list.

    Parameters
    ----------
    stage : Stage
    what : str
        Completes the words "It was not checked", for when the function raises.
    family : Family, optional
        The methods that it is for, if not for both outputs and prediction errors.
    unless : collection of str
        Codes that say it better. If another check of the stage gives one, its notes are dropped.
    """

    def add(find: Finder) -> Finder:
        CHECKS.append(Check(find, stage, what, family, unless))
        return find

    return add


def run_checks(stage: Stage, evidence: Evidence) -> list[Note]:
    """The notes of one stage, in the order of the table of messages. No check costs a run."""
    if not _applies(stage, evidence):
        return []
    with np.errstate(all="ignore"):
        found = [
            (each, _run(each, evidence))
            for each in _all_checks()
            if each.stage is stage and (each.family is None or each.family is evidence.spec.family)
        ]
    codes = {given.code for _, notes in found for given in notes}
    kept = [given for each, notes in found if codes.isdisjoint(each.unless) for given in notes]
    return sorted(dict.fromkeys(kept), key=place_in_table)


def _applies(stage: Stage, evidence: Evidence) -> bool:
    if stage in (Stage.CELL, Stage.NOTEBOOK):
        return evidence.has_cell
    return stage is not Stage.ROWS or evidence.has_outputs


def _run(check: Check, evidence: Evidence) -> list[Note]:
    """A failure costs neither the result nor the truth. What was found before it is kept."""
    notes: list[Note] = []
    try:
        notes.extend(tried(found, evidence.refusal) for found in check.find(evidence))
    except Exception as error:
        notes.append(note("check-failed", what=check.what, error=describe(error)))
    return notes


@cache
def _all_checks() -> list[Check]:
    """Their modules are imported only when a job needs them, and not by ``%load_ext``."""
    for module in pkgutil.walk_packages(checks.__path__, f"{checks.__name__}."):
        importlib.import_module(module.name)
    CHECKS.sort(key=lambda each: each.find.__module__)  # whatever was imported first
    return CHECKS
