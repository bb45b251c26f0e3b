"""Run the studies: all of them, or those named."""

import argparse
import importlib
import pkgutil
import time

from benchmarks import studies


def main() -> None:
    names = [m.name for m in pkgutil.iter_modules(studies.__path__) if not m.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="make studies ARGS=", description=__doc__)
    parser.add_argument("study", nargs="*", help=", ".join(names))
    parser.add_argument("-j", "--jobs", type=int, default=-1, help="worker processes")
    arguments = parser.parse_args()
    for name in set(arguments.study) - set(names):
        parser.error(f"there is no study {name!r}; choose from {', '.join(names)}")
    for name in arguments.study or names:
        start = time.monotonic()
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"{studies.__name__}.{name}").main(arguments.jobs)
        print(f"\n({time.monotonic() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
