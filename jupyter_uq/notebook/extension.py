"""What ``%load_ext`` does. The magics themselves are imported when one is first used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from IPython.core import completer

from jupyter_uq.history.log import Log
from jupyter_uq.notebook.summaries import summarise_results

_MAGICS = ("uq", "uq_coverage", "uq_error")


class _Magic:
    def __init__(self, shell: Any, name: str, typed: str) -> None:
        self._shell, self._typed, self.__name__ = shell, typed, name

    def __call__(self, line: str, cell: str | None = None) -> None:
        """With no cell, it was typed as a line magic by mistake."""
        from jupyter_uq.notebook import magics

        if cell is None:
            magics.misplaced(self._shell, self._typed, line)
        else:
            magics.call_magic(self._shell, self.__name__, line, cell)

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        """What ``%%uq?`` shows."""
        from jupyter_uq.notebook.help import help_page

        return help_page(self.__name__)


def register(shell: Any) -> None:
    """Add the magics and their completion, replacing those of an earlier load."""
    Log.of(shell)
    summarise_results(shell)
    for name in _MAGICS:
        for kind, typed in (("cell", name), ("line", name), ("line", f"%{name}")):
            shell.register_magic_function(_Magic(shell, name, typed), kind, typed)
    if hasattr(completer, "context_matcher"):
        matchers = shell.Completer.custom_matchers
        others = [m for m in matchers if getattr(m, "matcher_identifier", "") != "jupyter_uq"]
        matchers[:] = [_matcher_for(shell), *others]
    else:  # IPython 7, as on Colab
        for name in _MAGICS:
            shell.set_hook("complete_command", _hook, str_key=f"%%{name}")


def _completions(line: str, token: str, space: Mapping[str, Any]) -> list[str]:
    from jupyter_uq.notebook.completion import completions

    return completions(line, token, space)


def _hook(shell: Any, event: Any) -> list[str]:
    return _completions(event.text_until_cursor, event.symbol, shell.user_ns)


def _matcher_for(shell: Any) -> Callable[[Any], Any]:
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
