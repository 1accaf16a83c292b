"""Times that are given as a date and the number of an hour or a period."""

import re

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps, names_an_end
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Table, fold, text_of

PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
HOUR = re.compile(
    r"he|(opr |delivery )?(hour|hr)( ?(end(ing)?|number|no\.?))?|stunde|heure|h?ora|uur"
)
PERIOD = re.compile(r"(settlement ?|trading ?)?(period[eo]?|período|période)")
# The repeated hour is marked as in 2*, 02X, 2A and 2B, or 2 DST.
COUNT = re.compile(r"(?:he? ?)?(\d{1,4})(?:[.,]0*)? ?(?:[abx*]|dst)?", re.IGNORECASE)


def numbers_periods(name: str) -> bool:
    """Whether a column of this name is taken for them, without `time` saying so."""
    return bool(HOUR.fullmatch(name) or PERIOD.fullmatch(name))


def from_periods(
    table: Table, profile: Profile, column: int, days: Array, plus_s: Array | int
) -> Stamps:
    """Periods are numbered from 1 in each day. Hours from 0 are those of the clock."""
    name, counts = fold(table.header[column]), _counts(table, column)
    on_the_clock = counts.min() == 0 or (name in ("hour", "stunde") and profile.stamps != "end")
    if HOUR.fullmatch(name) and not names_an_end(name) and on_the_clock and counts.max() < 24:
        return Stamps(days * DAY_S + HOUR_S * counts + plus_s)
    if counts.min() == 0:
        counts += 1
    unique, which = np.unique(days, return_inverse=True)
    longest = np.zeros(len(unique))
    np.maximum.at(longest, which, counts)
    period_s = profile.period_s or _period_s(table, column, longest)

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
    counts = []
    for row, text in enumerate(map(text_of, table.cells(column))):
        if not (found := COUNT.fullmatch(text)):
            raise InputError(
                f"{table.place(row)}: {text!r} in column {table.header[column]!r} is neither the "
                "number of a period nor a time of day"
            )
        counts.append(float(found[1]))
    return np.array(counts)


def _period_s(table: Table, column: int, longest: Array) -> float:
    if HOUR.fullmatch(fold(table.header[column])):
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
