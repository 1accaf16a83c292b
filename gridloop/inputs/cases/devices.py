"""Each unit as a device: the paper's, or with the models of its DYR records or their stand-ins."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from gridloop.devices.blocks import FREE
from gridloop.devices.catalogue import BUILT_IN, AnyDevice, Catalogue
from gridloop.devices.constants import Machine
from gridloop.devices.model import Impossible, Model, Part
from gridloop.devices.roles import GovernorInputs
from gridloop.devices.single import SingleDevice
from gridloop.devices.standalone.paper import papers_unit
from gridloop.devices.synchronous import SynchronousMachine
from gridloop.errors import InputError
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.inputs.cases import inverters, typical
from gridloop.inputs.cases.added_inverters import devices_of_the_case
from gridloop.inputs.cases.building import Case, CaseGenerator
from gridloop.inputs.cases.dyr_records import Record, read_records
from gridloop.inputs.cases.machine_table import read_machines
from gridloop.inputs.numbers import as_number
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Grid

# The role of a model that gridloop lacks, by its name.
ROLES = {
    "inverter": r"REGC|REEC|REPC|WT|PV|DERA|REGFM|GEWT|GEPV|CBEST|CSMEST",
    "compensator": r"CSVGN|CSTA?T|CSTCN|SVSMO|ABBSVC|CHSVC|SVC",
    "stabiliser": r"PSS|STAB|IEE2ST|PTIST|OSTB|BEPSST|IVOST|SYSTAB",
    "governor": r".*GOV|.*GV$|GAST|HYG|IEEEG|IEESG|WS[HI]|WPID|URGS|URCS|TURCZ|TWDM|IVOGO|H6",
    "exciter": r"EX|ES[A-Z]|IEE+[TX]\d|(AC|DC|ST)\d|SCRX|REXS|BBSEX|URST|CELIN|EMAC|IVOEX",
    "machine": r"GEN|CIM|FRECHG",
}
CLASSICAL = "GENCLS"
SOURCES = "machine", "device", "inverter", "compensator"  # the roles that feed the network
# Edition 2 took a unit with only one of these records for a typical machine.
UNKNOWN_TO_EDITION_2 = rf"REGFM|GEWT|GEPV|CBEST|CSMEST|{ROLES['compensator']}"
# Earlier editions lacked these records, and their runs go on with the stand-ins.
NEW_IN_EDITION_3 = {"GGOV1", "SCRX", "EXAC2", "ESAC6A", "STAB1", "PSS2B", *inverters.RECORDS}
# Where a governor that gridloop lacks has its droop among its values.
DROOP_AT = {"GGOV1": 2, "PIDGOV": 1, "IEEEG3": 6, "GASTWD": 0, "TGOV2": 0}
DROOP_AT |= dict.fromkeys(("TGOV1D", "HYGOVD", "GASTD"), 0)
# Values that name another bus, and what happens to them.
ELSEWHERE = {
    "remote_bus": "its signal is taken at the unit's own bus",
    "second_bus": "its second shaft is left out",
}


class UnitRecords:
    """What a DYR file says of one unit, by role: parts, and the records of models that we lack."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self.lacking: dict[str, Record] = {}
        self.inverter = inverters.InverterRecords()

    def add(self, part: Part) -> None:
        """Raises ValueError."""
        if self.parts.setdefault(part.model.role, part) is not part:
            raise ValueError("a second record of this kind for one generator")
        if "device" in self.parts and len(self.parts) > 1:
            whole = self.parts["device"].label
            raise ValueError(f"{whole} is a whole device, so its generator can have no other model")

    def has(self, *roles: str) -> bool:
        if self.inverter.runs and "inverter" in roles:
            return True
        return any(role in self.parts or role in self.lacking for role in roles)


