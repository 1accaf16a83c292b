"""The time of each row of a profile, the rows that have none, and what a run is told of both."""

import math

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.profiles.counted import as_numbered
from gridloop.inputs.profiles.daylight_saving import Timeline, is_in_zone, skipped, timeline
from gridloop.inputs.profiles.first_edition import FirstEdition
from gridloop.inputs.profiles.stamps import Stamps
from gridloop.inputs.profiles.time_columns import TimeColumns
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Table


def read_times(
    table: Table, whole: Table, profile: Profile, taken: set[int], remarks: Remarks, edition: int
) -> tuple[Array, Timeline]:
    """Return the places of the rows that have a time, and those times.

    `whole` also has the rows without values, and those of other zones.
    """
    rows, stamps = _stamped(table, profile, taken, remarks, edition)
    if stamps.in_hours:
        stamps = as_numbered(stamps, _lowest(whole, stamps.columns[0]) == 1)
    line = timeline(stamps, profile.timezone)
    _describe(line, stamps, profile, table.path.name, remarks)
    if profile.timezone and line.absolute and stamps.offsets_s is None and stamps.steady_s is None:
        real = _outside_the_skipped_hour(table.keeping(rows), line, profile.timezone, remarks)
        rows, line = rows[real], line.keeping(real)
    return rows, line


def _lowest(table: Table, column: int) -> float:
    """Find a column's lowest number, among cells that may hold anything."""
    texts = table.texts(column)
    values = (numbers.parse(text, numbers.decimal_mark([text]) or ".") for text in texts)
    return min((v for v in values if v is not None and not math.isnan(v)), default=math.nan)


def _stamped(
    table: Table, profile: Profile, taken: set[int], remarks: Remarks, edition: int
) -> tuple[Array, Stamps]:
    """Rows that begin with a spreadsheet's error, such as #N/A, are left out if they must be."""
    reader = FirstEdition if edition == 1 else TimeColumns
    try:
        return np.arange(len(table)), reader(table, profile, taken, edition).stamps()
    except InputError:
        is_error = np.fromiter((text.startswith("#") for text in table.texts(0)), bool)
        if not 0 < is_error.sum() < len(table) - 1:
            raise
    lines, rows = listed(table.lines[is_error], 3), np.flatnonzero(~is_error)
    remarks.warnings.append(f"{table.path.name}: rows without a time are left out (line {lines})")
    return rows, reader(table.keeping(rows), profile, taken, edition).stamps()


def _outside_the_skipped_hour(table: Table, line: Timeline, zone: str, remarks: Remarks) -> Array:
    """Some publishers fill the hour that the clocks skip, so that all days have as many rows."""
    unreal = skipped(line.stamps.wall_s, zone)
    filler = unreal & np.isin(line.steady_s, line.steady_s[~unreal])
    for rows, fate in (filler, "left out"), (unreal & ~filler, "taken an hour later"):
        if rows.any():
            remarks.warnings.append(
                f"{table.path.name}: the rows in the hour that the clocks skip in {zone} are "
                f"{fate} (line {listed(table.lines[rows], 4)})"
            )
    return np.flatnonzero(~filler)


def _describe(
    line: Timeline, stamps: Stamps, profile: Profile, name: str, remarks: Remarks
) -> None:
    zone, assumed = profile.timezone, list(stamps.assumed)
    if stamps.elapsed:
        clock = "counted from the start of the run"
    elif stamps.offsets_s is not None:
        clock = "at its own offsets from UTC" if stamps.offsets_s.any() else "in UTC"
        if zone and not is_in_zone(line, zone):
            assumed.append(f"timezone = {zone!r} is not used, as the file's time is {clock}")
    else:
        clock = f"in {zone or 'local time, of no stated zone'}"
    end = "end" if stamps.ends else "start"
    notes = [f"the time is from column {stamps.source}, {clock}, and is the {end} of each interval"]
    if line.guessed_zone:
        notes.append(
            f"the clocks change for daylight saving, as in {line.guessed_zone}; "
            "the key `timezone` overrides that"
        )
    remarks.notes += [f"{name}: {note}" for note in notes]
    remarks.warnings += [f"{name}: {text}" for text in assumed]
