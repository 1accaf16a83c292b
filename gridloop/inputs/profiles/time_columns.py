"""Which columns of a profile tell the time, and what they say."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.profiles import date_formats
from gridloop.inputs.profiles.date_formats import ZONE_HOURS, Stamp
from gridloop.inputs.profiles.periods import from_periods, numbers_periods
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, START, Stamps, names_an_end
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Table, fold, text_of

EXCEL_EPOCH_DAYS = 25_569
ELAPSED = re.compile(r"(?:(?:time|t|elapsed) [(\[]?)?(s|sec|second|min|minute|h|hr|hour)s?[)\]]?")
UNIT_S = {"s": 1, "m": 60, "h": 3600}
UTC_NAME = re.compile(r"(utc|gmt)(?! ?[+\d]|[a-z]{2})")
LOCAL_NAME = re.compile(r"local|lokal|prevailing|\b[ecmp]pt\b")
SIGNED_ZONE = re.compile(r"(utc|gmt) ?[+-] ?\d", re.IGNORECASE)


def read_stamps(table: Table, profile: Profile, taken: set[int]) -> Stamps:
    """From the columns that `time` names, or the first that tell the time and are not `taken`."""
    named = [profile.time] if isinstance(profile.time, str) else profile.time
    free = [i for i in range(len(table.header)) if i not in taken]
    if named:
        free = [table.index(name) for name in named]
    stamps = TimeColumns(table, profile, free).stamps()
    if profile.stamps and not stamps.length_s and stamps.steady_s is None:
        return replace(stamps, ends=profile.stamps == "end")
    return stamps


def is_date(text: str) -> bool:
    day = date_formats.split(text).day
    number = numbers.parse(text, ".") or numbers.parse(text, ",")
    orders = "dmy", "mdy"
    return (not number or len(text) == 8) and any(date_formats.day_number(day, o) for o in orders)


class TimeColumns:
    """The columns `free` of a table, among which the time is sought."""

    def __init__(self, table: Table, profile: Profile, free: list[int]) -> None:
        self.table, self.profile, self.free = table, profile, free
        self.names = {i: fold(table.header[i]) for i in free}

    def texts(self, column: int) -> list[str]:
        return [text_of(cell) for cell in self.table.cells(column)]

    def titles(self, *columns: int) -> str:
        return " and ".join(repr(str(self.table.header[i])) for i in columns)

    def stamps(self) -> Stamps:
        by_name = {name: i for i, name in self.names.items()}
        if {"year", "month", "day"} <= by_name.keys():
            parts = [by_name[name] for name in ("year", "month", "day")]
            texts = ["-".join(three) for three in zip(*map(self.texts, parts), strict=True)]
            return self._dated(parts, texts)
        head = self.table.rows[:3]
        dated = [i for i in self.free if any(is_date(text_of(row[i])) for row in head)]
        if pair := self._local_beside_utc(dated):
            return pair
        if dated:
            starts = [i for i in dated if START.search(self.names[i])]
            first = starts[0] if starts and names_an_end(self.names[dated[0]]) else dated[0]
            return self._dated([first], self.texts(first))
        for column in self.free:
            if stamps := self._counted(column):
                return replace(stamps, source=self.titles(column))
        columns = ", ".join(repr(str(cell)) for cell in self.table.header)
        raise InputError(
            f"{self.table.path}: no column holds dates, or seconds under the name time_s; the "
            f"columns are {columns}, and the key `time` names one that holds either"
        )

    def _is_utc(self, column: int) -> bool:
        title = str(self.table.header[column])
        return bool(UTC_NAME.search(self.names[column])) and not SIGNED_ZONE.search(title)

    def _local_beside_utc(self, dated: list[int]) -> Stamps | None:
        """Local time, with its offsets from a column in UTC. One of the two must say what it is."""
        first_row = {i: date_formats.split(text_of(self.table.rows[0][i])) for i in dated}
        bare = [i for i, s in first_row.items() if s.seconds is not None and s.offset_s is None]
        for utc, local in permutations(bare, 2):
            one, other = self.names[utc], self.names[local]
            if self._is_utc(local) or LOCAL_NAME.search(one):
                continue
            if not (self._is_utc(utc) or LOCAL_NAME.search(other)):
                continue
            if names_an_end(one) == names_an_end(other):
                utc_s, wall_s = (self._dated([i], self.texts(i)).wall_s for i in (utc, local))
                offsets_s = wall_s - utc_s
                if np.ptp(offsets_s) <= HOUR_S and abs(offsets_s).max() <= 14 * HOUR_S:
                    source = self.titles(local, utc)
                    return Stamps(wall_s, offsets_s, ends=names_an_end(other), source=source)
        return None

    def _counted(self, column: int) -> Stamps | None:
        """Time as a number: elapsed, Excel's days, Unix time, or digits such as 202404080600."""
        name, named = self.names[column], bool(self.profile.time)
        unit = ELAPSED.fullmatch(name)
        if not (named or unit or re.search("time|date|zeit|datum|^t$", name)):
            return None
        values = self.table.filled(str(self.table.header[column]))
        low, ends = values.min(), names_an_end(name)
        if abs(values).max() > 1e15:
            return None
        if low < 20_000 or (unit and low < 1e8):
            unit_s = UNIT_S[unit[1][0] if unit else "s"]
            if unit_s == HOUR_S and low == 1:  # the hours are numbered
                return Stamps((values - 1) * unit_s, elapsed=True, length_s=unit_s)
            return Stamps(values * unit_s, elapsed=True) if unit or named else None
        if low < 80_000:
            return Stamps(np.round((values - EXCEL_EPOCH_DAYS) * DAY_S), ends=ends)
        digits = [f"{value:.0f}".ljust(14, "0") for value in values]
        days = [date_formats.day_number(text[:8], "ymd") for text in digits]
        if None not in days and digits[0][:2] in ("19", "20"):
            clock = np.array([[int(text[k : k + 2]) for k in (8, 10, 12)] for text in digits])
            return Stamps(np.array(days) * float(DAY_S) + clock @ [3600, 60, 1], ends=ends)
        seconds = values / 1000 if low > 1e11 else values
        if 1e8 < seconds.min() <= seconds.max() < 1e10:
            return Stamps(seconds, np.zeros(len(values)), ends=ends)
        return None

    def _dated(self, columns: list[int], texts: list[str]) -> Stamps:
        """From dates, which have their time of day with them or in another column."""
        stamps = [date_formats.split(text) for text in texts]
        days = _days(self.table, [stamp.day for stamp in stamps], self.profile.date_order)
        if not any(stamp.seconds for stamp in stamps):
            others = [i for i in self.free if i not in columns]
            for i in others:
                first = date_formats.split(text_of(self.table.rows[0][i]))
                if first.seconds is not None and not is_date(first.day):
                    return self._clocked([*columns, i], days, self._times_of_day(i))
            periods = [i for i in others if numbers_periods(self.names[i])]
            for i in periods or (others if self.profile.time else ()):
                plus_s = 60 * self.table.filled("minute") if "minute" in self.names.values() else 0
                found = from_periods(self.table, self.profile, i, days, plus_s)
                return replace(found, source=self.titles(*columns, i))
        return self._clocked(columns, days, stamps)

    def _times_of_day(self, column: int) -> list[Stamp]:
        texts = self.texts(column)
        clocks = [date_formats.split(text) for text in texts]
        for row, clock in enumerate(clocks):
            if clock.seconds is None:
                raise InputError(f"{self.table.place(row)}: {texts[row]!r} is not a time of day")
        return clocks

    def _clocked(self, columns: list[int], days: Array, clocks: list[Stamp]) -> Stamps:
        seconds = np.array([clock.seconds or 0.0 for clock in clocks])
        wall_s = np.round(days * DAY_S + seconds, 2)
        offsets_s = _offsets([clock.offset_s for clock in clocks])
        if offsets_s is None:
            offsets_s = self._zone_column()
        if offsets_s is None and any(map(self._is_utc, columns)):
            offsets_s = np.zeros(len(wall_s))
        ends = bool(seconds.any()) and names_an_end(self.names[columns[-1]])
        return Stamps(wall_s, offsets_s, ends=ends, source=self.titles(*columns))

    def _zone_column(self) -> Array | None:
        """The offsets from a column of names such as EST and EDT."""
        for column, title in enumerate(self.table.header):
            if re.search("zone|^tz$", fold(title)):
                zones = [text.lower() for text in self.texts(column)]
                if set(zones) <= ZONE_HOURS.keys():
                    return np.array([HOUR_S * ZONE_HOURS[zone] for zone in zones], float)
        return None


