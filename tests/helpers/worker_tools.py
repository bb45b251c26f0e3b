"""Clusters on this machine, and waiting for processes."""

import os
import time
from contextlib import contextmanager

import psutil


@contextmanager
def local_cluster(**options):
    """The client of a cluster that listens on 127.0.0.1 alone."""
    import dask
    from distributed import Client, LocalCluster

    with (
        # Or the cluster drops a worker that is restarting 15 s after any earlier death of it.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            **{"threads_per_worker": 1, **options},
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def wait_for(condition):
    deadline = time.monotonic() + 300  # only to end a test that hangs
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def hang(file):
    """In a worker: never return, and leave the process's id in the file."""
    file.write_text(f"{os.getpid()}\n")
    time.sleep(600)


def is_hanging(file):
    """Whether a worker has called ``hang`` with that file, and has not been killed since."""
    text = file.read_text() if file.exists() else ""
    return text.endswith("\n") and psutil.pid_exists(int(text))
