"""The buses, the branches and the DC links of an RTS-GMLC folder."""

from collections.abc import Iterator

import numpy as np

from gridloop.errors import InputError, suggestion
from gridloop.inputs.cases.elements import ISOLATED, PQ, PV, SLACK, Branch, Bus, Converter
from gridloop.inputs.rts.folder import Folder, whole_numbers, words
from gridloop.inputs.tables import Table

BASE_MVA = 100.0
V_MIN_PU, V_MAX_PU = 0.95, 1.05
KINDS = {"pq": PQ, "pv": PV, "ref": SLACK, "slack": SLACK, "isolated": ISOLATED}
OF_BUSES = "MW Load", "MVAR Load", "MW Shunt G", "MVAR Shunt B", "V Mag", "V Angle"
OF_BRANCHES = "R", "X", "B", "Cont Rating", "Tr Ratio"
OF_LINKS = "MW Load", "R Line", "V Mag kV"
ENDS = "From Bus", "To Bus"


def place(table: Table, row: int) -> str:
    """Say where a row is within the folder, as an element does."""
    return f"{table.path.name}, line {table.lines[row]}"


def _rows(table: Table, columns: tuple[str, ...]) -> Iterator[tuple[int, list[float]]]:
    return enumerate(np.column_stack([table.filled(name) for name in columns]).tolist())


def read_buses(folder: Folder) -> list[Bus]:
    table = folder.table("bus.csv", ("Bus ID", "Bus Type", "Area", *OF_BUSES))
    numbers, areas = whole_numbers(table, "Bus ID"), whole_numbers(table, "Area")
    kinds, buses = words(table, "Bus Type"), []
    for row, (p, q, g, b, v, angle_deg) in _rows(table, OF_BUSES):
        if (kind := KINDS.get(kinds[row].lower())) is None:
            hint = suggestion(kinds[row], ("PQ", "PV", "Ref"))
            raise InputError(f"{table.place(row)}: Bus Type {kinds[row]!r} is unknown; {hint}")
        state = complex(p, q), complex(g, b), v, angle_deg
        buses.append(
            Bus(place(table, row), numbers[row], kind, *state, V_MIN_PU, V_MAX_PU, areas[row])
        )
    return buses


def read_branches(folder: Folder) -> list[Branch]:
    table = folder.table("branch.csv", (*ENDS, *OF_BRANCHES))
    starts, ends = (whole_numbers(table, name) for name in ENDS)
    return [
        Branch(
            place(table, row),
            starts[row],
            ends[row],
            closed=True,
            impedance=complex(r, x),
            start_shunt=0.5j * b,
            end_shunt=0.5j * b,
            ratio=ratio or 1.0,
            rating=rating,
            has_ratio=ratio != 0,
        )
        for row, (r, x, b, rating, ratio) in _rows(table, OF_BRANCHES)
    ]


def read_converters(folder: Folder) -> list[Converter]:
    """Each link delivers its `MW Load`, and its sending end also takes the line's loss."""
    table = folder.optional_table("dc_branch.csv", (*ENDS, *OF_LINKS))
    if table is None:
        return []
    starts, ends = (whole_numbers(table, name) for name in ENDS)
    modes = words(table, "Control Mode") if table.has("Control Mode") else ["power"] * len(table)
    converters = []
    for row, (mw, ohms, kv) in _rows(table, OF_LINKS):
        if modes[row].lower() != "power":
            raise InputError(f"{table.place(row)}: Control Mode must be Power, not {modes[row]!r}")
        if kv <= 0:
            raise InputError(f"{table.place(row)}: V Mag kV must be positive, not {kv:g}")
        sender, receiver = (starts[row], ends[row]) if mw >= 0 else (ends[row], starts[row])
        loss_mw = ohms * (mw / kv) ** 2
        converters += [
            Converter(place(table, row), sender, complex(abs(mw) + loss_mw), estimate=False),
            Converter(place(table, row), receiver, complex(-abs(mw)), estimate=False),
        ]
    return converters