def _offsets(offsets: list[int | None]) -> Array | None:
    """Each row's offset from UTC, which may be that of the nearest row that has one."""
    # In "02:00-03:00" the second part is an interval's end: it changes in every row.
    if len(set(offsets)) > 3 or set(offsets) == {None}:
        return None
    offsets_s = np.array(offsets, float)
    known = np.flatnonzero(~np.isnan(offsets_s))
    nearest = np.searchsorted((known[1:] + known[:-1]) / 2, np.arange(len(offsets)))
    return offsets_s[known[nearest]]


def _days(table: Table, texts: list[str], order: str | None) -> Array:
    if order:
        orders = [order]
    elif re.search(r"\d\.\d+\.\d", texts[0]):  # with points, the day comes first
        orders = ["dmy"]
    else:
        orders = ["dmy", "mdy"]
    readings = [
        {text: date_formats.day_number(text, own) for text in dict.fromkeys(texts)}
        for own in orders
    ]
    best = max(readings, key=lambda days: sum(day is not None for day in days.values()))
    whole = [days for days in readings if None not in days.values()]
    for text, day in best.items():
        if day is None:
            in_numbers = re.search(r"\d\D\d+\D\d", text)
            hint = '; the key `date_order` is "dmy" or "mdy"' if in_numbers else ""
            raise InputError(f"{table.place(texts.index(text))}: {text!r} is not a date{hint}")
        if whole and whole[-1][text] != day:
            raise InputError(
                f"{table.place(texts.index(text))}: the date {text!r} is ambiguous; set "
                'date_order = "dmy" if the day comes first, or "mdy" if the month does'
            )
    return np.array([best[text] for text in texts], float)
