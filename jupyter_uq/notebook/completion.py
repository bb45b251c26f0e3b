"""Tab completion on a magic's line."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from IPython.core import completer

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
    if flag and flag.key in ("strata", "cluster", "counts", "axis"):
        inputs = {name: space[name] for name in ",".join(before).split(",") if name in space}
        variables = variables if flag.variable else []
        return [*dict.fromkeys([*flag.choices, *names_in(inputs), *variables])]
    if flag:
        return [*flag.choices, *(variables if flag.variable else ())]
    return [name for name in variables if not callable(space[name])]


def _completions(line: str, token: str, space: Mapping[str, Any]) -> list[str]:
    """What may replace IPython's own token, which may be longer or shorter than the last word."""
    found = _LINE.fullmatch(line)
    if not found:
        return []
    *before, word = re.split(r"\s+", found[2])
    stem = re.split("[,=+/]", word)[-1]
    matches = _candidates(found[1], before, word, space)
    return [token + match[len(stem) :] for match in matches if match.startswith(stem)]


def add_completion(shell: Any) -> None:
    """Replace that of an earlier load."""
    if hasattr(completer, "context_matcher"):
        matchers = shell.Completer.custom_matchers
        others = [m for m in matchers if getattr(m, "matcher_identifier", "") != "jupyter_uq"]
        matchers[:] = [_matcher_for(shell), *others]
    else:  # IPython 7, as on Colab
        for magic in FLAGS:
            shell.set_hook("complete_command", _hook, str_key=f"%%{magic}")


def _hook(shell: Any, event: Any) -> list[str]:
    return _completions(event.text_until_cursor, event.symbol, shell.user_ns)


def _matcher_for(shell: Any) -> Any:
    """A matcher for IPython's completer, which sees the shell's variables."""

    @completer.context_matcher(identifier="jupyter_uq")
    def complete(context: Any) -> dict[str, Any]:
        token = context.token
        texts = _completions(context.text_until_cursor, token, shell.user_ns)
        completions = [completer.SimpleCompletion(text, type="param") for text in texts]
        return {
            "completions": completions,
            "suppress": bool(completions),
            "matched_fragment": token,
        }

    return complete
