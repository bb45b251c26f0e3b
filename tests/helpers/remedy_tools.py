"""Read the remedy out of a message, and follow it."""

import ast
import re

from jupyter_uq import run
from jupyter_uq.intervals.table import OUTPUTS


def offered(text):
    """Each option that a message gives with a value, and each method that it says to use."""
    spelt = re.findall(r'\b([a-z_]+)=("[^"]*"|True|\d+|\[\[.*\]\])', text)
    options = [{name: ast.literal_eval(value)} for name, value in spelt]
    for words in re.findall(r"(?:\b[Uu]se|, or(?! use)) (\w+(?: or \w+)?)(?![\w=])", text):
        options += [{"method": word} for word in words.split() if word in OUTPUTS.methods]
    return options


def notes(result, warning=True):
    """Those that concern the headline."""
    headline = result.method.item(0)
    found = [note for note in result.uq.notes if headline in (note.methods or [headline])]
    return {note.code: note.text for note in found if note.warning == warning}


def follow(code, model, data, choice=0, **options):
    """The result after taking that note's advice, which must leave no warning."""
    before = run(model, data, seed=1, **options)
    advice = offered({**notes(before, False), **notes(before)}[code])[choice]
    after = run(model, data, seed=1, **{**options, **advice})
    assert not notes(after) and code not in notes(after, False)
    return after


def has_stderr(result, expected):
    """A standard error on 19 degrees of freedom is within these limits 999 times in 1,000."""
    return 0.5 < result.stderr.values[0, 0] / expected < 1.56
