"""Check and normalise the options of a call, before any run."""

from __future__ import annotations

import inspect
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.execution.placement import Placement
from jupyter_uq.intervals.confidence import Confidence, read_confidence
from jupyter_uq.intervals.settings import read_settings
from jupyter_uq.intervals.table import lookup
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.planning.plan import read_methods

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], 86400),
    "ms": 0.001,
}


@dataclass(frozen=True)
class Options:
    runs: int | None  # the budget, unless it is a time
    seconds: float | None
    request: list[str]
    confidence: Confidence
    noisy: bool  # as the user declared it
    reps: int | None
    paired: list[list[str]] | None
    independent: bool
    ordered: bool
    block: int | None
    strata: Any
    cluster: Any
    by_input: bool
    settings: dict[str, Any]
    seed: int | None
    placement: Placement
    store: Any
    resume: Any
    progress: bool
    predictive: bool

    def recorded(self) -> dict[str, Any]:
        """What a result keeps of them."""
        plain = ("noisy", "reps", "paired", "independent", "ordered", "block", "by_input")
        labels = {"strata": self.strata, "cluster": self.cluster}
        return {
            "budget": self.runs or f"{self.seconds:g}s",
            "method": self.request,
            **{name: getattr(self, name) for name in plain},
            **{k: v if isinstance(v, str | int | None) else "labels" for k, v in labels.items()},
            "settings": self.settings,
            "jobs": self.placement.jobs,
            "timeout": self.placement.timeout,
            "store": self.store and os.fspath(self.store),
        }


def whole_number(value: Any, flag: str, least: int = 1) -> int:
    try:
        if isinstance(value, bool):
            raise ValueError
        exact = isinstance(value, int | np.integer) or str(value).lstrip("+-").isdecimal()
        number = int(value) if exact else float(value)
        if number >= least and number % 1 == 0:
            return int(number)
    except (TypeError, ValueError, OverflowError):
        pass
    raise UQError(f"{flag} must be a whole number, {least} or more, not {value!r}.")


def _duration(value: Any) -> float | None:
    """Seconds, if the value is a time with a unit."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    text = str(value).replace(" ", "")
    parts = re.findall(r"(\d+\.?\d*|\.\d+)([a-z]+)", text)
    if not parts or "".join(map("".join, parts)) != text:
        return None
    known = all(unit in _SECONDS for _, unit in parts)
    return sum(float(number) * _SECONDS[unit] for number, unit in parts) if known else None


def read_budget(budget: Any) -> tuple[int | None, float | None]:
    if (seconds := _duration(budget)) and 0 < seconds < math.inf:
        return None, seconds
    try:
        runs = whole_number(budget, "--budget")
    except UQError:
        raise UQError(
            f"--budget must be a number of runs, or a time such as 90s, 5min or 2h, not {budget!r}."
        ) from None
    if runs > MOST_RUNS:
        raise UQError(f"A budget of {runs:,} passes the limit of {MOST_RUNS:,} runs. Lower it.")
    return runs, None


def _timeout(timeout: Any) -> float | None:
    if timeout is None:
        return None
    bare = isinstance(timeout, Real) or re.fullmatch(r"\d+\.?\d*|\.\d+", str(timeout))
    seconds = float(timeout) if bare else _duration(timeout)
    if not seconds or not 0 < seconds < math.inf:
        raise UQError(f"--timeout must be a time such as 30, 90s or 5min, not {timeout!r}.")
    return seconds


def _jobs(jobs: Any) -> int:
    if jobs in (-1, "-1"):
        return -1
    try:
        return whole_number(jobs, "--jobs")
    except UQError:
        raise UQError(f"--jobs must be 1 or more, or -1 for every core, not {jobs!r}.") from None


def _paired(paired: Any) -> list[list[str]] | None:
    if paired is None:
        return None
    if isinstance(paired, str):
        paired = [paired]
    if not isinstance(paired, Sequence) or not all(isinstance(g, Sequence) for g in paired):
        raise UQError('paired must list groups of input names, such as [["X", "y"]].')
    if all(isinstance(name, str) and "," not in name for name in paired):
        paired = [paired] if paired else []
    groups = [g.replace(",", " ").split() if isinstance(g, str) else [*map(str, g)] for g in paired]
    if any(len(group) < 2 for group in groups):
        raise UQError("--paired needs two or more names joined by commas, as in --paired X,y.")
    return groups or None


def _seed(seed: Any) -> int | None:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return None if seed is None else whole_number(seed, "--seed", least=0)


def read_options(
    *,
    budget: Any = 20,
    method: Any = "auto",
    level: Any = 0.95,
    side: Any = "both",
    scale: Any = None,
    noisy: bool = False,
    reps: Any = None,
    paired: Any = None,
    independent: bool = False,
    ordered: bool = False,
    block: Any = None,
    strata: Any = None,
    cluster: Any = None,
    by_input: bool = False,
    settings: Any = None,
    seed: Any = None,
    jobs: Any = 1,
    executor: Any = None,
    timeout: Any = None,
    store: Any = None,
    resume: Any = None,
    progress: bool = True,
    predictive: bool = False,
) -> Options:
    request = read_methods(method)
    for name in set(request) - {"auto", "all"}:
        lookup(name, predictive)
    reps = None if reps is None else whole_number(reps, "--reps")
    if reps and reps > MOST_RUNS:
        raise UQError(f"--reps {reps:,} passes the limit of {MOST_RUNS:,} runs. Lower it.")
    block = None if block is None else whole_number(block, "--block")
    ordered, groups = bool(ordered or block), _paired(paired)
    if groups and independent:
        raise UQError("--paired and --independent conflict. Inputs not paired are independent.")
    for flag, labels in [("--strata", strata), ("--cluster", cluster)]:
        if ordered and labels is not None:
            raise UQError(
                f"{'--block' if block else '--ordered'} keeps rows in sequence and {flag} regroups "
                "them, so the two cannot be combined. For several independent series, use "
                "--cluster alone."
            )
    if store is not None and not (isinstance(store, str | os.PathLike) and os.fspath(store)):
        raise UQError(f"--store must be a path, not {store!r}.")
    return Options(
        *read_budget(budget),
        request=request,
        confidence=read_confidence(level, side, scale),
        noisy=bool(noisy) or (reps or 1) > 1,
        reps=reps,
        paired=groups,
        independent=bool(independent),
        ordered=ordered,
        block=block,
        strata=strata,
        cluster=cluster,
        by_input=bool(by_input),
        settings=read_settings(settings),
        seed=_seed(seed),
        placement=Placement(_jobs(jobs), executor, _timeout(timeout)),
        store=store,
        resume=resume,
        progress=bool(progress),
        predictive=predictive,
    )


def check_keywords(
    given: Mapping[str, Any], caller: Callable[..., Any], barred: Sequence[str] = ()
) -> None:
    """For a function that passes ``**options`` on, of which the ``barred`` make no sense for it."""
    allowed = set(inspect.signature(read_options).parameters) - {"predictive", *barred}
    for name in given.keys() - allowed:
        advice = "" if name in barred else did_you_mean(name, allowed)
        raise UQError(f"{caller.__name__} has no option {name!r}. {advice}".strip())
