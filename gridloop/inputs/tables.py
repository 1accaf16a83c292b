"""Tables from CSV, Excel or Parquet files, with the line of each row kept for messages."""

import math
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs import limits, numbers
from gridloop.inputs.column_names import Cell, columns_named, fold, matches, resembling, text_of
from gridloop.inputs.editions import EDITION
from gridloop.inputs.remarks import listed
from gridloop.inputs.table_files import Row, sources
from gridloop.inputs.table_layout import Body, IsData, find_header, is_aligned
from gridloop.inputs.text import encoding_hint

__all__ = ["Cell", "Table", "fold", "matches", "naming_the_file", "read_table", "text_of"]

MANY_GROUPS = 24
BLOCK_ROWS = 2**12


@dataclass(frozen=True)
class Table:
    """A header, and the rows below it with their lines.

    `columns` has the cells under each name, in arrays of BLOCK_ROWS, and `kept` the places of this
    table's rows in them. `data` is the start of an undecoded text file. `passed_over` has the
    lines of comments and of repeated headers. `warnings` say what was assumed or left out.
    With `near`, a name that no column has stands for the column that resembles it.
    """

    path: Path
    header: list[Cell]
    columns: list[list[Array]]
    kept: Array
    lines: Array
    separator: str
    data: bytes = b""
    passed_over: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    near: bool = False

    def __len__(self) -> int:
        return len(self.kept)

    @cached_property
    def rows(self) -> list[list[Cell]]:
        """List every row. A long table is better read by `row` and `each`."""
        return [self.row(at) for at in range(len(self))]

    def row(self, at: int) -> list[Cell]:
        block, place = divmod(int(self.kept[at]), BLOCK_ROWS)
        return [column[block][place] for column in self.columns]

    def keeping(self, rows: Array) -> "Table":
        """The same table with only the rows at these places."""
        return replace(self, kept=self.kept[rows], lines=self.lines[rows])

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def has(self, name: str) -> bool:
        return bool(matches(self.header, name))

    def index(self, name: str) -> int:
        return _index(self.path, self.header, name, self.data, self.near)

    def each(self, index: int) -> Iterator[Cell]:
        """Yield a column's cells, without holding them all as Python's objects."""
        for start in range(0, len(self), BLOCK_ROWS):
            blocks, places = np.divmod(self.kept[start : start + BLOCK_ROWS], BLOCK_ROWS)
            pairs = zip(blocks.tolist(), places.tolist(), strict=True)
            for block, run in groupby(pairs, itemgetter(0)):
                cells = self.columns[index][block].tolist()
                yield from [cells[place] for _, place in run]

    def texts(self, index: int) -> Iterator[str]:
        return map(text_of, self.each(index))

    def cells(self, index: int) -> list[Cell]:
        return list(self.each(index))

    def numbers(self, name: str, decimal: str | None = None, hint: str = "") -> Array:
        """A column's values, with NaN where one is missing. `hint` says how to name the mark."""
        index = self.index(name)
        mark = decimal or self._decimal_mark(index, hint)

        @lru_cache(2**16)
        def value(cell: Cell) -> float:
            found = cell if isinstance(cell, float) else numbers.parse(cell, mark)
            return math.inf if found is None else found

        values = np.fromiter(map(value, self.each(index)), float, len(self))
        if len(wrong := np.flatnonzero(np.isinf(values))):
            others = f"; nor is line {listed(self.lines[wrong[1:]], 5)}" if len(wrong) > 1 else ""
            raise InputError(
                f"{self.place(wrong[0])}: {self.row(wrong[0])[index]!r} in column {name!r} is not "
                f"a number (with {mark!r} as the decimal mark){others}"
            )
        return values

    def filled(self, name: str) -> Array:
        """A column of numbers in which none may be missing."""
        values = self.numbers(name)
        if (row := first_where(np.isnan(values))) is not None:
            raise InputError(f"{self.place(row)}: no value for {name!r}")
        return values

    def _decimal_mark(self, index: int, hint: str) -> str:
        everywhere = (cell for at in range(min(len(self), 5000)) for cell in self.row(at))
        for evidence in self.each(index), everywhere:
            if mark := numbers.decimal_mark(cell for cell in evidence if isinstance(cell, str)):
                return mark
        # Among commas between fields, this many groups of exactly three digits are thousands.
        grouped = (text for text in self.texts(index) if "," in text)
        if self.separator == "," and len(set(grouped)) >= MANY_GROUPS:
            return "."
        marks = {","} if self.separator == "," else {",", "."}
        for row, cell in enumerate(self.each(index)):
            if not isinstance(cell, str) or marks.isdisjoint(cell):
                continue
            point, comma = numbers.parse(cell, "."), numbers.parse(cell, ",")
            if point and comma and abs(point - comma) > 0:
                raise InputError(
                    f"{self.place(row)}: {cell!r} is ambiguous: {point:.10g} or {comma:.10g}; "
                    + (hint or "save the file with commas between fields and decimal points")
                )
        return "."


