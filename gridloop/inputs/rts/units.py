"""The rows of an RTS-GMLC folder's gen.csv, each with its checked values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile

from gridloop.errors import InputError, suggestion
from gridloop.inputs.rts.folder import Folder, whole_numbers, words
from gridloop.inputs.rts.network import place
from gridloop.inputs.tables import Table

THERMAL = "CT", "CC", "STEAM", "NUCLEAR"
HYDRO = "HYDRO", "ROR"
SOURCES = {"PV": "solar", "RTPV": "solar", "CSP": "solar", "WIND": "wind", "STORAGE": "battery"}
KINDS = *THERMAL, *HYDRO, "SYNC_COND", *SOURCES

REQUIRED = "MW Inj", "MVAR Inj", "V Setpoint p.u.", "PMax MW", "PMin MW", "QMax MVAR", "QMin MVAR"
OPTIONAL = (
    *("Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min", "Start Heat Cold MBTU"),
    *("Non Fuel Start Cost $", "Inertia MJ/MW", "Base MVA", "Storage Roundtrip Efficiency"),
)
OF_COSTS = "Fuel Price $/MMBTU", "Output_pct_0", "HR_avg_0"
LEAST_MW, MOST_MW = 1e-3, 1e6


@dataclass(frozen=True)
class Unit:
    """`values` go by their columns' names, and lack those that the row leaves empty.

    `place` says where the row is within the folder, and `full_place` also where that is.
    """

    number: int
    uid: str
    name: str
    kind: str
    bus: int
    values: dict[str, float]
    place: str
    full_place: str

    @property
    def is_inverter(self) -> bool:
        return self.kind in SOURCES

    @property
    def has_weather(self) -> bool:
        return self.is_inverter and self.kind != "STORAGE"

    @property
    def heat_rates(self) -> list[tuple[float, float]]:
        """Give the points of its curve: the share of Pmax, and the heat rate up to it."""
        points = takewhile(lambda k: f"Output_pct_{k}" in self.values, count())
        return [(self.values[f"Output_pct_{k}"], self.values[_heat_rate(k)]) for k in points]


def _heat_rate(point: int) -> str:
    return f"HR_incr_{point}" if point else "HR_avg_0"


def read_units(folder: Folder) -> tuple[list[Unit], list[str]]:
    """Read the units, and list the optional columns that their file lacks."""
    table = folder.table("gen.csv", ("GEN UID", "Bus ID", "Unit Type", *REQUIRED, *OF_COSTS))
    uids, kinds = words(table, "GEN UID"), words(table, "Unit Type")
    names = words(table, "Gen ID") if table.has("Gen ID") else [""] * len(table)
    buses, columns = whole_numbers(table, "Bus ID"), _columns(table)
    units, problems, seen = [], [], set()
    for row, uid in enumerate(uids):
        values = {name: c[row] for name, c in columns.items() if not math.isnan(c[row])}
        where = place(table, row), table.place(row)
        unit = Unit(row + 1, uid, names[row], kinds[row].upper(), buses[row], values, *where)
        causes = list(_problems(unit))
        if not uid or uid in seen:
            causes.append(f"GEN UID {uid!r} is used twice" if uid else "no value for 'GEN UID'")
        problems += [f"{unit.full_place}: {cause}" for cause in causes]
        units.append(unit)
        seen.add(uid)
    if problems:
        raise InputError(*problems)
    return units, [name for name in (*OPTIONAL, "VOM") if name not in columns]


def _columns(table: Table) -> dict[str, list[float]]:
    points = takewhile(lambda k: table.has(f"Output_pct_{k}"), count(1))
    of_curves = [name for k in points for name in (f"Output_pct_{k}", _heat_rate(k))]
    present = [name for name in (*OPTIONAL, "VOM") if table.has(name)]
    columns = {name: table.filled(name).tolist() for name in REQUIRED}
    return columns | {n: table.numbers(n).tolist() for n in (*OF_COSTS, *of_curves, *present)}


def _problems(unit: Unit) -> Iterator[str]:
    values = unit.values
    if unit.kind not in KINDS:
        yield f"Unit Type {unit.kind!r} is unknown; {suggestion(unit.kind, KINDS)}"
    for name in OPTIONAL:
        if values.get(name, 0) < 0:
            yield f"{name} must be zero or more, not {values[name]:g}"
    if unit.kind != "SYNC_COND" and not LEAST_MW <= values["PMax MW"] <= MOST_MW:
        yield f"PMax MW must be between {LEAST_MW:g} and {MOST_MW:,.0f}, not {values['PMax MW']:g}"
    if values["QMin MVAR"] > values["QMax MVAR"]:
        yield "QMin MVAR is above QMax MVAR"
    efficiency = values.get("Storage Roundtrip Efficiency", 0)
    if unit.kind == "STORAGE" and efficiency and not 1 < efficiency <= 100:
        yield f"Storage Roundtrip Efficiency is in percent, so it cannot be {efficiency:g}"
    if unit.kind in THERMAL:
        yield from _problems_of_costs(unit)


def _problems_of_costs(unit: Unit) -> Iterator[str]:
    points = [int(name.rpartition("_")[2]) for name in unit.values if name.startswith("Output_")]
    span = range(max(points, default=0) + 1)
    needed = OF_COSTS[0], *(name for k in span for name in (f"Output_pct_{k}", _heat_rate(k)))
    if missing := [name for name in needed if name not in unit.values]:
        yield f"no value for {', '.join(map(repr, missing))}"
        return
    shares = [share for share, _ in unit.heat_rates]
    if shares != sorted(set(shares)) or shares[0] < 0 or not 0 < shares[-1] <= 1.001:
        found = ", ".join(f"{share:g}" for share in shares)
        yield f"the Output_pct columns must rise within 0 and 1, but are {found}"
