"""Run the benchmarks. Nothing else should be using the machine."""

import argparse

from benchmarks import speed
from benchmarks._runner import run_modules

if __name__ == "__main__":
    run_modules(speed, argparse.ArgumentParser(description=__doc__), lambda m, _: m.main())
