"""Time things side by side, and print the ratio."""

import statistics
import time
from collections.abc import Callable


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def medians(*measures: Callable[[], float], repeats: int = 5) -> list[float]:
    """Each measure's median after a warm-up. They take turns, so that drift touches all alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeats + 1)]
    return [statistics.median(column) for column in zip(*rounds[1:], strict=True)]


def side_by_side(*actions: Callable[[], object], repeats: int = 5) -> list[float]:
    return medians(*(lambda action=action: seconds(action) for action in actions), repeats=repeats)


def spin(duration: float) -> None:
    """Use that much processor time."""
    end = time.thread_time() + duration
    while time.thread_time() < end:
        pass


def report(what: str, ours: float, peer: float, unit: str, target: str) -> None:
    print(f"{what}: {ours:.3g} against {peer:.3g} {unit}, ratio {ours / peer:.2f} ({target})")
