"""A case from a PSS/E RAW file. An omitted field has PSS/E's default."""

import math
from pathlib import Path

from gridloop.grid.network import NO_LIMIT_MVA
from gridloop.inputs.cases import raw_dc
from gridloop.inputs.cases.elements import ISOLATED, Branch, Bus, Elements, Generator, Remote
from gridloop.inputs.cases.raw_regulators import (
    read_controls,
    regulating_shunts,
    regulating_windings,
)
from gridloop.inputs.cases.raw_sections import Record, Sections, read_sections
from gridloop.inputs.cases.raw_transformers import Transformers
from gridloop.inputs.editions import EDITION
from gridloop.inputs.numbers import as_number
from gridloop.inputs.remarks import Remarks, listed

JUMPER_PU = 1e-4
BY_POWER_FACTOR, FIXED_POWER_FACTOR, FIXED_Q = 2, 3, 4  # a wind unit's WMOD

Buses = dict[int, Bus]


def read_raw(
    path: Path, remarks: Remarks, edition: int = EDITION, regulates: bool = False
) -> Elements:
    """The controls of its transformers and shunts are read only where the grid `regulates`."""
    header, sections = read_sections(path, edition)
    if as_number(header.text("IC")):
        _check_whole(header, sections)
        remarks.warnings.append(
            f"{path.name}: IC = {header.text('IC')} marks changes to another case; as the file has "
            "every bus that it names, it is taken as a whole case"
        )
    base_mva = header.number("SBASE", 100)
    if base_mva <= 0:
        raise header.error(f"the MVA base must be positive, not {base_mva:g}")
    buses = _buses(sections, remarks)
    kv = {record.bus(): record.number("BASKV") for record in sections["bus"]}
    isolated = {number for number, bus in buses.items() if bus.kind == ISOLATED}
    transformers = Transformers(base_mva, kv, isolated, sections["impedance correction"], remarks)
    elements = Elements(
        base_mva=base_mva,
        buses=list(buses.values()),
        generators=_generators(sections["generator"], base_mva, buses, remarks),
        branches=_branches(sections, transformers, remarks),
        converters=list(raw_dc.converters(sections, remarks)),
        frequency_hz=header.number("BASFRQ") or None,
        is_raw=True,
    )
    remarks.warnings += [f"{path.name}: {what}" for what in _left_out(sections)]
    if regulates:
        elements.controls = read_controls(sections, transformers, remarks)
    elif len({bus.angle_deg for bus in buses.values()}) == 1 and (controls := _controls(sections)):
        remarks.warnings.append(
            f"{path.name}: the file is not solved, and its {' and '.join(controls)} stay at their "
            "stored positions, though they are set to regulate; grid.tap_changers lets them move"
        )
    return elements


def _check_whole(header: Record, sections: Sections) -> None:
    """Refuse a file that is marked as changes to another case, if it cannot stand alone."""
    kinds = "load", "fixed shunt", "generator", "branch", "transformer", "switched shunt"
    named = {r.bus(end, 0) for kind in kinds for r in sections[kind] for end in "IJK"}
    absent = sorted(named - {0} - {record.bus() for record in sections["bus"]})
    if absent or not sections["generator"]:
        lacking = f"bus {listed(absent)}" if absent else "generator"
        raise header.error(
            f"IC = {header.text('IC')} marks changes to another case, and this file has no "
            f"{lacking}; save the whole case"
        )


