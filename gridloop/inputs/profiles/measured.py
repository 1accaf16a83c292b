"""A measured or forecast profile: its file's values and times, and its scale."""

import re
from dataclasses import dataclass
from functools import reduce
from itertools import compress
from pathlib import Path

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.editions import EDITION
from gridloop.inputs.profiles.daylight_saving import Timeline, timeline
from gridloop.inputs.profiles.intervals import lengths
from gridloop.inputs.profiles.selection import check_repeats, selected
from gridloop.inputs.profiles.stamps import HOUR_S
from gridloop.inputs.profiles.time_columns import is_date, read_stamps
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Columns, Profile
from gridloop.inputs.table_layout import has_number
from gridloop.inputs.tables import Cell, Table, read_table, text_of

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


def read_profile(profile: Profile, remarks: Remarks, edition: int = EDITION) -> Measured:
    path = Path(profile.file)
    sums = [_names(profile.buses[bus]) for bus in sorted(profile.buses)]
    sums.append(_names(profile.column) or [name for own in sums for name in own])
    names = list(dict.fromkeys(name for own in sums for name in own))
    table = _table(profile, names, remarks, edition)
    if not names:
        raise InputError(
            f"{path}: set `column`; the columns are {listed([*map(repr, table.header)], 50)}"
        )
    taken = {table.index(name) for name in (*names, *profile.where)}
    zones = selected(table, profile.where)
    table, edges = table.keeping(np.concatenate(zones)), np.cumsum([len(rows) for rows in zones])
    numbers = np.column_stack([table.numbers(n, profile.decimal, DECIMAL_HINT) for n in names])
    is_energy = [bool(ENERGY.search(str(table.header[table.index(name)]))) for name in names]

    parts = []
    for rows in np.split(np.arange(len(numbers)), edges[:-1]):
        rows = rows[_with_values(table.keeping(rows), numbers[rows], names, remarks)]
        own = table.keeping(rows)
        line = timeline(read_stamps(own, profile, taken), profile.timezone)
        # Energy in each interval becomes power, so that files of different resolutions agree.
        hours = lengths(line.steady_s)[:, None] / HOUR_S
        power = numbers[rows] / np.where(np.logical_and(is_energy, hours > 0), hours, 1)
        values = np.column_stack([power[:, [*map(names.index, group)]].sum(1) for group in sums])
        check_repeats(own, line, values, taken)
        parts.append(Measured(profile, own, line, values))
    _note_the_time(parts[0], remarks)
    return _summed(parts, remarks)


def _table(profile: Profile, names: list[str], remarks: Remarks, edition: int) -> Table:
    wanted, path = [*names, *_names(profile.time), *profile.where], Path(profile.file)
    table = read_table(
        path, wanted, profile.encoding, profile.sheet, _is_data, values=names, edition=edition
    )
    remarks.warnings += [warning for warning in table.warnings if warning not in remarks.warnings]
    if len(table) > 1 and not any(re.search(r"\d", str(cell)) for cell in table.row(0)):
        return table.keeping(np.arange(1, len(table)))  # without a row of units
    return table


def _is_data(cells: list[Cell]) -> bool:
    return has_number(cells[::-1]) or any(is_date(text_of(cell)) for cell in cells)


def _with_values(table: Table, numbers: Array, names: list[str], remarks: Remarks) -> Array:
    """Whether each row has a value in every column."""
    if empty := list(compress(names, np.isnan(numbers).all(0))):
        raise InputError(*(f"{table.path}: column {name!r} has no values" for name in empty))
    keep = ~np.isnan(numbers).any(1)
    if keep.sum() < 2:
        raise InputError(f"{table.path}: a profile needs at least two rows with values")
    if not keep[0]:
        first = table.lines[keep.argmax()]
        remarks.warnings.append(
            f"{table.path.name}: values are missing before line {first}, so it starts there"
        )
    return keep


def _note_the_time(measured: Measured, remarks: Remarks) -> None:
    line, stamps, name = measured.timeline, measured.timeline.stamps, measured.table.path.name
    if stamps.elapsed:
        clock = "counted from the start of the run"
    elif stamps.offsets_s is not None:
        clock = "at its own offsets from UTC" if stamps.offsets_s.any() else "in UTC"
    else:
        clock = f"in {measured.profile.timezone or 'local time, of no stated zone'}"
    end = "end" if stamps.ends else "start"
    notes = [f"the time is from column {stamps.source}, {clock}, and is the {end} of each interval"]
    if line.guessed_zone:
        notes.append(
            f"the clocks change for daylight saving, as in {line.guessed_zone}; "
            "the key `timezone` overrides that"
        )
    remarks.notes += [f"{name}: {note}" for note in notes if f"{name}: {note}" not in remarks.notes]


def _summed(parts: list[Measured], remarks: Remarks) -> Measured:
    """The sum of several zones, at the times that all of them have."""
    first, times = parts[0], [part.timeline.steady_s for part in parts]
    if len(parts) == 1:
        return first
    common = reduce(np.intersect1d, times)
    if len(common) < 2:
        raise InputError(f"{first.table.path}: where: these values have no times in common")
    if lacking := len(reduce(np.union1d, times)) - len(common):
        remarks.warnings.append(
            f"{first.table.path.name}: {lacking} of its times lack one of the values of `where`, "
            "and are left out"
        )
    rows = [np.intersect1d(own, common, return_indices=True)[1] for own in times]
    values = np.sum([part.values[own] for part, own in zip(parts, rows, strict=True)], 0)
    table, line = first.table.keeping(rows[0]), first.timeline.keeping(rows[0])
    return Measured(first.profile, table, line, values)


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
