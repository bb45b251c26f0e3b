"""The command line that ``make bench`` and ``make studies`` share."""

import argparse
import importlib
import pkgutil
import time
from collections.abc import Callable
from types import ModuleType


def run_modules(
    package: ModuleType,
    parser: argparse.ArgumentParser,
    call: Callable[[ModuleType, argparse.Namespace], None],
) -> None:
    """Run the package's public modules: all of them, or those named."""
    names = [m.name for m in pkgutil.iter_modules(package.__path__) if not m.name.startswith("_")]
    parser.add_argument("name", nargs="*", help=", ".join(names))
    arguments = parser.parse_args()
    for name in set(arguments.name) - set(names):
        parser.error(f"there is no {name!r}; choose from {', '.join(names)}")
    for name in arguments.name or names:
        start = time.monotonic()
        print(f"\n## {name}\n", flush=True)
        call(importlib.import_module(f"{package.__name__}.{name}"), arguments)
        print(f"\n({time.monotonic() - start:.0f} s)", flush=True)
