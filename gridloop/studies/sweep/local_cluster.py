"""The Dask cluster that a sweep starts on loopback, when it is given no scheduler."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from types import ModuleType
from typing import Any

SETTINGS = {
    # Dask's watch on its own threads would interrupt each run 150 times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    # A dead worker's replacement is given up after this time. Dask's 15 s are too few under load.
    "distributed.deploy.lost-worker-timeout": "120s",
}


@contextmanager
def local_cluster(workers: int | None, jobs: int) -> Iterator[Any]:
    """Start that many workers, or else one a core, but no more than there are jobs."""
    import dask
    from distributed import LocalCluster

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with _without_main(), dask.config.set(SETTINGS), ExitStack() as stack:
        with _ctrl_c_withheld():
            cluster = LocalCluster(
                n_workers=min(workers or cores or 1, jobs),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield cluster


def replace_lost_workers(cluster: Any) -> None:
    """Start a worker for each that Dask has given up, as when its replacement died or was late."""
    for name, nanny in list(cluster.workers.items()):
        if nanny.status.name in ("closed", "failed"):
            cluster.workers.pop(name, None)
    if len(cluster.workers) < len(cluster.worker_spec):
        cluster.scale(len(cluster.worker_spec))


@contextmanager
def _ctrl_c_withheld() -> Iterator[None]:
    """Block SIGINT for good in the threads that start meanwhile, and in all that they spawn.

    A terminal sends Ctrl-C to the workers too, and they would each print a traceback.
    """
    resource_tracker.ensure_running()  # which unblocks the signal in the thread that starts it
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _without_main() -> Iterator[None]:
    """A worker that is spawned runs its parent's script anew, which would start another sweep."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
