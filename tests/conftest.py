"""A clock, a notebook in this process, and one in a real kernel."""

import builtins
import os
import signal
import sys

import pytest
from clock import Clock, hold_nearly_still, show
from IPython.core.interactiveshell import InteractiveShell
from shells import PRELUDE, Notebook, real_kernel
from traitlets.config import Config

os.environ.setdefault("MPLBACKEND", "agg")
# A shell starts a background job with SIGINT ignored, and the tests of interrupts send real ones.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _nearly_still_clock():
    with pytest.MonkeyPatch.context() as patch:  # its own, since a test may undo monkeypatch
        hold_nearly_still(patch)
        yield


@pytest.fixture
def clock(monkeypatch):
    """All of jupyter_uq's clocks show its time, which starts at 0 and only the test moves."""
    clock = Clock(monkeypatch)
    show(monkeypatch, lambda: clock.now)
    return clock


@pytest.fixture
def notebook():
    main = sys.modules["__main__"]
    vars(builtins).pop("_", None)  # a doctest leaves one, and IPython then stops setting its own
    config = Config({"HistoryManager": {"enabled": False}, "Completer": {"use_jedi": False}})
    shell = InteractiveShell.instance(config=config)
    try:
        book = Notebook(shell)
        book.run(PRELUDE)
        yield book
    finally:
        shell.cleanup()
        InteractiveShell.clear_instance()
        sys.modules["__main__"] = main


@pytest.fixture
def kernel(tmp_path):
    with real_kernel(tmp_path) as started:
        yield started
