"""Time as a number: elapsed, Excel's days, Unix time, or digits such as 202404080600."""

from dataclasses import replace
from functools import cache

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs.profiles.date_formats import day_number
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps

EXCEL_EPOCH_DAYS = 25_569


def from_numbers(values: Array, unit_s: float | None, named: bool, ends: bool) -> Stamps | None:
    """Read a column whose name gives `unit_s`, or that the key `time` has `named`, or neither."""
    if unit_s and unit_s < 1:
        return _from_fractions(values, unit_s, ends)
    low = values.min()
    if abs(values).max() > 1e15:
        return None
    is_excels = unit_s in (None, DAY_S) and low >= 20_000
    if (low >= 1e8 or is_excels) and (dated := _dated(values, ends)):
        return replace(dated, may_be_elapsed=unit_s == 1)
    if unit_s == HOUR_S and low == 1:  # the hours are numbered
        return Stamps((values - 1) * HOUR_S, elapsed=True, length_s=HOUR_S)
    if unit_s or (named and low < 20_000):
        return Stamps(values * (unit_s or 1), elapsed=True)
    return None


def _from_fractions(values: Array, unit_s: float, ends: bool) -> Stamps | None:
    """Read milliseconds or less, which are Unix time only if they are so as seconds."""
    seconds = values / round(1 / unit_s)
    if unit_s == 1e-3 and 1e13 < values.min() <= values.max() < 1e14:  # digits, down to the second
        return _dated(values, ends)
    if 1e8 < seconds.min() <= seconds.max() < 1e10:
        return Stamps(seconds, np.zeros(len(values)), ends=ends)
    return Stamps(seconds, elapsed=True) if abs(seconds).max() <= 1e8 else None


def as_numbered(stamps: Stamps, numbered: bool) -> Stamps:
    """Read a column of hours as their numbers, of which the first is 1, or as elapsed time."""
    length_s = HOUR_S if numbered else 0
    return replace(stamps, wall_s=stamps.wall_s + stamps.length_s - length_s, length_s=length_s)


def _dated(values: Array, ends: bool) -> Stamps | None:
    low = values.min()
    if low < 80_000:
        return Stamps(np.round((values - EXCEL_EPOCH_DAYS) * DAY_S), ends=ends)
    if (wall_s := _from_digits(values)) is not None:
        return Stamps(wall_s, ends=ends)
    seconds = values / 1000 if low > 1e11 else values
    if 1e8 < seconds.min() <= seconds.max() < 1e10:
        return Stamps(seconds, np.zeros(len(values)), ends=ends)
    return None


def _from_digits(values: Array) -> Array | None:
    if not f"{values[0]:.0f}".startswith(("19", "20")):
        return None
    wall_s, day_of = np.empty(len(values)), cache(day_number)
    for row, value in enumerate(values):
        digits = f"{value:.0f}".ljust(14, "0")
        if (day := day_of(digits[:8], "ymd")) is None:
            return None
        hour, minute, second = (int(digits[k : k + 2]) for k in (8, 10, 12))
        wall_s[row] = day * DAY_S + hour * HOUR_S + minute * 60 + second
    return wall_s
