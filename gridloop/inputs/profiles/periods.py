"""Times that are given as a date and the number of an hour or a period."""

import math
import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps
from gridloop.inputs.profiles.time_names import HOUR, HOUR_START, PERIOD, names_an_end, without_zone
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Table

PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
# The repeated hour is marked as in 2*, 02X, 2A and 2B, or 2 DST.
COUNT = re.compile(r"(?:he? ?)?(\d{1,4})(?:[.,]0*)? ?(?:[abx*]|dst)?", re.IGNORECASE)


def numbers_periods(name: str) -> bool:
    """Whether a column of this name is taken for them, without `time` saying so."""
    return bool(HOUR.fullmatch(name) or PERIOD.fullmatch(name))


def from_periods(
    table: Table,
    profile: Profile,
    column: int,
    name: str,
    days: Array,
    plus_s: Array | int,
    edition: int,
) -> Stamps:
    """Periods are numbered from 1 in each day. Hours from 0 are those of the clock."""
    counts, are_starts = _counts(table, column), False
    if edition >= 3:  # the earlier ones knew fewer names, and took `stamps` only for "hour"
        name = without_zone(name)
        is_start = bool(HOUR_START.fullmatch(name))
        name, are_starts = "hour" if is_start else name, is_start or profile.stamps == "start"
        if HOUR.fullmatch(name) and (counts % 1).any():  # these are times of day, and not counts
            ends = names_an_end(name) or (counts.min() > 0 and counts.max() == 24)
            return Stamps(days * DAY_S + HOUR_S * counts + plus_s, ends=bool(ends))
    is_open = bool(HOUR.fullmatch(name)) and not names_an_end(name) and counts.max() < 24
    is_plain = name in ("hour", "stunde") and profile.stamps != "end"
    if on_the_clock := is_open and (counts.min() == 0 or are_starts or is_plain):
        stamps = Stamps(days * DAY_S + HOUR_S * counts + plus_s)
    else:
        stamps = _numbered(table, profile, column, name, counts, days, plus_s)
    if not is_open or counts.min() == 0 or are_starts or profile.stamps:
        return stamps
    taken, other = ("start", "end") if on_the_clock else ("end", "start")
    assumed = (
        f"column {table.header[column]!r} has neither hour 0 nor hour 24, so hour {counts[0]:g} is "
        f'taken to {taken} at {counts[0]:g} o\'clock; if not, set stamps = "{other}"'
    )
    return replace(stamps, assumed=(assumed,))


def _numbered(
    table: Table,
    profile: Profile,
    column: int,
    name: str,
    counts: Array,
    days: Array,
    plus_s: Array | int,
) -> Stamps:
    if counts.min() == 0:
        counts = counts + 1
    unique, which = np.unique(days, return_inverse=True)
    longest = np.zeros(len(unique))
    np.maximum.at(longest, which, counts)
    period_s = profile.period_s or _period_s(table, column, name, longest)

    # A Sunday on which the clocks change has an hour's periods more, or fewer.
    extra_s = longest * period_s - DAY_S
    is_whole = (extra_s > 0) | (unique < unique[-1])
    extra_s[~((abs(extra_s) == HOUR_S) & ((unique + 4) % 7 == 0) & is_whole)] = 0
    if not extra_s.any():  # the numbers follow the clock, so they repeat or skip at a change
        wall_s = days * DAY_S + counts * period_s + plus_s
        return Stamps(wall_s, ends=True, length_s=period_s)
    if period_s == HOUR_S:
        counts = _with_hour_25_in_its_place(counts, which)
    counted_s = (counts - 1) * period_s + plus_s
    passed = counted_s >= 2 * HOUR_S + np.maximum(extra_s[which], 0)
    wall_s = days * DAY_S + counted_s - np.where(passed, extra_s[which], 0)
    steady_s = days * DAY_S + counted_s + (np.cumsum(extra_s) - extra_s)[which]
    return Stamps(wall_s, steady_s=steady_s)


def _counts(table: Table, column: int) -> Array:
    counts = np.fromiter(map(_count, table.texts(column)), float)
    if (row := first_where(~((counts >= 0) & (counts <= DAY_S)))) is not None:
        raise InputError(
            f"{table.place(row)}: {table.row(row)[column]!r} in column {table.header[column]!r} is "
            "neither the number of a period nor a time of day"
        )
    return counts


@lru_cache(2**11)
def _count(text: str) -> float:
    """Read a period's number, which may have a fraction, as half hours do."""
    if found := COUNT.fullmatch(text):
        return float(found[1])
    number = numbers.parse(text, numbers.decimal_mark([text]) or ".")
    return math.nan if number is None else number


def _period_s(table: Table, column: int, name: str, longest: Array) -> float:
    if HOUR.fullmatch(name):
        return HOUR_S
    for count in PERIODS_PER_DAY[::-1]:
        if count in longest:
            return DAY_S / count
    raise InputError(
        f"{table.path}: column {table.header[column]!r} counts to {longest.max():g}, which does "
        "not show how long a period is; set period_s"
    )


def _with_hour_25_in_its_place(counts: Array, day: Array) -> Array:
    """Some publishers call the repeated hour 25, and put it where it happens."""
    counts = counts.copy()
    for at in np.flatnonzero(counts == 25):
        rows = np.flatnonzero(day == day[at])
        others = counts[rows[rows != at]]
        if at not in rows[[0, -1]] and (np.diff(others) == 1).all() and counts[at - 1] <= 3:
            counts[rows] = others[0] + np.arange(len(rows))
    return counts
