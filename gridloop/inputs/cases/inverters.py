"""A unit's inverter records as a device: their older names, where they measure, and stand-ins."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

import numpy as np

from gridloop.devices.catalogue import BUILT_IN
from gridloop.devices.device import Device
from gridloop.devices.grid_following import GridFollowingPlant
from gridloop.devices.model import Part
from gridloop.devices.port import NOWHERE
from gridloop.devices.remote import Watch
from gridloop.grid.network import Network
from gridloop.inputs.cases.building import Case, CaseGenerator
from gridloop.inputs.cases.dyr_records import Record
from gridloop.inputs.numbers import as_number
from gridloop.inputs.remarks import Remarks, listed

PARTS = "converter", "electrical", "plant"  # the roles in a grid-following plant
FORMER = BUILT_IN["regfma1"]
RECORDS = frozenset(
    name for m in BUILT_IN.values() if m.role in PARTS or m is FORMER for name in m.records
)
CONTROLS = re.compile(r"REEC|WT\dE|PVE")  # the names of electrical controls that gridloop lacks
LARGEST_IMPEDANCE = 2.0  # beyond which it is a placeholder, such as 9999
TYPICAL = {
    "converter": ("REGCA1", "1 0.02 10 0.9 0.4 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 100 -100 0.7"),
    "electrical": (
        "REECB1",
        "0 0 0 0 0 0.8 1.2 0.02 -0.1 0.1 2 1.1 -1.1 0 0.02 1 -1 1.2 0.8 0 0 0 0 "
        "0.02 99 -99 1.1 0 1.1 0.02",
    ),
}


def model_name(record: Record) -> str:
    """A user's model has its name among its values."""
    return record.values[0].upper() if record.model == "USRMDL" and record.values else record.model


def unwrapped(record: Record, known: Container[str]) -> Record:
    """Take one of these models out of a USRMDL record, which has six counts before its values."""
    name = model_name(record)
    if record.model == "USRMDL" and name in RECORDS and name in known:
        return record._replace(model=name, values=record.values[7:])
    return record


def with_impedance(part: Part, unit: CaseGenerator, remarks: Remarks) -> Part:
    """Give REGFMA1 the source impedance of its generator. Raises ValueError."""
    if part.model is not FORMER:
        return part
    r, x = unit.source_resistance, unit.source_reactance
    if r == x == 0:
        typical = FORMER.parameters._field_defaults["z_x"]
        cause = f"the case gives it no source impedance (ZX), so it gets {typical:g} pu"
        remarks.warnings.append(f"{part.place}: {cause}")
        return part.with_values(z_x=typical)
    if r < 0 or x <= 0 or abs(complex(r, x)) > LARGEST_IMPEDANCE:
        raise ValueError(
            f"it stands behind the case's source impedance, which cannot be ZR = {r:g} and "
            f"ZX = {x:g}; a usual ZX is 0.15"
        )
    return part.with_values(z_r=r, z_x=x)


