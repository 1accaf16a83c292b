"""From a case's elements to a network of the parts that are in service."""

from collections import defaultdict
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.devices.constants import Machine
from gridloop.grid.network import Branches, Buses, Generators, Network
from gridloop.inputs.cases.checks import check, cost_problem
from gridloop.inputs.cases.dc_links import with_dc_links
from gridloop.inputs.cases.elements import (
    PV,
    SLACK,
    Branch,
    Bus,
    Elements,
    Generator,
    Remote,
)
from gridloop.inputs.cases.islands import buses_in_use
from gridloop.inputs.cases.regulators import transformers_among, with_controls
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Inverter

Places = dict[int, int]  # from a bus's number to its place in the network
UnitValues = dict[int, dict[str, float]]  # by generator number, and by the columns of `grid.units`


class CaseGenerator(NamedTuple):
    """A generator of the case, in service or not. Only RAW files say what follows `mva_base`."""

    number: int
    bus: int
    on: bool
    name: str
    mva_base: float
    source_reactance: float
    source_resistance: float
    is_wind: bool = False


class Case(NamedTuple):
    """A network, with what else its file says. Only a RAW file's MBASE is a rating.

    `remotes` has, by number, the generators that regulate another bus. `circuits` has a RAW file's
    identifier for each of the network's branches. `unit_values` are its data for commitment.
    Those, its own `inverters` and the constants of its `machines` go by the generator's number.
    `transformers` are the branches that may get typical tap changers, as `transformers_among` says.
    Each of the `deltas` lists the branches that stand for one three-winding transformer.
    """

    network: Network
    units: list[CaseGenerator]
    is_raw: bool
    left_out_of_opf: str
    remotes: dict[int, Remote]
    circuits: tuple[str, ...] = ()
    unit_values: UnitValues = {}  # noqa: RUF012
    inverters: dict[int, Inverter] = {}  # noqa: RUF012
    machines: dict[int, Machine] = {}  # noqa: RUF012
    transformers: dict[int, float] = {}  # noqa: RUF012
    deltas: tuple[tuple[int, ...], ...] = ()


def build_case(label: str, case: Elements, frequency_hz: float, remarks: Remarks) -> Case:
    check(label, case)
    buses, base = buses_in_use(label, case, remarks), case.base_mva
    index = {bus.number: i for i, bus in enumerate(buses)}
    present = {n: g for n, g in enumerate(case.generators, 1) if g.on and g.bus in index}
    if absent := [n for n in range(1, len(case.generators) + 1) if n not in present]:
        remarks.notes.append(
            f"generator {listed(absent, len(absent))}: out of service and left out"
        )
    _add_dispatchable_loads(present, buses, index, remarks)
    units = {number: g for number, g in present.items() if not g.is_load}

    costs = _costs(label, case, list(units), remarks)
    generators = _generators(units, buses, index, base, costs)
    if case.is_raw:
        ratings = np.array([g.mva_base for g in units.values()]) / base
        generators = replace(generators, rating=ratings)
    branches = [b for b in case.branches if b.start in index and b.end in index]
    slack = _slack(buses, generators, remarks)
    network = Network(
        base, frequency_hz, slack, _buses(buses, base), _branches(branches, index, base), generators
    )
    network = with_controls(network, case.controls, branches, remarks)
    _check_voltage_targets(network, remarks)
    not_in_opf = list(case.not_in_opf)
    if curved := [number for number, g in units.items() if g.has_curve]:
        not_in_opf.insert(0, f"the capability curve of generator {listed(curved)}")
    return Case(
        with_dc_links(network, case, index, remarks),
        _named(case.generators, set(units)),
        case.is_raw,
        " and ".join(not_in_opf),
        {number: g.remote for number, g in units.items() if g.remote},
        tuple(b.circuit for b in branches if case.is_raw),
        transformers=transformers_among(branches, buses),
        deltas=_deltas(branches),
    )


def _deltas(branches: list[Branch]) -> tuple[tuple[int, ...], ...]:
    by_record = defaultdict(list)
    for i, branch in enumerate(branches):
        by_record[branch.place].append(i)
    return tuple(tuple(windings) for windings in by_record.values() if len(windings) > 1)


def _add_dispatchable_loads(
    units: dict[int, Generator], buses: list[Bus], index: Places, remarks: Remarks
) -> None:
    """MATPOWER writes such a load as a generator with Pmin < 0 = Pmax."""
    loads = {number: g for number, g in units.items() if g.is_load}
    for g in loads.values():
        bus = buses[index[g.bus]]
        buses[index[g.bus]] = bus._replace(load=bus.load - g.power)
    if loads:
        remarks.notes += [
            f"generator {number}: a dispatchable load of {-g.power.real:g} MW at bus {g.bus}"
            for number, g in loads.items()
        ]
        remarks.warnings.append(
            f"generator {listed(list(loads))}: a dispatchable load, taken as an ordinary load at "
            f"its stored power, {-sum(g.power.real for g in loads.values()):g} MW in all"
        )


