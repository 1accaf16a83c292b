"""Measured delays of a link, from a table with a row for each probe."""

import re
from pathlib import Path

import numpy as np

from gridloop.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import YEAR_S, Trace
from gridloop.inputs.tables import fold, read_table, text_of

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def read_trace(trace: Trace, remarks: Remarks, edition: int) -> Array:
    """The delays in seconds, with NaN for a loss."""
    table = read_table(Path(trace.file), [trace.column], values=[trace.column], edition=edition)
    remarks.warnings += table.warnings
    name = text_of(table.header[table.index(trace.column)])
    named = re.search(rf"(?:^|[^a-z])({'|'.join(UNITS_S)})\W*$", fold(name).replace("\u03bc", "u"))
    if not (unit := trace.unit or (named and named[1])):
        cause = f'the name of column {name!r} does not end in a unit; add one, as in unit = "ms"'
        raise InputError(f"{table.path}: {cause}")
    delays_s = table.numbers(trace.column) * UNITS_S[unit]
    if (row := first_where((delays_s < 0) | (delays_s > YEAR_S))) is not None:
        cause = f"{delays_s[row]:g} s is no delay; leave the cell of a lost message empty"
        raise InputError(f"{table.place(row)}: {cause}")
    if np.isnan(delays_s).all():
        raise InputError(f"{table.path}: column {name!r} has no values")
    if len(table.header) > 1:
        return delays_s
    # In a table of one column, an empty cell is an empty line, which the reader passes over.
    places = table.lines - np.searchsorted(table.passed_over, table.lines)
    places -= places[0]
    with_gaps = np.full(places[-1] + 1, np.nan)
    with_gaps[places] = delays_s
    return with_gaps
