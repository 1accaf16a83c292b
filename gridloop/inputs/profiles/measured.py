"""A measured or forecast profile: its file's values and times, and its scale."""

import re
from dataclasses import dataclass
from functools import reduce
from itertools import compress
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.editions import EDITION
from gridloop.inputs.profiles.dated_rows import is_date
from gridloop.inputs.profiles.daylight_saving import Timeline
from gridloop.inputs.profiles.intervals import FEW_ROWS, lengths, usual_step
from gridloop.inputs.profiles.row_times import read_times
from gridloop.inputs.profiles.selection import check_repeats, selected
from gridloop.inputs.profiles.stamps import HOUR_S
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Columns, Profile
from gridloop.inputs.table_layout import has_number
from gridloop.inputs.tables import Cell, Table, naming_the_file, read_table, text_of

ENERGY = re.compile(r"[kmgt]wh(?![a-z])", re.IGNORECASE)
# Editions 1 and 2 missed the unit in LoadMWh and in load_mwh_total.
ENERGY_AS_A_WORD = re.compile(r"(?<![a-z])[kmgt]wh\b", re.IGNORECASE)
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
    """Read the values and the times of a profile's file, by the rules of that edition."""
    of_profile = Remarks()
    with naming_the_file(Path(profile.file)):
        measured = _read(profile, of_profile, edition)
    # Several zones, or an actual and its forecast, may share a file and all that is said of it.
    remarks.notes += [text for text in dict.fromkeys(of_profile.notes) if text not in remarks.notes]
    remarks.warnings += [w for w in dict.fromkeys(of_profile.warnings) if w not in remarks.warnings]
    return measured


def _read(profile: Profile, remarks: Remarks, edition: int) -> Measured:
    sums = [_names(profile.buses[bus]) for bus in sorted(profile.buses)]
    sums.append(_names(profile.column) or [name for summed in sums for name in summed])
    names = list(dict.fromkeys(name for summed in sums for name in summed))
    table = _table(profile, names, remarks, edition)
    if not names:
        raise InputError(
            f"{table.path}: set `column`; the columns are {listed([*map(repr, table.header)], 50)}"
        )
    taken = {table.index(name) for name in (*names, *profile.where)}
    zones = selected(table, profile.where)
    whole = table
    table, edges = table.keeping(np.concatenate(zones)), np.cumsum([len(rows) for rows in zones])
    numbers = np.column_stack([table.numbers(n, profile.decimal, DECIMAL_HINT) for n in names])
    energy = ENERGY if edition >= 3 else ENERGY_AS_A_WORD
    is_energy = [bool(energy.search(str(table.header[table.index(name)]))) for name in names]

    parts = []
    for rows in np.split(np.arange(len(numbers)), edges[:-1]):
        has_values = _with_values(table.keeping(rows), numbers[rows], names, remarks)
        holes, rows = table.lines[rows[~has_values]], rows[has_values]
        kept, line = read_times(table.keeping(rows), whole, profile, taken, remarks, edition)
        rows = rows[kept]
        subset = table.keeping(rows)
        _warn_of_holes_in_a_curve(subset, line, holes, remarks)
        power = _as_power(numbers[rows], is_energy, line, edition)
        values = np.column_stack([power[:, [*map(names.index, group)]].sum(1) for group in sums])
        check_repeats(subset, line, values, taken)
        parts.append(Measured(profile, subset, line, values))
    return _summed(parts, remarks)


def _as_power(numbers: Array, is_energy: list[bool], line: Timeline, edition: int) -> Array:
    """Turn the energy in each interval into power, so that files of different resolutions agree."""
    if not any(is_energy):
        return numbers
    hours = lengths(line.steady_s)[:, None] / HOUR_S
    if edition == 1:  # it gave all rows one length
        hours[:] = usual_step(line.steady_s) / HOUR_S
    return numbers / np.where(np.logical_and(is_energy, hours > 0), hours, 1)


def _table(profile: Profile, names: list[str], remarks: Remarks, edition: int) -> Table:
    wanted, path = [*names, *_names(profile.time), *profile.where], Path(profile.file)
    table = read_table(
        path,
        wanted,
        profile.encoding,
        profile.sheet,
        _is_data,
        values=names,
        near=True,
        edition=edition,
    )
    remarks.warnings += table.warnings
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


def _warn_of_holes_in_a_curve(table: Table, line: Timeline, holes: Array, remarks: Remarks) -> None:
    """A few uneven rows have no gaps to warn of, so this names their lines without values."""
    inside = holes[(holes > table.lines[0]) & (holes < table.lines[-1])]
    if len(inside) and len(table) <= FEW_ROWS and not usual_step(line.steady_s):
        remarks.warnings.append(
            f"{table.path.name}: rows without a value are left out (line {listed(inside, 3)})"
        )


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
    rows = [np.intersect1d(stamps, common, return_indices=True)[1] for stamps in times]
    values = np.sum([part.values[shared] for part, shared in zip(parts, rows, strict=True)], 0)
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
    total, at_buses = (pattern if alone else pattern[named]).real.sum(), pattern[named]
    if numbers and not alone and total <= 0:
        raise InputError(f"buses: bus {listed(numbers)} has no load in the case to scale to")
    base[named] = total * np.divide(
        at_buses, at_buses.real, where=at_buses.real != 0, out=np.ones_like(at_buses)
    )
    column[named] = np.arange(len(named))
    return Series(base, column, np.zeros(0), np.zeros((0, len(peaks)))), 1 / np.array(peaks)
