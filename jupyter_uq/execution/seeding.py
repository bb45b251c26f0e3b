"""Hooks on the making of generators inside a run.

One that is made without a seed gets one from the run's, so that a job's seed decides everything.
And the seeds that the model gives are logged. If a line gives the same one in every run, its noise
is frozen: the interval is then for one draw of the noise, however many replications are made.
"""

from __future__ import annotations

import operator
import random
import re
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np

from jupyter_uq.execution.listener import SeedLog, Site, current
from jupyter_uq.execution.patching import Patch, patched
from jupyter_uq.models.reach.libraries import is_library
from jupyter_uq.models.reach.ownership import globals_of, is_own
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.models.streams import place_of
from jupyter_uq.tracebacks import PACKAGE

# Functions that take a seed where no lower hook sees it.
_SEEDERS = (
    *(("numpy.random", "default_rng"), ("random", "seed"), ("torch", "manual_seed")),
    *(("jax.random", "PRNGKey"), ("jax.random", "key")),
)
# A library's function of such a name seeds noise. Any other's seed only settles how it fits.
_SIMULATES = re.compile("rvs|seed|simulat")
_MOST_LOGGED = 8  # seeds for one line, and generators for one run


def job_patches() -> list[Patch]:
    """The hooks that stay for a whole job. NumPy's are private, and are skipped if they move."""
    patches: list[Patch] = [(random.Random, "seed", _python_seed(random.Random.seed))]
    seeding: Any = np.random.bit_generator
    if hasattr(seeding, "randbits"):
        patches.append((seeding, "randbits", _fresh_bits(seeding.randbits)))
    if hasattr(seeding, "_coerce_to_uint32_array"):  # every SeedSequence's entropy goes through it
        logged = _logging(seeding._coerce_to_uint32_array)
        patches.append((seeding, "_coerce_to_uint32_array", logged))
    legacy = sys.modules.get("numpy.random._mt19937")
    if getattr(legacy, "operator", None) is operator:  # and every RandomState's seed through this
        stand_in = types.SimpleNamespace(**{**vars(operator), "index": _legacy_index})
        patches.append((legacy, "operator", stand_in))
    return patches


def _caller() -> types.FrameType:
    """The frame that asked for a generator or a seed."""
    frame = sys._getframe(1)
    while frame.f_globals.get("__name__") in (__name__, "random") and frame.f_back:
        frame = frame.f_back
    return frame


def _log() -> SeedLog | None:
    return current.listener.seeds if current.listener else None


def _fresh_bits(randbits: Callable[[int], int]) -> Callable[[int], int]:
    def bits(count: int) -> int:
        if (listener := current.listener) is None:
            return randbits(count)
        # Libraries make generators that they never use, or seed at once. Users do not.
        seed = listener.numpy_seed()
        if log := listener.seeds:
            log.latest_fresh = seed
            if is_own(_caller().f_globals):
                log.made_by_user += 1
        return seed

    return bits


def _legacy_index(seed: Any) -> int:
    """``RandomState(0)`` is first made without a seed. That is struck from the log."""
    if log := _log():
        caller = _caller()
        if site := _simulating_line(caller):
            seeds = log.given[site]
            seeds[:] = [s for s in seeds if type(s) is not int or s != log.latest_fresh]
        if is_own(caller.f_globals) and "RandomState" in caller.f_code.co_names:
            log.made_by_user -= 1
        _note_seed(log, seed)
    return operator.index(seed)


def _python_seed(original: Callable[..., None]) -> Callable[..., None]:
    @wraps(original)
    def seed(generator: random.Random, a: Any = None, *rest: Any, **keywords: Any) -> None:
        listener = current.listener
        is_unseeded = a is None
        if listener and is_unseeded:
            module = str(_caller().f_globals.get("__name__"))
            if module == "__main__" or is_library(module):
                a = listener.python_seed(module)
        original(generator, a, *rest, **keywords)
        if listener and listener.seeds and a is not None:
            if is_unseeded:
                _note_made(listener.seeds, generator)
            else:
                _note_seed(listener.seeds, a)

    return seed


def _logging(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, with its first argument logged as a seed."""

    @wraps(function)
    def logged(*args: Any, **keywords: Any) -> Any:
        if (log := _log()) is None:
            return function(*args, **keywords)
        seed = next(iter([*args, *keywords.values()]), None)
        made = function(*args, **keywords)
        if seed is not None:
            _note_seed(log, seed)
        elif isinstance(made, np.random.Generator):
            _note_made(log, made)
        return made

    return logged


def _note_made(log: SeedLog, generator: Any) -> None:
    if len(log.made) < _MOST_LOGGED:
        log.made.append((generator, place_of(generator)))


def _note_seed(log: SeedLog, seed: Any) -> None:
    if isinstance(seed, np.random.SeedSequence):
        seed = [seed.entropy, *seed.spawn_key]
    if not isinstance(seed, int | float | str | list | tuple | np.integer | np.ndarray):
        return  # a generator, which has a stream already
    if (site := _simulating_line(_caller())) and len(log.given[site]) < _MOST_LOGGED:
        log.given[site].append(seed)


def _simulating_line(frame: types.FrameType | None) -> Site | None:
    """The user's line that led to a seeding, if that was of noise and not of a fit or a split."""
    called = None  # the library's function that the line called
    while frame is not None and not is_own(frame.f_globals):
        is_ours = frame.f_code.co_filename.startswith(PACKAGE)
        if is_ours or frame.f_code.co_name == "<module>":
            return None
        called, frame = frame, frame.f_back
    if frame is None or frame.f_code.co_name == "fit":
        return None
    if called and not _SIMULATES.search(called.f_code.co_name) and not _is_users_model(called):
        return None
    return Site(frame.f_code.co_qualname, frame.f_code.co_filename, frame.f_lineno)


def _is_users_model(frame: types.FrameType) -> bool:
    """Whether a library's method is running for a class of the user's, as Mesa's do."""
    first = frame.f_locals.get(next(iter(frame.f_code.co_varnames), ""))
    if type(first) is tuple and first:  # a decorator's *args
        first = first[0]
    return is_own(globals_of(type(first).__module__)) and not hasattr(type(first), "fit")


@contextmanager
def seeders_logged(reach: Reach) -> Iterator[None]:
    """The hooks for one watched run, also under the names that the notebook imported them by."""
    patches: list[Patch] = []
    for module, name in _SEEDERS:
        # Numba knows random.seed, but would not know its stand-in.
        if module == "random" and "numba" in reach.libraries:
            continue
        if (function := globals_of(module).get(name)) is not None:
            patches.append((sys.modules[module], name, _logging(function)))
    stand_ins = {id(getattr(owner, name)): stand_in for owner, name, stand_in in patches}
    aliases = {n: value for n, value in reach.variables.items() if id(value) in stand_ins}
    reach.home.update({name: stand_ins[id(value)] for name, value in aliases.items()})
    try:
        with patched(patches):
            yield
    finally:
        reach.home.update(aliases)


def drew_from_new(log: SeedLog) -> bool:
    """Whether the run drew from a generator that it made without a seed."""
    return log.made_by_user > 0 or any(place_of(made) != born for made, born in log.made)
