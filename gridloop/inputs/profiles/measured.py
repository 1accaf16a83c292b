"""Measured and forecast profiles, from a file to a series on the run's clock."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from pathlib import Path

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.profiles.daylight_saving import Timeline, timeline, usual_step
from gridloop.inputs.profiles.time_columns import read_stamps
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Columns, Profile, Scenario
from gridloop.inputs.tables import Table, read_table

SHORT_GAP_STEPS, SHORT_GAP_S = 3, 3600
FEW_ROWS = 12
ENERGY = re.compile(r"(?<![a-z])[kmgt]wh\b", re.IGNORECASE)
DECIMAL_HINT = 'set decimal = "." or decimal = ","'


@dataclass(frozen=True)
class Measured:
    """A column of `values` for each bus that the profile names, and last one for all the others."""

    profile: Profile
    table: Table
    timeline: Timeline
    values: Array


def _names(columns: Columns | None) -> list[str]:
    return [columns] if isinstance(columns, str) else columns or []


def read_profile(profile: Profile, remarks: Remarks) -> Measured:
    path = Path(profile.file)
    groups = [_names(profile.buses[bus]) for bus in sorted(profile.buses)]
    groups.append(_names(profile.column) or [name for group in groups for name in group])
    names = list(dict.fromkeys(name for group in groups for name in group))
    table = read_table(path, [*names, *_names(profile.time)], profile.encoding, profile.sheet)
    if not names:
        raise InputError(
            f"{path}: set `column`; the columns are {listed([*map(repr, table.header)], 50)}"
        )
    taken = {table.index(name) for name in names}
    if not any(re.search(r"\d", str(cell)) for cell in table.rows[0]):  # a row of units
        table = _keeping(table, np.arange(len(table.rows)) > 0)
    columns = {name: table.numbers(name, profile.decimal, DECIMAL_HINT) for name in names}
    if empty := [name for name, values in columns.items() if np.isnan(values).all()]:
        raise InputError(*(f"{path}: column {name!r} has no values" for name in empty))
    keep = np.asarray(~np.isnan([*columns.values()]).any(0))
    if keep.sum() < 2:
        raise InputError(f"{path}: a profile needs at least two rows with values")

    if not keep[0]:
        first = table.lines[keep.argmax()]
        remarks.warnings.append(
            f"{path.name}: values are missing before line {first}, so it starts there"
        )
    table = _keeping(table, keep)
    line = timeline(read_stamps(table, profile, taken), profile.timezone)
    if line.guessed_zone:
        remarks.notes.append(
            f"{path.name}: the clocks change for daylight saving, as in {line.guessed_zone}; "
            "the key `timezone` overrides that"
        )
    # Energy in each interval becomes power, so that files of different resolutions agree.
    hours = usual_step(line.steady_s) / 3600 or 1
    for name in names:
        columns[name] = columns[name][keep] / (
            hours if ENERGY.search(str(table.header[table.index(name)])) else 1
        )
    values = np.column_stack([np.sum([columns[name] for name in group], 0) for group in groups])
    return Measured(profile, table, line, values)


def _keeping(table: Table, keep: Array) -> Table:
    return replace(table, rows=[*compress(table.rows, keep)], lines=[*compress(table.lines, keep)])


def common_start(
    profiles: list[Measured], start: datetime | None, remarks: Remarks
) -> datetime | None:
    """The scenario's start, or else the first row of the first profile that has dates."""
    dated = [profile for profile in profiles if not profile.timeline.stamps.elapsed]
    if not dated:
        return start
    start = dated[0].timeline.placed(start) if start else dated[0].timeline.first()
    local = [profile.table.path.name for profile in dated if not profile.timeline.absolute]
    if local and (len(local) < len(dated) or (start and start.tzinfo)):
        remarks.warnings.append(
            f"{listed(local)}: no UTC offset is given here, unlike elsewhere in the scenario, so "
            "the clocks are taken to agree; if they do not, set timezone"
        )
    return start


