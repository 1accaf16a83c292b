"""Checkpoints: a mark, a SHA-256 of the rest, then msgpack. The newest two are kept."""

import hashlib
import json
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec import Struct

from gridloop.base.arrays import Array
from gridloop.base.packing import pack, unpack
from gridloop.base.user_code import is_class_name, module_file
from gridloop.emulator.loop.agenda import Agenda
from gridloop.emulator.saving.migration import from_format_1, from_format_2, with_later_figures
from gridloop.errors import InputError
from gridloop.inputs.text import read_bytes, read_text
from gridloop.results import tables
from gridloop.results.folder import FORMAT, write_file

MARK = b"gridloop checkpoint\n"
KEPT = 2
# The keys that have no bearing on the run so far.
CHANGEABLE = ("duration_s", "record.checkpoint_wall_s", "record.report")


class Versioned(Struct):
    format: int


class Checkpoint(Versioned):
    """The state just before the instant `now_ns`. `parts` counts each table's files up to then.

    `scenario_digest` covers the first `event_count` events, as more may have been applied since.
    """

    now_ns: int
    scenario_digest: str
    mode: str
    plant: dict[str, Array]
    agenda: Agenda
    nodes: dict[int, bytes]
    parts: dict[str, int]
    event_count: int | None = None
    edition: int = 0  # of the rules by which the run's inputs are read
    live: bool = False  # unused, but earlier releases take a checkpoint without it for damaged


def scenario_digest(folder: Path, event_count: int | None) -> str:
    """A hash of a run's input files, and of its keys as written, which later keys do not change."""
    values = tomllib.loads(read_text(folder / "scenario.toml"))
    for key in CHANGEABLE:
        table, _, name = key.rpartition(".")
        (values.get(table, {}) if table else values).pop(name, None)
    if "events" in values:
        values["events"] = values["events"][:event_count]
    digest = hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode())
    control = values.get("control", {})
    names = [table.get("kind", "") for table in (control, *control.get("generators", {}).values())]
    of_operator = (
        values.get("operator", {}).get("dispatch", ""),
        control.get("agc", {}).get("law", ""),
    )
    names += [name for name in of_operator if is_class_name(name)]
    names += values.get("grid", {}).get("plugins", [])
    modules = (folder / module_file(name) for name in names)
    for path in folder / "gain.csv", *modules, *sorted(folder.glob("input.*")):
        digest.update(read_bytes(path) if path.is_file() else b"")
    return digest.hexdigest()


def _files(folder: Path) -> list[Path]:
    return sorted((folder / "checkpoints").glob("*.checkpoint"), reverse=True)


def _path(folder: Path, now_ns: int) -> Path:
    return folder / "checkpoints" / f"{now_ns:020d}.checkpoint"


def write(folder: Path, checkpoint: Checkpoint) -> None:
    data = pack(checkpoint)
    write_file(_path(folder, checkpoint.now_ns), MARK + hashlib.sha256(data).digest() + data)
    for old in _files(folder)[KEPT:]:
        old.unlink()


def newest(folder: Path, warn: Callable[[str], None]) -> Checkpoint | None:
    """The newest checkpoint that is whole, and whose tables are."""
    for path in _files(folder):
        try:
            return _read(folder, path)
        except InputError:
            raise
        except (OSError, ValueError, EOFError) as error:
            warn(f"{path} cannot be used: {error}")
    warn(f"{folder} has no usable checkpoint, so the run starts over")
    return None


def drop_after(folder: Path, checkpoint: Checkpoint | None) -> None:
    for path in _files(folder):
        if checkpoint is None or path > _path(folder, checkpoint.now_ns):
            path.unlink()


def _read(folder: Path, path: Path) -> Checkpoint:
    content = path.read_bytes()
    data = content[len(MARK) + 32 :]
    if not content.startswith(MARK + hashlib.sha256(data).digest()):
        raise ValueError("it is damaged")
    version = unpack(data, Versioned).format
    if version > FORMAT:
        raise InputError(f"{path}: format {version} needs a newer gridloop")
    checkpoint = unpack(data, Checkpoint, _upgrade)
    for table, count in checkpoint.parts.items():
        for number in range(count):
            part = tables.part_path(folder, table, number)
            if not tables.is_whole(part):
                raise ValueError(f"{part} is missing or damaged")
    return checkpoint


def _upgrade(stored: dict[str, Any]) -> None:
    stored.setdefault("edition", stored["format"])
    if stored["format"] == 1:
        stored["plant"] = from_format_1(stored["plant"])
    if stored["format"] <= 2:
        stored["plant"] = from_format_2(stored["plant"])
    stored["plant"] = with_later_figures(stored["plant"])
