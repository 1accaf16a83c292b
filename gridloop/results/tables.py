"""The tables of a run, each a folder of Parquet files.

Columns go to Arrow and back through their buffers, as pyarrow's own conversions import pandas,
which would add a sixth to a short run.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gridloop.base.arrays import Array
from gridloop.errors import InputError, for_shell

Columns = dict[str, Array | list[str]]

NAMES = (
    *("generators", "buses", "system", "islands", "areas"),
    *("close_ups", "messages", "events", "changes"),
)


def encode(columns: Columns) -> bytes:
    """A Parquet file. A list is text, and NaN becomes null."""
    table = pa.Table.from_arrays([_to_arrow(values) for values in columns.values()], list(columns))
    repetitive = [field.name for field in table.schema if field.type != pa.float64()]
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=repetitive, write_statistics=["time_s"])
    return sink.getvalue().to_pybytes()


def _to_arrow(values: Array | list[str]) -> pa.Array:
    def bits(flags: Array) -> Array:
        return np.packbits(flags, bitorder="little")

    buffers: list[Any]
    if isinstance(values, list):
        texts = [text.encode(errors="replace") for text in values]
        offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        kind, buffers = pa.string(), [None, offsets, b"".join(texts)]
    elif values.dtype == bool:
        kind, buffers = pa.bool_(), [None, bits(values)]
    else:
        kind = pa.from_numpy_dtype(values.dtype)
        buffers = [bits(values == values), np.array(values)]
    return pa.Array.from_buffers(
        kind, len(values), [b if b is None else pa.py_buffer(b) for b in buffers]
    )


def to_numpy(column: pa.ChunkedArray) -> Array:
    if column.type == pa.string():
        return np.array(column.to_pylist(), str)
    if not len(column):
        return np.zeros(0)
    return np.concatenate([_numbers(chunk) for chunk in column.chunks if len(chunk)])


def _numbers(chunk: pa.Array) -> Array:
    """A null becomes NaN, and a truth value 0.0 or 1.0."""

    def flags(buffer: pa.Buffer) -> Array:
        bits = np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
        return bits[chunk.offset : chunk.offset + len(chunk)]

    is_valid, data = chunk.buffers()
    if chunk.type == pa.bool_():
        values = flags(data).astype(float)
    else:
        without_nulls = pa.Array.from_buffers(chunk.type, len(chunk), [None, data], 0, chunk.offset)
        values = np.from_dlpack(without_nulls)
    return np.where(flags(is_valid), values, np.nan) if chunk.null_count else values


def part_path(folder: Path, table: str, number: int) -> Path:
    return folder / table / f"part-{number:08d}.parquet"


def parts(folder: Path, table: str) -> list[Path]:
    return sorted((folder / table).glob("part-*.parquet"))


def is_whole(path: Path) -> bool:
    try:
        pq.read_metadata(path)
    except (pa.ArrowException, OSError):
        return False
    return True


def column_names(folder: Path, table: str) -> list[str]:
    return pq.read_schema(part_path(folder, table, 0)).names


def read_parts(folder: Path, table: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """One file at a time, so that a long run need not fit in memory."""
    if not (paths := parts(folder, table)):
        cause = "the table is missing"
        if (folder / "row.json").is_file():
            cause += (
                "; a sweep keeps none without --keep-tables, but "
                f"`gridloop run {for_shell(folder)}` repeats this run"
            )
        raise InputError(f"{folder / table}: {cause}")
    for path in paths:
        try:
            with pq.ParquetFile(path) as file:
                part = file.read(columns, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: damaged ({error})") from None
        yield part
