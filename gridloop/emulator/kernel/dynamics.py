"""One step of the plant: Runge-Kutta stages with two network solves, and the tests for collapse.

The classical method's two middle stages share one solve, at a second-order estimate of the
midpoint, and the last stage's solve also opens the next step. That is third order in the angles.
"""

import math
from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records, fields
from gridloop.clock import SECOND
from gridloop.emulator.kernel import network
from gridloop.emulator.kernel.demand import Source, add_to
from gridloop.emulator.kernel.lu import Block as Four
from gridloop.emulator.kernel.lu import get, put
from gridloop.emulator.kernel.network import Circuit, squared, stator
from gridloop.grid import equations
from gridloop.jit import compiled, entry, fast

rates = fast(equations.rates)

FINE, FULL, NO_SOLUTION, SLIP, OFF_NOMINAL, LOW_VOLTAGE = range(6)
SLIP_TIME_S = 5.0
LOW_VOLTAGE_NS = 2 * SECOND
STEPS_PER_JACOBIAN = 100

# `weight` is the share of the inertia in service. `anchor` trails the angle from the centre.
UNIT = fields("p q i_d weight anchor")
# Steps end at each multiple of `beat_ns`, which divides `sample_ns`. `shift` keeps the angle of
# the centre of inertia continuous when a machine trips. `culprit` is a collapse's machine or bus.
STATUS = fields(
    "shift omega_0 load renewables",
    "now_ns step_ns beat_ns sample_ns steps faults healthy_ns culprit",
)


class Plant(NamedTuple):
    """`x` is the state, a row for each machine. `stage` and `slope` are working space."""

    status: Records
    x: Array
    stage: Array
    slope: Array
    units: Records
    voltage: Array
    previous: Array
    circuit: Circuit
    load: Source
    renewables: Source


@fast
def along(x: Four, h: float, slope: Four) -> Four:
    return x[0] + h * slope[0], x[1] + h * slope[1], x[2] + h * slope[2], x[3] + h * slope[3]


@fast
def pose(plant: Plant, x: Array, time_ns: int) -> float:
    """Set up the network for this state and time. Returns the angle of the centre of inertia."""
    status, demand = plant.status[0], plant.circuit.demand
    demand.fill(0.0)
    status.load = add_to(demand, plant.load, time_ns, 1.0)
    status.renewables = add_to(demand, plant.renewables, time_ns, -1.0)
    centre = status.shift
    for i in range(len(x)):
        centre += plant.units[i].weight * x[i, 0]
    for i in range(len(x)):
        terminal, angle = plant.circuit.terminals[i], x[i, 0] - centre
        terminal.e_prime = x[i, 2]
        terminal.rotor = complex(math.cos(angle), math.sin(angle)) if plant.units[i].weight else 0j
    return centre


@fast
def output(circuit: Circuit, voltage: Array, i: int) -> tuple[float, float, float]:
    """P, Q and I_d of one machine."""
    t = circuit.terminals[i]
    current, i_d = stator(circuit.machines[i], t.e_prime, t.rotor, voltage[t.bus])
    power = voltage[t.bus] * np.conj(current)
    return power.real, power.imag, i_d


@compiled
def solve(plant: Plant, x: Array, time_ns: int) -> bool:
    """Solve the network from voltages extrapolated over half a step."""
    pose(plant, x, time_ns)
    voltage, previous = plant.voltage, plant.previous
    for bus in range(len(voltage)):
        last = voltage[bus]
        voltage[bus], previous[bus] = last + (last - previous[bus]), last
    if not network.converge(plant.circuit, voltage) and not recover(plant):
        return False
    for i, unit in enumerate(plant.units):
        unit.p, unit.q, unit.i_d = output(plant.circuit, voltage, i)
    return True


@compiled
def recover(plant: Plant) -> bool:
    """Search afresh. Where there is no solution, the last one is put back."""
    found = network.search(plant.circuit, plant.voltage)
    source, copy = (plant.voltage, plant.previous) if found else (plant.previous, plant.voltage)
    for bus in range(len(source)):
        copy[bus] = source[bus]
    return found


@entry
def settle(plant: Plant, from_afar: bool) -> bool:
    """Solve the network after a jump. `previous` must equal `voltage`."""
    now_ns = plant.status[0].now_ns
    pose(plant, plant.x, now_ns)
    if from_afar and not recover(plant):
        return False
    network.linearise(plant.circuit, plant.voltage, False)
    return solve(plant, plant.x, now_ns)


@fast
def derivative(plant: Plant, inputs: Array, i: int, x: Four) -> Four:
    unit = plant.units[i]
    if not unit.weight:
        return 0.0, 0.0, 0.0, 0.0
    return rates(plant.circuit.machines[i], x, inputs[i, 0], inputs[i, 1], unit.p, unit.i_d)


@compiled
def step(plant: Plant, inputs: Array, end_ns: int) -> int:
    """Advance to `end_ns` with the inputs (E_fd, T_r) held."""
    status, stage, slope = plant.status[0], plant.stage, plant.slope
    h = (end_ns - status.now_ns) / SECOND
    for i in range(len(stage)):
        x = get(plant.x, i)
        k1 = derivative(plant, inputs, i, x)
        ahead = derivative(plant, inputs, i, along(x, h / 2, k1))
        put(stage, i, along(x, h / 4, along(k1, 1.0, ahead)))
        put(slope, i, k1)
    if not solve(plant, stage, (status.now_ns + end_ns) // 2):
        return NO_SOLUTION
    for i in range(len(stage)):
        x, k1 = get(plant.x, i), get(slope, i)
        k2 = derivative(plant, inputs, i, along(x, h / 2, k1))
        k3 = derivative(plant, inputs, i, along(x, h / 2, k2))
        put(stage, i, along(x, h, k3))
        put(slope, i, along(k1, 2.0, along(k2, 1.0, k3)))
    if not solve(plant, stage, end_ns):
        return NO_SOLUTION
    for i in range(len(stage)):
        k4 = derivative(plant, inputs, i, get(stage, i))
        put(plant.x, i, along(get(plant.x, i), h / 6, along(get(slope, i), 1.0, k4)))

    status.now_ns, status.steps = end_ns, status.steps + 1
    if status.steps % STEPS_PER_JACOBIAN == 0:
        network.linearise(plant.circuit, plant.voltage, False)
    return collapse(plant, h)


@compiled
def collapse(plant: Plant, h: float) -> int:
    status, centre = plant.status[0], plant.status[0].shift
    for i, unit in enumerate(plant.units):
        centre += unit.weight * plant.x[i, 0]
    for i, unit in enumerate(plant.units):
        moved = plant.x[i, 0] - centre - unit.anchor
        unit.anchor += moved * h / SLIP_TIME_S
        status.culprit = i
        if unit.weight and not abs(plant.x[i, 1]) < 0.1 * status.omega_0:
            return OFF_NOMINAL
        if unit.weight and abs(moved) > math.pi:
            return SLIP

    # Loads turn into impedances to ride through a fault. Without one, they are not being served.
    lowest = 1.0
    for host in plant.load.hosts:
        lowest = min(lowest, squared(plant.voltage[host.bus]))
    if status.faults or lowest >= network.KNEE:
        status.healthy_ns = status.now_ns
    return LOW_VOLTAGE if status.now_ns - status.healthy_ns > LOW_VOLTAGE_NS else FINE
