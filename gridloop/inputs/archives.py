"""The one file in a zip archive, or in a file that gzip, bzip2 or xz has packed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from gridloop.errors import InputError
from gridloop.inputs import limits
from gridloop.inputs.remarks import listed

ZIP = b"PK\x03\x04"
TABLE_SUFFIXES = ".csv", ".tsv", ".xlsx", ".parquet"
DEEPEST = 3  # AEMO puts archives into archives
BLOCK_BYTES = 2**20
# zipfile raises RuntimeError for a password, and for a method that it does not know.
DAMAGE = OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError


def unpacked(path: Path, data: bytes) -> bytes:
    """Return what an archive holds. A workbook, or any other file, is returned as it is."""
    try:
        for _ in range(DEEPEST):
            if (file := _packed_file(path, data)) is None:
                break
            with file:
                data = _within_the_limit(path, file)
    except InputError:
        raise
    except DAMAGE as error:
        kind = "an Excel workbook" if path.suffix.lower() == ".xlsx" else "an archive"
        raise InputError(f"{path}: cannot be read as {kind}: {error}") from None
    return data


def too_big(path: Path) -> InputError:
    return InputError(f"{path}: it unpacks to more than the limit of {limits.FILE_BYTES >> 20} MB")


def _packed_file(path: Path, data: bytes) -> IO[bytes] | io.BufferedIOBase | None:
    if data.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(data))
    if re.match(rb"BZh\d1AY&SY", data):
        return bz2.BZ2File(io.BytesIO(data))
    if data.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(io.BytesIO(data))
    if not data.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(file.file_size for file in archive.filelist) > limits.FILE_BYTES:
        raise too_big(path)
    if "[Content_Types].xml" in archive.namelist():
        return None
    return archive.open(_only_table(path, archive.namelist()))


def _only_table(path: Path, names: list[str]) -> str:
    """Choose an archive's one file, or its one table among other files."""
    if "mimetype" in names and "content.xml" in names:
        raise InputError(f"{path}: this is an OpenDocument file; save it as .xlsx or CSV")
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    tables = [name for name in files if name.lower().endswith(TABLE_SUFFIXES)] or files
    if not tables:
        raise InputError(f"{path}: this archive holds no file")
    if len(tables) > 1:
        raise InputError(
            f"{path}: this archive holds {len(tables)} files ({listed(tables, 5)}); "
            "unpack it, and name one of them"
        )
    return tables[0]


def _within_the_limit(path: Path, file: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while block := file.read(BLOCK_BYTES):
        content.write(block)
        if content.tell() > limits.FILE_BYTES:
            raise too_big(path)
    return content.getvalue()
