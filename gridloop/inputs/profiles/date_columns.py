"""What a column of dates says, with the time of day, the period or the zone beside it."""

import re
from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs.editions import EDITION
from gridloop.inputs.profiles import date_formats, time_names
from gridloop.inputs.profiles.date_formats import ZONE_HOURS
from gridloop.inputs.profiles.dated_rows import Written, is_date, times_of_day, written
from gridloop.inputs.profiles.periods import from_periods, numbers_periods
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps
from gridloop.inputs.profiles.time_names import HOUR_START, START, names_an_end, without_zone
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Table, fold, text_of

UP_TO_25 = re.compile(r"([01]?\d|2[0-5])\b")


class DateColumns:
    """The columns among which the time is sought: those that `time` names, or any not `taken`."""

    def __init__(
        self, table: Table, profile: Profile, taken: set[int], edition: int = EDITION
    ) -> None:
        self.table, self.profile, self.edition = table, profile, edition
        named = [profile.time] if isinstance(profile.time, str) else profile.time or []
        others = [i for i in range(len(table.header)) if i not in taken]
        self.free = [table.index(name) for name in named] or others
        # Before edition 3, the words that a name runs together were not told apart.
        spell = time_names.spelled if edition >= 3 else fold
        self.names = {i: spell(table.header[i]) for i in self.free}
        if not named:
            self.free.sort(key=self._is_bookkeeping)
        head = [table.row(at) for at in range(min(len(table), 3))]
        self.dated = [i for i in self.free if any(is_date(text_of(row[i])) for row in head)]
        self.first_row = {i: date_formats.split(text_of(head[0][i])) for i in self.free}

    def titles(self, *columns: int) -> str:
        return " and ".join(repr(str(self.table.header[i])) for i in columns)

    def _is_bookkeeping(self, column: int) -> bool:
        return self.edition >= 3 and bool(time_names.BOOKKEEPING.search(self.names[column]))

    def _telling(self, columns: list[int]) -> list[int]:
        return [i for i in columns if not self._is_bookkeeping(i)]

    def _ends(self, column: int) -> bool:
        name = self.names[column]
        return names_an_end(name) or (self.edition >= 3 and names_an_end(without_zone(name)))

    def _says_which_end(self, column: int) -> bool:
        return self._ends(column) or bool(START.search(self.names[column]))

    def _is_utc(self, column: int) -> bool:
        return time_names.names_utc(self.table.header[column], self.names[column])

    def _has_clocks(self, column: int) -> bool:
        text = text_of(self.table.row(0)[column])
        return self.first_row[column].seconds is not None and bool(re.match(r"\d\d?[:h ap]", text))

    def _dateless(self, column: int) -> Stamps:
        """Read one day's times. Where they step back by over half a day, midnight has passed."""
        seconds = times_of_day(self.table, column).seconds
        wall_s = seconds + DAY_S * np.cumsum(np.diff(seconds, prepend=0) < -DAY_S / 2)
        if np.ptp(wall_s) > DAY_S:
            raise InputError(
                f"{self.table.path}: column {self.titles(column)} has the times of more than a "
                "day, but no column holds their dates"
            )
        assumed = f"column {self.titles(column)} has no dates, so it is taken for the run's day"
        ends = self._ends(column)
        return Stamps(wall_s, ends=ends, dateless=True, columns=(column,), assumed=(assumed,))

    def _written(self, columns: list[int]) -> Written:
        return written(map("-".join, zip(*map(self.table.texts, columns), strict=True)))

    def _clock_column(self, dates: list[int]) -> int | None:
        others = ((i, first) for i, first in self.first_row.items() if i not in dates)
        clocks = [i for i, s in others if s.seconds is not None and not is_date(s.day)]
        alike = [i for i in clocks if self._is_bookkeeping(i) == self._is_bookkeeping(dates[0])]
        return next(iter(alike or clocks), None)

    def _periods(self, column: int, days: Array) -> Stamps:
        name = self.names[column]
        plus_s = 60 * self.table.filled("minute") if "minute" in self.names.values() else 0
        stamps = from_periods(self.table, self.profile, column, name, days, plus_s, self.edition)
        if self.edition >= 3 and self._is_utc(column) and stamps.steady_s is None:
            return replace(stamps, offsets_s=np.zeros(len(days)))
        return stamps

    def _dated(self, columns: list[int]) -> Stamps:
        """Read stamps from dates, whose time of day is with them or in another column."""
        dates = self._written(columns)
        days = dates.days(self.table, self.profile.date_order)
        if dates.has_clock:
            return self._clocked(columns, days, dates)
        is_daily = len(dates.day_texts) == len(days)
        clock = self._clock_column(columns)
        if clock is not None and self._is_bookkeeping(clock) and self._telling(columns):
            clock = clock if self._period_column(columns, is_daily) is None else None
        if clock is not None:
            return self._clocked([*columns, clock], days, times_of_day(self.table, clock))
        if (period := self._period_column(columns, is_daily)) is not None:
            try:
                return replace(self._periods(period, days), columns=(*columns, period))
            except InputError:  # beside a row for each day, a column named HR may hold anything
                if not is_daily or len(days) < 3:
                    raise
        return self._clocked(columns, days, dates)

    def _period_column(self, dates: list[int], is_daily: bool) -> int | None:
        others = [i for i in self.free if i not in dates]
        periods = [i for i in others if numbers_periods(fold(self.table.header[i]))]
        if is_daily and self.edition >= 3:  # edition 2 took a humidity in HR for the hour
            periods = [i for i in periods if self._could_be_hours(i)]
        elif not is_daily:
            names = {i: without_zone(self.names[i]) for i in others}
            periods += [
                i for i, n in names.items() if numbers_periods(n) or HOUR_START.fullmatch(n)
            ]
        return next(iter(periods or (others if self.profile.time else ())), None)

    def _could_be_hours(self, column: int) -> bool:
        is_hour = time_names.HOUR.fullmatch(self.names[column])
        return not is_hour or all(map(UP_TO_25.match, self.table.texts(column)))

    def _clocked(self, columns: list[int], days: Array, clocks: Written) -> Stamps:
        wall_s = np.round(days * DAY_S + np.nan_to_num(clocks.seconds), 2)
        offsets_s = clocks.known_offsets()
        if offsets_s is None:
            offsets_s = self._zone_column()
        if offsets_s is None and any(map(self._is_utc, columns)):
            offsets_s = np.zeros(len(wall_s))
        ends, title = clocks.has_clock and self._ends(columns[-1]), self.table.header[columns[-1]]
        stamps = Stamps(wall_s, offsets_s, ends=ends, columns=tuple(columns))
        is_aemos = self.names[columns[-1]] in time_names.AEMO and fold(title) not in time_names.AEMO
        if ends and is_aemos and not self.profile.stamps:
            assumed = f"column {title!r} is taken to end its intervals, as AEMO's does"
            return replace(stamps, assumed=(f'{assumed}; if not, set stamps = "start"',))
        return stamps

    def _zone_column(self) -> Array | None:
        """The offsets from a column of names such as EST and EDT."""
        for column, name in enumerate(map(fold, self.table.header)):
            if re.search("zone|^tz$", name):
                zones = {text.lower() for text in self.table.texts(column)}
                # WEST is also a load zone's name, which edition 2 took for Portugal's summer time.
                is_a_place = zones == {"west"} and not re.search("time|zeit|tz", name)
                if zones <= ZONE_HOURS.keys() and not (is_a_place and self.edition >= 3):
                    hours = (ZONE_HOURS[text.lower()] for text in self.table.texts(column))
                    return HOUR_S * np.fromiter(hours, float)
        return None