def read_devices(
    grid: Grid, case: Case, flow: Flow, catalogue: Catalogue, remarks: Remarks, edition: int
) -> tuple[list[Machine], list[AnyDevice]]:
    """Read each unit as a one-axis machine, for which gains are made, and as the plant has it."""
    of_the_case = devices_of_the_case(case)
    if grid.models == "paper":
        machines = read_machines(grid, case, flow, remarks)
        papers = _papers_units(machines, case.network, grid.limits)
        return machines, [of_the_case.get(i, unit) for i, unit in enumerate(papers)]
    found: dict[int, UnitRecords] = defaultdict(UnitRecords)
    path = Path(grid.machines or "")
    if has_dyr := path.suffix.lower() == ".dyr":
        _read(path, case, catalogue, found, remarks, edition)
        _warn_of_idle_plugins(path, catalogue, found, remarks)
        if edition >= 3:
            _mark_wind_plants(path, case, found, remarks)
        machines = read_machines(grid, case, flow, Remarks())  # what that leaves out is not lost
    else:
        machines = read_machines(grid, case, flow, remarks)
    g, devices = case.network.generators, []
    for i, unit in enumerate(unit for unit in case.units if unit.on):
        valve = (g.p_min[i], g.p_max[i]) if grid.limits else None
        p = flow.power[i].real
        is_condenser = abs(p) < 1e-9 and g.p_max[i] <= 0
        facts = typical.Facts(
            machines[i],
            case.network.base_mva,
            p,
            valve,
            is_condenser,
            grid.typical_stabiliser,
            (g.q_min[i], g.q_max[i]),
        )
        records = found[unit.number]
        devices.append(
            of_the_case.get(i)
            or records.inverter.device(unit, case, facts.rating, remarks)
            or _single(unit, records, facts, edition)
            or _machine(unit, records, facts, remarks, edition)
        )
    if has_dyr:
        _warn_of_missing_records(path, g.number[~g.is_inverter].tolist(), found, remarks)
    _warn_of_keys(grid, [d for d in devices if isinstance(d, SynchronousMachine)], remarks)
    _describe(g.number.tolist(), devices, remarks)
    return machines, devices


def _papers_units(machines: list[Machine], network: Network, limits: bool) -> list[AnyDevice]:
    """Give each its valve's limits from the case, and its field's ceiling."""
    g, units = network.generators, list[AnyDevice]()
    valves = np.clip([g.p_min, g.p_max], -FREE, FREE).T.tolist()
    for machine, (low, high) in zip(machines, valves, strict=True):
        m = machine.on_base(network.base_mva, network.omega_0)
        if limits:
            m = m._replace(valve_min=low, valve_max=high, efd_max=min(machine.efd_max, FREE))
        units.append(papers_unit(m))
    return units


def _warn_of_keys(grid: Grid, machines: list[SynchronousMachine], remarks: Remarks) -> None:
    has_typical_stabiliser = any(m.stabiliser and not m.stabiliser.place for m in machines)
    if has_typical_stabiliser and grid.typical_stabiliser == "speed":
        remarks.warnings.append(
            "the typical stabilisers act on speed, as up to release 0.3, and so lower the voltage "
            'while the frequency falls; grid.typical_stabiliser = "accelerating_power" does not'
        )
    if grid.droop_hz_per_pu and any(m.governor and m.governor.place for m in machines):
        remarks.warnings.append("grid.droop_hz_per_pu does not change the DYR file's own governors")


