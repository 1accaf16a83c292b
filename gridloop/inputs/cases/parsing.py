"""MATPOWER and PSS/E RAW files, through powerio, as tables in MATPOWER's layout.

powerio's own `to_ppc` drops line shunts and three-winding transformers, and counts loads that are
switched off, so the tables are built here from its elements.
"""

import cmath
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import powerio

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.models.machines import NO_LIMIT_MVA
from gridloop.inputs.cases.building import ISOLATED
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.text import read_text

FORMATS = {".m": "matpower", ".raw": "psse"}
BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": ISOLATED}
WITHOUT_EFFECT = re.compile(r"PSS/E (OWNER|ZONE|AREA|INTER-AREA|MULTI-SECTION|SUBSTATION)")
DIRECT_CURRENT = re.compile(r"PSS/E [A-Z -]*(\bDC\b|CONVERTER)[A-Z -]* section")
SWITCH_PU = 1e-4
NO_HVDC = (
    "HVDC cannot be modelled; replace it by a load at one end and a negative load at the other"
)


def read_case_file(path: Path, remarks: Remarks) -> dict[str, Any]:
    """MATPOWER's keys, and `frequency_hz`, `terminals` (shunts at branch ends) and `units`."""
    grid = _parse(path, remarks)
    raw = path.suffix.lower() == ".raw"
    branches = [*map(_branch, grid.branches), *_switches(grid), *_windings(grid, remarks)]
    case = {
        "baseMVA": grid.base_mva,
        "frequency_hz": grid.base_frequency if raw else None,
        "bus": _buses(grid),
        "gen": _generators(grid, raw, remarks),
        "branch": np.array([row for row, _ in branches]).reshape(-1, 13),
        "terminals": np.array([ends for _, ends in branches], complex).reshape(-1, 2),
    }
    costs = [g["cost"] for g in grid.generators]
    if costs and all(costs):
        rows = [[c["model"], 0, 0, c["ncost"], *c["coeffs"]] for c in costs]
        case["gencost"] = [row + [0] * (max(map(len, rows)) - len(row)) for row in rows]
    if raw:
        metadata = (grid.detailed_connectivity or {}).get("component_metadata", [])
        extras = {
            item["component"]["local_id"]: item["properties"]
            for item in metadata
            if item["component"]["component_type"] == "generator"
        }
        own = [extras.get(g["uid"], {}) for g in grid.generators]
        case["units"] = [
            (extra.get("psse_eqid", "").strip(), g["mbase"], float(extra.get("psse_zx", 1)))
            for g, extra in zip(grid.generators, own, strict=True)
        ]
        if stepped := [
            g["bus"] for g, e in zip(grid.generators, own, strict=True) if "psse_xt" in e
        ]:
            remarks.warnings.append(
                f"{path.name}: the step-up reactance XT is ignored at bus {listed(stepped)}"
            )
    return case


