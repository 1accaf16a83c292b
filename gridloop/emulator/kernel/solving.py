"""From the units' states and the time, to the network's voltages and the units' outputs."""

import math

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.jit import compiled, entry, fast
from gridloop.base.phasors import phasor
from gridloop.base.quantities import MachineState
from gridloop.devices.paper import stator
from gridloop.devices.unit import INVERTER, unit_current
from gridloop.emulator.kernel import network
from gridloop.emulator.kernel.demand import add_to, draw_line
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import NetworkArrays, squared
from gridloop.grid.loads import split_load


@fast
def pose(plant: PlantArrays, x: Records[MachineState], time_ns: int) -> float:
    """Set up the network for this state and time. Returns the angle of the centre of inertia."""
    status, demand = plant.status[0], plant.net.demand
    centre, w = status.shift, 0.0
    for i in range(len(x)):
        centre += plant.units[i].weight * x[i].delta
        w += plant.units[i].weight * x[i].w
    for i, terminal in enumerate(plant.net.terminals):
        angle = x[i].delta - centre
        terminal.e_prime = x[i].e_prime
        terminal.rotor = phasor(angle) if plant.units[i].weight else 0j

    demand.fill(0.0)
    status.load, status.load_shed = add_to(demand, plant.load, time_ns, 1.0)
    for load in plant.net.sensitive:
        whole = demand[load.bus]
        power, load.current, load.impedance = split_load(plant.load_model, whole, load.v_0, w)
        demand[load.bus], load.nominal = power, whole.real - power.real
    status.renewables, _ = add_to(demand, plant.renewables, time_ns, -1.0)
    for converter in plant.converters:
        demand[converter.bus] += converter.power
    for i, own in enumerate(plant.net.stators):
        unit, angle = plant.detail.fleet.units[i], x[i].delta - centre
        own.rotor = phasor(angle) if plant.units[i].weight else 0j
        if unit.kind == INVERTER and plant.units[i].on:
            demand[own.bus] -= unit.rating * own.emf
    return centre


@fast
def detailed_output(plant: PlantArrays, voltage: Array, i: int) -> tuple[complex, complex, complex]:
    """One unit's power on the system base, and its voltage and current as its models see them."""
    unit, own = plant.detail.fleet.units[i], plant.net.stators[i]
    v = voltage[own.bus]
    if plant.units[i].weight:
        v *= complex(own.rotor.imag, own.rotor.real)
    current = unit_current(unit, own.emf, v) if plant.units[i].on else 0j
    return unit.rating * v * np.conj(current), v, current


@fast
def output(net: NetworkArrays, voltage: Array, i: int) -> tuple[float, float, float, float]:
    """P, Q, v and I_d of one machine."""
    t = net.terminals[i]
    current, i_d = stator(net.machines[i], t.e_prime, t.rotor, voltage[t.bus])
    power = voltage[t.bus] * np.conj(current)
    return power.real, power.imag, math.sqrt(squared(voltage[t.bus])), i_d


@compiled
def solve(plant: PlantArrays, x: Records[MachineState], time_ns: int) -> bool:
    """Solve the network from voltages extrapolated over half a step."""
    pose(plant, x, time_ns)
    voltage, previous = plant.voltage, plant.previous
    for bus in range(len(voltage)):
        last = voltage[bus]
        voltage[bus], previous[bus] = last + (last - previous[bus]), last
    if not network.converge(plant.net, voltage) and not network.recover(
        plant.net, plant.voltage, plant.previous
    ):
        return False
    for i in range(len(plant.net.terminals)):
        unit = plant.units[i]
        unit.p, unit.q, unit.v, unit.i_d = output(plant.net, voltage, i)
    for i, track in enumerate(plant.detail.tracks):
        unit = plant.units[i]
        power, track.voltage, track.current = detailed_output(plant, voltage, i)
        unit.p, unit.q, unit.v = power.real, power.imag, math.sqrt(squared(track.voltage))
    return True


@entry
def settle(plant: PlantArrays, from_afar: bool) -> bool:
    """Solve the network after a jump. `previous` must equal `voltage`."""
    now_ns = plant.status[0].now_ns
    draw_line(plant.load)
    draw_line(plant.renewables)
    pose(plant, plant.x, now_ns)
    if from_afar and not network.recover(plant.net, plant.voltage, plant.previous):
        return False
    network.linearise(plant.net, plant.voltage, False)
    return solve(plant, plant.x, now_ns)
