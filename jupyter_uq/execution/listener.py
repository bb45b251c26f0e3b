"""What the process's hooks know of the run that their thread is making."""

from __future__ import annotations

import threading
from collections import Counter, defaultdict
from enum import Enum
from typing import Any, NamedTuple

from jupyter_uq.models.streams import entropy, unseeded


class Show(Enum):
    """When what a run prints and displays is shown."""

    NOW = "now"
    LATER = "later"  # by the process that sent the run out
    NEVER = "never"


class Site(NamedTuple):
    """A line of the user's code."""

    function: str
    file: str
    line: int


class SeedLog:
    """The generators that one watched run made or seeded."""

    def __init__(self) -> None:
        self.given: defaultdict[Site, list[Any]] = defaultdict(list)  # the seeds of each line
        self.made: list[tuple[Any, bytes]] = []  # without a seed, each with its place at birth
        self.made_by_user = 0  # those of NumPy's that the user's own code made without a seed
        self.latest_fresh: int | None = None  # the seed that the last such of anyone's was given


class Listener:
    """What is heard of one run."""

    shown: tuple[tuple[str, Any], ...] = ()  # ("stdout" | "stderr" | "display", content)
    warnings = 0
    warning = ""
    seeds: SeedLog | None = None  # kept only if the run is watched
    _numpy_seeds = 0
    _python_seeds: Counter[str] | None = None

    def __init__(self, show: Show, bits: int) -> None:
        self.show, self.bits = show, bits

    def hear(self, channel: str, content: Any) -> None:
        if self.show is Show.LATER and len(self.shown) < 2000:
            self.shown += ((channel, content),)

    def numpy_seed(self) -> int:
        """For the next NumPy generator that the run makes without a seed."""
        self._numpy_seeds += 1
        unseeded.count += 1
        return entropy(self.bits, self._numpy_seeds)

    def python_seed(self, module: str) -> int:
        """The same for a ``random.Random``.

        Each module has its own count, since one may make a generator in its first run only.
        """
        counts = self._python_seeds = self._python_seeds or Counter()
        counts[module] += 1
        unseeded.count += 1
        return entropy(self.bits, module, counts[module])


class _Thread(threading.local):
    listener: Listener | None = None
    crowded = False  # other threads are running too, so the global generators are not this run's


current = _Thread()
