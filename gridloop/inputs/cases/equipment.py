"""Each unit's models for the detailed plant: those of its DYR records, or stand-ins."""

import re
from collections import Counter, defaultdict
from dataclasses import asdict, replace
from pathlib import Path

from gridloop.devices.blocks import FREE
from gridloop.devices.catalogue import BY_RECORD, MODELS
from gridloop.devices.constants import Machine
from gridloop.devices.equipment import Device, Equipment, Impossible
from gridloop.devices.model import GovernorInputs
from gridloop.errors import InputError
from gridloop.grid.flow.powerflow import Flow
from gridloop.inputs.cases import typical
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
SOURCES = "machine", "inverter", "compensator"  # the roles that feed the network
# Edition 2 took a unit with only one of these records for a typical machine.
UNKNOWN_TO_EDITION_2 = rf"REGFM|GEWT|GEPV|CBEST|CSMEST|{ROLES['compensator']}"
# Where a governor that gridloop lacks has its droop among its values.
DROOP_AT = {"GGOV1": 2, "PIDGOV": 1, "IEEEG3": 6, "GASTWD": 0, "TGOV2": 0}
DROOP_AT |= dict.fromkeys(("TGOV1D", "HYGOVD", "GASTD"), 0)
# Values that name another bus, and what happens to them.
ELSEWHERE = {
    "remote_bus": "its signal is taken at the unit's own bus",
    "second_bus": "its second shaft is left out",
}


class UnitRecords:
    """What a DYR file says of one unit: devices, and the records of the models that we lack."""

    def __init__(self) -> None:
        self.devices: dict[str, Device] = {}
        self.lacking: dict[str, Record] = {}

    def has(self, *roles: str) -> bool:
        return any(role in self.devices or role in self.lacking for role in roles)


def read_equipment(
    grid: Grid, case: Case, flow: Flow, remarks: Remarks, edition: int
) -> tuple[list[Machine], list[Equipment]]:
    """Each unit as a one-axis machine, for which gains are made, and as it is."""
    found: dict[int, UnitRecords] = defaultdict(UnitRecords)
    path = Path(grid.machines or "")
    if has_dyr := path.suffix.lower() == ".dyr":
        _read(path, case, found, remarks, edition)
        machines = read_machines(grid, case, flow, Remarks())  # what that leaves out is not lost
    else:
        machines = read_machines(grid, case, flow, remarks)
    g, equipment = case.network.generators, []
    for i, unit in enumerate(unit for unit in case.units if unit.on):
        valve = (g.p_min[i], g.p_max[i]) if grid.limits else None
        p = flow.power[i].real
        is_condenser = abs(p) < 1e-9 and g.p_max[i] <= 0
        facts = typical.Facts(
            machines[i], case.network.base_mva, p, valve, is_condenser, grid.typical_stabiliser
        )
        own = _equipped(unit, found[unit.number], facts, edition)
        equipment.append(_if_governable(own, p, remarks))
    if has_dyr:
        _warn_of_missing_records(path, g.number.tolist(), found, remarks)
    has_typical_stabiliser = any(
        unit.stabiliser and not unit.stabiliser.place for unit in equipment
    )
    if has_typical_stabiliser and grid.typical_stabiliser == "speed":
        remarks.warnings.append(
            "the typical stabilisers act on speed, as up to release 0.3, and so lower the voltage "
            'while the frequency falls; grid.typical_stabiliser = "accelerating_power" does not'
        )
    if grid.droop_hz_per_pu and any(unit.governor and unit.governor.place for unit in equipment):
        remarks.warnings.append("grid.droop_hz_per_pu does not change the DYR file's own governors")
    if all(unit.is_inverter for unit in equipment):
        raise InputError("every unit is an inverter, and the grid needs a machine to set its speed")
    _describe(g.number.tolist(), equipment, remarks)
    return machines, equipment


def _read(
    path: Path, case: Case, found: dict[int, UnitRecords], remarks: Remarks, edition: int
) -> None:
    units = {(unit.bus, unit.name.upper()): unit for unit in case.units}
    lacking: Counter[tuple[str, str]] = Counter()
    problems = []
    for record in read_records(path, BY_RECORD, remarks):
        unit, place = units.get((record.bus, record.name.upper())), f"{path}, line {record.line}"
        name = (
            record.values[0].upper() if record.model == "USRMDL" and record.values else record.model
        )
        if unit is None and name in BY_RECORD:
            cause = f"the case has no generator {record.name!r} at bus {record.bus}"
            remarks.warnings.append(f"{path.name}, line {record.line}: {cause}")
        elif unit and not unit.on:
            continue
        elif unit and record.model in BY_RECORD:
            try:
                device = _device(record, unit, place, remarks)
                if found[unit.number].devices.setdefault(device.role, device) is not device:
                    raise ValueError("a second record of this kind for one generator")
            except ValueError as error:
                problems.append(f"{place}: {record.model} at bus {record.bus}: {error}")
        else:
            role = _role(name, edition) if unit else ""
            lacking[role, name] += 1
            if unit and role:
                found[unit.number].lacking[role] = record
    if problems:
        raise InputError(*problems)
    if lacking:
        remarks.warnings.append(f"{path.name}: {_fates(lacking)}")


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


