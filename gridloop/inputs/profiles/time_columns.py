"""Which columns of a profile tell the time, and what they say."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from gridloop.errors import InputError
from gridloop.inputs.profiles import time_names
from gridloop.inputs.profiles.counted import from_numbers
from gridloop.inputs.profiles.date_columns import DateColumns
from gridloop.inputs.profiles.daylight_saving import timeline
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps
from gridloop.inputs.profiles.time_names import LOCAL, START
from gridloop.inputs.profiles.utc_column import either_end, fits, is_offset, ties
from gridloop.inputs.tables import fold, text_of

TIME_NAME = re.compile("time|date|zeit|datum|^t$")


class TimeColumns(DateColumns):
    """Choose, among the columns in which the time is sought, those that tell it."""

    def stamps(self) -> Stamps:
        """Read the time of each row."""
        found, said = self._first_found(), self.profile.stamps
        if said and not found.are_periods:
            found = replace(found, ends=said == "end")
        if self.edition >= 3:  # the earlier ones took a UTC column only as `_local_beside_utc` does
            found = self._with_utc_column(found)
        return replace(found, source=self.titles(*found.columns))

    def _first_found(self) -> Stamps:
        by_name = {name: i for i, name in self.names.items()}
        if {"year", "month", "day"} <= by_name.keys():
            parts = [by_name[name] for name in ("year", "month", "day")]
            try:
                return self._parts_or_dates(self._dated(parts))
            except InputError:  # a column named Day may hold the days of the week
                if not self.dated:
                    raise
        if self.dated:
            return self._from_dates()
        if stamps := self._best_undated():
            return stamps
        if clocks := [column for column in self.free if self._has_clocks(column)]:
            return self._dateless(clocks[0])
        raise InputError(f"{self.table.path}: {self._what_is_missing()}")

    def _what_is_missing(self) -> str:
        header = self.table.header
        columns = ", ".join(repr(text_of(cell)) for cell in header if cell != "")
        if header[0] == "" and re.fullmatch(r"[\d.,]+", text_of(self.table.row(0)[0])):
            return (
                f"no column holds dates; the columns are {columns}, and if the first one counts "
                "the time, it needs a name such as `hours` or `time_s`"
            )
        return (
            f"no column holds dates, or seconds under the name time_s; the columns are {columns}, "
            "and the key `time` names one that holds either"
        )

    def _parts_or_dates(self, parts: Stamps) -> Stamps:
        """Choose between columns of year, month and day, and a column of whole dates."""
        if self.edition < 3 or not self._telling(self.dated):
            return parts
        # Under other names than these, editions 1 and 2 saw only the whole dates.
        were_known = {fold(self.table.header[i]) for i in parts.columns} >= {"year", "month", "day"}
        with suppress(InputError):
            dates = self._from_dates()
            agree = abs(dates.wall_s - parts.wall_s).max() <= 2 * DAY_S
            if self._is_finer(dates, parts):
                return dates
            if agree and not were_known and not self._is_finer(parts, dates):
                return dates
        return parts

    def _from_dates(self) -> Stamps:
        found, first = self._local_beside_utc() or self._from_the_best_dates(), min(self.dated)
        if first in found.columns or self.profile.time or not self._is_bookkeeping(first):
            return found
        if found.lacks_clock or not np.ptp(
            found.wall_s
        ):  # then a logger's created_at is all there is
            with suppress(InputError):
                if not (written := self._dated([first])).has_repeats:
                    assumed = (
                        f"column {self.titles(first)} is taken for the time, as no other tells the "
                        "rows apart; the key `time` names another"
                    )
                    return replace(written, assumed=(assumed,))
        return found

    def _is_finer(self, one: Stamps, other: Stamps) -> bool:
        """Tell whether `one` parts rows to which `other` gives the same time.

        Stamps that a log adds to each row do so too, but they come in bursts.
        """
        if not other.has_repeats:
            return False
        if other.lacks_clock:
            return len(np.unique(one.wall_s)) > len(np.unique(other.wall_s))
        lines = (timeline(self._with_utc_column(s), self.profile.timezone) for s in (one, other))
        own_s, other_s = (np.unique(line.steady_s) for line in lines)
        if len(own_s) <= len(other_s):
            return False
        return bool(np.quantile(np.diff(own_s), 0.1) > 0.1 * np.diff(own_s).mean())

    def _from_the_best_dates(self) -> Stamps:
        """Take the first dates, unless others give the starts or tell more rows apart."""
        first = self._dated(self.dated[:1])
        count = len(np.unique(first.wall_s))
        # Before edition 3, other dates counted only where the first had no time of day.
        is_coarse = first.has_repeats if self.edition >= 3 else first.lacks_clock
        for column in self._telling(self.dated[1:]):
            is_start = START.search(self.names[column]) and self._ends(self.dated[0])
            if is_start or is_coarse:
                with suppress(InputError):
                    other = self._dated([column])
                    if is_start and len(np.unique(other.wall_s)) > 0.6 * count:
                        return other
                    if self._is_finer(other, first):
                        return other
        return first

    def _local_beside_utc(self) -> Stamps | None:
        """Local time, with its offsets from a column in UTC. One of the two must say what it is."""
        firsts = [(i, self.first_row[i]) for i in self.dated]
        bare = [i for i, s in firsts if s.seconds is not None and s.offset_s is None]
        for utc, local in permutations(self._telling(bare), 2):
            if self._is_utc(local) or LOCAL.search(self.names[utc]):
                continue
            if not (self._is_utc(utc) or LOCAL.search(self.names[local])):
                continue
            if self._ends(utc) == self._ends(local):
                with suppress(InputError):  # the column that is not needed may have holes
                    utc_s, wall_s = (self._dated([i]).wall_s for i in (utc, local))
                    if is_offset(offsets_s := wall_s - utc_s):
                        ends = self._ends(local)
                        return Stamps(wall_s, offsets_s, ends=ends, columns=(local, utc))
        return None

    def _with_utc_column(self, local: Stamps) -> Stamps:
        """Give local stamps their offsets, from any other column that is in UTC or has offsets."""
        if local.elapsed:
            return local
        others = self._telling([i for i in self.dated if i not in local.columns])
        absolute = [i for i in others if self._is_utc(i) or self.first_row[i].offset_s is not None]
        if local.offsets_s is not None:
            return self._before_local_hours(local, [i for i in others if i not in absolute])
        for column in sorted(absolute, key=self._ends):
            with suppress(InputError):
                if tied := self._tied_to_utc(local, self._dated([column])):
                    return tied
        return local

    def _tied_to_utc(self, local: Stamps, utc: Stamps) -> Stamps | None:
        """Tie a local column to a UTC one, which may give the other end of each interval."""
        column, other, zone = local.columns[-1], utc.columns[0], self.profile.timezone
        is_said = bool(self.profile.stamps) or local.are_periods or self._says_which_end(column)
        assumed = ""
        if self._says_which_end(other) and is_said:
            found = ties([(local, utc)], zone)
        elif self._says_which_end(other):
            found = ties([(stamps, utc) for stamps in either_end(local, utc.ends)], zone)
            if found and found[0].ends:
                assumed = (
                    f"columns {self.titles(column, other)} are taken to give the same moment, "
                    "the end of each interval; the key `stamps` says whether the first is the "
                    '"start" or the "end"'
                )
        elif local.are_periods or local.ends:
            ends = self._ends(column) or not local.are_periods
            found = ties([(local, stamps) for stamps in either_end(utc, ends)], zone)
            if len(found) > 1 and local.are_periods:
                assumed = self._open_end(other, ends, "timezone")
        else:
            found = ties([(local, utc)], zone)
        if found and assumed and not fits(found[0], zone):
            return replace(found[0], assumed=(assumed,))
        return next(iter(found), None)

    def _before_local_hours(self, utc: Stamps, dates: list[int]) -> Stamps:
        """A UTC column that stands before a date and an hour ending may be that hour's end."""
        column, zone = utc.columns[-1], self.profile.timezone
        if len(utc.columns) > 1 or not dates or self.profile.stamps or self._says_which_end(column):
            return utc
        with suppress(InputError):
            local = self._dated(dates[:1])
            if not (local.are_periods or local.ends):
                return utc
            as_starts, as_ends = (
                ties([(local, stamps)], zone) for stamps in either_end(utc, False)
            )
            if as_ends and fits(as_ends[0], zone):
                return as_ends[0]
            is_settled = as_starts and (
                fits(as_starts[0], zone) or not self._ends(local.columns[-1])
            )
            if as_ends and not is_settled:
                return replace(utc, assumed=(self._open_end(column, False, "timezone or stamps"),))
        return utc

    def _open_end(self, column: int, ends: bool, keys: str) -> str:
        return (
            f"column {self.titles(column)} is taken for the {'end' if ends else 'start'} of each "
            f"interval; set {keys} to settle that"
        )

    def _best_undated(self) -> Stamps | None:
        """Take the first column of numbers or clocks, but last one with a less usual unit."""
        last = []
        for column in self.free:
            if not self._new_unit_s(column):
                if stamps := self._undated(column):
                    return stamps
                continue
            with suppress(InputError):
                if (stamps := self._undated(column)) and not stamps.elapsed:
                    return stamps
            last.append(column)
        last.sort(key=lambda i: not time_names.spelled_unit_s(self.table.header[i]))
        return next(filter(None, map(self._undated, last)), None)

    def _undated(self, column: int) -> Stamps | None:
        """Read a column without dates, if the key `time` or its own name says that it is time."""
        title, named = self.table.header[column], bool(self.profile.time)
        unit_s = time_names.plain_unit_s(title) or self._new_unit_s(column)
        is_sure = (
            named or time_names.plain_unit_s(title) or (unit_s and time_names.spelled_unit_s(title))
        )
        if not (is_sure or TIME_NAME.search(self.names[column])):
            return None
        if self._has_clocks(column):
            return self._dateless(column)
        stamps = from_numbers(self.table.filled(str(title)), unit_s, named, self._ends(column))
        if not stamps:
            return None
        if stamps.elapsed and not is_sure and (np.diff(stamps.wall_s) <= 0).any():
            return None  # a duration, such as response_time_ms
        # Before edition 3, the rows that had values decided alone whether hours are numbered.
        in_hours = self.edition >= 3 and stamps.elapsed and unit_s == HOUR_S
        return replace(stamps, columns=(column,), in_hours=in_hours)

    def _new_unit_s(self, column: int) -> float | None:
        """Find a unit that editions 1 and 2 did not know."""
        title = self.table.header[column]
        if self.edition < 3 or time_names.plain_unit_s(title):
            return None
        return time_names.spelled_unit_s(title) or time_names.trailing_unit_s(title)
