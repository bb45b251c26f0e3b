"""Replace attributes of modules and other objects for a while."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

Patch = tuple[Any, str, Any]  # an owner, the name of its attribute, and the replacement


@contextmanager
def patched(patches: Iterable[Patch]) -> Iterator[None]:
    """If the model replaces one of the attributes in its turn, its choice stays."""
    with ExitStack() as stack:
        for owner, name, replacement in patches:
            was_own, original = name in vars(owner), getattr(owner, name)
            stack.callback(_undo, (owner, name, replacement), original, was_own)
            setattr(owner, name, replacement)
        yield


def _undo(patch: Patch, original: Any, was_own: bool) -> None:
    owner, name, replacement = patch
    if getattr(owner, name) is not replacement:
        return
    if was_own:
        setattr(owner, name, original)
    else:  # it came from the owner's class
        delattr(owner, name)
