"""Random numbers for one run: a function of the seed and of what the run is."""

from __future__ import annotations

import pickle
import random
import secrets
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from hashlib import blake2b
from typing import Any

import numpy as np

# The objects behind the functions of numpy.random and random.
_NUMPY: Any = np.random.random_sample.__self__  # type: ignore[attr-defined]
_PYTHON: Any = random.random.__self__  # type: ignore[attr-defined]
GLOBAL_GENERATORS = (_NUMPY, _PYTHON)


class _Unseeded(threading.local):
    count = 0  # of the generators that runs on this thread have made without a seed


unseeded = _Unseeded()


def draws(generators: Iterable[Any]) -> object:
    """A token that changes whenever a run draws from these, the global or any new generators."""
    watched = [*generators, *GLOBAL_GENERATORS]
    if (torch := sys.modules.get("torch")) is not None:
        return unseeded.count, pickle.dumps(watched), torch.get_rng_state().numpy().tobytes()
    return unseeded.count, pickle.dumps(watched)


def fresh_seed() -> int:
    return secrets.randbits(48)


def entropy(*key: object) -> int:
    return int.from_bytes(blake2b(repr(key).encode(), digest_size=16).digest())


def seed_globals(bits: int) -> None:
    _NUMPY.seed(bits & 0xFFFFFFFF)
    _PYTHON.seed(bits >> 32)


def seed_each(generators: Mapping[str, Any], bits: int) -> None:
    """Seed in place, so that every reference to a generator sees its new stream."""
    for name, generator in generators.items():
        own = entropy(bits, name)
        if isinstance(generator, np.random.BitGenerator):
            state = type(generator)(own).__getstate__()  # with the seed that spawn draws on
            generator.__setstate__(state)  # type: ignore[attr-defined]
        else:
            generator.seed(own if isinstance(generator, random.Random) else own & 0xFFFFFFFF)


def _next(generator: Any) -> object:
    if isinstance(generator, np.random.BitGenerator):
        return generator.random_raw(), getattr(generator.seed_seq, "n_children_spawned", 0)
    return generator.random()


def were_used(generators: Mapping[str, Any], bits: int) -> bool:
    """Whether these or the global generators have moved since their seeding. This moves them."""
    watched = [*generators.values(), *GLOBAL_GENERATORS]
    now = [_next(generator) for generator in watched]
    seed_each(generators, bits)
    seed_globals(bits)
    return now != [_next(generator) for generator in watched]


def was_used(rng: np.random.Generator, bits: int) -> bool:
    return _next(rng.bit_generator) != _next(np.random.PCG64(bits))


@contextmanager
def preserved(generators: Iterable[Any]) -> Iterator[None]:
    """Put these generators and the global ones back as they were."""
    states = [(each, each.__getstate__()) for each in (*generators, *GLOBAL_GENERATORS)]
    try:
        yield
    finally:
        for generator, state in states:
            generator.__setstate__(state)