class InverterRecords:
    """One unit's parts of a grid-following plant, and its inverter records that gridloop lacks."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self.records: dict[str, Record] = {}
        self.unknown: list[str] = []
        self.runs = False

    def add(self, part: Part, record: Record) -> None:
        """Raises ValueError."""
        role = part.model.role
        if role in self.parts:
            raise ValueError("a second record of this kind for one generator")
        for text in record.values[: {"electrical": 1, "plant": 3}.get(role, 0)]:
            if (number := as_number(text)) is None or not float(number).is_integer():
                raise ValueError(f"{text!r} is not a bus's number")
        self.parts[role], self.records[role] = part, record

    def decide(
        self, others: dict[str, Part], lacking: dict[str, Record], fates: Counter[tuple[str, str]]
    ) -> list[str]:
        """Settle whether these records run, beside the unit's `others`. Returns warnings' words.

        `lacking` and `fates` are the unit's and the file's accounts of models that gridloop lacks.
        """
        source = others.get("machine") or others.get("device")
        self.runs = not source and bool(self.parts.keys() - {"plant"})
        if not (self.runs or source):
            for record in self.records.values():  # a plant controller alone controls nothing
                lacking.setdefault("inverter", record)
                fates["inverter", record.model] += 1
            return []
        labels = [part.label for part in self.parts.values()]
        if source and source.model.role == "machine" and not labels:
            return []
        for name in self.unknown:
            fates -= Counter([("inverter", name)])
        if source:
            return [f"{name} is left out beside {source.label}" for name in labels + self.unknown]
        words = [f"{part.label} is left out beside a converter" for part in others.values()]
        words += [f"{name} is not in gridloop, and is left out" for name in self.unknown]
        if "converter" not in self.parts:
            self.parts["converter"] = _typical("converter")
            words.append("a typical REGCA1 stands in for the converter")
        has_controls = "plant" in self.parts or any(map(CONTROLS.match, self.unknown))
        if "electrical" not in self.parts and has_controls:
            self.parts["electrical"] = _typical("electrical")
            words.append("a typical REECB1 stands in for the electrical controls")
        return words

    def device(
        self, unit: CaseGenerator, case: Case, typical_rating: float, remarks: Remarks
    ) -> GridFollowingPlant | None:
        if not self.runs:
            return None
        buses, branch, at_end = dict.fromkeys(PARTS, NOWHERE), NOWHERE, False
        for role in "electrical", "plant":
            if record := self.records.get(role):
                buses[role] = _bus(record, case, self.parts[role], remarks)
        if record := self.records.get("plant"):
            branch, at_end = _branch(record, case, self.parts["plant"], remarks)
        return GridFollowingPlant(
            rating=unit.mva_base / case.network.base_mva if unit.mva_base > 0 else typical_rating,
            converter=self.parts["converter"],
            electrical=self.parts.get("electrical"),
            plant=self.parts.get("plant"),
            watch=Watch(buses["plant"], buses["electrical"], branch, at_end),
        )


def grouped(file: str, words: Iterable[tuple[int, list[str]]]) -> list[str]:
    """Make one warning for all the generators of which the same is said."""
    alike = defaultdict(list)
    for number, said in words:
        if said:
            alike["; ".join(said)].append(number)
    return [f"{file}: at generator {listed(numbers)}, {what}" for what, numbers in alike.items()]


def with_stored_split(network: Network, devices: Sequence[Device]) -> Network:
    """Where a device asks for it, let the units of its bus share reactive power as PSS/E does."""
    g, asks = network.generators, [device.keeps_stored_split for device in devices]
    if not any(asks):
        return network
    q_base = np.where(np.isin(g.bus, g.bus[asks]), g.power.imag, 0.0)
    return replace(network, generators=replace(g, q_base=q_base))


def _typical(role: str) -> Part:
    name, values = TYPICAL[role]
    model = BUILT_IN[name.lower()]
    pairs = zip(model.records[name].split(), map(float, values.split()), strict=True)
    return Part(model, {key: value for key, value in pairs if key != "_"}, f"typical {name}")


def _number(text: str) -> int:
    return abs(int(as_number(text) or 0))


def _bus(record: Record, case: Case, part: Part, remarks: Remarks) -> int:
    number = _number(record.values[0])
    if number in (0, record.bus):
        return NOWHERE
    if number not in case.network.buses.number:
        cause = f"the case has no bus {number} in service, so it measures its own voltage"
        remarks.warnings.append(f"{part.place}: {cause}")
        return NOWHERE
    return case.network.bus_index(number)


def _branch(record: Record, case: Case, part: Part, remarks: Remarks) -> tuple[int, bool]:
    """Find the monitored branch, and whether the record's first bus is at its end.

    Where the case has no identifiers, the circuits between two buses count from 1.
    """
    start, end, circuit = _number(record.values[1]), _number(record.values[2]), record.values[3]
    if not (start and end):
        return NOWHERE, False
    network = case.network
    names = np.array(case.circuits or network.branches.circuits().astype(str))
    for k in network.branches_between(start, end).tolist():
        if names[k].upper() == circuit.upper():
            return k, bool(network.buses.number[network.branches.start[k]] != start)
    cause = f"the case has no line or two-winding transformer {start}-{end}, circuit {circuit!r}"
    remarks.warnings.append(f"{part.place}: {cause}, so it measures its own output")
    return NOWHERE, False