def _parse(path: Path, remarks: Remarks) -> Any:
    text = read_text(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a case is a MATPOWER .m file or a PSS/E .raw file")
    try:
        parsed: Any = powerio.parse(
            io.StringIO(text), format=FORMATS[path.suffix.lower()], name=path.name
        )
    except powerio.PowerIOError as error:
        raise InputError(f"{path}: {re.sub(r'^[A-Z_.]+: ', '', str(error))}") from None
    grid, problems = parsed.value, []
    if path.suffix.lower() == ".raw" and not re.search(
        r"^\s*(Q|0\s*(/.*)?)\s*\Z", text, re.M | re.I
    ):
        problems.append("the file is cut short: it ends in the middle of a section")
    for found in parsed.diagnostics:
        words = re.sub(r" is not modeled.*", " is left out", found.message)
        if section := DIRECT_CURRENT.search(words):
            problems.append(f"{section[0]}: {NO_HVDC}")
        elif found.code.endswith("INDEXED_ASSIGNMENT") and "gencost" not in words:
            problems.append(f"{words}; run the file in MATPOWER and write it out with savecase")
        elif not WITHOUT_EFFECT.match(words):
            (remarks.warnings if found.severity == "warning" else remarks.notes).append(
                f"{path.name}: {words}"
            )
    for line in grid.hvdc:
        name = f"the DC line from bus {line['from']} to bus {line['to']}"
        if line["in_service"]:
            problems.append(f"{name}: {NO_HVDC}")
        remarks.notes.append(f"{name} is out of service and left out")
    for name in "storage", "static_var_compensators":
        if units := [unit["bus"] for unit in getattr(grid, name)]:
            remarks.warnings.append(
                f"{path.name}: {name.replace('_', ' ')} at bus {listed(units)}: left out"
            )
    if problems:
        raise InputError(*(f"{path}: {problem}" for problem in problems))
    return grid


def _buses(grid: Any) -> Array:
    rows = [
        [
            b["id"],
            BUS_TYPES.get(b["kind"], 1),
            0,
            0,
            0,
            0,
            1,
            b["vm"],
            b["va"],
            1,
            1,
            b["vmax"],
            b["vmin"],
        ]
        for b in grid.buses
    ]
    table, index = np.array(rows, float).reshape(-1, 13), {row[0]: i for i, row in enumerate(rows)}
    for column, items, parts in (2, grid.loads, "pq"), (4, grid.shunts, "gb"):
        for item in items:
            at = index[item["bus"]]
            if item["in_service"] or table[at, 1] == ISOLATED:  # to say what is lost with that bus
                table[at, column : column + 2] += [item[part] for part in parts]
    return table


def _generators(grid: Any, raw: bool, remarks: Remarks) -> Array:
    names = "bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "in_service", "pmax", "pmin"
    rows = [[*(g[name] for name in names), *_capability(g)] for g in grid.generators]
    table = np.array(rows, float).reshape(-1, 12)
    if raw:
        limits = table[:, [3, 4, 8, 9]]
        table[:, [3, 4, 8, 9]] = np.where(
            abs(limits) >= NO_LIMIT_MVA, np.copysign(np.inf, limits), limits
        )
    stored = {bus["id"]: bus["vm"] for bus in grid.buses}
    for i, g in enumerate(grid.generators):
        if g["in_service"] and g["regulated_bus"] not in (None, g["bus"]):
            table[i, 5] = stored[g["bus"]]
            remarks.notes.append(
                f"generator {i + 1} regulates bus {g['regulated_bus']} in the file; here it holds "
                f"its own bus at the stored {table[i, 5]:g} pu"
            )
    return table


def _capability(generator: dict[str, Any]) -> list[float]:
    """PC1 and PC2, which differ where the unit has a capability curve."""
    return [value or 0.0 for value in (generator["caps"] or [0.0, 0.0])[:2]]


Branch = tuple[list[float], tuple[complex, complex]]


def _row(
    start: int,
    end: int,
    z: complex,
    closed: bool,
    tap: complex = 1,
    rating: float = 0,
    angles: tuple[float, float] = (0, 0),
) -> list[float]:
    return [
        start,
        end,
        z.real,
        z.imag,
        0,
        rating,
        0,
        0,
        abs(tap),
        math.degrees(cmath.phase(tap)),
        closed,
        *angles,
    ]


def _ratio(part: dict[str, Any]) -> complex:
    return cmath.rect(part["tap"] or 1, math.radians(part["shift"]))


def _branch(b: dict[str, Any]) -> Branch:
    row = _row(
        b["from_id"],
        b["to_id"],
        complex(b["r"], b["x"]),
        b["in_service"],
        _ratio(b),
        b["rate_a"],
        (b["angmin"], b["angmax"]),
    )
    return row, (complex(b["g_fr"], b["b_fr"]), complex(b["g_to"], b["b_to"]))


def _switches(grid: Any) -> Iterator[Branch]:
    for switch in grid.switches:
        yield _row(switch["from_id"], switch["to_id"], 1j * SWITCH_PU, switch["closed"]), (0, 0)


def _windings(grid: Any, remarks: Remarks) -> Iterator[Branch]:
    """A three-winding transformer's star as the equal delta, which needs no new bus."""
    for unit in grid.transformers_3w:
        z12, z23, z31 = (complex(z["r"], z["x"]) for z in unit["z"])
        legs = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
        products = sum(legs[i] * legs[i - 1] for i in range(3))
        magnetising = complex(unit["mag_g"], unit["mag_b"])
        for i in range(3):
            one, other, opposite = unit["windings"][i], unit["windings"][i - 2], legs[i - 1]
            if abs(opposite) > 1e-9 * abs(z12):
                z, tap = products / opposite * abs(_ratio(other)) ** 2, _ratio(one) / _ratio(other)
                yield (
                    _row(one["bus"], other["bus"], z, unit["in_service"], tap),
                    (magnetising * abs(tap) ** 2, 0),
                )
                magnetising = 0
        buses = listed([winding["bus"] for winding in unit["windings"]])
        remarks.notes.append(
            f"the three-winding transformer at buses {buses} is a delta of branches"
        )