def _read(
    path: Path,
    case: Case,
    catalogue: Catalogue,
    found: dict[int, UnitRecords],
    remarks: Remarks,
    edition: int,
) -> None:
    units = {(unit.bus, unit.name.upper()): unit for unit in case.units}
    lacking: Counter[tuple[str, str]] = Counter()
    problems, known = [], catalogue.by_record
    if edition < 3:
        known = {name: m for name, m in known.items() if m.plugin or name not in NEW_IN_EDITION_3}
    for written in read_records(path, known, remarks):
        record = inverters.unwrapped(written, known)
        unit, place = units.get((record.bus, record.name.upper())), f"{path}, line {record.line}"
        name = inverters.model_name(record)
        if unit is None and name in known:
            cause = f"the case has no generator {record.name!r} at bus {record.bus}"
            remarks.warnings.append(f"{path.name}, line {record.line}: {cause}")
        elif unit and not unit.on:
            continue
        elif unit and record.model in known:
            try:
                part = _part(record, known[record.model], unit, path, remarks)
                if part.model.role in inverters.PARTS:
                    found[unit.number].inverter.add(part, record)
                else:
                    found[unit.number].add(inverters.with_impedance(part, unit, remarks))
            except ValueError as error:
                problems.append(f"{place}: {record.model} at bus {record.bus}: {error}")
        else:
            role = _role(name, edition) if unit else ""
            lacking[role, name] += 1
            if unit and role:
                found[unit.number].lacking[role] = record
            if unit and role == "inverter":
                found[unit.number].inverter.unknown.append(name)
    if problems:
        raise InputError(*problems)
    words = [
        (n, records.inverter.decide(records.parts, records.lacking, lacking))
        for n, records in found.items()
    ]
    remarks.warnings += inverters.grouped(path.name, words)
    if lacking:
        remarks.warnings.append(f"{path.name}: {_fates(lacking)}")


def _mark_wind_plants(
    path: Path, case: Case, found: dict[int, UnitRecords], remarks: Remarks
) -> None:
    """Take a RAW file's wind unit that has no record at all for an inverter that gridloop lacks."""
    units = [u for u in case.units if u.on and u.is_wind and u.number not in found]
    for unit in units:
        found[unit.number].lacking["inverter"] = Record(0, unit.bus, "WMOD", unit.name, [])
    if units:
        remarks.warnings.append(
            f"{path.name}: it has no record for generator {listed([u.number for u in units])}, "
            "which the case marks as wind, so a typical inverter stands in"
        )


def _role(model: str, edition: int) -> str:
    if edition < 3 and re.match(UNKNOWN_TO_EDITION_2, model):
        return ""
    return next((role for role, start in ROLES.items() if re.match(start, model)), "")


def _warn_of_missing_records(
    path: Path, numbers: list[int], found: dict[int, UnitRecords], remarks: Remarks
) -> None:
    if missing := [number for number in numbers if not found[number].has(*SOURCES)]:
        remarks.warnings.append(
            f"{path.name}: it has no machine for generator {listed(missing)}, so a typical one "
            "stands in, with typical controls wherever it has no record"
        )


def _warn_of_idle_plugins(
    path: Path, catalogue: Catalogue, found: dict[int, UnitRecords], remarks: Remarks
) -> None:
    used = {part.model for records in found.values() for part in records.parts.values()}
    for model in catalogue.by_name.values():
        if model.plugin and model not in used:
            records = " or ".join(model.records)
            cause = f"no generator in service has a {records} record"
            remarks.warnings.append(
                f"{path.name}: {cause}, so the plug-in {model.plugin} is unused"
            )


def _fates(lacking: Counter[tuple[str, str]]) -> str:
    fates = defaultdict(list)
    for (role, name), count in sorted(lacking.items()):
        fate = "left out are" if role in ("", "stabiliser") else f"a typical {role} stands in for"
        fates[fate].append(f"{count} {name}")
    words = "; ".join(f"{fate} {', '.join(models)}" for fate, models in fates.items())
    return f"some of its models are not in gridloop: {words}"


def _part(record: Record, model: Model, unit: CaseGenerator, path: Path, remarks: Remarks) -> Part:
    """Raises ValueError."""
    place = f"{path.name}, line {record.line}"  # a run's folder keeps it, and so has no full path
    words = model.records[record.model].split()
    names = [word for word in words if "=" not in word]
    values = {name: float(text) for name, _, text in (w.partition("=") for w in words) if text}
    if len(record.values) != len(names):
        raise ValueError(f"{len(record.values)} values, where there must be {len(names)}")
    for name, text in zip(names, record.values, strict=True):
        if name == "_":
            continue
        if (value := as_number(text)) is None:
            raise ValueError(f"{name} is {text!r}, which is not a number")
        if name not in ELSEWHERE:
            values[name] = value
        elif value not in (0, record.bus):
            remarks.warnings.append(f"{place}: {record.model} names bus {text}; {ELSEWHERE[name]}")
    for name, value in values.items():
        if value <= 0 and name in model.positive.split():
            raise ValueError(f"{name} must be positive, not {value:g}")
        if value < 0 and name in model.lags.split():
            raise ValueError(f"{name} must be zero or more, not {value:g}")
    if record.model == CLASSICAL:
        values |= dict.fromkeys(("xd", "xq", "xd_prime"), unit.source_reactance)
    return Part(model, values, record.model, f"{place}: {record.model} at bus {record.bus}")


