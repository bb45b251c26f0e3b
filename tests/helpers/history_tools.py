"""Run earlier cells, and read what a result says of them."""

import re
from textwrap import dedent

import pytest

from jupyter_uq import UQError


def run_cells(book, text):
    for cell in re.split(r"^---\n", dedent(text).strip(), flags=re.M):
        book.attempt(cell)


def notes(result):
    return {note.code: note for note in result.uq.notes}


def named(result):
    found = notes(result)
    assert "no-history" not in found, found["no-history"].text
    return re.findall(r"(\S+) \(computed", found["derived"].text) if "derived" in found else []


def refusal(book, line, cell, magic="uq"):
    with pytest.raises(UQError) as caught:
        book.uq(line, cell, magic)
    return str(caught.value)
