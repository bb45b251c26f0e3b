"""Let a function that takes ``run``'s options as ``**options`` show them as keywords of its own."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.jobs.options import DECLARATIONS, taken_by

F = TypeVar("F", bound=Callable[..., Any])

_PLACEHOLDER = "    **options\n"
_PARAMETER = re.compile(r"^(\w+) : .*\n(?: {4}.*\n)+", re.MULTILINE)  # one entry of numpydoc


def shows_options_of(run: Callable[..., Any]) -> Callable[[F], F]:
    """Put the options that the function takes in its signature and in its docstring."""

    def decorate(function: F) -> F:
        signature, offered = inspect.signature(function), inspect.signature(run).parameters
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        names = [name for name in taken_by(function.__name__) if name not in signature.parameters]
        shown = signature.replace(parameters=[*own, *(offered[name] for name in names)])
        function.__signature__ = shown  # type: ignore[attr-defined]
        if function.__doc__ and run.__doc__:  # python -OO drops them
            entries = {m[1]: m[0] for m in _PARAMETER.finditer(inspect.cleandoc(run.__doc__))}
            text = textwrap.indent("".join(entries[name] for name in names), "    ")
            page = textwrap.indent(inspect.cleandoc(function.__doc__), "    ").lstrip()
            function.__doc__ = page.replace(_PLACEHOLDER, text)
        return function

    return decorate


def with_defaults(
    given: Mapping[str, Any], function: str, run: Callable[..., Any]
) -> dict[str, Any]:
    """A value for every option: those given to that function, and ``run``'s defaults."""
    allowed = taken_by(function)
    for name in given.keys() - allowed:
        advice = "" if name in DECLARATIONS else did_you_mean(name, allowed)
        raise UQError(f"{function} has no option {name!r}. {advice}".strip())
    return {**(run.__kwdefaults__ or {}), **given}
