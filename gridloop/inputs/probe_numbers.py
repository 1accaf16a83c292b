"""Where each row of a trace belongs, by a column that numbers the probes."""

import re

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs import limits
from gridloop.inputs.column_names import fold, text_of
from gridloop.inputs.ping import unwrapped
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.tables import Table

PROBE_NUMBER = re.compile(
    r"(icmp|probe|packet|pkt|ping|msg|message)?seq(uence)?(n[or]|num(ber)?|id|index)?"
    r"|(probe|ping)(n[or]|num(ber)?|index)?"
)
# These may as well name a device, or count all the packets of a capture.
OTHER_NUMBER = re.compile(r"(probe|packet|pkt)(n[or]|num(ber)?|id|index)?")


def probe_places(table: Table, delay_column: int, remarks: Remarks) -> Array | None:
    """Place each row among the probes, or return None if the rows are the probes as they stand."""
    titles = [text_of(cell) for i, cell in enumerate(table.header) if i != delay_column]
    names = {title: re.sub(r"[^a-z]", "", fold(title)) for title in titles}
    sure = [title for title in titles if PROBE_NUMBER.fullmatch(names[title])]
    doubtful = [title for title in titles if OTHER_NUMBER.fullmatch(names[title])]
    if not (title := next(iter(sure + doubtful), None)):
        return None
    try:
        numbers = table.numbers(title)
    except InputError:
        numbers = None
    if numbers is not None and _step_evenly(numbers):
        return None
    file, places = table.path.name, None if numbers is None else _places(numbers)
    if places is None or not sure:
        if sure or (places is not None and _missing(places)):
            remarks.warnings.append(
                f"{file}: column {title!r} is not taken to number the probes, so no loss is added "
                "where it skips; give each lost probe a row with an empty delay"
            )
        return None
    if is_reversed := places[0] > places[-1]:
        remarks.warnings.append(f"{file}: by column {title!r}, its last row is the first probe")
    if missing := _missing(places):
        remarks.warnings.append(
            f"{file}: by their numbers, {missing} of {np.ptp(places) + 1} probes have no row; "
            "they are taken as lost"
        )
    return places if missing or is_reversed else None


def _missing(places: Array) -> int:
    return int(np.ptp(places)) + 1 - len(np.unique(places))


def _step_evenly(numbers: Array) -> bool:
    """Tell whether the rows are all the probes in their order, or a regular sample of them."""
    rows = np.flatnonzero(~np.isnan(numbers))
    steps = np.diff(unwrapped(numbers[rows])) / np.diff(rows)
    return len(rows) < 2 or (not np.ptp(steps) and steps[0] != -1)


def _places(numbers: Array) -> Array | None:
    """Place the rows of a table that has either its oldest or its newest probe first."""
    if np.sign(np.diff(numbers[~np.isnan(numbers)])).sum() >= 0:
        return _rising_places(numbers)
    places = _rising_places(numbers[::-1])
    return None if places is None else places[::-1]


def _rising_places(numbers: Array) -> Array | None:
    """Numbers are of one series of probes if they usually step by 1, and seldom repeat.

    A row without a number is the probe after that of the row before.
    """
    rows = np.flatnonzero(~np.isnan(numbers))
    known, apart = numbers[rows], np.diff(rows)
    steps = np.diff(unwrapped(known))
    if (known % 1).any() or (steps <= 0).mean() > 1 / 3 or (steps <= apart)[steps > 0].mean() < 0.5:
        return None
    steps[(steps < 0) & (known[1:] <= 1)] = 1  # a second call of ping numbers its probes anew
    skips = np.zeros(len(numbers))
    skips[rows[1:]] = np.where(steps > 0, np.maximum(steps, apart), steps) - apart
    places = np.arange(len(numbers)) + np.cumsum(skips)
    return places.astype(int) if np.ptp(places) < limits.TABLE_ROWS else None
