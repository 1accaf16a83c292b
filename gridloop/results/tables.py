"""The five tables of a run, each a folder of Parquet files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from gridloop.errors import InputError

Columns = dict[str, Any]

NAMES = ("generators", "buses", "system", "messages", "events")
TYPES = (
    dict.fromkeys(("generator", "bus", "sequence"), pa.int64())
    | dict.fromkeys(("kind", "detail"), pa.string())
    | {"in_service": pa.bool_()}
)


def encode(columns: Columns) -> bytes:
    """A Parquet file. A message that was never delivered has a null for its time."""
    arrays = {
        name: pa.array(values, TYPES.get(name, pa.float64()), from_pandas=name == "delivered_s")
        for name, values in columns.items()
    }
    sink = pa.BufferOutputStream()
    repetitive = [name for name in columns if name in TYPES]
    pq.write_table(pa.table(arrays), sink, use_dictionary=repetitive, write_statistics=["time_s"])
    return sink.getvalue().to_pybytes()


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


def read_parts(folder: Path, table: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """One file at a time, so that a long run need not fit in memory."""
    if not (paths := parts(folder, table)):
        raise InputError(f"{folder / table}: the table is missing")
    for path in paths:
        try:
            with pq.ParquetFile(path) as file:
                part = file.read(columns, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: damaged ({error})") from None
        yield part
