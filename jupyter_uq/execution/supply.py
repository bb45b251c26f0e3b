"""What a run is given: its rows and its random stream, whether it is made here or exported."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.checking import Assuming
from jupyter_uq.designs.grid import Key
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.models import streams


class Supply:
    """Both are functions of the job's seed and of what the run is."""

    def __init__(self, inputs: Inputs, ordered: bool, seed: int) -> None:
        self.frames = frames_of(inputs.groups, ordered, seed)
        self._inputs, self._ordered, self._seed = inputs, ordered, seed
        self._others: dict[tuple[str, object], Supply] = {}

    def values(self, key: Key, wants: Collection[str]) -> dict[str, Any]:
        """Each input's share by name, with those ``<name>_weights`` that are wanted."""
        name, draw, rep = key
        design = design_named(name)
        if isinstance(design, Assuming):
            return self._assuming(design).values((design.design, draw, rep), wants)
        return self._inputs.take([design.select(frame, draw, rep) for frame in self.frames], wants)

    def _assuming(self, design: Assuming) -> Supply:
        """The supply of the job that has that design's option."""
        assumption = design.option, design.value
        if assumption not in self._others:
            inputs, ordered = self._inputs, self._ordered or design.option == "ordered"
            if design.option == "cluster":
                inputs = inputs.clustered_by(str(design.value))
            self._others[assumption] = Supply(inputs, ordered, self._seed)
        return self._others[assumption]

    def bits(self, key: Key) -> int:
        """What the run's generators are seeded with."""
        name, draw, rep = key
        return streams.entropy(self._seed, design_named(name).noise_stream, draw, rep)
