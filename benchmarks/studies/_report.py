"""Print a study's figures as Markdown, beside published ones."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import xarray as xr

STANDARD_ERRORS = 3
WIDTH_TOLERANCE = 0.05
COMPARISON = ("Paper", "Ours", "Verdict")  # headings for the cells that `compared` gives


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


def measured(
    study: xr.Dataset, method: str, budget: int | None = None, output: int = 0
) -> Measured:
    """One cell of a result of ``jupyter_uq.coverage``; by default at its first budget."""
    cell = study.sel({"method": method}).isel(output=output)
    cell = cell.isel(budget=0) if budget is None else cell.sel(budget=budget)
    return Measured(*(float(cell[figure]) for figure in Measured._fields))


def with_error(value: float, error: float) -> str:
    """Both to the error's first digit, or to the value's third if that is further right."""
    if not (math.isfinite(value) and value and 0 < error < math.inf):
        return f"{value:.3g}"
    digits = max(0, -math.floor(math.log10(error)), 2 - math.floor(math.log10(abs(value))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def verdict(ours: Measured, paper: Published) -> str:
    """They agree within three standard errors of the difference in coverage, and 5% in width."""
    theirs = math.sqrt(paper.coverage * (1 - paper.coverage) / paper.trials)
    gap, error = ours.coverage - paper.coverage, math.hypot(ours.coverage_se, theirs)
    misses = []
    if not abs(gap) <= STANDARD_ERRORS * error:
        misses.append(f"coverage {gap:+.3f}")
    if paper.width is not None and not abs(ours.width / paper.width - 1) <= WIDTH_TOLERANCE:
        misses.append(f"width {ours.width / paper.width - 1:+.1%}")
    return f"MISS: {', '.join(misses)}" if misses else "agrees"


def compared(ours: Measured, paper: Published) -> tuple[str, str, str]:
    return str(paper), str(ours), verdict(ours, paper)


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come, so a generator shows a long study's progress."""
    print(f"{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(flush=True)
