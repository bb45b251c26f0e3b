"""The report's sentences, as plain text.

The headline, the progress bar and the plots' captions share them, so that one interval is never put
in two ways. Nothing here is escaped: that is left to ``markup``.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from jupyter_uq.data.units import Group
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import counted, listed
from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.results.alternatives import on_rows_twice, width_ratio
from jupyter_uq.results.precision import read_precision, standing
from jupyter_uq.views.numbers import duration, exact, number, percent, short
from jupyter_uq.views.reading import Reading, Row

_LONGEST_PREFIX = 40  # characters of an expression that leave the headline on one line


def interval_name(confidence: Confidence, method: str = "") -> str:
    """``95% interval`` or ``95% lower bound``; ``at least 95% interval`` if that method's is."""
    kind = "interval" if confidence.side == "both" else f"{confidence.side} bound"
    if confidence.joint:
        kind = f"joint {kind}"
    name = f"{percent(confidence.level)} {kind}"
    draws_fix_level = method and METHODS[method].least_at_level is not None
    return f"at least {name}" if draws_fix_level else name


def only_shown(shown: Confidence, kept: Confidence, variable: str) -> str:
    """That the controls have not changed the result, and how to keep what they show."""
    keywords = ", ".join(f"{key}={value!r}" for key, value in changes(shown, kept).items())
    return (
        f"{variable} still holds the {interval_name(kept)}. "
        f"For the one shown, use {variable}.uq.intervals({keywords})."
    )


def changes(shown: Confidence, kept: Confidence) -> dict[str, object]:
    """The options that a report's controls have moved away from the result's own."""
    pairs = {"level": (shown.level, kept.level), "side": (shown.side, kept.side)}
    return {key: new for key, (new, old) in pairs.items() if new != old}


def ends(row: Row, confidence: Confidence, margin: float) -> str:
    """``0.45 to 1.97``, or the one end of a bound."""
    shown = {"both": (row.lower, row.upper), "lower": (row.lower,), "upper": (row.upper,)}
    return " to ".join(number(end, margin) for end in shown[confidence.side])


def figures(row: Row, confidence: Confidence) -> str:
    """``1.21, 95% interval 0.45 to 1.97``."""
    if row.usable:
        interval = f"{interval_name(confidence, row.method)} {ends(row, confidence, row.margin)}"
        return f"{number(row.estimate, row.margin)}, {interval}"
    if math.isnan(row.estimate):
        return "no estimate and no interval"
    reason = " (the runs showed no variation, which is not certainty)" if row.defined else ""
    return f"{number(row.estimate)}, no interval{reason}"


def answer(label: str, row: Row, confidence: Confidence) -> str:
    """``wait = 1.21, 95% interval 0.45 to 1.97``."""
    verb = "has" if math.isnan(row.estimate) and not row.usable else "="
    return f"{short(label)} {verb} {figures(row, confidence)}"


def so_far(reading: Reading) -> str:
    """The headline of a job that is still running, or nothing if there is none yet."""
    row = reading.rows[0]
    if not row.usable:
        return ""
    text = f"So far: {answer(reading.label, row, reading.confidence)}"
    text += f", from {counted(row.runs, 'run')}"
    if row.doubts:
        text += f" (doubtful: {', '.join(row.doubts)})"
    if aim := precision(reading):
        text += f". {aim.removesuffix('.')}"
    return text


def several(reading: Reading, as_curve: bool) -> str:
    """``fit.params: 4 estimates, with 95% intervals``."""
    count, confidence = len(reading.outputs), reading.confidence
    text = f"{counted(count, 'estimate')}, with {interval_name(confidence, reading.methods[0])}s"
    if as_curve and reading.curve and len(reading.curve.at) == count:
        text = f"a curve of {counted(count, 'point')}, with a {percent(confidence.level)} band"
    if 0 < len(reading.expression) <= _LONGEST_PREFIX:
        return f"{reading.expression}: {text}"
    return text[0].upper() + text[1:]


def singly_or_jointly(reading: Reading) -> str:
    """What the level means when there are several outputs."""
    level = percent(reading.confidence.level)
    if reading.confidence.joint:
        return f"These are joint intervals: the {level} is that all are right together."
    joint = reading.option("joint", True)
    remedy = f"For {level} that all are right together, add {joint}."
    return f"Each output's interval is {level} on its own. {remedy}"


def effort(reading: Reading) -> str:
    """``Method cheap, on 20 runs in 41 s.`` Runs that other methods read are no failures."""
    made, row = reading.dataset.variables["seconds"].size, reading.rows[0]
    elapsed = float(reading.dataset.attrs["elapsed"])
    time = "" if math.isnan(elapsed) else f" in {duration(elapsed)}"  # NaN if made elsewhere
    if row.runs >= made:
        return f"Method {row.method}, on {counted(made, 'run')}{time}."
    job = "The whole job"
    if len(reading.problem.asked) > 1:
        job = "All the methods together"
    whole = f"{job} made {counted(made, 'run')}{time}."
    return f"Method {row.method}, on {counted(row.runs, 'run')}. {whole}"


def taken_as_random(reading: Reading) -> str:
    """What the interval allows for, which no check of the runs can vouch for."""
    problem = reading.problem
    if not problem.has_data:
        has_scenarios = reading.analysis.spec.options.get("scenarios")
        shared = ", the same for each entry of the dict" if has_scenarios else ""
        drawn = f"only the simulation's own random numbers{shared}"
        return f"The mean of the runs. Taken as random: {drawn}."
    parts = [_drawn(group, problem.ordered) for group in problem.groups]
    if problem.has_rows and not problem.ordered:
        parts[-1] += ", their number fixed"
    if problem.noisy:
        parts.append("the simulation's own random numbers")
    return f"Taken as random: {'; '.join(parts)}."


