"""Data that the magic's line does not name, though the cell's answer was computed from them.

Their error is left out, and no run can show that. It happens when the input is the output of a
simulation that was fitted to the real data, or is one arm of a comparison.
"""

from __future__ import annotations

import ast
import numbers
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jupyter_uq.data.lookalike import are_measurements, other_samples
from jupyter_uq.notebook.history import words
from jupyter_uq.notebook.history.columns import pools
from jupyter_uq.notebook.history.graph import Aspect, Node, Read, ancestors, last_word
from jupyter_uq.notebook.history.kinds import Kind, is_generator, kind_of, length_of
from jupyter_uq.notebook.history.lineage import Lineage
from jupyter_uq.notebook.history.trace import Trace

_FEWEST_ROWS = 10
# What was learnt from these is part of the model that a test set judges.
_FOR_LEARNING = re.compile(r"train|valid|calib|(^|_)(val|tr)($|_)", re.IGNORECASE)


class Source(NamedTuple):
    """A variable, and the unnamed data that it came from."""

    variable: str
    data: str


def simulated_inputs(trace: Trace, lineage: Lineage) -> Iterator[Source]:
    """Inputs that were drawn at random, from other data or from a fit to them."""
    for name in lineage.inputs:
        data = next(_behind_the_draws(name, trace), None)
        if data and data not in lineage.fixed:
            yield Source(name, data)


def _behind_the_draws(name: str, trace: Trace) -> Iterator[str]:
    """Drawing fewer rows than there are is taking a sample, which is no simulation."""
    rows = length_of(trace.space.get(name)) or 0

    def is_other_data(read: Read) -> bool:
        return _reads_rows(read, trace, but_not=rows)

    def data_behind(nodes: list[Node]) -> list[str]:
        reads = (read for node in _back_to(is_other_data, nodes, trace) for read in node.reads)
        return [read.name for read in reads if is_other_data(read)]

    made = _back_to(is_other_data, _makers(name, trace), trace)
    if not any(_has_call(node, _draws) for node in made):
        return
    yield from data_behind([node for node in made if _has_call(node, pools)])
    for data in data_behind([node for node in made if _has_call(node, _picks)]):
        if len(trace.space[data]) < rows and are_measurements(trace.space[data]):
            yield data


def _makers(name: str, trace: Trace) -> list[Node]:
    """The last assignment to an input, and what has filled it since."""
    binding = trace.before.binding(name)
    if binding is None:
        return []
    changes = (each for each in trace.statements if set(each.changes) & set(binding.things))
    return [*binding.nodes, *(node for each in changes for node in each.nodes)]


def borrowed_numbers(trace: Trace, lineage: Lineage) -> Iterator[Source]:
    """Numbers that the cell reads, and that were computed from another sample like an input."""
    space = trace.space
    inputs = {name: space.get(name) for name in lineage.inputs}
    reads = [read for node in trace.cell_nodes for read in node.reads if lineage.follows(read)]
    for name, read in {read.name: read for read in reads}.items():
        if not isinstance(space.get(name), float | np.floating):
            continue
        sources = filter(trace.is_earlier, read.sources)
        behind = {
            each.name: space.get(each.name)
            for node in ancestors(sources, lineage.follows)
            for each in node.reads
            if each.name and each.aspect is Aspect.VALUES and lineage.follows(each)
        }
        samples = other_samples(inputs, behind)
        if samples and not any(map(_FOR_LEARNING.search, behind)):
            yield Source(name, samples[0])


def _reads_rows(read: Read, trace: Trace, but_not: int) -> bool:
    """Whether it reads a variable that could be data, and has not that number of rows."""
    value = trace.space.get(read.name)
    length = length_of(value)
    if read.aspect is not Aspect.VALUES or not length or length < _FEWEST_ROWS or length == but_not:
        return False
    if isinstance(value, list):
        return isinstance(value[0], numbers.Real)
    return kind_of(value) in (Kind.ARRAY, Kind.TABLE) and trace.is_current(read)


def _back_to(stops: Callable[[Read], bool], nodes: Iterable[Node], trace: Trace) -> list[Node]:
    """These nodes and their ancestors, short of those reads and of all that is behind them."""
    ends = {
        thing
        for node in ancestors(nodes)
        for read in filter(stops, node.reads)
        for thing in read.things
    }

    def follows(read: Read) -> bool:
        is_an_end = stops(read) or read.content in ends
        return not (is_an_end or is_generator(trace.space.get(read.name)))

    return ancestors(nodes, follows)


def _has_call(node: Node, test: Callable[[ast.AST], bool]) -> bool:
    """The lines of a compound statement have nodes of their own."""
    if node.syntax is None or isinstance(getattr(node.syntax, "body", None), list):
        return False
    return any(map(test, ast.walk(node.syntax)))


def _draws(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and last_word(node.func) in words.DRAWS


def _picks(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and last_word(node.func) in ("choice", "choices")
