"""Give each run its own copy of a folder to work in, and keep the copy if the run fails."""

from __future__ import annotations

import os
import re
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import xxhash

from jupyter_uq.designs.grid import Key
from jupyter_uq.execution.paths import expanded
from jupyter_uq.execution.record import Failure, Record
from jupyter_uq.tracebacks import describe, plain_text

_CHUNK = 2**20  # bytes read at a time, so that a large file takes no memory
_LONGEST_NAME = 60  # characters of a design's name in a folder's; Windows allows a path 260
_NEVER_COPIED = (".git", ".ipynb_checkpoints")
_STORE_FILES = ("", "-wal", "-shm", "-journal", "-new", "-damaged", ".lock")


class Workdir:
    """The copies of one job. They lie in the temporary folder of the machine that makes the run."""

    def __init__(self, template: Path, store: str | os.PathLike[str] | None = None) -> None:
        self._template = template
        self._prefix = f"uq-{uuid.uuid4().hex[:8]}-"
        self._kept: set[str] = set()
        self._store_files: set[Path] = set()
        if store is not None:  # merely to open and close them would release SQLite's locks
            self._store_files = {Path(f"{expanded(store).resolve()}{end}") for end in _STORE_FILES}

    def _left_out(self, folder: str, names: list[str]) -> list[str]:
        return [n for n in names if n in _NEVER_COPIED or Path(folder, n) in self._store_files]

    def _prefix_of(self, key: Key) -> str:
        design, draw, rep = key
        name = re.sub("[^A-Za-z0-9]+", "_", design)[:_LONGEST_NAME]
        return f"{self._prefix}{name}-{draw}-{rep}-"

    def inside_a_copy(self, key: Key, run: Callable[[], Record]) -> Record:
        """Make the run. Each try has a new copy, since a lost one may still be at work."""
        try:
            copy = tempfile.mkdtemp(prefix=self._prefix_of(key))
            self._fill(copy)
        except OSError as error:
            reason = f"{self._template} could not be copied for it ({describe(error)})"
            return Record(error=Failure.LOST.error(reason))
        with _working_in(copy):
            record = run()
        if record.error:
            record.folder = copy
        else:
            shutil.rmtree(copy, ignore_errors=True)
        return record

    def _fill(self, copy: str) -> None:
        """Links are followed, or runs would write through them to one file."""
        shutil.copytree(self._template, copy, ignore=self._left_out, dirs_exist_ok=True)
        os.chmod(copy, stat.S_IRWXU)
        for folder, folders, files in os.walk(copy):  # the original may well be read-only
            for path in (os.path.join(folder, name) for name in [*folders, *files]):
                os.chmod(path, os.stat(path).st_mode | stat.S_IWUSR)

    def keep(self, key: Key, record: Record) -> None:
        """Spare a failed run's copy, and name it in the run's error."""
        if not record.folder and (left := self._copies(self._prefix_of(key))):
            record.folder = str(max(left, key=os.path.getctime))  # its worker could not tell us
        if record.folder:
            self._kept.add(record.folder)
            record.error += plain_text(f"; its folder was kept: {record.folder}")

    def close(self) -> None:
        """Remove what interrupted runs left, and the lost tries of runs that were made again."""
        for copy in self._copies(self._prefix):
            if str(copy) not in self._kept:
                shutil.rmtree(copy, ignore_errors=True)

    @staticmethod
    def _copies(prefix: str) -> list[Path]:
        return list(Path(tempfile.gettempdir()).glob(f"{prefix}*"))

    def fingerprints(self) -> dict[str, str]:
        """A digest of each entry of the folder, less notebooks and what is hidden or cached."""
        digests: dict[str, xxhash.xxh3_64] = {}
        for folder, folders, files in os.walk(self._template, followlinks=True):
            folders[:] = sorted(n for n in folders if not n.startswith((".", "__pycache__")))
            for name in sorted(set(files) - set(self._left_out(folder, files))):
                file = Path(folder, name)
                if name.startswith(".") or file.suffix == ".ipynb" or not file.is_file():
                    continue
                place = file.relative_to(self._template)
                digest = digests.setdefault(plain_text(place.parts[0]), xxhash.xxh3_64())
                digest.update(os.fsencode(place.as_posix()))
                # If it cannot be read, copying it for a run will say so.
                with suppress(OSError), file.open("rb") as content:
                    while chunk := content.read(_CHUNK):
                        digest.update(chunk)
        return {name: digest.hexdigest() for name, digest in digests.items()}


@contextmanager
def _working_in(folder: str) -> Iterator[None]:
    """Modules beside the notebook are found through a relative entry of the path, and still are."""
    absolute = {entry: os.path.abspath(entry) for entry in sys.path if not os.path.isabs(entry)}
    before = list(sys.path)
    during = sys.path[:] = [absolute.get(entry, entry) for entry in before]
    try:
        with chdir(folder):
            yield
    finally:
        sys.path[:] = [*before, *(entry for entry in sys.path if entry not in during)]