def _named(generators: list[Generator], in_use: set[int]) -> list[CaseGenerator]:
    """Without a name of its own, a unit has the lowest number that is still free at its bus."""
    units, names = [], defaultdict[int, set[str]](set)
    for number, g in enumerate(generators, 1):
        name = g.name or next(str(k) for k in count(1) if str(k) not in names[g.bus])
        names[g.bus].add(name)
        of_raw = g.source_reactance, g.source_resistance, g.is_wind
        units.append(CaseGenerator(number, g.bus, number in in_use, name, g.mva_base, *of_raw))
    return units


def _buses(buses: list[Bus], base: float) -> Buses:
    v, angle = np.array([bus.v for bus in buses]), np.radians([bus.angle_deg for bus in buses])
    return Buses(
        number=np.array([bus.number for bus in buses], np.int64),
        load=np.array([bus.load for bus in buses]) / base,
        shunt=np.array([bus.shunt for bus in buses]) / base,
        voltage=np.where(v > 0, v, 1) * np.exp(1j * angle),
        v_min=np.array([bus.v_min for bus in buses]),
        v_max=np.array([bus.v_max for bus in buses]),
        converters=np.zeros(len(buses), complex),
        area=np.array([bus.area if abs(bus.area) < 2**31 else 1 for bus in buses], np.int64),
    )


def _branches(branches: list[Branch], index: Places, base: float) -> Branches:
    shift = np.radians([b.shift_deg for b in branches])
    low, high = np.array([(b.angle_min_deg, b.angle_max_deg) for b in branches]).reshape(-1, 2).T
    # MATPOWER writes no limit as a whole turn or more, or as 0 on both sides.
    limited = (low != 0) | (high != 0)
    return Branches(
        start=np.array([index[b.start] for b in branches], np.int64),
        end=np.array([index[b.end] for b in branches], np.int64),
        impedance=np.array([b.impedance for b in branches], complex),
        start_shunt=np.array([b.start_shunt for b in branches], complex),
        end_shunt=np.array([b.end_shunt for b in branches], complex),
        tap=np.array([b.ratio for b in branches]) * np.exp(1j * shift),
        rating=np.array([b.rating if 0 < b.rating < np.inf else 0 for b in branches]) / base,
        closed=np.array([b.closed for b in branches], bool),
        angle_min=np.where(limited & (low > -360), np.radians(low), -np.inf),
        angle_max=np.where(limited & (high < 360), np.radians(high), np.inf),
    )


def _generators(
    units: dict[int, Generator], buses: list[Bus], index: Places, base: float, cost: Array
) -> Generators:
    rows = units.values()
    in_mva = [(g.power.real, g.power.imag, g.p_min, g.p_max, g.q_min, g.q_max) for g in rows]
    p, q, p_min, p_max, q_min, q_max = np.array(in_mva).T / base
    return Generators(
        number=np.array(list(units)),
        bus=np.array([index[g.bus] for g in rows]),
        power=p + 1j * q,
        v_set=np.array([g.v_set for g in rows]),
        regulates=np.array([g.regulates and buses[index[g.bus]].kind in (PV, SLACK) for g in rows]),
        p_min=p_min,
        p_max=p_max,
        q_min=q_min,
        q_max=q_max,
        cost=cost,
        on=np.ones(len(units), bool),
    )


def _costs(label: str, case: Elements, numbers: list[int], remarks: Remarks) -> Array:
    """The cost of active power for these generators, or no rows where the case has none."""
    if not case.costs:
        remarks.notes.append("the case has no generator costs")
        return np.zeros((0, 4))
    if len(case.costs) < len(case.generators):
        wrong = {len(case.costs) + 1: "it is missing"}
    else:
        wrong = {n: cause for n in numbers if (cause := cost_problem(case.costs[n - 1]))}
    if wrong:
        place = f"{Path(label).name}: gencost table, row {min(wrong)}"
        remarks.warnings.append(f"{place}: {wrong[min(wrong)]}, so the costs are left out")
        return np.zeros((0, 4))
    if len(case.costs) > len(case.generators):
        remarks.notes.append("the costs of reactive power are ignored")
    return np.array([case.costs[number - 1] for number in numbers])


def _slack(buses: list[Bus], generators: Generators, remarks: Remarks) -> int:
    marked = [at for at in np.unique(generators.bus) if buses[at].kind == SLACK]
    slack = int(marked[0] if marked else generators.bus[np.argmax(generators.p_max)])
    if len(marked) != 1:
        remarks.warnings.append(
            f"{len(marked)} slack buses have a generator; bus {buses[slack].number} serves as the "
            "only slack bus"
        )
    return slack


def _check_voltage_targets(network: Network, remarks: Remarks) -> None:
    g, targets = network.generators, defaultdict(list)
    for bus, v_set in zip(g.bus[g.regulates], g.v_set[g.regulates], strict=True):
        targets[network.buses.number[bus]].append(v_set)
    if torn := {bus: asked for bus, asked in targets.items() if np.ptp(asked) > 1e-6}:
        remarks.notes += [
            f"bus {bus} is held at {asked[0]:g} pu, where its generators ask for {min(asked):g} to "
            f"{max(asked):g}"
            for bus, asked in torn.items()
        ]
        remarks.warnings.append(
            f"the generators at bus {listed(list(torn))} ask for different voltages; the first "
            "one's set point is taken"
        )