def _fates(lacking: Counter[tuple[str, str]]) -> str:
    fates = defaultdict(list)
    for (role, name), count in sorted(lacking.items()):
        if role == "inverter":
            fate = "a simple injection stands in for"
        elif role == "compensator":
            fate = "a fixed reactive power, as dispatched, stands in for"
        elif role in ("", "stabiliser"):
            fate = "left out are"
        else:
            fate = f"a typical {role} stands in for"
        fates[fate].append(f"{count} {name}")
    words = "; ".join(f"{fate} {', '.join(models)}" for fate, models in fates.items())
    return f"some of its models are not in gridloop: {words}"


def _device(record: Record, unit: CaseGenerator, place: str, remarks: Remarks) -> Device:
    """Raises ValueError."""
    role, file = BY_RECORD[record.model]
    model = MODELS[role][file]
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
    if record.model == "GENCLS":
        values |= dict.fromkeys(("xd", "xq", "xd_prime"), unit.source_reactance)
    return Device(role, file, values, record.model, f"{place}: {record.model} at bus {record.bus}")


def _equipped(
    unit: CaseGenerator, own: UnitRecords, facts: typical.Facts, edition: int
) -> Equipment:
    devices, lacking = dict(own.devices), own.lacking
    if edition < 3 and "exciter" in devices and devices["exciter"].model == "dc":
        devices["exciter"] = devices["exciter"].with_values(vr_start=0.0)
    if "inverter" in lacking and "machine" not in devices:
        return Equipment(facts.rating, 0.0, Device("machine", "inverter", {}, "inverter stand-in"))
    if "compensator" in lacking and "machine" not in devices:
        injection = Device("machine", "inverter", {}, "compensator stand-in")
        return Equipment(facts.rating, 0.0, injection, has_active_power=False)
    has_machine = own.has("machine")
    if "exciter" not in devices and ("exciter" in lacking or not has_machine):
        devices["exciter"] = typical.exciter(facts)
        if not has_machine:
            devices.setdefault("stabiliser", typical.stabiliser(facts))
    wants_governor = "governor" in lacking or not (has_machine or facts.is_condenser)
    if "governor" not in devices and wants_governor:
        devices["governor"] = typical.governor(facts, _droop(lacking.get("governor")))
    exciter, stabiliser, governor = map(devices.get, ("exciter", "stabiliser", "governor"))
    if "machine" not in devices:
        fields = MODELS["machine"]["one_axis"].parameters._fields
        values = {name: value for name, value in asdict(facts.machine).items() if name in fields}
        return Equipment(
            facts.rating,
            0.0,
            Device("machine", "one_axis", values, "one-axis"),
            exciter,
            stabiliser,
            governor,
        )
    equipment = Equipment(
        facts.rating, unit.source_resistance, devices["machine"], exciter, stabiliser, governor
    )
    if equipment.is_classical or equipment.exciter is None:  # there is nothing for them to act on
        return replace(equipment, exciter=None, stabiliser=None)
    return equipment


def _if_governable(unit: Equipment, p: float, remarks: Remarks) -> Equipment:
    """A unit that pumps or idles loses a governor whose turbine cannot do that."""
    try:
        if unit.governor and p <= 0:
            unit.governor.rest(GovernorInputs(0.0, 0.0, p / unit.rating, FREE))
    except Impossible as error:
        remarks.warnings.append(f"{error.device.place}: {error.cause}, so it is left out")
        return replace(unit, governor=None)
    return unit


def _droop(record: Record | None) -> float | None:
    if record is None or DROOP_AT.get(record.model, len(record.values)) >= len(record.values):
        return None
    droop = as_number(record.values[DROOP_AT[record.model]])
    return droop if droop and 0.001 <= droop <= 1 else None


def _describe(numbers: list[int], equipment: list[Equipment], remarks: Remarks) -> None:
    alike = defaultdict(list)
    for number, unit in zip(numbers, equipment, strict=True):
        words = [device.label for device in unit.devices]
        if not (unit.exciter or unit.is_inverter or unit.is_classical):
            words.append("a constant field")
        if not (unit.governor or unit.is_inverter):
            words.append("a constant power")
        alike[", ".join(words)].append(number)
    remarks.notes += [f"generator {listed(own, len(own))}: {words}" for words, own in alike.items()]
