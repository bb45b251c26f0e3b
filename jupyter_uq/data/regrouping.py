"""Inputs that can be grouped again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_uq.data.inputs import Inputs


class Regroupable(Inputs):
    def __init__(self, data: Mapping[str, Any], **grouping: Any) -> None:
        super().__init__(data, **grouping)
        self._grouping = grouping

    def clustered_by(self, cluster: str) -> Inputs:
        data = {name: container.obj for name, container in self.containers.items()}
        return Inputs(data, **{**self._grouping, "cluster": cluster})