def _single(
    unit: CaseGenerator, records: UnitRecords, facts: typical.Facts, edition: int
) -> SingleDevice | None:
    """Make the device of a unit that is no synchronous machine."""
    if part := records.parts.get("device"):
        rating = unit.mva_base / facts.base_mva if unit.mva_base > 0 else facts.rating
        return SingleDevice(rating, part)
    if "machine" in records.parts or not records.lacking.keys() & {"inverter", "compensator"}:
        return None
    if "inverter" not in records.lacking:
        return SingleDevice(facts.rating, typical.compensator(facts))
    if edition < 3:
        return SingleDevice(facts.rating, Part(BUILT_IN["injection"], {}, "inverter stand-in"))
    return SingleDevice(facts.rating, typical.inverter(facts, records.lacking["inverter"].model))


def _machine(
    unit: CaseGenerator, records: UnitRecords, facts: typical.Facts, remarks: Remarks, edition: int
) -> SynchronousMachine:
    parts, lacking, has_machine = dict(records.parts), records.lacking, records.has("machine")
    if edition < 3 and "exciter" in parts and parts["exciter"].model is BUILT_IN["dc"]:
        parts["exciter"] = parts["exciter"].with_values(vr_start=0.0)
    if "governor" in parts and "mva_base" in parts["governor"].model.parameters._fields:
        parts["governor"] = parts["governor"].with_values(mva_base=facts.machine.mva_base)
    if "exciter" not in parts and ("exciter" in lacking or not has_machine):
        parts["exciter"] = typical.exciter(facts)
        if not has_machine:
            parts.setdefault("stabiliser", typical.stabiliser(facts))
    wants_governor = "governor" in lacking or not (has_machine or facts.is_condenser)
    if "governor" not in parts and wants_governor:
        parts["governor"] = typical.governor(facts, _droop(lacking.get("governor")))
    is_classical = "machine" in parts and parts["machine"].label == CLASSICAL
    has_exciter = "exciter" in parts and not is_classical  # which a stabiliser needs to act on
    return SynchronousMachine(
        rating=facts.rating,
        ra=unit.source_resistance if "machine" in parts else 0.0,
        machine=parts.get("machine") or typical.machine(facts),
        exciter=parts["exciter"] if has_exciter else None,
        stabiliser=parts.get("stabiliser") if has_exciter else None,
        governor=_if_it_can_rest(parts.get("governor"), facts, remarks),
        is_classical=is_classical,
        ceiling=min(facts.machine.efd_max, FREE) if facts.valve else FREE,
    )


def _if_it_can_rest(governor: Part | None, facts: typical.Facts, remarks: Remarks) -> Part | None:
    """A unit that pumps or idles loses a governor whose turbine cannot do that."""
    try:
        if governor and facts.p <= 0:
            governor.rest(GovernorInputs(0.0, 0.0, facts.p / facts.rating, FREE))
    except Impossible as error:
        remarks.warnings.append(f"{error.part.place}: {error.cause}, so it is left out")
        return None
    return governor


def _droop(record: Record | None) -> float | None:
    if record is None or DROOP_AT.get(record.model, len(record.values)) >= len(record.values):
        return None
    droop = as_number(record.values[DROOP_AT[record.model]])
    return droop if droop and 0.001 <= droop <= 1 else None


def _describe(numbers: list[int], devices: list[AnyDevice], remarks: Remarks) -> None:
    alike = defaultdict(list)
    for number, device in zip(numbers, devices, strict=True):
        alike[device.words].append(number)
    remarks.notes += [
        f"generator {listed(units, len(units))}: {words}" for words, units in alike.items()
    ]
