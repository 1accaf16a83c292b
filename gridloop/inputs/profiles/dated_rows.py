"""A column of dates or times of day, as arrays."""

import math
import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.profiles import date_formats
from gridloop.inputs.tables import Table


def is_date(text: str) -> bool:
    day = date_formats.split(text).day
    number = numbers.parse(text, ".") or numbers.parse(text, ",")
    orders = "dmy", "mdy"
    return (not number or len(text) == 8) and any(date_formats.day_number(day, o) for o in orders)


@dataclass(frozen=True)
class Written:
    """Each row's day, time of day and offset from UTC, with NaN where its text gives none.

    A row's day is its place in `day_texts`, as the order of day and month may show only later.
    """

    day_texts: list[str]
    day: Array
    seconds: Array
    offsets_s: Array

    @property
    def has_clock(self) -> bool:
        return bool((self.seconds > 0).any())

    def known_offsets(self) -> Array | None:
        """Each row's offset from UTC, which may be that of the nearest row that has one."""
        known = np.flatnonzero(~np.isnan(self.offsets_s))
        # In "02:00-03:00" the second part is an interval's end: it changes in every row.
        if not len(known) or len(np.unique(self.offsets_s)) > 3:
            return None
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, np.arange(len(self.day)))
        return self.offsets_s[known[nearest]]

    def days(self, table: Table, order: str | None) -> Array:
        """Count each row's days since 1970."""
        texts = self.day_texts
        if order:
            orders = [order]
        elif re.search(r"\d\.\d+\.\d", texts[0]):  # with points, the day comes first
            orders = ["dmy"]
        else:
            orders = ["dmy", "mdy"]
        readings = [[date_formats.day_number(text, order) for text in texts] for order in orders]
        best = min(readings, key=lambda days: days.count(None))
        whole = [days for days in readings if None not in days]
        for at, (text, day) in enumerate(zip(texts, best, strict=True)):
            if day is None:
                in_numbers = re.search(r"\d\D\d+\D\d", text)
                hint = '; the key `date_order` is "dmy" or "mdy"' if in_numbers else ""
                raise InputError(f"{self._place(table, at)}: {text!r} is not a date{hint}")
            if whole and whole[-1][at] != day:
                raise InputError(
                    f"{self._place(table, at)}: the date {text!r} is ambiguous; set "
                    'date_order = "dmy" if the day comes first, or "mdy" if the month does'
                )
        return np.array(best, float)[self.day]

    def _place(self, table: Table, day: int) -> str:
        return table.place(int((self.day == day).argmax()))


def written(texts: Iterable[str]) -> Written:
    """Split each text into its day, its time of day and its offset."""
    places: dict[str, int] = {}
    day, seconds, offsets_s = array("i"), array("d"), array("d")
    for stamp in map(date_formats.split, texts):
        day.append(places.setdefault(stamp.day, len(places)))
        seconds.append(math.nan if stamp.seconds is None else stamp.seconds)
        offsets_s.append(math.nan if stamp.offset_s is None else stamp.offset_s)
    return Written([*places], np.asarray(day), np.asarray(seconds), np.asarray(offsets_s))


def times_of_day(table: Table, column: int) -> Written:
    """Read a column in which every row must have a time of day."""
    clocks = written(table.texts(column))
    if (row := first_where(np.isnan(clocks.seconds))) is not None:
        raise InputError(f"{table.place(row)}: {table.row(row)[column]!r} is not a time of day")
    return clocks
