"""Measured delays of a link, from a table with a row for each probe or from ping's output."""

import re
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs.column_names import Cell, fold, in_words, text_of
from gridloop.inputs.numbers import MISSING
from gridloop.inputs.ping import read_ping
from gridloop.inputs.probe_numbers import probe_places
from gridloop.inputs.profiles.time_columns import TimeColumns
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.links import Trace
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.scenario.values import YEAR_S
from gridloop.inputs.tables import Table, naming_the_file, read_table

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
LONG_UNITS = {"": "s", "m": "ms", "milli": "ms", "u": "us", "micro": "us", "n": "ns", "nano": "ns"}
SUMMARY = re.compile(r"(total|sum|summe|gesamt|mean|average|avg|median|min|max):?")
TIMED_ROWS = 10_000  # so many show how often a table's probes were sent


def read_trace(trace: Trace, remarks: Remarks, edition: int) -> Array:
    """The delays in seconds, with NaN for a loss."""
    path = Path(trace.file)
    with naming_the_file(path):
        try:
            names = [trace.column]
            table = read_table(path, names, values=names, near=True, edition=edition)
            if edition >= 3:  # edition 2 took every row for a probe
                table = _only_probes(table, trace, remarks)
            delays_s = _delays(table, trace, remarks)
        except InputError:
            if (pinged_s := _pinged(path, remarks)) is None:
                raise
            return pinged_s
        remarks.warnings += table.warnings
        if len(table.header) == 1:
            # An empty cell is then an empty line, which the reader passes over.
            skipped = np.searchsorted(table.passed_over, table.lines) if table.passed_over else 0
            return _spread(delays_s, table.lines - skipped)
        # Before edition 3, a probe without a row was not lost.
        places = probe_places(table, table.index(trace.column), remarks) if edition >= 3 else None
        _check_the_pace(table, trace, np.arange(TIMED_ROWS) if places is None else places, remarks)
        return delays_s if places is None else _spread(delays_s, places)


def _pinged(path: Path, remarks: Remarks) -> Array | None:
    try:
        pinged = read_ping(path)
    except InputError:  # what the reader of tables has to say is more to the point
        return None
    if pinged is None:
        return None
    trips_ms = pinged.trips_ms
    remarks.warnings.append(
        f"{path.name}: this is read as ping's output, with {np.isnan(trips_ms).sum()} of "
        f"{len(trips_ms)} probes lost; each delay is a whole round trip"
    )
    if pinged.hides_losses:
        remarks.warnings.append(
            f"{path.name}: it has several calls of ping without their statistics, so probes that "
            "were lost at the end of a call are not counted"
        )
    return trips_ms * UNITS_S["ms"]


def _only_probes(table: Table, trace: Trace, remarks: Remarks) -> Table:
    """Leave out a row of units below the header, and rows of totals or means at the end."""
    delay = table.index(trace.column)

    def has_digit(row: int, but: int | None = None) -> bool:
        cells = (cell for column, cell in enumerate(table.row(row)) if column != but)
        return any(re.search(r"\d", text_of(cell)) for cell in cells)

    first, end = 0, len(table)
    if end > 1 and not has_digit(0) and has_digit(1, but=delay):
        first = int(any(text_of(cell).lower() not in MISSING for cell in table.row(0)))
    while end > first + 1 and SUMMARY.fullmatch(fold(table.row(end - 1)[0])):
        end -= 1
    if (first, end) == (0, len(table)):
        return table
    lines = listed([*table.lines[:first], *table.lines[end:]])
    remarks.warnings.append(
        f"{table.path.name}: rows that are no probes are left out (line {lines})"
    )
    return table.keeping(np.arange(first, end))


def _named_unit(name: Cell) -> str | None:
    """Find the unit in which a name ends, as in delay_ms, "RTT (msec)" or latencyMs."""
    for spelling in fold(name), in_words(name):
        last = "".join(re.findall(r"[a-z]+(?=\W*$)", spelling[-30:].replace("\u03bc", "u")))
        if last in UNITS_S:
            return last
        if long := re.fullmatch(r"(.*?)sec(ond)?s?|(milli|micro|nano)s", last):
            return LONG_UNITS.get(long[1] or long[3] or "")
    return None


def _delays(table: Table, trace: Trace, remarks: Remarks) -> Array:
    name = text_of(table.header[table.index(trace.column)])
    named = _named_unit(name)
    if not (unit := trace.unit or named):
        cause = f'the name of column {name!r} does not end in a unit; add one, as in unit = "ms"'
        raise InputError(f"{table.path}: {cause}")
    if named and named != unit:
        remarks.warnings.append(
            f"{table.path.name}: column {name!r} is read in {unit}, as the key `unit` says"
        )
    delays_s = table.numbers(trace.column)
    delays_s *= UNITS_S[unit]
    if (row := first_where((delays_s < 0) | (delays_s > YEAR_S))) is not None:
        cause = f"{delays_s[row]:g} s is no delay; leave the cell of a lost message empty"
        raise InputError(f"{table.place(row)}: {cause}")
    if np.isnan(delays_s).all():
        raise InputError(f"{table.path}: column {name!r} has no values")
    return delays_s


def _spread(delays_s: Array, places: Array) -> Array:
    """Put each delay in its place, with a loss in any other. Of two in one, the shorter counts."""
    if (places[1:] > places[:-1]).all() and places[-1] - places[0] < len(places):
        return delays_s
    with_gaps = np.full(np.ptp(places) + 1, np.nan)
    np.fmin.at(with_gaps, places - places.min(), delays_s)
    return with_gaps


def _check_the_pace(table: Table, trace: Trace, places: Array, remarks: Remarks) -> None:
    """Warn where the table's own times do not step by `every_s`, as its rows are taken to."""
    head = table.keeping(np.arange(min(len(table), TIMED_ROWS)))
    try:
        profile = Profile(file=trace.file)
        stamps = TimeColumns(head, profile, {table.index(trace.column)}).stamps()
    except InputError:
        return
    probes = np.diff(places[: len(head)])
    steps_s = np.diff(stamps.wall_s)[probes > 0] / probes[probes > 0]
    if not len(steps_s) or (usual_s := np.quantile(steps_s, 0.5, method="lower")) <= 0:
        return
    name = table.path.name
    if not 0.8 < usual_s / trace.every_s < 1.25:
        remarks.warnings.append(
            f"{name}: its probes are {usual_s:.3g} s apart by column {stamps.source}, but each "
            f"holds for every_s = {trace.every_s:g}"
        )
    if (row := first_where(steps_s > 1.75 * usual_s)) is not None:
        remarks.warnings.append(
            f"{name}: column {stamps.source} skips after line {head.lines[:-1][probes > 0][row]}, "
            "but no loss is added there; give each lost probe a row with an empty delay"
        )
