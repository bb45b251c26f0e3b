"""Print a study's figures as Markdown, and judge them against published values and our targets.

A study puts ``verdict``, ``covers`` or ``on_target`` in a table's row. Every miss is remembered,
and ``make studies`` fails at the end unless the study gave an ``Explained`` for it. An explanation
says what figure to expect instead, so it excuses the miss that is understood and no worse one.
"""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

STANDARD_ERRORS = 3
WIDTH_TOLERANCE = 0.05
COVERAGE_TOLERANCE = 0.03
COMPARISON = ("Paper", "Ours", "Verdict")  # headings for the columns that `compared` gives


class Measured(NamedTuple):
    """Coverage and mean width, each with its Monte Carlo standard error."""

    coverage: float
    coverage_se: float
    width: float
    width_se: float

    def halved(self) -> "Measured":
        """For papers that report half-widths."""
        return self._replace(width=self.width / 2, width_se=self.width_se / 2)

    def __str__(self) -> str:
        if math.isnan(self.coverage):
            return "cannot run"
        width = with_error(self.width, self.width_se)
        return f"{self.coverage:.3f} ± {self.coverage_se:.3f} / {width}"


class Published(NamedTuple):
    """A published coverage and width. ``trials`` sets the Monte Carlo error of that coverage."""

    coverage: float
    width: float | None = None
    trials: float = math.inf

    def __str__(self) -> str:
        return f"{self.coverage:g}" + ("" if self.width is None else f" / {self.width:g}")


class Target(NamedTuple):
    """The range in which a figure of ours should lie."""

    at_least: float = -math.inf
    at_most: float = math.inf

    def holds(self, value: float) -> bool:
        return self.at_least <= value <= self.at_most


class Explained(NamedTuple):
    """Why a miss is expected, as the docs give it, and what the figure should then be.

    ``instead`` is a ``Published`` for ``verdict``, and a ``Target`` for the other two.
    """

    reason: str
    instead: Published | Target


@dataclass
class Verdict:
    """Prints as its text. ``table`` fills in where it stood, for the list of misses."""

    text: str
    where: str = "outside any table"

    def __str__(self) -> str:
        return self.text


_unexplained: list[Verdict] = []


def measured(
    study: xr.Dataset, method: str, budget: int | None = None, output: int = 0
) -> Measured:
    """One method's figures in a coverage study, by default at its first budget."""
    chosen = study.sel({"method": method}).isel(output=output)
    chosen = chosen.isel(budget=0) if budget is None else chosen.sel(budget=budget)
    return Measured(*(float(chosen[figure]) for figure in Measured._fields))


def with_error(value: float, error: float) -> str:
    """Both to the error's first digit, or to the value's third if that is further right."""
    if not (math.isfinite(value) and value and 0 < error < math.inf):
        return f"{value:.3g}"
    digits = max(0, -math.floor(math.log10(error)), 2 - math.floor(math.log10(abs(value))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def verdict(ours: Measured, paper: Published, explained: Explained | None = None) -> Verdict:
    """They agree within three standard errors of the difference in coverage, and 5% in width."""
    gaps = _gaps(ours, paper)
    if not gaps:
        return Verdict("agrees")
    if explained and not _gaps(ours, explained.instead):
        return Verdict(f"explained: {gaps} ({explained.reason})")
    return _miss(gaps)


def compared(
    ours: Measured, paper: Published, explained: Explained | None = None
) -> tuple[Published, Measured, Verdict]:
    return paper, ours, verdict(ours, paper, explained)


def on_target(value: float, target: Target, explained: Explained | None = None) -> Verdict:
    """Whether a figure meets a target of our own. NaN meets none."""
    if target.holds(value):
        return Verdict("met")
    gap = f"{value:.3g} is outside [{target.at_least:.3g}, {target.at_most:.3g}]"
    if explained and explained.instead.holds(value):
        return Verdict(f"explained: {gap} ({explained.reason})")
    return _miss(gap)


def covers(
    coverage: float, error: float, level: float = 0.95, explained: Explained | None = None
) -> Verdict:
    """Coverage falls short of the level by at most 0.03, or three standard errors if more."""
    allowed = max(COVERAGE_TOLERANCE, STANDARD_ERRORS * error)
    return on_target(coverage, Target(level - allowed, 1), explained)


def _gaps(ours: Measured, paper: Published) -> str:
    """The differences that are too large, in words. A figure that is NaN differs."""
    theirs = math.sqrt(paper.coverage * (1 - paper.coverage) / paper.trials)
    gap, error = ours.coverage - paper.coverage, math.hypot(ours.coverage_se, theirs)
    gaps = []
    if not abs(gap) <= STANDARD_ERRORS * error:
        gaps.append(f"coverage {gap:+.3f}")
    if paper.width is not None and not abs(ours.width / paper.width - 1) <= WIDTH_TOLERANCE:
        gaps.append(f"width {ours.width / paper.width - 1:+.1%}")
    return ", ".join(gaps)


def _miss(gap: str) -> Verdict:
    miss = Verdict(f"MISS: {gap}")
    _unexplained.append(miss)
    return miss


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come, so a generator shows a long study's progress."""
    print(f"{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        line = f"| {' | '.join(map(str, row))} |"
        print(line, flush=True)
        for entry in row:
            if isinstance(entry, Verdict):
                entry.where = f"{title}\n    {line}"
    print(flush=True)


def exit_on_misses() -> None:
    """List the misses that nothing explains, if there are any, and exit with status 1."""
    misses = [f"{miss.text}, in: {miss.where}" for miss in _unexplained]
    _unexplained.clear()
    if misses:
        sys.exit("\n".join([f"Misses with no explanation: {len(misses)}", *misses]))
