"""Tables from CSV, Excel or Parquet files, with the line of each row kept for messages."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridloop.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs import limits, numbers
from gridloop.inputs.text import encoding_hint, read_bytes, read_text

HEADER_WITHIN = 50  # rows
MANY_GROUPS = 24
HINTED_BYTES = 20_000

Cell = str | float
Rows = list[tuple[int, list[Cell]]]


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def fold(name: Cell) -> str:
    """A column's name, without the differences of case and spacing that mean nothing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", text_of(name)).casefold()).strip()


def matches(header: list[Cell], name: str) -> list[int]:
    """Columns of that name; or else those that have it before a unit in brackets."""
    names, wanted = [fold(cell) for cell in header], fold(name)
    exact = [i for i, found in enumerate(names) if found == wanted]
    return exact or [i for i, n in enumerate(names) if re.match(re.escape(wanted) + r" ?[\[(]", n)]


@dataclass(frozen=True)
class Table:
    """A header, and the rows below it with their lines.

    `next_table` is the line in which a second table starts. `data` is an undecoded text file.
    `passed_over` has the lines of comments and of repeated headers.
    """

    path: Path
    header: list[Cell]
    lines: list[int]
    rows: list[list[Cell]]
    separator: str
    next_table: int | None = None
    data: bytes = b""
    passed_over: tuple[int, ...] = ()

    def keeping(self, rows: Array) -> "Table":
        """The same table with only the rows at these places."""
        at = rows.tolist()
        return replace(self, rows=[self.rows[k] for k in at], lines=[self.lines[k] for k in at])

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def has(self, name: str) -> bool:
        return bool(matches(self.header, name))

    def index(self, name: str) -> int:
        found = matches(self.header, name)
        if len(found) != 1:
            listed = ", ".join(repr(str(cell)) for cell in self.header if cell != "")
            cause = f"{len(found)} columns are" if found else "no column is"
            hint = "" if found else encoding_hint(self.data, name)
            raise InputError(f"{self.path}: {cause} named {name!r}; the columns are {listed}{hint}")
        return found[0]

    def cells(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def numbers(self, name: str, decimal: str | None = None, hint: str = "") -> Array:
        """A column's values, with NaN where one is missing. `hint` says how to name the mark."""
        cells = self.cells(self.index(name))
        mark = decimal or self._decimal_mark(cells, hint)
        values = [cell if isinstance(cell, float) else numbers.parse(cell, mark) for cell in cells]
        wrong = [row for row, value in enumerate(values) if value is None or np.isinf(value)]
        if wrong:
            cause = f"in column {name!r} is not a number (with {mark!r} as the decimal mark)"
            raise InputError(*(f"{self.place(r)}: {cells[r]!r} {cause}" for r in wrong[:10]))
        return np.array(values, float)

    def filled(self, name: str) -> Array:
        """A column of numbers in which none may be missing."""
        values = self.numbers(name)
        if (row := first_where(np.isnan(values))) is not None:
            raise InputError(f"{self.place(row)}: no value for {name!r}")
        return values

    def _decimal_mark(self, cells: list[Cell], hint: str) -> str:
        everywhere = (cell for row in self.rows[:5000] for cell in row)
        for evidence in cells, everywhere:
            if mark := numbers.decimal_mark(cell for cell in evidence if isinstance(cell, str)):
                return mark
        # Among commas between fields, this many groups of exactly three digits are thousands.
        if self.separator == "," and len({c for c in cells if "," in str(c)}) >= MANY_GROUPS:
            return "."
        for row, cell in enumerate(cells):
            if not isinstance(cell, str) or (self.separator == "," and "," not in cell):
                continue
            point, comma = numbers.parse(cell, "."), numbers.parse(cell, ",")
            if point and comma and abs(point - comma) > 0:
                raise InputError(
                    f"{self.place(row)}: {cell!r} is ambiguous: {point:.10g} or {comma:.10g}; "
                    + (hint or "save the file with commas between fields and decimal points")
                )
        return "."


def read_table(
    path: Path,
    names: Iterable[str],
    encoding: str | None = None,
    sheet: str | None = None,
    is_data: Callable[[list[Cell]], bool] = lambda cells: True,
) -> Table:
    """The table whose header holds most of `names`. Titles, comments and empty rows are left.

    It ends where another header follows, which is a row that is not `is_data`.
    """
    data, separator = read_bytes(path), ""
    if data.startswith(b"PAR1"):
        rows = _parquet(path, data)
    elif data.startswith(b"PK\x03\x04"):
        rows = _excel(path, data, sheet)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is Excel's old format; save it as .xlsx or CSV")
    elif data.startswith((b"MATLAB 5", b"MATLAB 7", b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        raise InputError(f"{path}: a table is a CSV, Excel or Parquet file; save it as one")
    else:
        rows, separator = _csv(path, read_text(path, encoding))
    rows = [(line, cells) for line, cells in rows if any(cell != "" for cell in cells)]
    wanted = list(names)

    def likeness(at: int) -> tuple[bool, int, int]:
        cells = rows[at][1]
        filled = sum(cell != "" for cell in cells)
        is_title = filled == 1 and cells[0] != ""  # pandas leaves the first name empty
        return not is_title, sum(bool(matches(cells, name)) for name in wanted), filled

    top = max(range(min(len(rows), HEADER_WITHIN)), key=likeness, default=0)
    if rows and wanted and not likeness(top)[1]:  # it may head a table further down
        headers = (at for at, (_, cells) in enumerate(rows) if not is_data(cells))
        top = max((top, *(at for at in headers if likeness(at)[1])), key=likeness)
    header = rows[top][1] if rows else []
    passed_over = {n for n, cells in rows[top + 1 :] if cells == header or _is_comment(cells[0])}
    body = [(n, cells) for n, cells in rows[top + 1 :] if n not in passed_over]
    body, next_table = _first_table(body, is_data)
    if not body:
        raise InputError(f"{path}: there are no rows below a header")
    for line, cells in body:
        if any(cell != "" for cell in cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} fields under a header of {len(header)}; "
                f"is there a {separator!r} inside a value that is not in quotes?"
            )
        cells += [""] * (len(header) - len(cells))
    lines, undecoded = [line for line, _ in body], data[:HINTED_BYTES] if separator else b""
    kept = [cells for _, cells in body]
    return Table(
        path, header, lines, kept, separator, next_table, undecoded, tuple(sorted(passed_over))
    )


def _is_comment(first: Cell) -> bool:
    """Markdown's fence counts as one. A spreadsheet's error, such as #N/A, is a missing value."""
    return str(first).startswith(("#", "```")) and str(first).lower() not in numbers.MISSING


def _first_table(body: Rows, is_data: Callable[[list[Cell]], bool]) -> tuple[Rows, int | None]:
    """The rows up to another header or a footer, and the line of a second table if there is one."""
    last_data = None
    for at, (_, cells) in enumerate(body):
        if is_data(cells):
            last_data = at
        elif (
            last_data is not None
            and sum(text_of(c).lower() not in numbers.MISSING for c in cells) > 1
        ):
            goes_on = any(is_data(later) for _, later in body[at:])
            return body[: last_data + 1], body[last_data + 1][0] if goes_on else None
    return body, None


def _csv(path: Path, text: str) -> tuple[Rows, str]:
    head = [re.sub(r'"[^"]*"', "", line) for line in text[:20_000].splitlines() if line.strip()]
    separator = next((s for s in "\t;|" if sum(s in line for line in head) > len(head) / 3), ",")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader], separator
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}") from None


def _cell(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number else str(value).strip()


def _excel(path: Path, data: bytes, sheet: str | None) -> Rows:
    import openpyxl

    try:
        if sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(data)).filelist) > limits.FILE_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {limits.FILE_BYTES >> 20} MB")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise ValueError(f"no sheet is named {sheet!r}; there are {', '.join(book.sheetnames)}")
        page = book[sheet] if sheet else book.worksheets[0]
        page.reset_dimensions()  # many exporters declare a wrong size
        return [(line, [_cell(v) for v in row]) for line, row in enumerate(page.values, 1)]
    except Exception as error:  # openpyxl passes on the errors of zipfile and of XML parsers
        raise InputError(f"{path}: cannot be read as an Excel workbook: {error}") from None


def _parquet(path: Path, data: bytes) -> Rows:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if file.metadata.num_rows * file.metadata.num_columns * 8 > limits.FILE_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {limits.FILE_BYTES >> 20} MB")
        table = file.read()
        rows = [table.column_names, *zip(*(c.to_pylist() for c in table.columns), strict=True)]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {error}") from None
    return [(line, [_cell(value) for value in row]) for line, row in enumerate(rows)]
