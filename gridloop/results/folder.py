"""Writing a run's folder: atomically, off the loop's thread, and by one process at a time."""

import json
import os
import tomllib
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import tomli_w
from filelock import FileLock, Timeout

from gridloop.errors import InputError, RunError
from gridloop.inputs.scenario.overrides import assign
from gridloop.inputs.text import read_text
from gridloop.results import tables

FORMAT = 3
LOCK = ".lock"
WRITE_TIMEOUT_S = 300

Summary = dict[str, Any]  # as in summary.json, whose keys docs/results.md lists


def write_file(path: Path, data: bytes) -> None:
    """Write a file so that a reader, or a crash, finds the old one or the new one."""
    draft = path.with_name(f".{path.name}.draft")  # Parquet readers skip dot files
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def write_json(path: Path, value: object) -> None:
    write_file(path, json.dumps(value, indent=2, default=str).encode() + b"\n")


def amend_scenario(folder: Path, changes: dict[str, Any]) -> None:
    """Give some dotted keys of a run's scenario other values."""
    values = tomllib.loads(read_text(folder / "scenario.toml"))
    for key, value in changes.items():
        assign(values, key.split("."), value)
    write_file(folder / "scenario.toml", tomli_w.dumps(values).encode())


def require_empty(path: Path, advice: str = "choose another folder") -> None:
    try:
        used = path.exists() and (not path.is_dir() or any(p.name != LOCK for p in path.iterdir()))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if used:
        raise InputError(f"{path}: already exists, and is never overwritten; {advice}")


def next_free(name: str) -> Path:
    """Create and return runs/NAME-1, or the next number that is free."""
    number = 1
    while True:
        try:
            (path := Path("runs") / f"{name}-{number}").mkdir(parents=True)
        except FileExistsError:
            number += 1
        except OSError as error:
            raise InputError(f"{path}: cannot be created: {error.strerror}") from None
        else:
            return path


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a folder against other writers. The system lets go of it if this process dies."""
    lock = FileLock(path / LOCK, timeout=0.2)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another process is writing to this folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written to: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def is_being_written(path: Path) -> bool:
    """Whether a process holds this folder, which may be one that cannot be written to from here."""
    try:
        with FileLock(path / LOCK, timeout=0.2):
            return False
    except Timeout:
        return True
    except OSError:
        return _is_held(path / LOCK)


def _is_held(lock: Path) -> bool:
    """Unlike FileLock, this only reads."""
    import fcntl

    try:
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False


class Writer:
    """Does jobs in order on one thread. After one fails it does no more, so no part goes missing.

    `parts` counts each table's files. The caller waits only when `backlog` jobs are queued.
    """

    def __init__(self, path: Path, parts: dict[str, int], backlog: int) -> None:
        self.path, self.backlog = path, backlog
        self.parts = dict.fromkeys(tables.NAMES, 0) | parts
        self.thread = ThreadPoolExecutor(1, "gridloop-writer")
        self.queued: deque[Future[None]] = deque()
        self.failure: Exception | None = None
        for table, count in self.parts.items():
            for stale in tables.parts(path, table)[count:][::-1]:
                stale.unlink()
        # A table that was begun in an earlier format keeps its columns.
        self.columns = {t: tables.column_names(path, t) for t, n in self.parts.items() if n}

    def append(self, make: Callable[[], dict[str, tables.Columns]]) -> None:
        def job() -> None:
            for table, columns in make().items():
                # An empty table gets one file all the same, so that it can be read.
                if len(next(iter(columns.values()))) or not self.parts[table]:
                    path = tables.part_path(self.path, table, self.parts[table])
                    names = self.columns.get(table, columns)
                    write_file(path, tables.encode({name: columns[name] for name in names}))
                    self.parts[table] += 1

        self.submit(job)

    def submit(self, job: Callable[[], None]) -> None:
        self.post(job)
        self.wait(self.backlog)

    def post(self, job: Callable[[], None]) -> None:
        """Queue a job without waiting, which any thread may do."""

        def guarded() -> None:
            try:
                if not self.failure:
                    job()
            except Exception as error:
                self.failure = error

        try:
            self.queued.append(self.thread.submit(guarded))
        except RuntimeError:  # Python is exiting, and has ended the thread
            guarded()

    def wait(self, leaving: int = 0) -> None:
        while self.queued and (len(self.queued) > leaving or self.queued[0].done()):
            try:
                self.queued.popleft().result(WRITE_TIMEOUT_S)
            except TimeoutError:
                self.failure = RunError(f"writing to {self.path} took over {WRITE_TIMEOUT_S} s")
                break
        if self.failure:
            raise self.failure
