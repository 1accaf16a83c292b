"""The rows of a CSV, Excel or Parquet file, one at a time, so that a long file is never a list."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from gridloop.errors import InputError
from gridloop.inputs import archives, limits
from gridloop.inputs.column_names import Cell
from gridloop.inputs.text import decoded, read_bytes

HEAD_BYTES = 20_000
BLOCK_CHARACTERS = 2**18
SPACES = "  "  # as a separator, two spaces or more
NO_TABLES = b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file", b"\x89HDF", b"CDF\x01", b"CDF\x02"

Row = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Source:
    """One way to split a file. Each call of `rows` yields its rows that are not empty, by line.

    A text file has a `separator`, and its first bytes are in `head`.
    """

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    head: bytes = b""


def sources(
    path: Path, encoding: str | None, sheet: str | None, most_rows: float, data: bytes | None = None
) -> list[Source]:
    """Open a file, or take its `data`, and return the ways to split it with the likeliest first."""
    data = archives.unpacked(path, read_bytes(path) if data is None else data)
    if data.startswith(b"PAR1"):
        return [Source(partial(_parquet, path, data, most_rows))]
    if data.startswith(archives.ZIP):
        return [Source(partial(_excel, path, data, sheet))]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is Excel's old format; save it as .xlsx or CSV")
    if data.startswith(NO_TABLES):
        raise InputError(f"{path}: a table is a CSV, Excel or Parquet file; save it as one")
    text = decoded(path, data, encoding)
    _check_length(path, text.count("\n") - 1, most_rows)
    return [Source(partial(_text, path, text, s), s, data[:HEAD_BYTES]) for s in _separators(text)]


def _check_length(path: Path, rows: int, most_rows: float) -> None:
    if rows > most_rows:
        raise InputError(f"{path}: {rows:,} rows are over the limit of {most_rows:,} for a table")


def _separators(text: str) -> list[str]:
    """List the marks that may separate the fields. Commas also occur in numbers, so come last."""
    head = [re.sub(r'"[^"]*"', "", line) for line in text[:HEAD_BYTES].splitlines() if line.strip()]
    common = [s for s in "\t;|" if sum(s in line for line in head) > len(head) / 3]
    rare = [s for s in (*"\t;|", SPACES) if s not in common and any(s in line for line in head)]
    return [*common, ",", *rare]


def _blocks(text: str) -> Iterator[io.StringIO]:
    """Cut a text into blocks of whole lines, as StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + BLOCK_CHARACTERS) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _text(path: Path, text: str, separator: str) -> Iterator[Row]:
    lines = chain.from_iterable(_blocks(text))
    if separator == SPACES:
        lines = chain(re.sub(r"\s{2,}", "\t", line.strip()) for line in lines)
        separator = "\t"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for fields in reader:
            cells: list[Cell] = [*map(str.strip, fields)]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}") from None


def _cell(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number else str(value).strip()


def _filled(rows: Iterator[Any], first_line: int) -> Iterator[Row]:
    for line, row in enumerate(rows, first_line):
        cells = [*map(_cell, row)]
        if cells.count("") < len(cells):
            yield line, cells


def _excel(path: Path, data: bytes, sheet: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise ValueError(f"no sheet is named {sheet!r}; there are {', '.join(book.sheetnames)}")
        page = book[sheet] if sheet else book.worksheets[0]
        page.reset_dimensions()  # many exporters declare a wrong size
        yield from _filled(page.values, 1)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on the errors of zipfile and of XML parsers
        raise InputError(f"{path}: cannot be read as an Excel workbook: {error}") from None


def _parquet(path: Path, data: bytes, most_rows: float) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if file.metadata.num_rows * file.metadata.num_columns * 8 > limits.FILE_BYTES:
            raise archives.too_big(path)
        _check_length(path, file.metadata.num_rows, most_rows)
        batches = ([c.to_pylist() for c in batch.columns] for batch in file.iter_batches(2**13))
        rows = chain.from_iterable(zip(*columns, strict=True) for columns in batches)
        yield from _filled(chain([file.schema_arrow.names], rows), 0)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {error}") from None
