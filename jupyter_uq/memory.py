"""Whether a job's result, and the copies that keep the notebook safe, will fit in memory."""

from __future__ import annotations

from contextlib import suppress
from math import inf
from pathlib import Path

from jupyter_uq.errors import UQError

MOST_VALUES = 10**9
# A value is held by its run, by the result, and by the arrays that a formula works on.
BYTES_PER_VALUE = 96  # 85 were measured for the default method, and 59 for percentile
_SURELY_FREE = 100e6  # bytes, below which the system is not asked
_SHARE_FOR_COPIES = 0.75  # of the free memory; the runs need some too
_SMALL_COPIES = 5e6  # bytes, which are copied in less time than it takes to ask the system
_FREE_IN_A_BROWSER = 2e9  # bytes: half of what 32-bit addresses reach
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def check_room(runs: int, outputs: int) -> None:
    """Raise unless so many runs of so many outputs can be made into a result."""
    most = runs_that_fit(runs, outputs)
    if most == runs:
        return
    if runs * outputs > MOST_VALUES:
        reason = f"pass the limit of {MOST_VALUES:,} stored values"
    else:
        reason = f"need about {runs * outputs * BYTES_PER_VALUE / 1e9:.2g} GB of memory"
    raise UQError(
        f"{runs:,} runs of {outputs:,} outputs {reason}, and there is room for {most:,} runs. "
        "Return fewer outputs, or lower the budget."
    )


def runs_that_fit(runs: int, outputs: int) -> int:
    """``runs``, or as many of them as there is memory for."""
    if runs * outputs * BYTES_PER_VALUE < _SURELY_FREE:
        return runs
    values = min(MOST_VALUES, max(_SURELY_FREE, free_bytes()) / BYTES_PER_VALUE)
    return min(runs, int(values / outputs))


def room_for_copies(wanted: int) -> float:
    """The bytes that may go on copies of the notebook's arrays, if so many are wanted."""
    return wanted if wanted < _SMALL_COPIES else _SHARE_FOR_COPIES * free_bytes()


def free_bytes() -> float:
    """The least of what the machine, the container and this process's own limits leave."""
    try:
        import psutil
    except ImportError:  # as in Pyodide
        return _FREE_IN_A_BROWSER
    free = min(psutil.virtual_memory().available + psutil.swap_memory().free, _left_in_container())
    with suppress(ImportError):  # Windows has no such limits
        import resource

        used = psutil.Process().memory_info()
        taken = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
        for kind, size in taken.items():
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                free = min(free, limit - size)
    return free


def _left_in_container() -> float:
    """Binder, Docker and job schedulers set a limit on a Linux control group, or on its parent."""
    left = inf
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, name = line.split(":", 2)
            if controller in ("", "memory"):  # the second and the first version of control groups
                group = Path(name.lstrip("/"))
                for level in (group, *group.parents):
                    left = min(left, _left_in_group(_CGROUPS / controller / level))
    return left


def _left_in_group(folder: Path) -> float:
    """Cached files count as used there, but give way. So only programs' own memory is taken off."""
    for limit, used in [("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")]:
        with suppress(OSError, ValueError):  # no such file, or "max"
            counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            return int((folder / limit).read_text()) - int(counts.get(used, 0))
    return inf
