"""Runs on Dask. Files travel with each job and come back with its result, so no disk is shared."""

import tempfile
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from gridloop.base.progress import Progress
from gridloop.errors import InputError, RunError, missing_extra
from gridloop.results.folder import Summary
from gridloop.studies.sweep.local_cluster import local_cluster, replace_lost_workers
from gridloop.version import __version__

Files = dict[str, bytes]

CONNECT_TIMEOUT_S = 20
WITHOUT_WORKERS_S, UNREMARKED_S = 300, 15
POLL_S = 0.5


def run_job(files: Files, keep_tables: bool, version: str) -> tuple[Summary, Files]:
    """What a worker does."""
    from gridloop.inputs import understood
    from gridloop.inputs.reading import read_inputs
    from gridloop.running.starting import start_run

    if version != __version__:
        raise RunError(f"the worker has gridloop {__version__}, not {version}")
    with tempfile.TemporaryDirectory(prefix="gridloop-") as temporary:
        home, out = Path(temporary), Path(temporary) / "run"
        for name, data in files.items():
            (home / name).write_bytes(data)
        summary = start_run(read_inputs(home / "scenario.toml"), out, "inline", Progress()).summary
        if not keep_tables:  # without which there is nothing to resume
            (out / understood.FILE).unlink()
        kept = (p for p in (out.rglob("*") if keep_tables else out.iterdir()) if p.is_file())
        return summary, {p.relative_to(out).as_posix(): p.read_bytes() for p in kept}


def run_all(
    jobs: Iterator[tuple[str, Files]],
    count: int,
    cluster: str | int | None,
    keep_tables: bool,
    progress: Progress,
) -> Generator[tuple[str, Summary, Files], None, None]:
    """Each job's name, summary and files, as it ends.

    `cluster` is a scheduler's address, or how many workers to start here; None is one a core.
    Dask repeats the job of a worker that dies. Only as many are sent as there are threads.
    """
    if not count:
        return
    progress.status(
        "Connecting to the cluster" if isinstance(cluster, str) else "Starting the workers"
    )
    with _client(cluster, count) as client:
        from distributed import wait

        running: dict[Any, str] = {}
        seen, remarked = time.monotonic(), False
        while count and not progress.stop:
            try:
                threads = sum(client.nthreads().values())
            except Exception as error:  # Dask has many ways to say so
                raise RunError(
                    f"the scheduler is gone ({error}); run the sweep again to go on"
                ) from None
            if client.cluster:
                replace_lost_workers(client.cluster)
            if threads:
                seen, remarked = time.monotonic(), False
            elif time.monotonic() - seen > UNREMARKED_S and not remarked:
                progress.warn(f"the cluster has no worker; waiting up to {WITHOUT_WORKERS_S} s")
                remarked = True
            if time.monotonic() - seen > WITHOUT_WORKERS_S:
                raise RunError(f"the cluster has had no worker for {WITHOUT_WORKERS_S} s")
            for name, files in islice(jobs, max(max(threads, 1) - len(running), 0)):
                running[client.submit(run_job, files, keep_tables, __version__, pure=False)] = name
            with suppress(Exception):  # a time-out, or a cancelled job, which is seen below
                wait(list(running), POLL_S, "FIRST_COMPLETED")
            for future in [future for future in running if future.done() and not progress.stop]:
                try:
                    summary, files = future.result(WITHOUT_WORKERS_S)
                except Exception as error:
                    summary, files = {"status": "failed", "reason": str(error).split("\n")[0]}, {}
                count -= 1
                yield running.pop(future), summary, _inside(files)


def _inside(files: Files) -> Files:
    return {name: data for name, data in files.items() if not {"", ".."} & set(name.split("/"))}


@contextmanager
def _client(cluster: str | int | None, count: int) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise RunError(missing_extra("a sweep", "Dask", "sweep")) from None
    with ExitStack() as stack:
        address: Any = cluster
        if not isinstance(cluster, str):
            address = stack.enter_context(local_cluster(cluster, count))
        try:
            client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--scheduler: {cluster!r} is not an address: {error}") from None
        except OSError:
            raise RunError(
                f"no scheduler answers at {cluster} within {CONNECT_TIMEOUT_S} s"
            ) from None
        with client, client.as_current():
            yield client
