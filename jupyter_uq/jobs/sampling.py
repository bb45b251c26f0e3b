"""The part of a job's record that needs no model: its plan, its data and how they are drawn."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from jupyter_uq.designs.base import Design
from jupyter_uq.designs.resamples import Resample
from jupyter_uq.designs.sampling_frame import stream_fingerprint
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.jobs.provenance import versions_of
from jupyter_uq.models.streams import fresh_seed
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import option


def describe_sampling(job: Job) -> Spec:
    """A spec that says nothing yet of the model, and has no findings."""
    options, inputs = job.options, job.inputs
    return Spec(
        job.plan,
        options.confidence,
        seed=fresh_seed() if options.seed is None else options.seed,
        options=options.recorded(),
        data={
            name: {"rows": len(inputs.containers.get(name, ())), "fingerprint": fingerprint}
            for name, fingerprint in inputs.fingerprints().items()
        },
        identity={
            "layout": inputs.layout_fingerprint(),
            "streams": stream_fingerprint(inputs.groups),
            "levels": "kept",
        },
        versions=versions_of(),
    )


def began_with_resamples(designs: Collection[Design]) -> bool:
    """Whether earlier runs of these designs are of use to the default's fallback alone."""
    return Resample() in designs and not any(design.stands_in for design in designs)


def keeping_resamples(job: Job) -> Job:
    """The job planned again, so that a default does not leave the earlier runs unused."""
    return replace(job, problem=replace(job.problem, has_resamples=True), known_plans={})


def _layout_change(old: Spec, new: Spec) -> str:
    """What makes the same data fall into other units, in words."""
    for name in ("axis", "counts", "population"):
        if old.options.get(name) != new.options[name]:
            return option(name)
    same = all(old.options[name] == new.options[name] for name in ("strata", "cluster", "paired"))
    if same and "levels" not in old.identity and old.options["cluster"] is not None:
        return "the way that clusters are drawn (in all inputs at once, and keeping an index)"
    return "the pairing, strata or clusters"


def changes(old: Spec, new: Spec, in_model: list[str]) -> list[str]:
    """What makes the runs of one spec no runs of the other, given what changed in the model."""
    data = {*old.data, *new.data}
    found = [f"the data in {n}" for n in sorted(data) if old.data.get(n) != new.data.get(n)]
    found += in_model
    then, now = (spec.identity.get("draw", {}) for spec in (old, new))
    found += sorted(name for name in {*then, *now} if then.get(name) != now.get(name))
    if old.identity["layout"] != new.identity["layout"] and not found:
        found.append(_layout_change(old, new))
    if old.problem.ordered != new.problem.ordered:
        found.append(option("ordered", True))
    if old.identity["streams"] != new.identity["streams"]:
        found.append("NumPy's random streams")
    if old.seed != new.seed:
        found.append(f"the seed (it was {old.seed})")
    return found
