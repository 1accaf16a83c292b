"""Where a table is among a file's rows: its separator, its header and its end."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, dropwhile, islice, takewhile, zip_longest
from pathlib import Path

from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.column_names import Cell, columns_named, matches, text_of
from gridloop.inputs.table_files import SPACES, Row, Source

HEADER_WITHIN = 50  # rows

IsData = Callable[[list[Cell]], bool]


def has_number(cells: list[Cell]) -> bool:
    """Tell whether any cell is a number, with either decimal mark."""
    return any(isinstance(cell, float) or numbers.is_number(cell) for cell in cells)


def _filled(cells: list[Cell]) -> list[int]:
    return [column for column, cell in enumerate(cells) if cell != ""]


def find_header(
    sources: list[Source], names: list[str], is_data: IsData | None, near: bool, edition: int
) -> tuple[Source, Row]:
    """Choose the way to split the file, and the row that holds most of `names`."""
    # Numbers as names also occur in the rows below, which may be fuller than the header.
    # Editions 1 and 2 then took such a row.
    by_number = edition >= 3 and has_number([*names])

    def exact(cells: list[Cell]) -> int:
        return sum(bool(matches(cells, name)) for name in names)

    def named(cells: list[Cell]) -> tuple[int, int]:
        return exact(cells), sum(bool(columns_named(cells, n, near)) for n in names)

    def likeness(row: Row) -> tuple[bool, tuple[int, int], bool, int]:
        filled, found = _filled(row[1]), named(row[1])
        is_title = filled == [0]  # pandas leaves the first name empty
        in_words = not any(found) and not has_number(row[1])
        size = filled[-1] + 1 if by_number or not any(found) else len(filled)
        return not is_title, found, in_words, size

    def fit(source: Source, head: list[Row]) -> tuple[tuple[int, int], int, Source, Row]:
        """Where no name is found, the split that gives most rows one width is the best."""
        if edition >= 3 and not by_number:
            head = _without_data(head, names, near)
        top = max(head, key=likeness, default=(0, []))
        widths = Counter(len(cells) for _, cells in head if len(cells) > 1)
        found = named(top[1])
        return found, 0 if any(found) else max(widths.values(), default=0), source, top

    fits = [fit(sources[0], _head(sources[0]))]
    if names and not fits[0][0][0] and is_data:  # it may head a table further down
        headers = (row for row in sources[0].rows() if not is_data(row[1]) and exact(row[1]))
        if (lower := max(headers, key=likeness, default=None)) and likeness(lower)[0]:
            return sources[0], lower
    if not names or fits[0][0][0] < len(names):
        for source in sources[1:]:
            with suppress(InputError):
                fits.append(fit(source, _head(source)))
    return max(fits, key=lambda found: found[:2])[2:]


def _without_data(head: list[Row], names: list[str], near: bool) -> list[Row]:
    """Leave out rows that are no header, though a note beside the table gives them a name.

    Under the name that a row above gives, such a row has a number, or a hole after its time.
    """
    kept: list[Row] = []
    named: set[int] = set()
    for line, cells in head:
        wanted = {column for name in names for column in columns_named(cells, name, near)}
        below = [cells[column] for column in named if column < len(cells)]
        is_hole = bool(below) and not _words(below) and text_of(cells[0])[:1].isdigit()
        if not (wanted and (has_number(below) or is_hole)):
            kept.append((line, cells))
            named |= wanted if _filled(cells) != [0] else set()
    return kept


def _head(source: Source) -> list[Row]:
    return list(islice(source.rows(), HEADER_WITHIN))


def _below(source: Source, line: int) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= line, source.rows())


def is_aligned(source: Source, top: Row) -> bool:
    """Tell whether blanks only line the columns up, so that a run of them is one separator."""
    if source.separator != "\t":
        return source.separator == SPACES
    header, names, rows = top[1], _filled(top[1]), _sample(source, top)
    askew = [cells for cells in rows if _is_askew(header, cells)]
    if not askew or len(_filled(askew[0])) != len(names):
        return False
    if all(len(_filled(cells)) == len(names) for cells in rows) and not _is_a_grid(header, rows):
        return True
    used = {column for cells in (header, *rows) for column in _filled(cells)}
    has_spacer = len(used) <= max(used) - min(used)
    return has_spacer or any(_indents(header, n) == _indents(askew[0], n) for n in (8, 4))


def _sample(source: Source, top: Row) -> list[list[Cell]]:
    """Take the first rows with numbers below a header."""
    below = (cells for _, cells in islice(_below(source, top[0]), HEADER_WITHIN))
    return [*takewhile(has_number, dropwhile(lambda cells: not has_number(cells), below))]


def _is_a_grid(header: list[Cell], rows: list[list[Cell]]) -> bool:
    """Tell whether tabs fill rows up to one width, as a spreadsheet's do for empty last cells."""
    is_empty = {cells[-1] == "" for cells in (header, *rows)}
    return len(is_empty) == 2 and all(len(cells) == len(header) for cells in rows)


def _is_askew(header: list[Cell], cells: list[Cell]) -> bool:
    """Tell whether a row has both a value under no name and a name over no value."""
    names, values = set(_filled(header)), set(_filled(cells))
    return bool(names - values) and any(c and has_number([cells[c]]) for c in values - names)


