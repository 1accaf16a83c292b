"""One file of time series, of whose many days only a few are parsed."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs.profiles.stamps import DAY_S
from gridloop.inputs.rts.folder import whole_numbers
from gridloop.inputs.tables import Table, read_table
from gridloop.inputs.text import decoded

STAMP = "Year", "Month", "Day", "Period"
GAP = r'[ \t",;|]'
HEADER = re.compile(rf"^{GAP}*year{GAP}+month{GAP}+day{GAP}", re.I | re.M)
# One match takes all the rows of a day, so that a year's 105,408 rows cost Python 366 steps.
DAY = re.compile(rf"^({GAP}*(\d{{4}}){GAP}+(\d\d?){GAP}+(\d\d?){GAP}).*\n(?:\1.*\n)*", re.M)

Days = tuple[date, date]  # the first and the last


@dataclass(frozen=True)
class Periods:
    """The rows of some days in their order, of which the first begins at `begin`."""

    table: Table
    begin: datetime
    period_s: float

    @property
    def end(self) -> datetime:
        return self.begin + timedelta(seconds=len(self.table) * self.period_s)

    def values(self, column: str) -> Array:
        values = self._numbers(column)
        if (row := first_where(values < 0)) is not None:
            cause = f"{values[row]:g} MW in column {column!r} is below zero"
            raise InputError(f"{self.table.place(row)}: {cause}")
        return values

    def _numbers(self, column: str) -> Array:
        cells = self.table.cells(self.table.index(column))
        with suppress(ValueError):  # plain numbers, as published, need no search for their form
            if self.table.separator == "," and np.isfinite(plain := np.array(cells, float)).all():
                return plain
        return self.table.filled(column)


class SeriesFile:
    """A table with a row for each period of each day. Periods count from 1."""

    def __init__(self, path: Path, data: bytes, period_s: float) -> None:
        self.path, self.period_s = path, period_s
        self.text = decoded(path, data).removesuffix("\n") + "\n"

    @cached_property
    def _blocks(self) -> list[tuple[date, int, int]]:
        """Find where each day is in the text. A file in another layout is parsed as a whole."""
        blocks = []
        for found in DAY.finditer(self.text) if HEADER.search(self.text, 0, 10_000) else ():
            with suppress(ValueError):  # such a row stays, and is refused with its line
                blocks.append((date(*map(int, found.groups()[1:])), *found.span()))
        return blocks

    @cached_property
    def days(self) -> Days:
        days = [day for day, _, _ in self._blocks] or _dates(self._table(self.text))
        return min(days), max(days)

    def cut_to(self, days: Days, keep_lines: bool = False) -> str:
        """Give the text without the other days. With `keep_lines` they leave empty lines."""
        parts, at = [], 0
        for day, start, end in self._blocks:
            if not days[0] <= day <= days[1]:
                lines = self.text.count("\n", start, end) if keep_lines else 0
                parts += [self.text[at:start], "\n" * lines]
                at = end
        return "".join([*parts, self.text[at:]])

    def periods(self, days: Days) -> Periods:
        """Parse those of these days that the file has. They must follow without a gap."""
        table = self._table(self.cut_to(days, keep_lines=True))
        day = np.array([each.toordinal() for each in _dates(table)])
        period, per_day = np.array(whole_numbers(table, "Period")), round(DAY_S / self.period_s)
        if (row := first_where((period < 1) | (period > per_day))) is not None:
            raise InputError(
                f"{table.place(row)}: Period must be from 1 to {per_day}, not {period[row]}, as "
                f"each lasts {self.period_s:g} s; simulation_objects.csv sets that length"
            )
        count = day * per_day + period - 1
        rows = np.flatnonzero((day >= days[0].toordinal()) & (day <= days[1].toordinal()))
        rows = rows[np.argsort(count[rows], kind="stable")]
        if not len(rows):
            raise InputError(f"{self.path}: it has no rows from {days[0]} to {days[1]}")
        table, count = table.keeping(rows), count[rows]
        if (row := first_where(np.diff(count) != 1)) is not None:
            is_twice = count[row] == count[row + 1]
            ordinal, before = divmod(int(count[row]) + (not is_twice), per_day)
            which = f"period {before + 1} of {date.fromordinal(ordinal)}"
            cause = f"a second row for {which}" if is_twice else f"{which} is missing before it"
            raise InputError(f"{table.place(row + 1)}: {cause}")
        ordinal, before = divmod(int(count[0]), per_day)
        begin = datetime.fromordinal(ordinal) + timedelta(seconds=before * self.period_s)
        return Periods(table, begin, self.period_s)

    def _table(self, text: str) -> Table:
        return read_table(self.path, STAMP, "utf-8", data=text.encode())


def _dates(table: Table) -> list[date]:
    dates = []
    columns = (whole_numbers(table, name) for name in STAMP[:3])
    for row, (year, month, day) in enumerate(zip(*columns, strict=True)):
        try:
            dates.append(date(year, month, day))
        except ValueError:
            cause = f"there is no day {day} in month {month} of the year {year}"
            raise InputError(f"{table.place(row)}: {cause}") from None
    return dates
