"""When each row of a profile is, by the clock on the wall."""

import re
from dataclasses import dataclass

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.profiles import date_formats
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Cell, Table, fold

DAY_S = 86_400
EXCEL_EPOCH_DAYS = 25_569
PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
PERIOD = re.compile(r"(settlement |trading )?period|hour|stunde")
HOUR_ENDING = re.compile(r"he|(hour|hr) ?end(ing)?")
ELAPSED = re.compile(r"(?:(?:time|t|elapsed) [(\[]?)?(s|sec|second|min|minute|h|hr|hour)s?[)\]]?")
UNIT_S = {"s": 1, "m": 60, "h": 3600}


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 by the wall clock, or with `elapsed` since the start of the run.

    Numbered periods run on through a change of the clocks. `steady_s` has them so.
    """

    wall_s: Array
    offsets_s: Array | None = None
    elapsed: bool = False
    steady_s: Array | None = None


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def read_stamps(table: Table, profile: Profile, taken: set[int]) -> Stamps:
    """From the columns that `time` names, or the first that tell the time and are not `taken`."""
    named = [profile.time] if isinstance(profile.time, str) else profile.time
    free = (
        [table.index(name) for name in named]
        if named
        else sorted(set(range(len(table.header))) - taken)
    )
    names = {fold(table.header[i]): i for i in free}
    if {"year", "month", "day"} <= names.keys():
        parts = (table.cells(names[name]) for name in ("year", "month", "day"))
        texts = ["-".join(map(_text, three)) for three in zip(*parts, strict=True)]
        return _dated(table, profile, texts, free)
    for i in free:
        if any(_is_date(_text(row[i])) for row in table.rows[:3]):
            return _dated(
                table, profile, [*map(_text, table.cells(i))], [k for k in free if k != i]
            )
    for name, i in names.items():
        if stamps := _counted(table, name, i, bool(named)):
            return stamps
    columns = ", ".join(repr(str(cell)) for cell in table.header)
    raise InputError(
        f"{table.path}: no column holds dates, or seconds under the name time_s; the columns are "
        f"{columns}, and the key `time` names one that holds either"
    )


def _is_date(text: str) -> bool:
    day = date_formats.split(text).day
    number = numbers.parse(text, ".") or numbers.parse(text, ",")
    return (not number or len(text) == 8) and any(
        date_formats.day_number(day, o) for o in ("dmy", "mdy")
    )


def _counted(table: Table, name: str, index: int, named: bool) -> Stamps | None:
    """Time as a number: elapsed, Excel's days, Unix time, or digits such as 202404080600."""
    unit = ELAPSED.fullmatch(name)
    if not (named or unit or re.search("time|date|zeit|datum|^t$", name)):
        return None
    values = table.filled(str(table.header[index]))
    low = values.min()
    if unit or low < 20_000:
        seconds = (values - max(low, 0)) * UNIT_S[unit[1][0] if unit else "s"]
        return Stamps(seconds, elapsed=True) if unit or named else None
    if low < 80_000:
        return Stamps(np.round((values - EXCEL_EPOCH_DAYS) * DAY_S))
    digits = [f"{value:.0f}".ljust(14, "0") for value in values]
    days = [date_formats.day_number(text[:8], "ymd") for text in digits]
    if None not in days and digits[0][:2] in ("19", "20"):
        clock = np.array([[int(text[k : k + 2]) for k in (8, 10, 12)] for text in digits])
        return Stamps(np.array(days) * float(DAY_S) + clock @ [3600, 60, 1])
    return (
        Stamps(values / (1000 if low > 1e11 else 1), np.zeros(len(values)))
        if 1e8 < low < 1e13
        else None
    )


