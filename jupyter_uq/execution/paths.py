"""Paths as users type them, and the disks that they lead to."""

from __future__ import annotations

import os
from pathlib import Path

from jupyter_uq.errors import UQError

# These have no device of their own, but lie in this machine all the same.
_LOCAL_WITHOUT_A_DEVICE = ("overlay", "tmpfs", "zfs")


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with any ``~`` or ``~name`` replaced by that home folder."""
    given = Path(path)
    if "\0" in str(given):
        raise UQError(f"{str(given)!r} is no path, since it holds a null character. Remove that.")
    if not str(given).startswith("~"):
        return given
    home = given.parts[0]
    if not os.path.isdir(os.path.expanduser(home)) or os.path.expanduser(home) == home:
        raise UQError(
            f"The path {given} starts with {home}, and there is no such home folder. Write the "
            f"path in full, or as ./{given} if that is its name."
        )
    return given.expanduser()


def is_local(path: Path) -> bool:
    """Whether a real path is known to lie on a disk of this machine, and not across a network."""
    try:
        import psutil

        mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    except (ImportError, OSError):
        return False
    if not mounts:  # a Windows share that has no drive letter
        return False
    mount = max(reversed(mounts), key=lambda m: len(m.mountpoint))  # the last hides the others
    has_device = mount.device.startswith("/dev/") and not mount.fstype.startswith("fuse")
    is_fixed_drive = "fixed" in mount.opts.split(",")  # as Windows says
    return has_device or is_fixed_drive or mount.fstype in _LOCAL_WITHOUT_A_DEVICE
