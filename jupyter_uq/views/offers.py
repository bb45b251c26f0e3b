"""What more runs, another method, a remedy or a check would cost, and the line that asks for them.

An offer is a budget and a list of methods, or other options, exactly as they could be typed. So a
click and the line give the same intervals. Nothing here runs the model.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.checks.offering import INSTEAD, SAME_RUNS, line_with
from jupyter_uq.checks.runs.assumptions import worth_trying
from jupyter_uq.designs.grid import Grids, Size, cost, outline
from jupyter_uq.errors import UQError, counted
from jupyter_uq.intervals.method import Method
from jupyter_uq.intervals.table import METHODS, OUTPUTS
from jupyter_uq.planning.budget import MOST_RUNS, largest
from jupyter_uq.planning.choice import roomy
from jupyter_uq.planning.plan import BudgetTooSmall, Plan, make_plan
from jupyter_uq.planning.suitability import data_limit, objection
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.spelling import Caller, flag_of, option, speaking
from jupyter_uq.views.numbers import duration, short
from jupyter_uq.views.reading import Reading

_MULTIPLES = (2, 5, 10)  # of the runs so far, as the menu offers them
_USEFUL_DRAWS = 5  # with fewer, a t interval is too wide to serve as a second opinion
_ROWS_A_BATCH = 10  # fewer tend to bias an output
_FEWEST_PARTS = 3  # with two, a t interval has one degree of freedom
_OVERHEAD = 2e-4  # seconds a run, beside the model's own


class Offer(NamedTuple):
    """A job that goes on from a result."""

    request: tuple[str, ...]  # as ``-m`` takes it
    plan: Plan
    new: int  # runs still to make
    unused: int  # finished runs that its methods could not read, though the result keeps them
    seconds: float  # of one run; NaN if they were made elsewhere
    options: Mapping[str, Any] | None = None  # those of a remedy or a check
    adds: bool = False  # it is there to add a method

    @property
    def afresh(self) -> bool:
        """Whether its options make other runs, so that none of the result's can serve."""
        return not SAME_RUNS.issuperset(self.options or ())

    @property
    def price(self) -> str:
        """``20 runs, 41 s``. A pilot, or the data, may yet change the number."""
        runs = counted(self.new, "run")
        if self.new and (self.plan.pilot or self.options):
            runs = f"about {runs}"
        if not np.isnan(seconds := self.new * self.seconds):
            runs += f", {duration(seconds) if seconds >= 1 else '<1 s'}"
        return f"{runs}; {self.unused:,} old runs go unused" if self.unused else runs


def can_go_on(analysis: Analysis) -> bool:
    """Whether it is a whole job whose runs Python made, and not a selection of its methods."""
    spec = analysis.spec
    return not spec.exported and set(spec.problem.asked) <= set(spec.plan.methods)


def _plan(analysis: Analysis, request: Sequence[str], budget: int, parts: int | None) -> Plan:
    spec = analysis.spec
    problem = replace(spec.problem, budget=budget, asked=(), has_resamples=False)
    if parts:
        problem = replace(problem, settings={**problem.settings, "parts": parts})
    if budget != spec.problem.budget:
        problem = replace(problem, tuning=None)
    return make_plan(request, problem, spec.family, by_input=bool(spec.plan.by_input))


def _finished(analysis: Analysis, grids: Grids) -> int:
    """How many of those runs the result has."""
    count = 0
    for piece, first in outline(grids):
        places = analysis.runs.positions(piece._replace(reps=first + piece.reps))
        count += int(np.sum(places[:, first:] >= 0))
    return count


def _offer(analysis: Analysis, request: Sequence[str], plan: Plan) -> Offer:
    spec, runs = analysis.spec, analysis.runs
    kept = _finished(analysis, plan.grids)
    # The wall time allows for workers, but also holds their start and the first run's imports.
    each = min(spec.elapsed / len(runs), float(runs.seconds.mean()) + _OVERHEAD)
    unused = max(0, _finished(analysis, spec.plan.grids) - kept)
    # Each other assumption that is checked gets as many runs as the job does.
    new = plan.runs - kept + len(spec.alternatives) * max(plan.runs - spec.plan.runs, 0)
    return Offer(tuple(request), plan, new, unused, each)


