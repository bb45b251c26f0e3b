"""Give Datasets their ``uq`` accessor, whose code is imported when it is first used."""

from typing import Any

import xarray as xr


@xr.register_dataset_accessor("uq")
def _accessor(dataset: xr.Dataset) -> Any:
    from jupyter_uq.views.accessor import UQAccessor

    return UQAccessor(dataset)