def _buses(sections: Sections, remarks: Remarks) -> Buses:
    """Each with its loads and shunts."""
    buses: Buses = {}
    for record in sections["bus"]:
        if record.bus() in buses:
            raise record.error(f"its number is also in {buses[record.bus()].place}")
        buses[record.bus()] = Bus(
            record.place,
            record.bus(),
            kind=abs(int(record.number("IDE", 1))),
            load=0j,
            shunt=complex(record.number("GL"), record.number("BL")),
            v=record.number("VM", 1),
            angle_deg=record.number("VA"),
            v_min=record.number("NVLO", 0.9),
            v_max=record.number("NVHI", 1.1),
            area=record.number("AREA", 1),
        )
    for record in sections["load"]:
        bus = _bus_of(record, buses)
        if record.number("STATUS", 1):
            buses[bus.number] = bus._replace(load=bus.load + _load(record, bus.v or 1))
    for record in sections["fixed shunt"] + sections["switched shunt"]:
        bus = _bus_of(record, buses)
        if record.number("STATUS", 1) and record.number("STAT", 1):
            added = complex(record.number("GL"), record.number("BL") + record.number("BINIT"))
            buses[bus.number] = bus._replace(shunt=bus.shunt + added)
    loads, parts = [r for r in sections["load"] if r.number("STATUS", 1)], ("IP", "IQ", "YP", "YQ")
    if sensitive := [r.bus() for r in loads if any(map(r.number, parts))]:
        remarks.notes.append(
            f"the current and impedance loads at bus {listed(sensitive)} are taken at their stored "
            "voltages"
        )
        remarks.warnings.append(
            "the file's current and impedance loads do not follow voltage as it says, but as "
            "load.current_share and load.impedance_share say for all loads"
        )
    return buses


def _bus_of(record: Record, buses: Buses) -> Bus:
    if record.bus() not in buses:
        raise record.error(f"there is no bus {record.bus()}")
    return buses[record.bus()]


def _load(record: Record, v: float) -> complex:
    """What it draws at this voltage, less the generation that it hides."""
    power = complex(record.number("PL"), record.number("QL"))
    power += v * complex(record.number("IP"), record.number("IQ"))
    power += v * v * complex(record.number("YP"), -record.number("YQ"))
    if record.number("DGENF"):
        power -= complex(record.number("DGENP"), record.number("DGENQ"))
    return power


def _generators(
    records: list[Record], base_mva: float, buses: Buses, remarks: Remarks
) -> list[Generator]:
    exchanged = [
        number
        for number, r in enumerate(records, 1)
        if r.number("STAT", 1)
        and any(_limit(r, f"{power}B", -1) > _limit(r, f"{power}T", 1) for power in "PQ")
    ]
    if exchanged:
        remarks.warnings.append(
            f"generator {listed(exchanged)} has an upper limit below its lower one; the two are "
            "exchanged"
        )
    return [_generator(r, number, base_mva, buses, remarks) for number, r in enumerate(records, 1)]


def _generator(
    record: Record, number: int, base_mva: float, buses: Buses, remarks: Remarks
) -> Generator:
    bus, on = _bus_of(record, buses), record.number("STAT", 1) != 0
    p, q, v_set = record.number("PG"), record.number("QG"), record.number("VS", 1)
    p_min, p_max = sorted((_limit(record, "PB", -1), _limit(record, "PT", 1)))
    q_min, q_max = sorted((_limit(record, "QB", -1), _limit(record, "QT", 1)))

    mode, factor = record.number("WMOD"), record.number("WPF", 1) or 1
    if mode in (BY_POWER_FACTOR, FIXED_POWER_FACTOR):
        q_by_factor = p * math.sqrt(max(1 - factor**2, 0)) / factor
        q_min, q_max = -abs(q_by_factor), abs(q_by_factor)
        q = q_by_factor if mode == FIXED_POWER_FACTOR else q
        if on:
            remarks.notes.append(
                f"generator {number} is a wind unit, with reactive power by its power factor of "
                f"{factor:g}"
            )
    regulates = mode not in (FIXED_POWER_FACTOR, FIXED_Q)
    remote = None
    if not regulates:
        q_min = q_max = q
    elif record.bus("IREG", 0) not in (0, bus.number):
        remote, v_set = Remote(record.bus("IREG"), v_set), bus.v or v_set
    return Generator(
        record.place,
        bus.number,
        on,
        complex(p, q),
        v_set,
        *(p_min, p_max, q_min, q_max),
        mva_base=record.number("MBASE") or base_mva,
        name=record.text("ID"),
        source_reactance=record.number("ZX", 1),
        source_resistance=record.number("ZR"),
        regulates=regulates,
        remote=remote if remote and remote.v > 0 else None,
        is_wind=0 < mode < FIXED_Q,
    )


