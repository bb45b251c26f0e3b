"""Everything about a job but its runs. A result's attributes and a store's header hold it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jupyter_uq.data.units import Group
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.grid import Grid, Grids
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import Note, UQError
from jupyter_uq.intervals.confidence import Confidence, read_bounds
from jupyter_uq.intervals.method import Family
from jupyter_uq.intervals.table import family_of
from jupyter_uq.planning.checking import Alternative, check_grids
from jupyter_uq.planning.plan import Plan
from jupyter_uq.results.subjects import SUBJECTS, Subject
from jupyter_uq.spelling import Caller
from jupyter_uq.tracebacks import Traceback
from jupyter_uq.version import __version__

FORMAT = 1


@dataclass(frozen=True)
class Spec:
    """What was asked of which model and data, and the plan that was made for it."""

    plan: Plan
    confidence: Confidence
    seed: int
    options: Mapping[str, Any] = field(default_factory=dict)  # as given, where they are plain
    source: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)  # each input's rows and fingerprint
    identity: Mapping[str, Any] = field(default_factory=dict)  # of the model and of the sampling
    findings: tuple[Note, ...] = ()  # notes that took the data or the model to make
    elapsed: float = 0.0
    version: str = __version__
    tracebacks: tuple[Traceback, ...] = ()  # the first of each kind
    versions: Mapping[str, str] = field(default_factory=dict)  # of what made the newest runs
    alternatives: tuple[Alternative, ...] = ()  # the other assumptions that ``check`` tries

    @property
    def problem(self) -> Problem:
        return self.plan.problem

    @property
    def family(self) -> Family:
        return family_of(self.problem.asked[0])

    @property
    def subject(self) -> Subject:
        return SUBJECTS[self.family]

    @property
    def check_grids(self) -> Grids:
        """The runs that test the job's assumptions, if it was asked to."""
        return check_grids(self.problem, self.alternatives) if self.options.get("check") else ()

    @property
    def caller(self) -> Caller:
        """Who made the job. Results that do not say were written with flags throughout."""
        return Caller(self.options.get("caller", Caller.MAGIC))

    @property
    def exported(self) -> bool:
        """Whether its runs are made outside Python, where nothing times or watches them."""
        return bool(self.options.get("exported"))

    def to_attrs(self) -> dict[str, Any]:
        """Numbers and text only, which is what netCDF takes."""
        return {
            "uq_format": FORMAT,
            "uq_kind": "intervals",
            **confidence_attrs(self.confidence),
            "seed": str(self.seed),
            "source": self.source,
            "version": self.version,
            "versions": json.dumps(self.versions),
            "elapsed": self.elapsed,
            "options": json.dumps(self.options),
            "data": json.dumps(self.data),
            "identity": json.dumps(self.identity),
            "plan": json.dumps(_plan_as_dict(self.plan)),
            "findings": notes_to_json(self.findings),
            **_tracebacks_attrs(self.tracebacks),
            **_alternatives_attrs(self.alternatives),
        }

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Spec:
        """The reverse of ``to_attrs``, for every released format."""
        if kind_of(attrs) != "intervals":
            raise UQError("This is a coverage study, which has no runs. Use summary or plot.")
        return cls(
            _plan_from_dict(json.loads(attrs["plan"])),
            confidence_of(attrs),
            int(attrs["seed"]),
            json.loads(attrs["options"]),
            str(attrs["source"]),
            json.loads(attrs["data"]),
            json.loads(attrs["identity"]),
            notes_from_json(attrs["findings"]),
            float(attrs["elapsed"]),
            str(attrs["version"]),
            tuple(Traceback(**fields) for fields in json.loads(attrs.get("tracebacks", "[]"))),
            json.loads(attrs.get("versions", "{}")),
            tuple(
                Alternative(option, value, _plan_from_dict(plan))
                for option, value, plan in json.loads(attrs.get("alternatives", "[]"))
            ),
        )


def kind_of(attrs: Mapping[str, Any]) -> str:
    """``intervals`` or ``coverage``, once it is clear that this release can read the result."""
    if "uq_format" not in attrs:
        raise UQError("This Dataset is not a jupyter_uq result, or has lost its attributes.")
    if int(attrs["uq_format"]) > FORMAT:
        raise UQError(
            f"This result has format {attrs['uq_format']}, and this release reads up to {FORMAT}. "
            "Upgrade jupyter_uq."
        )
    return str(attrs["uq_kind"])


def confidence_attrs(confidence: Confidence) -> dict[str, Any]:
    """``bounds`` and ``joint`` are there only where they were asked for."""
    attrs: dict[str, Any] = {
        "level": confidence.level,
        "side": confidence.side,
        "scale": confidence.scale or "linear",
    }
    if confidence.bounds:
        attrs["bounds"] = ",".join(map(repr, confidence.bounds))
    if confidence.joint:
        attrs["joint"] = 1
    return attrs


def confidence_of(attrs: Mapping[str, Any]) -> Confidence:
    scale = str(attrs["scale"])
    return Confidence(
        float(attrs["level"]),
        str(attrs["side"]),
        None if scale == "linear" else scale,
        read_bounds(attrs.get("bounds")),
        bool(attrs.get("joint")),
    )


def _tracebacks_attrs(tracebacks: Sequence[Traceback]) -> dict[str, str]:
    """The attribute is there only if a run raised."""
    if not tracebacks:
        return {}
    return {"tracebacks": json.dumps([each._asdict() for each in tracebacks])}


def _alternatives_attrs(alternatives: Sequence[Alternative]) -> dict[str, str]:
    """The attribute is there only if other assumptions are tried."""
    rows = [(option, value, _plan_as_dict(plan)) for option, value, plan in alternatives]
    return {"alternatives": json.dumps(rows)} if rows else {}


def notes_to_json(notes: Iterable[Note]) -> str:
    """``options`` is there only for a note that has some."""
    return json.dumps(
        [note._asdict() | ({"options": note.options} if note.options else {}) for note in notes]
    )


def notes_from_json(text: str) -> tuple[Note, ...]:
    return tuple(Note(**_tuples(note)) for note in json.loads(text))


def _tuples(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}


def _grids(rows: Iterable[Any]) -> Grids:
    return tuple(Grid(design_named(name), draws, reps) for name, draws, reps in rows)


def _rows(grids: Grids) -> list[tuple[str, int, int]]:
    return [(grid.design.name, grid.draws, grid.reps) for grid in grids]


def _plan_as_dict(plan: Plan) -> dict[str, Any]:
    groups = [group._asdict() for group in plan.problem.groups]
    return {
        "problem": {**vars(plan.problem), "groups": groups},
        "methods": {name: _rows(grids) for name, grids in plan.methods.items()},
        "by_input": _rows(plan.by_input),
        "left_out": plan.left_out,
    }


def _plan_from_dict(saved: Mapping[str, Any]) -> Plan:
    problem = _tuples(saved["problem"])
    problem["groups"] = tuple(Group(**_tuples(group)) for group in problem["groups"])
    methods = {name: _grids(rows) for name, rows in saved["methods"].items()}
    return Plan(Problem(**problem), methods, _grids(saved["by_input"]), saved["left_out"])
