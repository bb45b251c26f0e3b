"""The last stage of a job: its runs, however far it got, as something to read intervals off."""

from __future__ import annotations

from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.runs import Runs


def assemble(ledger: Ledger) -> Analysis:
    """The planned runs in their order, then any others that the job made or was given to resume."""
    keys = ledger.planned or run_order(ledger.spec.plan.grids)
    others = (key for key in ledger.records if key not in ledger.borrowed)
    keys = list(dict.fromkeys([*keys, *others]))
    return Analysis(ledger.spec_now(), Runs.from_records(keys, ledger.records))
