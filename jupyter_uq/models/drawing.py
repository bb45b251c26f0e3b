"""The user's function that makes a run's data, called as a model is."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Collection, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from jupyter_uq.errors import UQError, listed
from jupyter_uq.interrupts import interruptible
from jupyter_uq.models import streams
from jupyter_uq.models.base import home_of, parameters_of
from jupyter_uq.models.identity.fingerprints import SCHEME, fingerprints
from jupyter_uq.models.isolation.runs import Isolation
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import describe, traceback_text


class WrongDraw(UQError):
    """What the function gave does not fit the inputs, so no other run would fare better."""


class FailedDraw(UQError):
    """The function raised, which costs that run alone."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(f"{describe(error)} (in the function for {option('draw')})")
        self.details = traceback_text(error)


class UserDraw:
    """It gets those of the inputs, ``rng`` and ``run`` that it names.

    A lone input may have any name. With ``isolated``, what the function changes in the notebook is
    put back after each call.
    """

    def __init__(
        self, function: Callable[..., Any], names: Collection[str], isolated: bool
    ) -> None:
        self._function, self._names, self._isolated = function, list(names), isolated
        parameters = parameters_of(function) or {}
        offered = [*names, "rng", "run"]
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        given = [name for name in offered if name in parameters or (takes_any and name != "run")]
        self._arguments = {name: name for name in given}  # what each parameter is given
        first = next(iter(parameters), None)
        if len(names) == 1 and first not in (*offered, None) and self._names[0] not in given:
            self._arguments[first] = self._names[0]  # type: ignore[index]
        try:
            inspect.signature(function).bind(**self._arguments)
        except (TypeError, ValueError) as error:
            raise UQError(
                f"The function for {option('draw')} cannot be called: {error}. Name its parameters "
                f"after {listed(offered[:-1])}."
            ) from None

    @property
    def goes_by_number(self) -> bool:
        """Whether it picks among fixed replicates, and takes no generator to draw with."""
        return "run" in self._arguments and "rng" not in self._arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return UserDraw, (self._function, self._names, self._isolated)

    @cached_property
    def reach(self) -> Reach:
        return Reach(home_of(self._function)).from_object("the draw", self._function)

    @cached_property
    def _isolation(self) -> Isolation:
        return Isolation(self.reach, {})

    def fingerprints(self) -> dict[str, str]:
        """Of the function and all that it reads."""
        found = fingerprints(self.reach, {"the draw": self._function}, SCHEME)
        return {
            f"{name}, for the draw" if name != "the draw" else name: v for name, v in found.items()
        }

    def __call__(
        self, values: dict[str, Any], generator: np.random.Generator, run: int
    ) -> Mapping[str, Any]:
        """Any other generator that it uses is seeded from this one, and then put back."""
        offered = {"rng": generator, "run": run, **values}
        call = partial(self._function, **{key: offered[n] for key, n in self._arguments.items()})
        bits = streams.entropy(generator.bit_generator.state["state"])

        def seeded() -> Any:
            streams.seed_globals(bits)
            streams.seed_each(self.reach.generators, bits)
            return copy.deepcopy(call())  # it may be, or view, something that is put back

        try:
            with streams.preserved(self.reach.generators.values()):
                made = self._isolation.run({}, seeded) if self._isolated else interruptible(seeded)
        except (Exception, SystemExit) as error:
            raise FailedDraw(error) from error
        return self._by_name(made, values)

    def _by_name(self, made: Any, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """A dict may also be the new value of a lone input that is one."""
        is_a_dict = type(made) is dict
        if is_a_dict and made and made.keys() <= values.keys():
            return made
        lone = self._names[0] if len(self._names) == 1 else None
        if lone and made is not None and (not is_a_dict or isinstance(values[lone], dict)):
            return {lone: made}
        gave = (
            f"a dict of {listed(map(repr, made)) or 'nothing'}" if is_a_dict else repr(type(made))
        )
        raise WrongDraw(
            f"The function for {option('draw')} gave {gave}. It must give a dict of the inputs to "
            f"replace, which are {listed(self._names)}."
        )
