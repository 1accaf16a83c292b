"""Typical inverters: a scenario's as further generators of its case, and the case's own."""

import math
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from gridloop.devices.blocks import FREE
from gridloop.devices.catalogue import BUILT_IN, AnyDevice
from gridloop.devices.constants import Machine
from gridloop.devices.model import Part
from gridloop.devices.single import SingleDevice
from gridloop.devices.supply import MOST_REACTIVE
from gridloop.grid.costs import POLYNOMIAL
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Generators, Network
from gridloop.inputs.cases.building import Case, CaseGenerator
from gridloop.inputs.cases.typical import PLANT_VOLTAGE_S
from gridloop.inputs.scenario.schema import Inverter


class Units(NamedTuple):
    """A case with its own power flow, and each of its units as a one-axis machine and a device."""

    case: Case
    flow: Flow
    machines: list[Machine]
    devices: list[AnyDevice]


def with_inverters(units: Units, inverters: list[Inverter]) -> Units:
    """Number them after the case's generators. In the case's own power flow they are idle."""
    if not inverters:
        return units
    case, flow, network = units.case, units.flow, units.case.network
    numbers = len(case.units) + 1 + np.arange(len(inverters))
    generators = _joined(network.generators, _generators(inverters, numbers, network, flow))
    pairs = zip(numbers.tolist(), inverters, strict=True)
    listed = [CaseGenerator(n, i.bus, True, "", i.rating_mw, 0.0, 0.0) for n, i in pairs]
    return Units(
        case._replace(network=replace(network, generators=generators), units=case.units + listed),
        replace(flow, power=np.append(flow.power, np.zeros(len(inverters)))),
        units.machines + [Machine(inverter.rating_mw) for inverter in inverters],
        units.devices + [_device(inverter, network) for inverter in inverters],
    )


def holding_voltages(network: Network, flow: Flow) -> Network:
    """Let the case's own inverters hold their buses' voltages in `flow`, if they have the range."""
    g = network.generators
    if g.case_inverters is None:
        return network
    regulates = g.regulates | (g.case_inverters & (g.q_max > 0))
    v_set = np.where(g.case_inverters, abs(flow.voltage[g.bus]), g.v_set)
    return replace(network, generators=replace(g, regulates=regulates, v_set=v_set))


def devices_of_the_case(case: Case) -> dict[int, SingleDevice]:
    """Make the case's own inverters, by their places among the generators."""
    network, devices = case.network, {}
    for number, inverter in case.inverters.items():
        i = network.generator_index(number)
        values = {"reactive_s": PLANT_VOLTAGE_S}
        if network.generators.q_max[i] <= 0:
            values |= {"q_min": 0.0, "q_max": 0.0}
        devices[i] = _device(inverter, network, **values)
    return devices


def _generators(
    inverters: list[Inverter], numbers: np.ndarray, network: Network, flow: Flow
) -> Generators:
    """Each holds the voltage that its bus has in the case, and costs nothing."""
    count, theirs = len(inverters), network.generators
    bus = np.array([network.bus_index(inverter.bus) for inverter in inverters])
    rating = np.array([inverter.rating_mw for inverter in inverters]) / network.base_mva
    cost = np.zeros((count if len(theirs.cost) else 0, *theirs.cost.shape[1:]))
    if len(cost):
        cost[:, 0], cost[:, 3] = POLYNOMIAL, 1
    return Generators(
        number=numbers,
        bus=bus,
        power=np.zeros(count, complex),
        v_set=abs(flow.voltage[bus]),
        regulates=np.ones(count, bool),
        p_min=np.where([inverter.is_battery for inverter in inverters], -rating, 0.0),
        p_max=rating,
        q_min=-MOST_REACTIVE * rating,
        q_max=MOST_REACTIVE * rating,
        cost=cost,
        on=np.ones(count, bool),
        rating=rating,
        q_base=np.zeros(count),
        inverters=count,
        case_inverters=np.zeros(count, bool),
    )


def _joined(first: Generators, then: Generators) -> Generators:
    columns = (field.name for field in fields(Generators) if field.name != "inverters")
    joined = {
        name: np.concatenate([getattr(first, name), getattr(then, name)])
        for name in columns
        if getattr(first, name) is not None
    }
    return replace(first, inverters=then.inverters, **joined)


def _device(inverter: Inverter, network: Network, **overrides: float) -> SingleDevice:
    values = overrides | {
        "gain": 1 / inverter.droop if inverter.droop else 0.0,
        "deadband": inverter.deadband_hz / network.frequency_hz,
        "headroom": 0.0 if inverter.is_battery else inverter.headroom,
        "responds": float(inverter.is_battery or inverter.headroom > 0),
    }
    if inverter.is_battery:
        hours = inverter.capacity_mwh / inverter.rating_mw
        values |= {"p_min": -1.0, "source_min": -FREE, "storage_s": 3600.0 * hours}
        values |= {"efficiency": math.sqrt(inverter.efficiency), "first_charge": inverter.charge}
    if inverter.grid_forming:
        part = Part(BUILT_IN["former"], values | {"h": inverter.inertia_s}, "grid-forming")
    else:
        part = Part(BUILT_IN["follower"], values, "grid-following")
    return SingleDevice(inverter.rating_mw / network.base_mva, part)
