"""End the programs that bear a mark. Run as a script, it first waits for its parent's death.

It imports nothing of the package, so that the waiting process is small.
"""

from __future__ import annotations

import os
import sys
from contextlib import suppress

VARIABLE = "JUPYTER_UQ_RUN"
_SWEEPS = 3  # a process may start another while we look


def end_marked(mark: str) -> None:
    """Kill each process whose variable starts with ``mark``, and all that it has started."""
    import psutil

    for _ in range(_SWEEPS):
        marked = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.pid == os.getpid():
                    continue
                if not process.environ().get(VARIABLE, "").startswith(mark):
                    continue
                # The first run to use multiprocessing starts this for the whole of its process.
                if "resource_tracker" not in " ".join(process.cmdline()):
                    marked += [process, *process.children(recursive=True)]
        if not marked:
            return
        for process in marked:
            with suppress(psutil.Error):
                process.kill()


def _wait_and_end(mark: str) -> None:
    """Only the parent holds the other end of the input, so it ends when the parent does."""
    if hasattr(os, "fork") and os.fork():  # as an orphan, it outlives a kill of the parent's tree
        os._exit(0)
    sys.stdin.buffer.read()
    end_marked(mark)


if __name__ == "__main__":
    _wait_and_end(sys.argv[1])
