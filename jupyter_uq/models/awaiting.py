"""Run a cell that has ``await`` at its top level.

The kernel's event loop is busy with the magic itself, and a loop in another thread would lose the
run's capture of prints and its interrupts. So a run gets a loop of its own in this thread, while
the kernel's stands aside.
"""

from __future__ import annotations

import asyncio
import inspect
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def awaits(code: types.CodeType) -> bool:
    return bool(code.co_flags & inspect.CO_COROUTINE)


@contextmanager
def own_loop(space: dict[str, Any]) -> Iterator[Callable[[types.CodeType], Any]]:
    """Gives a function that evaluates code. All share one loop, so a task outlives its line."""

    async def evaluate(code: types.CodeType) -> Any:
        value = eval(code, space)
        return await value if awaits(code) else value

    def until_done(code: types.CodeType) -> Any:
        return runner.get_loop().run_until_complete(evaluate(code))

    with _no_running_loop(), asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        yield until_done


@contextmanager
def _no_running_loop() -> Iterator[None]:
    """Uses the hooks that asyncio exports for those who write event loops and tasks."""
    loop = asyncio._get_running_loop()
    if loop is None:
        yield
        return
    task = asyncio.current_task()
    if task is not None:
        asyncio._leave_task(loop, task)
    asyncio._set_running_loop(None)
    try:
        yield
    finally:
        asyncio._set_running_loop(loop)
        if task is not None:
            asyncio._enter_task(loop, task)
