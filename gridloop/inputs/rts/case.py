"""An RTS-GMLC folder as a case, with its units' inverters, inertia, costs and limits in time."""

from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from gridloop.devices.constants import Machine
from gridloop.devices.supply import MOST_REACTIVE
from gridloop.errors import InputError
from gridloop.grid.costs import PIECEWISE, POLYNOMIAL
from gridloop.inputs.cases.building import Case, build_case
from gridloop.inputs.cases.elements import Elements, Generator
from gridloop.inputs.cases.islands import without_dead_links
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.rts import network
from gridloop.inputs.rts.folder import Folder, words
from gridloop.inputs.rts.units import HYDRO, SOURCES, THERMAL, Unit, read_units
from gridloop.inputs.scenario.schema import Inverter

CONDENSER_INERTIA_S = 2.0  # less than a generator's, as it has no turbine
UNIT_COLUMNS = {
    "p_min_mw": "PMin MW",
    "ramp_mw_per_min": "Ramp Rate MW/Min",
    "min_up_h": "Min Up Time Hr",
    "min_down_h": "Min Down Time Hr",
}
NOTES = {
    "RTPV": "rooftop solar, which has no reactive power and no droop",
    "CSP": "concentrating solar, taken as a solar plant without its store",
    "SYNC_COND": "a synchronous condenser, without active power",
}
VOLUMES = "Max Volume GWh", "Initial Volume GWh"


def read_rts(path: Path, frequency_hz: float, remarks: Remarks) -> Case:
    folder = Folder(path)
    buses, branches = network.read_buses(folder), network.read_branches(folder)
    units, absent = read_units(folder)
    if absent:
        remarks.warnings.append(f"gen.csv has no column {listed([repr(name) for name in absent])}")
    generators, costs = [_generator(unit) for unit in units], _costs(units, remarks)
    converters = network.read_converters(folder)
    elements = Elements(network.BASE_MVA, buses, generators, branches, converters, costs)
    label = str(path / folder.source)
    case = build_case(label, without_dead_links(elements, remarks), frequency_hz, remarks)

    g = case.network.generators
    units = [units[number - 1] for number in g.number]
    for kind, note in NOTES.items():
        if numbers := [unit.number for unit in units if unit.kind == kind]:
            remarks.notes.append(f"generator {listed(numbers)}: {note}")
    remarks.notes.append("each start costs the fuel of a cold start, however short the stop was")
    stores = _stores(folder, units, remarks)
    g = replace(g, case_inverters=np.array([unit.is_inverter for unit in units]))
    return case._replace(
        network=replace(case.network, generators=g),
        unit_values={unit.number: _unit_values(unit) for unit in units},
        inverters={u.number: _inverter(u, stores.get(u.uid)) for u in units if u.is_inverter},
        machines={unit.number: _machine(unit) for unit in units},
    )


def _generator(unit: Unit) -> Generator:
    """An inverter leaves the voltage to the machines until the case's power flow is solved."""
    v = unit.values
    power, p_min, p_max = complex(v["MW Inj"], v["MVAR Inj"]), v["PMin MW"], v["PMax MW"]
    q_min, q_max = v["QMin MVAR"], v["QMax MVAR"]
    if unit.kind == "SYNC_COND":
        power, p_min, p_max = 1j * power.imag, 0.0, 0.0
    elif unit.is_inverter:
        q_max = 0.0 if unit.kind == "RTPV" else MOST_REACTIVE * p_max
        power, q_min = complex(power.real), -q_max
        p_min = -p_max if unit.kind == "STORAGE" else 0.0
    return Generator(
        unit.place,
        unit.bus,
        True,
        power,
        1.0 if unit.is_inverter else v["V Setpoint p.u."],
        p_min,
        p_max,
        q_min,
        q_max,
        _machine(unit).mva_base,
        name="" if unit.is_inverter else unit.name,
        regulates=not unit.is_inverter,
    )


def _machine(unit: Unit) -> Machine:
    v = unit.values
    if unit.is_inverter:
        return Machine(v["PMax MW"])
    mva = v.get("Base MVA") or max(v["PMax MW"] / 0.85, v["QMax MVAR"], -v["QMin MVAR"], 1.0)
    typical_s = CONDENSER_INERTIA_S if unit.kind == "SYNC_COND" else Machine(mva).h
    return Machine(mva, h=v.get("Inertia MJ/MW") or typical_s)


