"""Record what made a job's runs besides the model and the data, and say when it has changed.

A new version of a library mostly gives the same values, so it is no ground for a refusal. But
nothing promises that it does: NumPy's ``binomial`` stream has changed between releases.
"""

from __future__ import annotations

import platform
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata

from jupyter_uq.checks.messages import note
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import Note, listed
from jupyter_uq.execution.record import Record
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.watchers import Watcher
from jupyter_uq.models.base import Model
from jupyter_uq.models.reach.ownership import globals_of, is_own
from jupyter_uq.results.spec import Spec
from jupyter_uq.version import __version__

_OURS = {"python": platform.python_version(), "jupyter_uq": __version__}


def versions_of(libraries: Iterable[str] = ()) -> dict[str, str]:
    """Of Python, this package, NumPy and those libraries, by the names that import them."""
    found = dict(_OURS)
    for name in sorted({"numpy", *libraries} - sys.stdlib_module_names - found.keys()):
        space = globals_of(name)
        if not name.isidentifier() or is_own(space):
            continue
        version = space.get("__version__")
        if version := version if isinstance(version, str) else _installed_version(name):
            found[name] = version
    return found


@cache
def _installed_version(name: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return ""


class VersionKeeper(Watcher):
    """Acts on the first new run, since a job that makes none has mixed nothing."""

    def __init__(self, ledger: Ledger, model: Model) -> None:
        super().__init__(ledger)
        self._model, self._has_earlier, self._waits = model, bool(ledger.records), True

    def ran(self, key: Key, record: Record) -> None:
        if not self._waits:
            return
        self._waits = False
        spec, now = self.ledger.spec, versions_of(self._model.reach.libraries)
        then = spec.versions if self._has_earlier else {}
        changed = [name for name in now if then.get(name, now[name]) != now[name]]
        findings = spec.findings
        if changed:
            entry = "versions/ours" if _OURS.keys() >= set(changed) else "versions"
            changes = listed(f"{name} {then[name]} (now {now[name]})" for name in changed)
            findings = (*findings, note(entry, changes=changes))
        self.ledger.spec = replace(spec, versions=now, findings=findings)
        self.ledger.save()


def workdir_notes(old: Spec, new: Spec) -> Iterator[Note]:
    """A warning and no refusal, since a folder holds much that the model never reads."""
    then, now = old.identity.get("workdir"), new.identity.get("workdir")
    if then is None or now is None:
        return
    if changed := sorted(name for name in then if then[name] != now.get(name)):
        yield note("workdir-changed", files=listed(changed))
