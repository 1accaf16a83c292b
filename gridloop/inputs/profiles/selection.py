"""Files with a row for each zone and time: `where`, and what to say of a time that comes twice."""

from datetime import datetime, timedelta

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs import numbers
from gridloop.inputs.profiles.daylight_saving import Timeline
from gridloop.inputs.profiles.stamps import DAY_S
from gridloop.inputs.remarks import listed
from gridloop.inputs.tables import Table, fold

SUNDAY = 6


def selected(table: Table, where: dict[str, object]) -> list[Array]:
    """The rows that `where` keeps, in a group for each combination of its values."""
    if not where:
        return [np.arange(len(table))]
    keep, columns = np.ones(len(table), bool), []
    for name, given in where.items():
        index, wanted = table.index(name), _wanted(name, given)
        folded = [*map(fold, table.each(index))]
        if absent := [wanted[value] for value in wanted if value not in folded]:
            present = listed([repr(text) for text in dict.fromkeys(table.texts(index))], 30)
            raise InputError(
                f"{table.path}: where: column {name!r} has no {absent[0]!r}, only {present}"
            )
        keep &= [cell in wanted for cell in folded]
        columns.append(folded)
    if not keep.any():
        raise InputError(f"{table.path}: where: no row has all of these values")
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in np.flatnonzero(keep).tolist():
        groups.setdefault(tuple(column[row] for column in columns), []).append(row)
    return [np.array(rows) for rows in groups.values()]


def _wanted(name: str, given: object) -> dict[str, object]:
    values = given if isinstance(given, list) else [given]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        raise InputError(f"where.{name}: must be a text or a number, or a list of them")
    return {fold(v if isinstance(v, float) else str(v)): v for v in values}


def check_repeats(table: Table, line: Timeline, values: Array, taken: set[int]) -> None:
    """Raises InputError, with the likely cause, if two rows give different values for one time."""
    _, first, which = np.unique(line.steady_s, return_index=True, return_inverse=True)
    if (row := first_where((values != values[first[which]]).any(1))) is not None:
        other = first[which[row]]
        raise InputError(
            f"{table.place(row)}: {line.label(row)} is also in line {table.lines[other]}, "
            f"with another value; {_cause(table, line, taken, row, other)}"
        )


def _cause(table: Table, line: Timeline, taken: set[int], row: int, other: int) -> str:
    rows, times = len(table), len(np.unique(line.steady_s))
    telling = [
        column
        for column, cell in enumerate(table.row(row))
        if column not in taken and cell != table.row(other)[column]
    ]
    if telling and times <= 0.6 * rows:
        distinct = {i: list(dict.fromkeys(table.texts(i))) for i in telling}
        words = [i for i in telling if numbers.parse(distinct[i][0], ".") is None]
        column = min(words or telling, key=lambda i: len(distinct[i]))
        name, values = str(table.header[column]), distinct[column]
        if not words and not line.stamps.elapsed and not (line.stamps.wall_s % DAY_S).any():
            columns = f"{line.stamps.source}, {name!r}".replace(" and ", ", ")
            return f"if column {name!r} numbers the periods of a day, set time = [{columns}]"
        return (
            f"there is a row for each {name!r}: {listed(values, 30)}. Choose those to sum, as in "
            f'where = {{ "{name}" = ["{values[0]}"] }}'
        )
    if times <= 0.6 * rows:
        return (
            "most times come twice: is there a second table, or a 12-hour clock without AM and PM?"
        )
    if not (line.stamps.elapsed or line.absolute) and _clocks_may_change(line.moment(row)):
        return "if the clocks went back, set timezone, and otherwise remove one"
    return "remove one"


def _clocks_may_change(moment: datetime) -> bool:
    return (moment + timedelta(hours=1)).weekday() == SUNDAY and (moment.hour + 1) % 24 <= 4