def _drawn(group: Group, ordered: bool) -> str:
    """``each of the 400 rows of repairs, on its own``."""
    names = listed(group.names)
    if group.source == "distribution":
        return f"{names}, from the distribution that you stated"
    if not group.has_rows:
        return f"{names}, as your function draws it"
    units = f"the {group.in_words(group.units)} of {names}"
    if ordered:
        return f"stretches of {units}, a series that behaves the same way throughout"
    how = "on its own"
    if group.clustered:
        how = f"whole, by {listed(group.factors)}" if any(group.factors) else "whole"
    if group.stratified:
        how += ", within strata"
    if group.population:
        how += f", out of {sum(group.population):,.0f}"
    return f"each of {units}, {how}"


def precision(reading: Reading) -> str:
    """``The half-width is 6.1% of the estimate, and the aim is 5%.``"""
    analysis = reading.analysis
    if (asked := read_precision(analysis.spec.options.get("precision"))) is None:
        return ""
    found = standing(analysis, asked, MOST_RUNS)
    which = f" of {short(found.output)}" if len(reading.outputs) > 1 else ""
    reached = f"{found.half_width:.2g}"
    if asked.is_relative and found.estimate:
        reached = f"{found.half_width / abs(found.estimate):.1%} of the estimate"
    return f"The half-width{which} is {reached}, and the aim is {asked.as_given()}."


def checked(reading: Reading) -> str:
    """What the runs of ``check`` showed of the chosen output, doubtful or not."""
    analysis, column = reading.analysis, reading.column
    found = []
    for alternative in analysis.spec.alternatives:
        ratio = width_ratio(analysis, alternative)
        if not math.isnan(ratio.value[column]):
            low, high = (ratio.bound(chance)[column] for chance in (0.975, 0.025))
            assumed = reading.option(alternative.option, alternative.value)
            found.append(f"with {assumed} the interval is {low:.1f} to {high:.1f} times as wide")
    if not math.isnan(twice := on_rows_twice(analysis)[column]):
        found.append(f"with every row doubled the value is {number(twice, reading.rows[0].margin)}")
    subject = f" for {short(reading.label)}" if len(reading.outputs) > 1 else ""
    return f"Checked{subject}: {'; '.join(found)}." if found else ""


def sampling(problem: Problem) -> str:
    """What was resampled, and what was kept together."""
    if not problem.has_data:
        return "none"
    parts = []
    for place, group in enumerate(problem.groups):
        details = [*_structure(group)]
        if problem.block and group.has_rows:
            details.append(f"in order, block length {problem.block[place]}")
        parts.append(f"{listed(group.names)} ({', '.join(details)})")
    return "; ".join(parts) + (", each on its own" if len(parts) > 1 else "")


def _structure(group: Group) -> Iterator[str]:
    """How large a group is, and what its units are."""
    if not group.has_rows:
        yield "a distribution" if group.source == "distribution" else "drawn by your function"
    elif group.lengths:
        yield f"{listed(f'{rows:,}' for rows in group.lengths)} rows"
        yield "linked"
    else:
        yield f"{group.rows:,} {group.axis}" if group.axis else counted(group.rows, "row")
        if len(group.names) > 1:
            yield "kept together"
    if group.counted:
        yield f"counts of {group.in_words(group.units)}"
    if group.clustered:
        clusters = " × ".join(f"{count:,}" for count in group.levels or [group.units])
        clusters += " crossed clusters" if group.crossed else " clusters"
        plain = not group.crossed and not group.lengths and "/" not in "".join(group.factors)
        named = not plain and all(group.factors)
        yield f"{clusters} by {listed(group.factors)}" if named else clusters
    if group.stratified:
        yield "in strata" if group.crossed else counted(len(group.strata), "stratum", "strata")
    if group.population:
        yield f"from a population of {sum(group.population):,.0f}"


def provenance(reading: Reading) -> str:
    """What someone would need to know to make the result again."""
    spec = reading.analysis.spec
    scale = f" on the {spec.confidence.scale} scale" if spec.confidence.scale else ""
    if bounds := spec.confidence.bounds:
        scale += f", kept between {exact(bounds[0])} and {exact(bounds[1])}"
    return f"Method: {reading.methods[0]}{scale}. Data: {sampling(spec.problem)}. Seed {spec.seed}."


def verdict(reading: Reading, reference: float) -> str:
    """Whether the headline interval clears a value, and whether the other methods agree."""
    first, value = reading.rows[0], exact(reference)
    name = interval_name(reading.confidence)
    if not first.usable:
        return f"There is no interval by {first.method} to compare with {value}."

    if side := first.side_of(reference):
        text = (
            f"The {name} clears {value}: it lies {'' if first.one_sided else 'wholly '}{side} it."
        )
    else:
        text = f"The {name} does not clear {value}, so the true value could be {value}."
    others = [row for row in reading.rows[1:] if row.usable]
    if differing := [row.method for row in others if row.side_of(reference) != side]:
        text += f" The verdict is different with {listed(differing, 3)}."
    if first.doubts:
        text += " The interval is in doubt, and so is this verdict."
    return text
