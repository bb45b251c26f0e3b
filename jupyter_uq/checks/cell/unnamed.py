"""Data that the magic's line does not name, though the cell's answer was computed from them.

Their error is left out, and no run can show that. It happens when the input is the output of a
simulation that was fitted to the real data, or when the answer rests on two samples.
"""

from __future__ import annotations

import ast
import numbers
from collections.abc import Callable, Iterable, Iterator

from jupyter_uq.checks.cell.predictions import outside_predictions
from jupyter_uq.checks.columns.lookalike import FEWEST_ROWS, are_measurements, could_be_a_sample
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.offering import INSTEAD
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.distributions import is_distribution
from jupyter_uq.errors import Note
from jupyter_uq.history import library_names
from jupyter_uq.history.columns import pools
from jupyter_uq.history.derived import Derivation
from jupyter_uq.history.graph import Extent, Node, Read, ancestors, reads_of
from jupyter_uq.history.kinds import Kind, is_generator, kind_of, length_of
from jupyter_uq.history.syntax import calls_in, last_word
from jupyter_uq.history.trace import Trace


@check(Stage.CELL, "whether an input was simulated from other data")
def simulated_inputs(evidence: Evidence) -> Iterator[Note]:
    """Inputs that were drawn at random, from other data or from a fit to them."""
    if (derivation := evidence.history.derivation) is None:
        return
    for name in derivation.lineage.inputs:
        if is_distribution(derivation.trace.space.get(name)):  # which states the data's error
            continue
        data = next(_behind_the_draws(name, derivation.trace), None)
        if data and data not in derivation.lineage.fixed:
            found = note("simulated-input", variable=name, data=data)
            yield found._replace(options={**(found.options or {}), INSTEAD: {name: data}})


def _behind_the_draws(name: str, trace: Trace) -> Iterator[str]:
    """Drawing fewer rows than there are is taking a sample, which is no simulation."""
    rows = length_of(trace.space.get(name)) or 0

    def is_other_data(read: Read) -> bool:
        return _reads_rows(read, trace, but_not=rows)

    def data_behind(nodes: list[Node]) -> list[str]:
        reads = reads_of(_back_to(is_other_data, nodes, trace))
        return [read.name for read in reads if is_other_data(read)]

    made = _back_to(is_other_data, _makers(name, trace), trace)
    if not any(_has_call(node, _draws) for node in made):
        return
    yield from data_behind([node for node in made if _has_call(node, _fits)])
    for data in data_behind([node for node in made if _has_call(node, _picks)]):
        if len(trace.space[data]) < rows and are_measurements(trace.space[data]):
            yield data
    for data in data_behind(made):  # copies that were filled in at random, and stacked
        if rows % len(trace.space[data]) == 0 and could_be_a_sample(trace.space[data]):
            yield data


def _makers(name: str, trace: Trace) -> list[Node]:
    """The last assignment to an input, and what has filled it since."""
    binding = trace.before.binding(name)
    if binding is None:
        return []
    changes = (each for each in trace.statements if set(each.changes) & set(binding.objs))
    return [*binding.nodes, *(node for each in changes for node in each.nodes)]


def unnamed_estimates(derivation: Derivation) -> list[str]:
    """The data of which the cell, or a statement behind it, takes a mean or the like."""
    trace, lineage = derivation.trace, derivation.lineage
    sizes = {length_of(trace.space.get(name)) for name in lineage.inputs}
    found: dict[str, None] = {}
    for node, syntax in outside_predictions(trace, lineage).items():
        for call in (part for part in syntax if isinstance(part, ast.Call)):
            if not library_names.ESTIMATES.fullmatch(last_word(call.func)):
                continue
            parts = set(ast.walk(call))
            reads = [read for read in node.reads if read.name and read.site in parts]
            if any(_may_vary(read, derivation) for read in reads):
                continue
            for read in filter(lineage.follows, reads):
                value = trace.space.get(read.name)
                if length_of(value) not in sizes and could_be_a_sample(value):
                    found[read.name] = None
    return list(found)


def _may_vary(read: Read, derivation: Derivation) -> bool:
    """Whether it is an input, came from one, or is the cell's own."""
    trace = derivation.trace
    is_earlier = all(map(trace.is_earlier, read.sources))
    is_input = read.name in derivation.lineage.inputs or derivation.lineage.input_read_by(read)
    return bool(is_input or not is_earlier or derivation.carries(read))


def _reads_rows(read: Read, trace: Trace, but_not: int) -> bool:
    """Whether it reads a variable that could be data, and has not that number of rows."""
    value = trace.space.get(read.name)
    length = length_of(value)
    if read.extent is not Extent.VALUES or not length or length < FEWEST_ROWS or length == but_not:
        return False
    if isinstance(value, list):
        return isinstance(value[0], numbers.Real)
    return kind_of(value) in (Kind.ARRAY, Kind.TABLE) and trace.is_current(read)


def _back_to(stops: Callable[[Read], bool], nodes: Iterable[Node], trace: Trace) -> list[Node]:
    """These nodes and their ancestors, short of those reads and of all that is behind them."""
    ends = {obj for read in filter(stops, reads_of(ancestors(nodes))) for obj in read.objs}

    def follows(read: Read) -> bool:
        is_an_end = stops(read) or read.content in ends
        return not (is_an_end or is_generator(trace.space.get(read.name)))

    return ancestors(nodes, follows)


def _has_call(node: Node, test: Callable[[ast.Call], bool]) -> bool:
    return any(map(test, calls_in(node.syntax)))


def _draws(call: ast.Call) -> bool:
    return last_word(call.func) in library_names.DRAWS


def _picks(call: ast.Call) -> bool:
    return last_word(call.func) in ("choice", "choices")


def _fits(call: ast.Call) -> bool:
    """A sum or an end more often sets the size of made-up data than a parameter."""
    return pools(call) and last_word(call.func) not in ("sum", "min", "max")
