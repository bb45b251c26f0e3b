"""Tab completion on a magic's line."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from jupyter_uq.data.formula import names_in
from jupyter_uq.notebook.flags import FAMILY_OF, FLAGS

_LINE = re.compile(rf"\s*%%({'|'.join(FLAGS)})\s(.*)")


def _candidates(magic: str, before: list[str], word: str, space: Mapping[str, Any]) -> list[str]:
    """What may stand in the place of ``word``, after the words ``before`` it."""
    flags = FLAGS[magic]
    if word.startswith("-") and "=" not in word:
        return [flag.long for flag in flags]
    previous = word.partition("=")[0] if word.startswith("-") else "".join(before[-1:])
    flag = next((f for f in flags if f.value and previous in (f.long, f.short or None)), None)
    methods = FAMILY_OF[magic].methods
    if flag and flag.key == "method":
        return ["auto", "all", *methods]
    if flag and flag.key == "settings":
        return sorted({f"{key}=" for method in methods.values() for key in method.settings})
    hidden = ("In", "Out", "exit", "quit", "get_ipython", "open")
    variables = [name for name in space if not name.startswith("_") and name not in hidden]
    if flag and flag.key in ("strata", "cluster", "counts", "population", "axis"):
        inputs = {name: space[name] for name in ",".join(before).split(",") if name in space}
        variables = variables if flag.variable else []
        return [*dict.fromkeys([*flag.choices, *names_in(inputs), *variables])]
    if flag:
        return [*flag.choices, *(variables if flag.variable else ())]
    return [name for name in variables if not callable(space[name])]


def completions(line: str, token: str, space: Mapping[str, Any]) -> list[str]:
    """What may replace IPython's own token, which may be longer or shorter than the last word."""
    found = _LINE.fullmatch(line)
    if not found:
        return []
    *before, word = re.split(r"\s+", found[2])
    stem = re.split("[,=+/]", word)[-1]
    matches = _candidates(found[1], before, word, space)
    return [token + match[len(stem) :] for match in matches if match.startswith(stem)]
