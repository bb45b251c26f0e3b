"""What every design has, and how one is named in a result or a store.

A design is a rule for which rows a run gets. Its name, such as ``batch(count=19)``, holds every
parameter that the rows depend on, so that with the seed, a draw and a replication it identifies a
run for good. A released design must therefore never change its rows: give the new rule a new kind.
"""

from __future__ import annotations

import importlib
import json
import math
import pkgutil
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from jupyter_uq import designs
from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.errors import UQError

_KINDS: dict[str, type[Design]] = {}
_PARAMETER = re.compile(r'(\w+)=("(?:[^"\\]|\\.)*"|\S+?)(?:, |$)')  # its value is JSON


class Objection(NamedTuple):
    """Why no budget can make a method work. ``reason`` follows the method's name in a sentence."""

    reason: str
    remedy: str

    def about(self, method: str) -> str:
        """The whole message."""
        return f"{method} {self.reason}. {self.remedy}."


@dataclass(frozen=True)
class Design(ABC):
    """A rule for which rows a run gets.

    A subclass is a frozen dataclass. Its fields are its parameters, in the order that its name
    gives them: numbers, tuples of numbers, text, or None for one that is left out. Defining it is
    enough for its names to be read back.

    The rest of the package asks a design about the properties below, and never for its kind.
    """

    kind: ClassVar[str]  # the start of its stored name
    title: ClassVar[str]  # its runs, as a plot labels them
    caption: ClassVar[str] = ""  # what it does with the rows, for a plot's caption

    #: A run may get the same row twice.
    repeats_rows: ClassVar[bool] = False
    #: A run gets every row, with weights that the model must read.
    changes_weights: ClassVar[bool] = False
    #: A draw does not depend on how many there are, so more can be added at any time.
    open_ended: ClassVar[bool] = False
    #: There is one draw for each unit, and they mean nothing with one missing. See ``PerUnit``.
    per_unit: ClassVar[bool] = False
    #: Its parts are cut from one order of the units: in a series, they are stretches of time.
    is_cut: ClassVar[bool] = False
    #: No two draws share a row, so their outputs are independent.
    disjoint: ClassVar[bool] = False
    #: Rows are handed over in ascending order of value.
    sorts_rows: ClassVar[bool] = False
    #: Its runs settle the rest of the plan, and enter no formula.
    is_pilot: ClassVar[bool] = False
    #: All the replications of a draw get the same rows.
    reps_share_rows: ClassVar[bool] = True
    #: A run gets every row once, so it is a replication of the output on the full data.
    has_all_rows: ClassVar[bool] = False
    #: Rescaled, its runs can be read by the formulas that are made for resamples.
    stands_in: ClassVar[bool] = False
    #: It loses none of the variance of a stratum that has two units or more.
    suits_small_strata: ClassVar[bool] = False
    #: Its runs test the job's assumptions, and are kept apart from the job's own.
    is_check: ClassVar[bool] = False
    #: Its outputs should scatter about the output on the full data.
    surrounds_estimate: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS[cls.kind] = cls

    @cached_property
    def name(self) -> str:
        """What results and stores call it, and what its random streams are hashed from."""
        return _name(self)

    @abstractmethod
    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        """What one run gets of one group: positions, weights or new values.

        All randomness must come from ``frame.generator``, so that any run can be made alone.
        """

    @property
    def uses_fewer_rows(self) -> bool:
        """Whether a run gets markedly fewer rows than the data have."""
        return False

    @property
    def draws_blocks(self) -> bool:
        """Whether it resamples a series in blocks."""
        return False

    @property
    def suits_pairs(self) -> bool:
        """Whether it is valid where a value belongs to two units: a firm and a year, say."""
        return False

    @property
    def suits_bulk(self) -> bool:
        """Whether it needs no list of the units: it draws none, or one plain resample a run."""
        return False

    @property
    def noise_stream(self) -> str:
        """Runs with the same stream, draw and replication get the same random numbers."""
        return self.name

    def variance_factor(self, groups: Sequence[Group]) -> float:
        """The variance of the output on the full data, over that of one evaluation.

        It is NaN for a design whose evaluations are too entangled for one factor.
        """
        return math.nan

    def shares(self, draws: np.ndarray) -> np.ndarray:
        """The relative weights of those draws in a mean of their evaluations."""
        return np.ones(len(draws))

    def most_draws(self, problem: Problem) -> int | None:
        """The most draws that the data allow a design of this kind; None for any number."""
        return None

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        """Why that many draws cannot be made, or would not be valid, on this problem."""
        return None

    def held_out(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        """The units that a predictor fitted in that run has not seen, and may be scored on."""
        seen = self.select(frame, draw, 0).units
        return frame.others(slice(None) if seen is None else seen)

    def label(self, problem: Problem) -> str:
        """Its runs in words."""
        return self.title

    def full_label(self, problem: Problem) -> str:
        """The same, with enough detail to tell it from others of its kind."""
        return self.label(problem)


@lru_cache(maxsize=4096)
def _name(design: Design) -> str:
    parameters = {field.name: getattr(design, field.name) for field in fields(design)}
    given = [
        f"{key}={json.dumps(value, separators=(',', ':'))}"
        for key, value in parameters.items()
        if value is not None
    ]
    if not given:
        return design.kind
    return f"{design.kind}({', '.join(given)})"


@lru_cache(maxsize=1024)
def design_named(name: str) -> Design:
    """The design that a result or a store calls by this name."""
    kind, _, rest = name.partition("(")
    if kind not in _KINDS:  # a worker has imported only what its task holds
        for module in pkgutil.iter_modules(designs.__path__, f"{designs.__name__}."):
            importlib.import_module(module.name)
    if kind not in _KINDS:
        raise UQError(f"This release does not know the design {name}. Upgrade jupyter_uq.")
    parameters = {}
    for key, text in _PARAMETER.findall(rest.removesuffix(")")):
        value = json.loads(text)
        parameters[key] = tuple(value) if isinstance(value, list) else value
    return _KINDS[kind](**parameters)
