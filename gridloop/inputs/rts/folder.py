"""Finding and reading the files of an RTS-GMLC folder, on the disk or in a zip archive."""

import os
import posixpath
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from gridloop.errors import InputError
from gridloop.inputs import archives, limits
from gridloop.inputs.remarks import listed
from gridloop.inputs.tables import Table, read_table
from gridloop.inputs.text import read_bytes

SOURCE = "SourceData"
LANDMARKS = {"gen.csv", "bus.csv", "branch.csv"}
DEEPEST = 3  # as in downloads/RTS-GMLC/RTS_Data/SourceData


def is_folder(path: Path) -> bool:
    """Tell whether a case of this path is to be read in the RTS-GMLC layout."""
    return _is_dir(path) or path.suffix.lower() == ".zip"


def holds_a_case(path: Path) -> bool:
    try:
        return is_folder(path) and bool(Folder(path))
    except InputError:
        return False


class Folder:
    """The SourceData folder at or below `path`. Names are relative to it, in any letter case."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_zip = path, not _is_dir(path)
        members = _members(path) if self.is_zip else []
        self.members = {name.replace("\\", "/").lower(): name for name in members}
        names = [name.replace("\\", "/") for name in members] if self.is_zip else _walk(path)
        self.source = _source(path, names)

    def find(self, name: str) -> Path | None:
        """Give the path of a file as messages name it, or None if there is no such file."""
        if self.is_zip:
            member = self.members.get(posixpath.normpath(posixpath.join(self.source, name)).lower())
            return Path(f"{self.path}/{member}") if member else None
        found = self.path / self.source
        for part in posixpath.normpath(name).split("/"):
            if part == "..":
                found = found.resolve().parent
            elif alike := [n for n in _listing(found) if n.lower() == part.lower()]:
                found /= part if part in alike else alike[0]
            else:
                return None
        return found

    def read(self, name: str) -> tuple[Path, bytes]:
        if (path := self.find(name)) is None:
            raise InputError(f"{os.path.normpath(self.path / self.source / name)}: no such file")
        if not self.is_zip:
            return path, read_bytes(path)
        member = self.members[posixpath.normpath(posixpath.join(self.source, name)).lower()]
        try:
            with zipfile.ZipFile(self.path) as archive:
                if (size := archive.getinfo(member).file_size) <= limits.FILE_BYTES:
                    with archive.open(member) as file:
                        return path, file.read(size + 1)
        except archives.DAMAGE as error:
            raise InputError(f"{path}: cannot be unpacked: {error}") from None
        raise archives.too_big(path)

    def table(self, name: str, columns: Iterable[str]) -> Table:
        path, data = self.read(name)
        return read_table(path, columns, data=data)

    def optional_table(self, name: str, columns: Iterable[str]) -> Table | None:
        """Give None for a file that is absent, or that has no more than a header."""
        if not self.find(name) or len(self.read(name)[1].strip().splitlines()) < 2:
            return None
        return self.table(name, columns)


def words(table: Table, column: str) -> list[str]:
    return list(table.texts(table.index(column)))


def whole_numbers(table: Table, column: str) -> list[int]:
    values = table.filled(column).tolist()
    for row, value in enumerate(values):
        if value % 1 or not 0 <= value < 2**31:
            raise InputError(f"{table.place(row)}: {column} must be a whole number, not {value:g}")
    return [int(value) for value in values]


def _members(path: Path) -> list[str]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except archives.DAMAGE as error:
        raise InputError(f"{path}: cannot be read as an archive: {error}") from None


def _is_dir(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def _listing(path: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in path.iterdir())
    except OSError:
        return []


def _walk(path: Path, depth: int = 0) -> Iterator[str]:
    for name in _listing(path):
        if not _is_dir(path / name):
            yield name
        elif depth < DEEPEST and not name.startswith("."):
            yield from (f"{name}/{below}" for below in _walk(path / name, depth + 1))


def _source(path: Path, names: Iterable[str]) -> str:
    """Choose the folder with the tables. A clone also has exports of them for other programs."""
    pairs = map(posixpath.split, names)
    found = sorted({folder for folder, file in pairs if file.lower() in LANDMARKS})
    if "" in found and path.name.lower() == SOURCE.lower():
        return ""
    found = [f for f in found if posixpath.basename(f).lower() == SOURCE.lower()] or found
    if not found:
        raise InputError(
            f"{path}: a folder or a zip archive must hold RTS-GMLC's {SOURCE} folder, with "
            "bus.csv, branch.csv and gen.csv, and this one does not"
        )
    if len(found) > 1:
        folders = listed([folder or "." for folder in found], 5)
        raise InputError(f"{path}: it holds {len(found)} cases ({folders}); name one of them")
    return found[0]