def _dated(table: Table, profile: Profile, texts: list[str], others: list[int]) -> Stamps:
    stamps = clocks = [date_formats.split(text) for text in texts]
    days = _days(table, [stamp.day for stamp in stamps], profile.date_order)
    if not any(stamp.seconds for stamp in stamps):
        names = {fold(table.header[i]): str(table.header[i]) for i in others}
        for i in others:
            first = date_formats.split(_text(table.rows[0][i]))
            if first.seconds is not None and not _is_date(first.day):
                texts = [*map(_text, table.cells(i))]
                clocks = [date_formats.split(text) for text in texts]
                days -= bool(HOUR_ENDING.fullmatch(fold(table.header[i]))) / 24
                break
        else:
            for name, column in names.items():
                if PERIOD.fullmatch(name) or HOUR_ENDING.fullmatch(name):
                    minutes = table.filled(names["minute"]) if "minute" in names else 0
                    return _periods(table, profile, column, days, 60 * minutes)
    for row, clock in enumerate(clocks):
        if clock.seconds is None and clocks is not stamps:
            raise InputError(f"{table.place(row)}: {texts[row]!r} is not a time of day")
    wall_s = np.round(days * DAY_S + np.array([clock.seconds or 0.0 for clock in clocks]), 2)
    offsets = [clock.offset_s for clock in clocks]
    # In "02:00-03:00" the second part is an interval's end: it changes in every row.
    if len(set(offsets)) > 3 or not any(offset is not None for offset in offsets):
        return Stamps(wall_s)
    if None in offsets:
        row = offsets.index(None)
        raise InputError(f"{table.place(row)}: {texts[row]!r} has no UTC offset, but other rows do")
    return Stamps(wall_s, np.array(offsets, float))


def _days(table: Table, texts: list[str], order: str | None) -> Array:
    orders = (
        [order] if order else ["dmy"] if re.search(r"\d\.\d+\.\d", texts[0]) else ["dmy", "mdy"]
    )
    readings = [
        {text: date_formats.day_number(text, own) for text in dict.fromkeys(texts)}
        for own in orders
    ]
    best = max(readings, key=lambda days: sum(day is not None for day in days.values()))
    whole = [days for days in readings if None not in days.values()]
    for text, day in best.items():
        if day is None:
            hint = (
                '; the key `date_order` is "dmy" or "mdy"'
                if re.search(r"\d\D\d+\D\d", text)
                else ""
            )
            raise InputError(f"{table.place(texts.index(text))}: {text!r} is not a date{hint}")
        if whole and whole[-1][text] != day:
            raise InputError(
                f"{table.place(texts.index(text))}: the date {text!r} is ambiguous; set "
                'date_order = "dmy" if the day comes first, or "mdy" if the month does'
            )
    return np.array([best[text] for text in texts], float)


def _periods(table: Table, profile: Profile, name: str, days: Array, plus_s: Array | int) -> Stamps:
    """From the periods of each day, numbered from 1, or from its hours."""
    counts = table.filled(name)
    if fold(name) in ("hour", "stunde") and counts.max() < 24:
        return Stamps(days * DAY_S + 3600 * counts + plus_s)
    counts = counts + (counts.min() == 0)
    unique, which = np.unique(days, return_inverse=True)
    longest = np.zeros(len(unique))
    np.maximum.at(longest, which, counts)
    usual = [count for count in PERIODS_PER_DAY if count in longest]
    period_s = profile.period_s or (
        3600 if "period" not in fold(name) else usual and DAY_S / usual[-1]
    )
    if not period_s:
        raise InputError(
            f"{table.path}: column {name!r} counts to {counts.max():g}, which does not show how "
            "long a period is; set period_s"
        )
    # A Sunday on which the clocks change has an hour's periods more, or fewer.
    extra_s = longest * period_s - DAY_S
    extra_s *= (abs(extra_s) == 3600) & ((unique + 4) % 7 == 0) & (unique < unique[-1])
    counted_s = (counts - 1) * period_s + plus_s
    passed = counted_s >= 2 * 3600 + np.maximum(extra_s[which], 0)
    wall_s = days * DAY_S + counted_s - passed * extra_s[which]
    steady_s = days * DAY_S + counted_s + (np.cumsum(extra_s) - extra_s)[which]
    return Stamps(wall_s, steady_s=steady_s if extra_s.any() else None)
