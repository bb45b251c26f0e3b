"""What a run is given: its rows and its random stream, whether it is made here or exported."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.grid import Key
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.models import streams


class Supply:
    """Both are functions of the job's seed and of what the run is."""

    def __init__(self, inputs: Inputs, ordered: bool, seed: int) -> None:
        self.frames = frames_of(inputs.groups, ordered, seed)
        self._inputs, self._seed = inputs, seed

    def values(self, key: Key, wants: Collection[str]) -> dict[str, Any]:
        """Each input's share by name, with those ``<name>_weights`` that are wanted."""
        name, draw, rep = key
        design = design_named(name)
        return self._inputs.take([design.select(frame, draw, rep) for frame in self.frames], wants)

    def bits(self, key: Key) -> int:
        """What the run's generators are seeded with."""
        name, draw, rep = key
        return streams.entropy(self._seed, design_named(name).noise_stream, draw, rep)
