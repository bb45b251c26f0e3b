"""Read a pilot: the first runs of a plan, whose outputs settle the rest of it."""

from __future__ import annotations

import numpy as np

from jupyter_uq.intervals.apply import split_by_pattern
from jupyter_uq.intervals.samples import MethodEvidence
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.runs import Runs


def tuning_from(ledger: Ledger) -> tuple[int, int]:
    """The largest sizes that any output calls for, by the rule of any method that has a pilot."""
    plan = ledger.spec.plan
    rules = {rule for name in plan.methods if (rule := METHODS[name].tune)}
    runs = Runs.from_records(run_order(plan.pilot), ledger.records)
    arrays = [runs.array(grid) for grid in plan.pilot]
    with np.errstate(all="ignore"):
        wishes = [
            rule(MethodEvidence(samples, plan.problem.groups, ledger.spec.seed))
            for _, samples in split_by_pattern(plan.pilot, arrays, every_rep=True)
            for rule in rules
        ]
    size, reps = np.max(wishes, axis=0).tolist()
    return size, reps
