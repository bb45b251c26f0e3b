"""The time as jupyter_uq sees it in the tests, which a busy machine cannot change.

conftest.py gives every test a nearly still clock, and a test that asks for ``clock`` one that only
the test moves. Kernels and worker processes have the real one.
"""

import importlib
import re
import time
from functools import cache
from pathlib import Path

import jupyter_uq

NAMES = ("monotonic", "perf_counter", "thread_time")
_STOPWATCH = 1e-4  # seconds, about what the quickest run takes


@cache
def readers():
    """Each module of the package that has imported a clock, with that clock's name."""
    root, found = Path(jupyter_uq.__file__).parent, []
    for file in sorted(root.rglob("*.py")):
        if re.search(rf"\b({'|'.join(NAMES)})\b", file.read_text(encoding="utf-8")):
            parts = file.relative_to(root.parent).with_suffix("").parts
            module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
            names = [name for name in NAMES if hasattr(module, name)]
            assert names, f"{file} must import its clock by name, or the tests cannot replace it"
            found += [(module, name) for name in names]
    return found


class Clock:
    """``clock.advance(10)`` in a model makes its run take ten seconds.

    The time is kept on the module ``time``. Kept here, it would be part of that model's state,
    which a job fingerprints and puts back after each run.
    """

    def __init__(self, monkeypatch):
        monkeypatch.setattr(time, "pretended", 0.0, raising=False)

    @property
    def now(self):
        return time.pretended

    def advance(self, seconds):
        time.pretended += seconds

    def advance_to(self, seconds):
        time.pretended = seconds


def show(monkeypatch, read):
    """Make ``read()`` the time on all of the package's clocks."""
    for module, name in readers():
        monkeypatch.setattr(module, name, read)


def race_while(monkeypatch, is_hanging):
    """A second passes at each look while a run hangs, and else none: only that run times out."""
    clock = Clock(monkeypatch)

    def read():
        clock.advance(1 if is_hanging() else 0)
        return clock.now

    show(monkeypatch, read)


def hold_nearly_still(monkeypatch):
    """Time passes only as runs are timed, and no CPU time is used.

    No two runs take quite the same time, so equal ``seconds`` still show that a run was not made
    again. The code that waits for real workers keeps the real clock.
    """
    clock = Clock(monkeypatch)

    def stopwatch():
        clock.advance(_STOPWATCH * (1 + clock.now / (1 + clock.now)))
        return clock.now

    reads = {"monotonic": lambda: clock.now, "perf_counter": stopwatch, "thread_time": lambda: 0.0}
    for module, name in readers():
        if not module.__name__.startswith("jupyter_uq.execution.workers"):
            monkeypatch.setattr(module, name, reads[name])
