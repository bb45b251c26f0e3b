"""Designs that crossed clusters, square matrices, counts or inputs without rows rule out.

A value that belongs to two units at once, a firm and a year or the two ends of a distance, brings
noise that grows with the square of what a design does to the units. Resamples and subsets of most
units overstate it a few times, which is safe. A design that keeps a small part of the units keeps
almost none of the pairs, and one that resamples a resample compounds the excess.
"""

from __future__ import annotations

from jupyter_uq.data.units import MOST_OBSERVATIONS
from jupyter_uq.designs.base import Design, Objection
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.problem import Problem
from jupyter_uq.spelling import option


def structural_objection(design: Design, problem: Problem) -> Objection | None:
    """Why the design does not suit the way that some group is laid out."""
    remedy = f"Use {option('method', 'cheap')}"
    if not problem.has_data and design != FULL:
        return Objection("needs data, and there are none", f"Leave out {option('method')}")
    if problem.thinning and not design.suits_bulk:
        reason = f"cannot allow for {option('population')} with these strata, inputs or noise"
        return Objection(reason, remedy)
    for group in problem.groups:
        if not group.has_rows and not design.suits_bulk:
            source = "a distribution" if group.source == "distribution" else option("draw")
            return Objection(f"takes rows, and {group.label} gets its values from {source}", remedy)
        if group.crossed and not design.suits_pairs:
            return Objection("is not valid for crossed clusters", remedy)
        if group.square and not design.suits_pairs:
            return Objection(f"is not valid with {option('axis', 'both')}", remedy)
        if group.counted and design.changes_weights:
            return Objection(f"changes weights and not {option('counts')}", remedy)
        if group.in_bulk and not design.suits_bulk:
            return Objection(
                f"needs a list of the observations, and the counts in {group.label} add up to "
                f"more than {MOST_OBSERVATIONS:,}",
                remedy,
            )
    return None
