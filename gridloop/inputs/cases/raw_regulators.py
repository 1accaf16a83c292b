"""The transformers and the switched shunts that a RAW file sets to regulate."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from gridloop.grid.regulators import Quantity
from gridloop.inputs.cases.elements import Control
from gridloop.inputs.cases.raw_sections import Record, Sections
from gridloop.inputs.cases.raw_transformers import Transformers
from gridloop.inputs.remarks import Remarks, listed

BY_COD: dict[float, Quantity] = {
    1: "voltage",
    2: "reactive power",
    3: "active power",
    5: "active power",
}
DISCRETE, CONTINUOUS = 1, 2  # a switched shunt's MODSW
CONTINUOUS_STEPS, MOST_POSITIONS = 32, 9999


def regulating_windings(sections: Sections) -> Iterator[tuple[Record, int]]:
    for record in sections["transformer"]:
        for k in range(3 if record.bus("K", 0) else 1):
            if record.number("STAT", 1) and record.part(k + 1, "winding").number("COD") > 0:
                yield record, k


def regulating_shunts(sections: Sections) -> list[Record]:
    return [r for r in sections["switched shunt"] if r.number("STAT", 1) and r.number("MODSW", 1)]


def read_controls(
    sections: Sections, transformers: Transformers, remarks: Remarks
) -> list[Control]:
    found = [
        *((r, _tap_changer(r, k, transformers)) for r, k in regulating_windings(sections)),
        *((r, _shunt(r)) for r in regulating_shunts(sections)),
    ]
    if fixed := [record for record, control in found if control is None]:
        remarks.warnings.append(
            f"{fixed[0].path.name}, line {listed([r.line.number for r in fixed])}: the transformer "
            "or shunt stays as it is, because it names no bus, has no range, or follows a DC link "
            "or another device"
        )
    return [control for _, control in found if control]


def _tap_changer(record: Record, k: int, transformers: Transformers) -> Control | None:
    fields, winding = record.part(k + 1, "winding"), transformers.winding(record, k, Remarks())
    if not (quantity := BY_COD.get(fields.number("COD"))):
        return None
    shifts = quantity == "active power"
    ends = [fields.number("RMI", 0.9), fields.number("RMA", 1.1)]
    if not shifts:
        given = (fields.text("RMI"), fields.text("RMA"))
        pairs = zip(ends, given, strict=True)
        ends = [transformers.in_pu(record, k, end) if text else end for end, text in pairs]
    count = min(int(fields.number("NTP", 33)), MOST_POSITIONS)
    bus = fields.bus("CONT", 0) if quantity == "voltage" else winding.bus
    if not bus or count < 2 or ends[0] == ends[1] or (not shifts and min(ends) <= 0):
        return None
    stored = winding.shift_deg if shifts else winding.ratio
    settings = _with_stored(np.linspace(min(ends), max(ends), count).tolist(), stored)
    # More turns raise the voltage on the winding's own side, where a minus sign puts a further bus.
    is_further = bus not in (record.bus(end, 0) for end in "IJK")
    is_on_own_side = bus == winding.bus or (is_further and fields.number("CONT") < 0)
    if not (quantity == "voltage" and is_on_own_side):
        settings.reverse()
    moves = ((winding.ratio, s) if shifts else (s, winding.shift_deg) for s in settings)
    return Control(
        record.place,
        quantity,
        bus,
        tuple(sorted((fields.number("VMI", 0.9), fields.number("VMA", 1.1)))),
        settings,
        settings.index(stored),
        branches=[transformers.moved(record, k, *move) for move in moves],
    )


def _shunt(record: Record) -> Control | None:
    """Its reactors are switched on in the order of their blocks, and so are its capacitors."""
    values, width = record.numbers_after("BINIT"), 3 if record.revision >= 35 else 2
    steps: list[float] = []
    for at in range(0, len(values) - width + 1, width):
        *status, count, mvar = values[at : at + width]
        if count <= 0 or not mvar:
            break
        steps += [mvar] * min(int(count), MOST_POSITIONS) * all(status)
    mode = record.number("MODSW", 1)
    if mode not in (DISCRETE, CONTINUOUS) or not steps:
        return None
    reactors, capacitors = [b for b in steps if b < 0], [b for b in steps if b > 0]
    levels = sorted([*accumulate(reactors), 0.0, *accumulate(capacitors)])
    if mode == CONTINUOUS:
        levels = np.linspace(levels[0], levels[-1], CONTINUOUS_STEPS + 1).tolist()
    levels = _with_stored(levels, stored := record.number("BINIT"))
    band = tuple(sorted((record.number("VSWLO", 1), record.number("VSWHI", 1))))
    bus = record.bus("SWREM", 0) or record.bus()
    return Control(record.place, "voltage", bus, band, levels, levels.index(stored), record.bus())


def _with_stored(settings: list[float], stored: float) -> list[float]:
    """The stored setting replaces the one that it was rounded from, or else is one more."""
    near = 0.1 * np.diff(settings).min()
    return sorted([stored, *(setting for setting in settings if abs(setting - stored) > near)])