def remedy(analysis: Analysis, options: Mapping[str, Any]) -> Offer:
    """The job with a note's options. Without the data, its plan can only be estimated."""
    spec, plan = analysis.spec, analysis.spec.plan
    request = [options["method"]] if "method" in options else spec.options.get("method", ["auto"])
    changes = {name: options[name] for name in ("budget", "noisy") if name in options}
    with suppress(UQError):
        problem = replace(spec.problem, asked=(), **changes)
        plan = make_plan(request, problem, spec.family, elastic=True)
    offer = _offer(analysis, request, plan)._replace(options=options)
    if offer.afresh:
        return offer._replace(new=plan.runs, unused=0)
    if options.get("check"):  # each assumption shares the run on the full data; one has rows twice
        return offer._replace(new=offer.new + len([*worth_trying(spec)]) * (plan.runs - 1) + 1)
    return offer


def check(analysis: Analysis) -> Offer | None:
    """The job with ``check``, unless it has that or cannot take it."""
    spec = analysis.spec
    can_take = spec.problem.has_rows and spec.family is OUTPUTS
    return remedy(analysis, {"check": True}) if can_take and not spec.options.get("check") else None


def _requests(analysis: Analysis) -> list[tuple[str, ...]]:
    """The methods as they were typed, then by name: ``auto`` may change with the budget."""
    asked = analysis.spec.problem.asked
    typed = tuple(analysis.spec.options.get("method", asked))
    if typed not in (("auto",), ("all",)):
        return [asked]
    return [typed] if typed == ("all",) else [typed, asked]


def _parts_made(analysis: Analysis) -> int | None:
    """The most batches or windows that any method has. A job that keeps to it reuses them."""
    plan = analysis.spec.plan
    cut = [name for name in plan.problem.asked if "parts" in METHODS[name].settings]
    counts = [plan.methods[name][-1].draws for name in cut]
    return max(counts) if max(counts, default=0) >= _FEWEST_PARTS else None


def more_runs(analysis: Analysis) -> list[Offer]:
    """Finishing the job, if it was stopped, and then two, five and ten times its runs."""
    plan = analysis.spec.plan
    budgets = [min(plan.runs * multiple, MOST_RUNS) for multiple in _MULTIPLES]
    if _finished(analysis, plan.grids) < plan.runs:
        budgets.insert(0, plan.problem.budget)
    caps: list[int | None] = [None]
    if "parts" not in METHODS[analysis.headline].settings:  # or the answer would gain nothing
        caps.append(_parts_made(analysis))
    offers: dict[int, Offer] = {}
    for budget in budgets:
        found = []
        for request, parts in product(_requests(analysis), dict.fromkeys(caps)):
            with suppress(UQError):
                found.append(_offer(analysis, request, _plan(analysis, request, budget, parts)))
        best = min(found, key=lambda offer: offer.unused, default=None)
        if best and best.new:
            offers.setdefault(best.new, best)
    return [offers[new] for new in sorted(offers)]


def worth(reading: Reading, more: Sequence[Offer]) -> str:
    """What the largest of those offers would do for the first method's interval."""
    if not more:
        return "No: these methods have all the runs that they can use."
    most, row = more[-1], reading.rows[0]
    if row.usable and row.method in most.plan.methods:
        with suppress(UQError):
            low, high = reading.forecast().range_at(cost(most.plan.methods[row.method]))
            change = f"{low / row.width:.0%} to {high / row.width:.0%} as wide, 9 times in 10"
            return f"{most.new:,} more would make the interval of {short(reading.label)} {change}."
    return "These runs cannot tell."


def further_methods(analysis: Analysis) -> list[str]:
    """Those that suit the job and that it lacks. The first is the best for a second opinion."""
    spec, problem = analysis.spec, analysis.spec.problem

    def suits(method: Method) -> bool:
        if method.name in spec.plan.methods or method.guide.twin_of or method.caveat:
            return False
        if objection(method, problem):
            return False
        if not problem.noisy:
            return not method.replicates
        stands_in = method.layout(Size(2, 2, 2), problem)[-1].design.stands_in
        return not method.guide.approach.classical and (method.replicates or not stands_in)

    def drawback(method: Method) -> bool:
        most = data_limit(method, problem)
        if method.guide.shortfall or (most is not None and most < _USEFUL_DRAWS * _ROWS_A_BATCH):
            return True
        try:
            return with_method(analysis, method.name).unused > 0
        except UQError:
            return True

    methods = list(filter(suits, spec.family.methods.values()))
    best = next((method for method in methods if not drawback(method)), None)
    return [method.name for method in sorted(methods, key=lambda method: method is not best)]


