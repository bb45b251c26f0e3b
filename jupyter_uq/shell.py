"""The IPython that this process runs under, if any."""

from __future__ import annotations

import sys
from typing import Any


def running_shell() -> Any:
    """Found without importing it."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