def _costs(units: list[Unit], remarks: Remarks) -> list[list[float]]:
    """Give rows of MATPOWER's gencost, all of one length."""
    rows = [_cost(unit) if unit.kind in THERMAL else [POLYNOMIAL, 0, 0, 1, 0] for unit in units]
    increments = {u.number: [r for _, r in u.heat_rates[1:]] for u in units if u.kind in THERMAL}
    if falling := [number for number, rates in increments.items() if rates != sorted(rates)]:
        remarks.warnings.append(
            f"gen.csv: the incremental heat rates of generator {listed(falling)} do not rise, so "
            "each output costs what the highest of the curve's straight pieces gives for it"
        )
    width = max(map(len, rows))
    return [row + [0.0] * (width - len(row)) for row in rows]


def _cost(unit: Unit) -> list[float]:
    """The first heat rate is an average from zero output, so it adds up as an increment does."""
    shares, btu_per_kwh = np.transpose(unit.heat_rates)
    mw = shares * unit.values["PMax MW"]
    per_mwh = btu_per_kwh / 1000 * unit.values["Fuel Price $/MMBTU"] + unit.values.get("VOM", 0)
    if len(mw) == 1:
        return [POLYNOMIAL, _start_cost(unit), 0, 2, float(per_mwh[0]), 0]
    hourly = np.cumsum(np.diff(mw, prepend=0) * per_mwh)
    points = np.column_stack([mw, hourly]).ravel().tolist()
    return [PIECEWISE, _start_cost(unit), 0, len(mw), *points]


def _start_cost(unit: Unit) -> float:
    fuel = unit.values.get("Start Heat Cold MBTU", 0) * unit.values.get("Fuel Price $/MMBTU", 0)
    return fuel + unit.values.get("Non Fuel Start Cost $", 0)


def _unit_values(unit: Unit) -> dict[str, float]:
    if unit.kind not in (*THERMAL, *HYDRO):
        return {"must_run": 1.0} if unit.kind == "RTPV" else {}
    values = {key: unit.values[name] for key, name in UNIT_COLUMNS.items() if name in unit.values}
    if values.get("ramp_mw_per_min") == 0:  # which stands for none
        del values["ramp_mw_per_min"]
    if "Start Heat Cold MBTU" in unit.values:
        values["start_cost"] = _start_cost(unit)
    return values | {"must_run": float(unit.kind in ("NUCLEAR", *HYDRO))}


def _inverter(unit: Unit, store: tuple[float, float] | None) -> Inverter:
    keys: dict[str, float] = {"droop": 0.0} if unit.kind == "RTPV" else {}
    if store:
        keys["energy_mwh"], keys["charge"] = store
    if unit.kind == "STORAGE" and (percent := unit.values.get("Storage Roundtrip Efficiency")):
        keys["efficiency"] = percent / 100
    plant = {"source": SOURCES[unit.kind], "bus": unit.bus, "rating_mw": unit.values["PMax MW"]}
    return msgspec.convert(plant | keys, Inverter)


def _stores(folder: Folder, units: list[Unit], remarks: Remarks) -> dict[str, tuple[float, float]]:
    """Give each battery's energy in MWh and its first charge, by its GEN UID."""
    batteries, stores = [unit.uid for unit in units if unit.kind == "STORAGE"], {}
    if batteries and (table := folder.optional_table("storage.csv", ("GEN UID", *VOLUMES))):
        most, first = (table.numbers(name).tolist() for name in VOLUMES)
        positions = words(table, "position") if table.has("position") else [""] * len(table)
        for row, uid in enumerate(words(table, "GEN UID")):
            if uid not in batteries or positions[row].lower() == "tail":
                continue
            if not (1e-6 <= most[row] <= 1e6 and 0 <= first[row] <= most[row]):
                raise InputError(
                    f"{table.place(row)}: {VOLUMES[0]} must be positive, and {VOLUMES[1]} "
                    f"between zero and that, but they are {most[row]:g} and {first[row]:g}"
                )
            stores[uid] = 1000 * most[row], first[row] / most[row]
    if lacking := [uid for uid in batteries if uid not in stores]:
        remarks.warnings.append(
            f"storage.csv has no row for {listed(lacking)}, so it holds four hours, half charged"
        )
    return stores