def on_the_clock(measured: Measured, scenario: Scenario, remarks: Remarks) -> tuple[Array, Array]:
    """The times and values that the run needs, in order."""
    table, line, all_s = measured.table, measured.timeline, measured.timeline.since(scenario.start)
    times_s, rows, which = np.unique(all_s, return_index=True, return_inverse=True)
    for row in np.flatnonzero((measured.values != measured.values[rows[which]]).any(1))[:1]:
        raise InputError(
            f"{table.place(row)}: {line.label(row)} is also in line "
            f"{table.lines[rows[which[row]]]}, "
            "with another value; if the clocks went back, set timezone, and otherwise remove one"
        )
    step_s, name = usual_step(times_s), table.path.name
    if not times_s[0] <= 0 <= times_s[-1] or scenario.duration_s > times_s[-1] + step_s:
        fits = f"; set duration_s to {times_s[-1]:.0f} or less, or an earlier start"
        raise InputError(
            f"{table.path}: the file covers {line.label(rows[0])} to {line.label(rows[-1])}, "
            f"and the run takes {scenario.duration_s:g} s from {scenario.start or 0}"
            + (fits if times_s[0] <= 0 < times_s[-1] else "; set start within the file")
        )
    if scenario.duration_s > times_s[-1]:
        remarks.warnings.append(
            f"{name}: the last value is held from {line.label(rows[-1])} to the end"
        )

    _check_gaps(measured, times_s, rows, scenario.duration_s, remarks)
    first, last = np.searchsorted(times_s, [0, scenario.duration_s + scenario.operator.period_s])
    needed = slice(max(first - 1, 0), last + 1)
    return times_s[needed], measured.values[rows[needed]]


def _check_gaps(
    measured: Measured, times_s: Array, rows: Array, duration_s: float, remarks: Remarks
) -> None:
    """A few unevenly spaced rows are the corners of a curve, and have no gaps."""
    table, line, longest_s = measured.table, measured.timeline, measured.profile.max_gap_s
    if len(rows) < 2 or (len(rows) <= FEW_ROWS and not usual_step(times_s) and longest_s is None):
        return
    step_s = usual_step(times_s) or float(np.median(np.diff(times_s)))
    missing_s = np.diff(times_s) - step_s
    gaps = (missing_s > step_s / 2) & (times_s[1:] > 0) & (times_s[:-1] < duration_s)
    longest_s = max(SHORT_GAP_STEPS * step_s, SHORT_GAP_S) if longest_s is None else longest_s
    for at in np.flatnonzero(gaps & (missing_s > longest_s))[:1]:
        raise InputError(
            f"{table.place(rows[at])}: a gap: {missing_s[at]:g} s of values are missing after "
            f"{line.label(rows[at])}; to fill it with a straight line, "
            f"set max_gap_s = {np.ceil(missing_s[at]):.0f}"
        )
    if gaps.any():
        places = listed([line.label(row) for row in rows[:-1][gaps]], 3)
        remarks.warnings.append(
            f"{table.path.name}: a short gap is filled with a straight line after {places}"
        )


def scaled(actual: Measured, pattern: Array, network: Network, alone: bool) -> tuple[Series, Array]:
    """A series without values yet, and the scale of each column that puts the peak at the case's.

    Buses that the profile names share their own total in the case, or if `alone` the whole.
    """
    numbers = sorted(actual.profile.buses)
    if unknown := [number for number in numbers if number not in network.buses.number]:
        raise InputError(f"buses: the case has no bus {listed(unknown)} in service")
    named = np.array([network.bus_index(number) for number in numbers], int)
    peaks = [actual.values[:, :-1].sum(1).max()] * len(named) + [actual.values[:, -1].max()]
    if min(peaks) <= 0:
        raise InputError(
            f"{actual.table.path}: no value is above zero, so there is no peak to scale"
        )
    base = np.zeros_like(pattern) if alone and numbers else pattern.copy()
    column = np.full(len(pattern), len(named))
    total, own = (pattern if alone else pattern[named]).real.sum(), pattern[named]
    if numbers and not alone and total <= 0:
        raise InputError(f"buses: bus {listed(numbers)} has no load in the case to scale to")
    base[named] = total * np.divide(own, own.real, where=own.real != 0, out=np.ones_like(own))
    column[named] = np.arange(len(named))
    return Series(base, column, np.zeros(0), np.zeros((0, len(peaks)))), 1 / np.array(peaks)
