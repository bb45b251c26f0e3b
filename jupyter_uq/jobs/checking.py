"""Choose the other assumptions that ``check`` runs the model under."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.checks.runs.assumptions import worth_trying
from jupyter_uq.designs.grid import Grids
from jupyter_uq.errors import UQError
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.jobs.sampling import describe_sampling
from jupyter_uq.models.base import Model
from jupyter_uq.planning.checking import Alternative
from jupyter_uq.results.spec import Spec


def with_alternatives(spec: Spec, job: Job) -> Spec:
    """The spec with a plan of as many runs under each assumption that is worth trying."""
    if not job.options.check:
        return spec
    found = (_planned(option, value, spec, job) for option, value in worth_trying(spec))
    return replace(spec, alternatives=tuple(filter(None, found)))


def planned_checks(job: Job, model: Model | None) -> Grids:
    """The runs that it would add to the job, which depend on what the data give cause to doubt."""
    if not job.options.check:
        return ()
    spec = describe_sampling(job)
    doubts = run_checks(Stage.DATA, Evidence(spec, job.inputs, model, refusal=job.refusal))
    return with_alternatives(replace(spec, findings=tuple(doubts)), job).check_grids


def _planned(option: str, value: Any, spec: Spec, job: Job) -> Alternative | None:
    """By the job's own first method if that will do, and else by the default."""
    named = [method for method in job.options.method[:1] if method != "all"]
    for method in (*named, "auto"):
        with suppress(UQError):
            other = job.changed({"method": method, "by_input": False, option: value})
            plan = other.plan_for(spec.problem.budget)
            headline = plan.problem.asked[0]
            if not plan.pilot:
                return Alternative(
                    option, value, replace(plan, methods={headline: plan.methods[headline]})
                )
    return None