def _index(path: Path, header: list[Cell], name: str, data: bytes, near: bool) -> int:
    found = columns_named(header, name, near)
    if len(found) == 1:
        return found[0]
    if found:
        names = listed([repr(text_of(header[column])) for column in found])
        raise InputError(f"{path}: {len(found)} columns are named {name!r}, or nearly so: {names}")
    names = listed([repr(text_of(cell)) for cell in header if cell != ""], 100)
    hint = encoding_hint(data, name)
    raise InputError(f"{path}: no column is named {name!r}; the columns are {names}{hint}")


@contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    """Say which file it was that did not fit into the memory."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{path}: out of memory; keep only the rows that the run needs") from None


def read_table(
    path: Path,
    names: Iterable[str],
    encoding: str | None = None,
    sheet: str | None = None,
    is_data: IsData | None = None,
    *,
    values: Iterable[str] = (),
    near: bool = False,
    edition: int = EDITION,
    data: bytes | None = None,
) -> Table:
    """The table whose header holds most of `names`. Titles, comments and empty rows are left.

    It ends where another header follows, which is a row that is not `is_data`. `values` are
    those of the names whose numbers will be read, and which the header must have. `near` is
    for names that the user chose. It is not for symbols, of which xq and Xq' are two quantities.
    With `data` for the file's content, `path` only names it.
    """
    names = list(names)
    # Editions 1 and 2 had no limit on rows, and took every tab for a separator.
    most_rows = limits.TABLE_ROWS if edition >= 3 else math.inf
    splits = sources(path, encoding, sheet, most_rows, data)
    source, top = find_header(splits, names, is_data, near, edition)
    body = Body(path, source, top, edition >= 3 and is_aligned(source, top), edition)
    header = body.header
    wanted = [_index(path, header, name, source.head, near) for name in values] if header else []
    used = wanted or [column for name in names for column in matches(header, name)]
    lines, columns = _gathered(body.rows(is_data, used), is_text=bool(source.separator))
    if not len(lines):
        raise InputError(f"{path}: there are no rows below a header")
    kept, warnings = (
        np.arange(len(lines), dtype=np.int32),
        tuple(_warnings(body, names if near else [])),
    )
    passed_over = tuple(body.passed_over)
    table = Table(
        path,
        header,
        columns,
        kept,
        lines,
        source.separator,
        source.head,
        passed_over,
        warnings,
        near,
    )
    return table if wanted else _without_rows_of_errors(table)


def _gathered(rows: Iterator[Row], is_text: bool) -> tuple[Array, list[list[Array]]]:
    """Turn rows into their lines, and the blocks of each column. A short text takes 16 bytes."""
    kind = np.dtypes.StringDType() if is_text else object
    lines, blocks = array("i"), []
    while block := list(islice(rows, BLOCK_ROWS)):
        own_lines, cells = zip(*block, strict=True)
        lines.extend(own_lines)
        blocks.append([np.array(column, kind) for column in zip(*cells, strict=True)])
    return np.asarray(lines), [list(column) for column in zip(*blocks, strict=True)]


def _without_rows_of_errors(table: Table) -> Table:
    """Leave out the rows of #N/A that a formula gives where it is filled down too far."""
    suspects = (at for at, text in enumerate(table.texts(0)) if text.startswith("#"))
    void = [
        at for at in suspects if all(text_of(c).lower() in numbers.MISSING for c in table.row(at))
    ]
    if not 0 < len(void) < len(table):
        return table
    return table.keeping(np.delete(np.arange(len(table)), void))


def _warnings(body: Body, near_names: list[str]) -> Iterator[str]:
    file, header = body.path.name, body.header
    for name in near_names:
        if not matches(header, name) and len(found := resembling(header, name)) == 1:
            yield f"{file}: no column is named {name!r}, so {text_of(header[found[0]])!r} is taken"
    if body.aligned and body.source.separator == "\t":
        yield f"{file}: tabs line its columns up, so several in a row count as one separator"
    if body.askew:
        yield (
            f"{file}: line {body.askew} has a value under no name and a name over no value; "
            "each tab is taken to separate two fields"
        )
    if body.next_table:
        yield f"{file}: a second table starts in line {body.next_table}, and is left out"
