"""Look up the notebook variables that a magic's line names."""

from __future__ import annotations

import keyword
from collections.abc import Collection, Mapping
from typing import Any

from jupyter_uq.data.containers import columns_of
from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.tracebacks import describe


def _is_name(text: str) -> bool:
    return text.isidentifier() and not keyword.iskeyword(text)


def check_name(name: str) -> str:
    if not _is_name(name):
        raise UQError(
            f"{name!r} is not a variable name. Assign the value to a variable in an earlier cell "
            "and name that."
        )
    return name


def lookup(name: str, space: Mapping[str, Any]) -> Any:
    if check_name(name) not in space:
        visible = [known for known in space if not known.startswith("_")]
        advice = did_you_mean(name, visible, "Run the cell that defines it first.")
        raise UQError(f"There is no variable {name!r}. {advice}")
    return space[name]


def evaluate(flag: str, text: str, space: Mapping[str, Any]) -> Any:
    if _is_name(text):
        return lookup(text, space)
    try:
        return eval(text, dict(space))
    except Exception as error:
        raise UQError(f"{flag} {text} cannot be evaluated ({describe(error)}).") from None


def check_output(name: str, inputs: Collection[str]) -> None:
    if not _is_name(name):
        raise UQError(f"-o needs a variable name for the result, not {name!r}.")
    if name in inputs:
        raise UQError(f"-o {name} would replace the data with the result. Choose another name.")


def check_fixed(fixed: Collection[str], inputs: Collection[str], space: Mapping[str, Any]) -> None:
    """Each is a variable, or a column that an earlier cell added to an input."""
    for name in fixed:
        if name in inputs:
            raise UQError(
                f"{name} is to be resampled, so it cannot be --fixed. Drop one of the two."
            )
        tables = (space[each] for each in inputs if each in space)
        if not any(name in columns_of(table) for table in tables):
            lookup(name, space)