def _limit(record: Record, name: str, sign: int) -> float:
    value = record.number(name, sign * NO_LIMIT_MVA)
    return math.copysign(math.inf, value) if abs(value) >= NO_LIMIT_MVA else value


def _branches(sections: Sections, transformers: Transformers, remarks: Remarks) -> list[Branch]:
    records = sections["transformer"]
    ratings = {record.text("NAME"): record.number("RATE") for record in sections["rating set"]}
    branches = [
        *(_line(record, ratings) for record in sections["branch"]),
        *(transformers.two_windings(record) for record in records if not record.bus("K", 0)),
        *(_line(record, ratings) for record in sections["switching device"]),
        *(side for r in records if r.bus("K", 0) for side in transformers.three_windings(r)),
    ]
    if jumpers := [f"{b.start}-{b.end}" for b in branches if not b.impedance]:
        remarks.notes.append(
            f"branch {listed(jumpers)} has no impedance, and gets {JUMPER_PU:g} pu"
        )
    return [b if b.impedance else b._replace(impedance=1j * JUMPER_PU) for b in branches]


def _line(record: Record, ratings: dict[str, float]) -> Branch:
    """Read a line or a switch. From revision 36 on, a switch names one of the `ratings`."""
    charging = record.number("B") / 2
    return Branch(
        record.place,
        record.bus("I"),
        record.bus("J"),
        closed=record.number("ST", 1) != 0 and record.number("STAT", 1) != 0,
        impedance=complex(record.number("R"), record.number("X", None)),
        start_shunt=complex(record.number("GI"), record.number("BI") + charging),
        end_shunt=complex(record.number("GJ"), record.number("BJ") + charging),
        rating=record.number("RATE") or ratings.get(record.text("RATINGS"), 0.0),
        circuit=record.text("CKT") or "1",
    )


def _controls(sections: Sections) -> list[str]:
    """Name the devices that PSS/E's power flow would move, and that are fixed here."""
    shunts = [record.bus() for record in regulating_shunts(sections)]
    taps = [record.bus("IJK"[k]) for record, k in regulating_windings(sections)]
    kinds = {"switched shunts": shunts, "tap changers": taps}
    return [f"{kind} at bus {listed(at)}" for kind, at in kinds.items() if at]


def _left_out(sections: Sections) -> list[str]:
    found = []
    for kind, status in ("FACTS device", "MODE"), ("induction machine", "STAT"):
        if buses := [record.bus() for record in sections[kind] if record.number(status, 1)]:
            found.append(f"the {kind} at bus {listed(buses)} is left out")
    if sections["GNE device"]:
        found.append("its GNE devices, and any induction machines after them, are left out")
    for record in sections["unknown"]:
        found.append(f"the section from {record.place} is not known, and is left out")
    if stepped := [record.bus() for record in sections["generator"] if record.number("XT")]:
        found.append(f"the step-up reactance XT is ignored at bus {listed(stepped)}")
    droops = {r.text("NAME") for r in sections["voltage droop"] if r.number("STATUS", 1)}
    if drooping := [r.bus() for r in sections["generator"] if r.text("DROOP") in droops - {""}]:
        found.append(f"the voltage droop control at bus {listed(drooping)} is left out")
    # Without a metered end after it, the field is itself the metered end, as in revision 35.
    flagged = [r for r in sections["branch"] if r.text("BP") == "1" and r.text("MET") in ("1", "2")]
    if bypassed := [f"{r.bus('I')}-{r.bus('J')}" for r in flagged]:
        found.append(f"branch {listed(bypassed)} is marked as bypassed, but keeps its impedance")
    return found