def _indents(cells: list[Cell], tab: int) -> list[int]:
    """Count the tab stops before each cell that is not empty, as an editor shows the row."""
    stops = [*accumulate((len(text_of(cell)) // tab + 1 for cell in cells), initial=0)]
    return [stops[column] for column in _filled(cells)]


@dataclass
class Body:
    """The rows below a header, up to a footer or a second table.

    Reading `rows` fills in the rest: the lines of comments and repeated headers, the line in
    which a second table starts, and the first line whose values seem to be out of place.
    """

    path: Path
    source: Source
    top: Row
    aligned: bool
    edition: int
    passed_over: list[int] = field(default_factory=list)
    next_table: int | None = None
    askew: int | None = None

    @property
    def header(self) -> list[Cell]:
        return [cell for cell in self.top[1] if cell != "" or not self.aligned]

    def rows(self, is_data: IsData | None, wanted: list[int]) -> Iterator[Row]:
        """Yield rows as wide as the header. `wanted` are the columns whose values are read."""
        header, rows = self.header, self._uncommented()
        has_gaps = self.source.separator == "\t" and "" in header[1:]
        for line, cells in self._first_table(rows, is_data, wanted) if is_data else rows:
            if has_gaps and _is_askew(header, cells):
                self.askew = self.askew or line
                self._check_places(line, cells, wanted)
            if len(cells) != len(header):
                cells = self._fitted(line, cells, len(header))
            yield line, cells

    @cached_property
    def sample(self) -> list[list[Cell]]:
        return _sample(self.source, self.top)

    def _check_places(self, line: int, cells: list[Cell], wanted: list[int]) -> None:
        """Refuse a row in which a wanted value is another one if tabs only line the columns up."""
        header, names, places = self.header, _filled(self.header), _filled(cells)
        moved = [n for n, p in zip_longest(names, places) if n in wanted and p not in (n, None)]
        if self.edition < 3 or not moved:
            return
        if any(len(_filled(row)) > len(names) for row in self.sample):
            return  # a column has no name, so each tab does separate two fields
        is_usual = 2 * sum(_is_askew(header, row) for row in self.sample) > len(self.sample)
        if is_usual or len(cells) != len(header):
            raise InputError(
                f"{self.path}, line {line}: a value stands under no name and a name over no value, "
                f"so the tabs do not show which value is {text_of(header[moved[0]])!r}; name every "
                "column and put one tab between fields, or save the file as CSV"
            )

    def _uncommented(self) -> Iterator[Row]:
        """Markdown's fence counts as a comment. An error such as #N/A is a missing value."""
        header, aligned = self.header, self.aligned
        errors = numbers.MISSING if self.edition > 1 else ()  # edition 1 took them for comments
        for line, cells in _below(self.source, self.top[0]):
            if aligned:
                cells = self._without_blanks(cells)
            first = str(cells[0])
            if cells == header or (first.startswith(("#", "```")) and first.lower() not in errors):
                self.passed_over.append(line)
            else:
                yield line, cells

    def _without_blanks(self, cells: list[Cell]) -> list[Cell]:
        """Drop a row's blank cells. If too few values remain, keep only those still in place."""
        places, names = _filled(cells), _filled(self.top[1])
        if len(places) == len(names) or self.source.separator == SPACES or not has_number(cells):
            return [cells[place] for place in places]
        in_place = takewhile(lambda pair: pair[0] == pair[1], zip(places, names, strict=False))
        return [cells[place] for place, _ in in_place] or [""]

    def _first_table(
        self, rows: Iterator[Row], is_data: IsData, wanted: list[int]
    ) -> Iterator[Row]:
        """Stop at a row of several words, unless it is a remark beside the wanted columns."""
        held: list[Row] = []
        begun = False
        for row in rows:
            if is_data(row[1]):
                if held and any(_words(cells) > 1 for _, cells in held):
                    if not self._are_remarks(held, row, wanted):
                        self.next_table = held[0][0]
                        return
                    held.clear()
                yield from held
                yield row
                held, begun = [], True
            elif begun:
                held.append(row)
            else:
                yield row
        if not any(_words(cells) > 1 for _, cells in held):
            yield from held

    def _are_remarks(self, rows: list[Row], after: Row, wanted: list[int]) -> bool:
        def has_wanted(cells: list[Cell]) -> bool:
            return _words([cells[column] for column in wanted if column < len(cells)]) > 0

        if self.edition == 2:  # it ended the table at any remark
            return False
        return has_wanted(after[1]) and not any(has_wanted(cells) for _, cells in rows)

    def _fitted(self, line: int, cells: list[Cell], width: int) -> list[Cell]:
        """Pad or cut a row. In a workbook, a note beside the table shifts no other cell."""
        separator = self.source.separator
        count = f"{self.path}, line {line}: {len(cells)} fields under a header of {width}"
        if separator == SPACES and (has_number(cells) or len(cells) > width):
            raise InputError(
                f"{count}; as the columns are lined up with spaces, write - for a missing value"
            )
        if separator and not self.aligned and _filled(cells[width:]):
            raise InputError(
                f"{count}; is there a {separator!r} inside a value that is not in quotes?"
            )
        return cells[:width] + [""] * (width - len(cells))


def _words(cells: list[Cell]) -> int:
    return sum(text_of(cell).lower() not in numbers.MISSING for cell in cells)
