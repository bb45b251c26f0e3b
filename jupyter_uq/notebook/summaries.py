"""Show a result's answer above its Dataset."""

from contextlib import suppress
from typing import Any

import xarray as xr


def summarise_results(shell: Any) -> None:
    """A result that ends a cell shows its answer first, and then what xarray shows."""

    def lead(dataset: xr.Dataset, kind: str) -> str:
        from jupyter_uq.views.report.pages import summary

        if "uq_format" in dataset.attrs:
            with suppress(Exception):  # a user's own operations can leave any part of it missing
                return summary(dataset)[kind] + "\n\n"
        return ""

    def as_html(dataset: xr.Dataset) -> str:
        return lead(dataset, "text/html") + dataset._repr_html_()

    def as_text(dataset: xr.Dataset, printer: Any, cycle: bool) -> None:
        printer.text(lead(dataset, "text/plain") + repr(dataset))

    for kind, show_as in {"text/html": as_html, "text/plain": as_text}.items():
        formatter = shell.display_formatter.formatters[kind]
        if xr.Dataset not in formatter:  # a user's own stays
            formatter.for_type(xr.Dataset, show_as)