def with_method(analysis: Analysis, name: str) -> Offer:
    """The cheapest job that adds the method and takes no run from the others.

    Raises ``UQError`` if there is none.
    """
    offers = list(_ways_to_add(analysis, name))
    if not offers:
        raise UQError(f"No budget suits {name} beside the methods that are here.")
    return min(offers, key=lambda offer: (offer.unused, offer.new))._replace(adds=True)


def _ways_to_add(analysis: Analysis, name: str) -> Iterator[Offer]:
    """By naming it; or, if it reads the runs of the others, by making enough of those.

    Batches already cut stay as they are, and new ones are no finer than the data bear.
    """
    problem, method = analysis.spec.problem, METHODS[name]
    parts = _parts_made(analysis)
    if not parts and "parts" in method.settings and (most := data_limit(method, problem)):
        parts = max(_FEWEST_PARTS, roomy(method, problem, most))
    requests = [(*problem.asked, name)]
    if method.reads_resamples:
        requests.append(problem.asked)
    for request in requests:
        with suppress(UQError):
            plan = _least_plan(analysis, request, name, parts)
            with suppress(UQError):  # a line is better without a setting that changes nothing
                plain = _plan(analysis, request, plan.problem.budget, None)
                plan = plain if plain.methods == plan.methods else plan
            yield _offer(analysis, request, plan)


def _least_plan(analysis: Analysis, request: Sequence[str], name: str, parts: int | None) -> Plan:
    old = analysis.spec.plan
    enough = max(METHODS[name].enough(old.problem.alpha), _USEFUL_DRAWS)
    if parts and "parts" in METHODS[name].settings:
        enough = min(enough, parts)

    def serves(plan: Plan) -> bool:
        if name not in plan.methods or plan.methods[name][-1].draws < enough:
            return False
        return all(cost(plan.methods[m]) >= cost(old.methods[m]) for m in old.problem.asked)

    def too_small(budget: int) -> bool:
        try:
            return not serves(_plan(analysis, request, budget, parts))
        except UQError as error:
            return isinstance(error, BudgetTooSmall)

    low, high = old.runs, 2 * old.runs
    while too_small(high) and high <= MOST_RUNS // 4:
        low, high = high, 4 * high
    plan = _plan(analysis, request, min(high, 1 + largest(low, high, too_small)), parts)
    if not serves(plan):
        raise UQError(f"No budget gives {name} enough runs.")
    return plan


def spelt(reading: Reading, offer: Offer) -> str:
    """``--cluster site``: the options of a remedy or a check."""
    options = dict(offer.options or {})
    names = [*options.pop(INSTEAD, {}).values()]
    return " ".join([*names, *(reading.option(key, value) for key, value in options.items())])


def line(analysis: Analysis, offer: Offer, resume: str = "") -> str:
    """What to type for that job: a magic's whole line, or else the options to give.

    ``resume`` names a variable that holds the result, whose runs are then not made again.
    """
    spec, settings = analysis.spec, offer.plan.problem.settings
    resume = "" if offer.afresh else resume
    given = {"method": ",".join(offer.request), "budget": offer.plan.problem.budget}
    if offer.request == ("auto",):
        del given["method"]
    with speaking(spec.caller):
        words = [option(k, v) for k, v in {**(offer.options or given), "seed": spec.seed}.items()]
        if offer.options and "line" in spec.options:
            seeded = replace(spec, options={**spec.options, "seed": spec.seed})
            words = [line_with(offer.options, seeded)]
        elif spec.caller is Caller.MAGIC:
            words = [word.replace(flag_of("budget"), "-b") for word in words]
            words.insert(0, spec.options.get("line", ""))
    if spec.caller is Caller.PYTHON:
        if spec.options.get("precision") and not offer.options:
            words.append("precision=None")
        if settings != spec.problem.settings:
            words.append(f"settings={json.dumps(settings)}")
        return ", ".join([*words, f"resume={resume}"] if resume else words)
    if settings != spec.problem.settings:
        words.append(f"{flag_of('settings')} parts={settings['parts']}")
    if resume:
        words.append(f"{flag_of('resume')} {resume}")
    return " ".join(words).strip()
