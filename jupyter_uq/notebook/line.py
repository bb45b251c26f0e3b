"""Parse a magic's line into input names and options.

IPython's own parser keeps quotes, splits quoted values and takes comments for arguments.
"""

from __future__ import annotations

import argparse
import re
import shlex
from collections.abc import Collection
from functools import cache
from typing import Any, NoReturn

from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.notebook.flags import FLAGS
from jupyter_uq.notebook.slips import option_meant

# A comment starts at a # that begins a word, outside quotes.
_UP_TO_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#]|(?<=\S)#)*""")
_ONLY_ONCE = {
    "--strata": "Join the labels into one column, and name that",
    "--counts": "Give it once, with all the names: --counts yes,no",
}


class _Parser(argparse.ArgumentParser):
    """``_check_flags`` has our own words for the usual slips. This is for any others."""

    def error(self, message: str) -> NoReturn:
        raise UQError(f"{message}. {self.prog}? lists the options.")


def _words(line: str) -> list[str]:
    """Split as a shell would, but keep ``a, b`` and ``a + b`` whole, and -1 with its flag."""
    lexer = shlex.shlex(_UP_TO_COMMENT.match(line)[0], posix=True)  # type: ignore[index]
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # C:\runs stays whole
    try:
        raw = list(lexer)
    except ValueError:
        raise UQError("The magic's line has a quote that is never closed. Close it.") from None
    words: list[str] = []
    for word in raw:
        last = words[-1] if words else ""
        in_formula = words[-2:-1] == ["--cluster"] and (word in ("+", "/") or last[-1:] in "+/")
        if (last.endswith(",") or in_formula) and not word.startswith("-"):
            words[-1] += word
        elif re.fullmatch(r"--?[a-z-]+", last) and re.match(r"-([\d.]|inf\b)", word):
            words[-1] += f"={word}"  # argparse would take -1e-3 for a flag
        else:
            words.append(word)
    return words


@cache
def _parser(magic: str) -> _Parser:
    parser = _Parser(f"%%{magic}", add_help=False, allow_abbrev=False)
    for flag in FLAGS[magic]:
        action = "append" if flag.repeats else "store"
        if not flag.value:
            action = "store_true"
        spellings = filter(None, [flag.short, flag.long])
        parser.add_argument(*spellings, dest=flag.key, action=action, default=argparse.SUPPRESS)
    return parser


def parse_line(magic: str, line: str) -> tuple[list[str], dict[str, Any]]:
    """The names, and the options that were given, by the keywords of ``run`` where they match."""
    words = _words(line)
    _check_flags(magic, words)
    parsed, rest = _parser(magic).parse_known_args(words)
    options = vars(parsed)
    if "settings" in options:
        pairs = [*options["settings"], *(word for word in rest if "=" in word)]
        rest = [word for word in rest if "=" not in word]
        options["settings"] = _settings(pairs)
    if "fixed" in options:
        options["fixed"] = [name for name in ",".join(options["fixed"]).split(",") if name]
    if "cluster" in options:  # one factor that lies within another is found to be nested
        options["cluster"] = "+".join(options["cluster"])
    if "axis" in options:
        options["axis"] = ",".join(options["axis"])
    if "paired" in options:
        options["paired"] = [group.replace(",", " ").split() for group in options["paired"]]
    return list(dict.fromkeys(" ".join(rest).replace(",", " ").split())), options


def without(magic: str, line: str, keys: Collection[str]) -> str:
    """The line with those options and any comment taken out. Each of them takes a value."""
    flags = [flag for flag in FLAGS[magic] if flag.key in keys]
    spellings = {spelt for flag in flags for spelt in (flag.long, flag.short) if spelt}
    kept, words = [], iter(_words(line))
    for word in words:
        if word in spellings:
            next(words, None)
        elif word.partition("=")[0] not in spellings and word[:2] not in spellings:
            kept.append(_quoted(word))
    return " ".join(kept)


def _quoted(word: str) -> str:
    """So that ``_words`` reads it back as it is."""
    if word and not re.search(r"""[\s"']|^#""", word):
        return word
    return """'"'""".join(f'"{piece}"' for piece in word.split('"'))


def _check_flags(magic: str, words: list[str]) -> None:
    longs = [flag.long for flag in FLAGS[magic]]
    shorts = [flag.short for flag in FLAGS[magic]]
    names = [word.partition("=")[0] for word in words]
    valued = {spelt for flag in FLAGS[magic] if flag.value for spelt in (flag.long, flag.short)}
    valued.discard("")
    for word, name, following in zip(words, names, [*words[1:], "--"], strict=False):
        if name in _ONLY_ONCE and names.count(name) > 1:
            raise UQError(f"{name} is given twice. {_ONLY_ONCE[name]}.")
        lacks_value = word in valued and following.startswith("-") and following != "-"
        if lacks_value or word.endswith("=--"):  # argparse would drop that value
            raise UQError(f"{name} needs a value. %%{magic}? lists the options.")
        if not word.startswith(("-", "–", "—")) or name in longs:
            continue
        # -b20 is -b 20, but -budget is a slip for --budget.
        if word[:2] not in shorts or f"-{name}" in longs:
            as_long = "--" + name.lstrip("-–—")
            advice = did_you_mean(as_long, longs, f"%%{magic}? lists them.")
            if as_long not in longs:
                advice = option_meant(magic, word, following) or advice
            raise UQError(f"%%{magic} has no option {name}. {advice}")


def _settings(words: list[str]) -> dict[str, str]:
    settings = {}
    for pair in re.split(r",(?=\w+=)", ",".join(words)):
        key, equals, value = pair.partition("=")
        if not equals:
            raise UQError(f"--set takes key=value, as in --set overlap=0.25, not {pair!r}.")
        settings[key] = value
    return settings
