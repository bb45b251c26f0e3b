"""What only running a cell can show: data frozen behind a cache, and a costly variable."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from time import perf_counter

from jupyter_uq.errors import listed
from jupyter_uq.models.base import Finding, failed_check
from jupyter_uq.models.state.isolation import Isolation
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.models.tripwire import Bypassed, Tripwire

_TRIPWIRED = 2  # one run in which a cache may fill, and one in which it is used
_WORTH_SAYING = 0.005  # seconds a run


@contextmanager
def watching(
    reach: Reach, isolation: Isolation, inputs: Collection[str], earlier_runs: int
) -> Iterator[list[Finding]]:
    """Wraps one run. The list is filled when it ends."""
    findings: list[Finding] = []
    bypassed: list[Bypassed] = []
    with ExitStack() as stack:
        try:
            if earlier_runs < _TRIPWIRED:
                bypassed = stack.enter_context(Tripwire(reach).watching())
        except Exception as error:
            findings.append(failed_check("whether a cache keeps the resamples out", error))
        start = perf_counter()
        yield findings
    seconds = perf_counter() - start
    for name, reads, is_certain in bypassed:
        entry = "frozen-data" if is_certain and reads & {*inputs} else "frozen-data/perhaps"
        findings.append(Finding(entry, {"function": name, "variables": listed(sorted(reads))}))
    costs = isolation.costs
    in_the_cell = seconds - sum(costs.values())
    for name, cost in costs.items():
        if cost > max(in_the_cell, _WORTH_SAYING):
            findings.append(Finding("slow-variable", {"variable": name}))
