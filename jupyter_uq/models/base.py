"""What the machinery needs of a model, and the model made from a plain function."""

from __future__ import annotations

import inspect
import sys
import types
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from typing import Any

from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.interrupts import interruptible
from jupyter_uq.models.identity.fingerprints import SCHEME, fingerprints
from jupyter_uq.models.reach.libraries import import_ahead, kept_generators
from jupyter_uq.models.reach.ownership import is_own
from jupyter_uq.models.reach.walk import Reach

HELD_OUT = "<held out>"  # wanted by models that score a fit on the rows it did not see
ON_FULL_DATA = "<on full data>"  # wanted by models that check their first run on the full data


class Model(ABC):
    """Something that turns the inputs of one run into an output.

    Besides making runs it says what it can reach, which decides what is seeded, what is sent to
    workers and what a store compares.
    """

    wants: frozenset[str] = frozenset()  # of rng, <name>_weights and HELD_OUT
    source = ""  # a cell's text or a function's name, for the result
    recorded: Mapping[str, str] = types.MappingProxyType({})  # what else the result keeps
    quiet = False  # not even the first run's prints are shown
    shares_namespace = False  # two threads cannot run it at once, so each needs a copy
    runs_inspected = 0  # in this process
    _generators: dict[str, Any] | None = None
    _modules_seen = 0

    @abstractmethod
    def __call__(self, values: dict[str, Any]) -> Any:
        """One run, on the inputs and on what it ``wants``."""

    def call_then(self, values: dict[str, Any], use: Callable[[Any], Any]) -> Any:
        """One run, whose output is used before anything that the run set up is undone.

        Interrupts are held by the job, so a model lets them through while the user's code runs.
        """
        return use(self(values))

    @abstractmethod
    def survey(self) -> Reach:
        """Walk everything that the model can reach."""

    @abstractmethod
    def fingerprints(self, scheme: int = SCHEME) -> dict[str, str]:
        """Digests of all that the outputs depend on, besides the data, by name."""

    def keeps_its_fingerprints(self) -> bool:
        """Whether they are sure to be the same after the runs, and so need not be taken again."""
        return False

    @cached_property
    def reach(self) -> Reach:
        """The survey, made once."""
        return self.survey()

    def __getstate__(self) -> dict[str, Any]:
        """A reach knows objects by their ids, so a copy of the model makes its own."""
        local = ("reach", "runs_inspected", "_generators")
        return {name: value for name, value in vars(self).items() if name not in local}

    def codes(self) -> list[types.CodeType]:
        """The user's own code that a run may execute."""
        return [function.__code__ for function in self.reach.functions]

    def generators(self) -> dict[str, Any]:
        """By name, those to seed for each run: those in reach, and those that libraries keep."""
        if self._generators is None or len(sys.modules) != self._modules_seen:
            import_ahead(self.reach)
            self._generators = kept_generators(self.reach) | self.reach.generators
            self._modules_seen = len(sys.modules)
        return self._generators

    def count_inspected_run(self) -> None:
        """One of the first few runs, which are watched, has ended."""
        self.runs_inspected += 1
        if self.runs_inspected == 1:  # a library may make its generator when it is first used
            self._generators = None

    @property
    def cell(self) -> Any:
        """The ``CellModel`` that it runs, if it is or holds one."""
        return None

    def guard(self) -> AbstractContextManager[None]:
        """Wraps a job whose runs are made in this process."""
        return nullcontext()

    def check_portable(self) -> None:
        """Refuse if the model can run only in this process."""
        return

    def uncopyable(self) -> Collection[Any]:
        """Objects that copies of the model in other threads must share."""
        return ()


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter] | None:
    """None for a compiled function that does not tell."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return None


def home_of(function: Any) -> dict[str, Any]:
    """The globals that a callable was written in, if it is the user's own code."""
    if isinstance(function, partial):
        # A library's function may have been given the user's as its first argument.
        for candidate in [function.func, *function.args[:1]]:
            if space := home_of(candidate):
                return space
        return {}
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    space = getattr(inspect.unwrap(function), "__globals__", getattr(module, "__dict__", {}))
    return space if is_own(space) or "__file__" not in space else {}


class FunctionModel(Model):
    """Calls a function with the inputs as keywords, or with a lone input by position."""

    def __init__(
        self, function: Callable[..., Any], names: Sequence[str], positional: bool = False
    ) -> None:
        self._function = function
        self._positional = names[0] if positional else None
        parameters = parameters_of(function)
        extras = {"rng", *(f"{name}_weights" for name in names)}.difference(names)
        self.wants = frozenset(extras.intersection(parameters or ()))
        self.source = getattr(function, "__qualname__", type(function).__name__)
        if parameters is not None and names:
            self._check_signature(names, parameters)

    def _check_signature(self, names: Sequence[str], parameters: Collection[str]) -> None:
        """Refuse now what would be a TypeError in the first run."""
        keywords = dict.fromkeys([*names, *self.wants])
        arguments = [keywords.pop(self._positional)] if self._positional else []
        try:
            inspect.signature(self._function).bind(*arguments, **keywords)
        except TypeError as error:
            unknown = next((name for name in keywords if name not in parameters), "")
            advice = did_you_mean(unknown, parameters, "Name its parameters after the inputs.")
            given = "one argument" if self._positional else listed(names)
            raise UQError(f"The model cannot be called with {given}: {error}. {advice}") from None

    def __call__(self, values: dict[str, Any]) -> Any:
        if self._positional:
            return self._function(values.pop(self._positional), **values)
        return self._function(**values)

    def call_then(self, values: dict[str, Any], use: Callable[[Any], Any]) -> Any:
        return interruptible(lambda: use(self(values)))

    def survey(self) -> Reach:
        return Reach(home_of(self._function)).from_object("the model", self._function)

    def fingerprints(self, scheme: int = SCHEME) -> dict[str, str]:
        # The first walk serves the runs too. Later ones must see what the runs have changed.
        reach = self.survey() if "reach" in vars(self) else self.reach
        return fingerprints(reach, {"the model": self._function}, scheme)
