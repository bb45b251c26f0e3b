"""Random numbers for one run: a function of the seed and of what the run is.

Generators are seeded in place, so that every reference to one sees the run's stream. Each takes
its seed from its name, so finding one more changes the numbers of no other.
"""

from __future__ import annotations

import pickle
import random
import secrets
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from hashlib import blake2b
from typing import Any

import numpy as np

from jupyter_uq.models.reach.layout import per_class

# The objects behind the functions of numpy.random and random.
_NUMPY: Any = np.random.random_sample.__self__  # type: ignore[attr-defined]
_PYTHON: Any = random.random.__self__  # type: ignore[attr-defined]
GLOBAL_GENERATORS = (_NUMPY, _PYTHON)


def is_torchs(kind: type) -> bool:
    """Whether it is ``torch.Generator``, told without importing PyTorch."""
    return kind.__name__ == "Generator" and str(kind.__module__).startswith("torch")


@per_class
def is_generator(kind: type) -> bool:
    """Whether its instances hold a stream. NumPy's ``Generator`` only refers to one that does."""
    holders = (np.random.BitGenerator, np.random.RandomState, random.Random)
    return issubclass(kind, holders) or is_torchs(kind)


def fresh_seed() -> int:
    """For a job that was given none. Six digits are easy to type again."""
    return 100_000 + secrets.randbelow(900_000)


def entropy(*key: object) -> int:
    """128 bits that depend on the key alone."""
    return int.from_bytes(blake2b(repr(key).encode(), digest_size=16).digest())


def seed_globals(bits: int) -> None:
    _NUMPY.seed(bits & 0xFFFFFFFF)
    _PYTHON.seed(bits >> 32)


def seed_each(generators: Mapping[str, Any], bits: int) -> None:
    for name, generator in generators.items():
        own = entropy(bits, name)
        if isinstance(generator, np.random.BitGenerator):
            state = type(generator)(own).__getstate__()  # with the seed that spawn draws on
            generator.__setstate__(state)  # type: ignore[attr-defined]
        elif isinstance(generator, random.Random):
            generator.seed(own)
        elif isinstance(generator, np.random.RandomState):
            generator.seed(own & 0xFFFFFFFF)
        else:
            generator.manual_seed(own >> 65)


def _next(generator: Any) -> object:
    """Something that differs between two places in a stream. It may move the generator."""
    if isinstance(generator, np.random.BitGenerator):
        return generator.random_raw(), getattr(generator.seed_seq, "n_children_spawned", 0)
    if is_torchs(type(generator)):
        return generator.get_state().numpy().tobytes()
    return generator.random()


def were_used(generators: Mapping[str, Any], bits: int) -> bool:
    """Whether these or the global generators have moved since their seeding. This moves them."""
    watched = [*generators.values(), *GLOBAL_GENERATORS]
    now = [_next(generator) for generator in watched]
    seed_each(generators, bits)
    seed_globals(bits)
    return now != [_next(generator) for generator in watched]


def was_used(rng: np.random.Generator, bits: int) -> bool:
    """The same for a run's own ``rng``."""
    return _next(rng.bit_generator) != _next(np.random.PCG64(bits))


def state_of(generator: Any) -> Any:
    return generator.get_state() if is_torchs(type(generator)) else generator.__getstate__()


def set_state(generator: Any, state: Any) -> None:
    (generator.set_state if is_torchs(type(generator)) else generator.__setstate__)(state)


def place_of(generator: Any) -> bytes:
    """Where in its stream a generator stands, read without moving it."""
    if is_torchs(type(generator)):
        return generator.get_state().numpy().tobytes()
    if isinstance(generator, np.random.Generator):
        generator = generator.bit_generator
    return pickle.dumps(generator.__getstate__())


class _Unseeded(threading.local):
    count = 0  # of the generators that runs on this thread have made without a seed


unseeded = _Unseeded()


def draws(generators: Iterable[Any]) -> object:
    """A token that changes whenever a run draws from these, the global or any new generators."""
    watched = [*generators, *GLOBAL_GENERATORS]
    if (torch := sys.modules.get("torch")) is not None:
        watched.append(torch.default_generator)
    return unseeded.count, list(map(place_of, watched))


@contextmanager
def preserved(generators: Iterable[Any]) -> Iterator[None]:
    """Put these generators and the global ones back as they were."""
    with ExitStack() as stack:
        for each in (*generators, *GLOBAL_GENERATORS):
            stack.callback(set_state, each, state_of(each))
        yield
