"""The last stage of a job: its runs, however far it got, as something to read intervals off."""

from __future__ import annotations

from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.analysis import Analysis


def assemble(ledger: Ledger) -> Analysis:
    """The planned runs in their order, then any others that the job made or was given to resume."""
    keys = ledger.planned or run_order(ledger.spec.plan.grids)
    others = (key for key in ledger.records if key not in ledger.borrowed)
    return Analysis.of(ledger.spec_now(), [*keys, *others], ledger.records)
