"""One step of the plant: Runge-Kutta stages with two network solves, and the tests for collapse.

The classical method's two middle stages share one solve, at a second-order estimate of the
midpoint, and the last stage's solve also opens the next step. That is third order in the angles.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Index, Records
from gridloop.clock import SECOND
from gridloop.controllers.ramps import ramped
from gridloop.emulator.kernel import network
from gridloop.emulator.kernel.demand import Source, add_to
from gridloop.emulator.kernel.detailed import CORRECTION, HALFWAY, Detail, take_pass
from gridloop.emulator.kernel.network import NetworkArrays, squared
from gridloop.grid.models.loads import LoadModel, split_load
from gridloop.grid.models.paper import rates, stator
from gridloop.grid.models.unit import DELTA, E_PRIME, INVERTER, W, aims, emf_of, unit_current
from gridloop.jit import compiled, entry, fast, inlined
from gridloop.quantities import Command, MachineState, Ramp

SLIP_TIME_S = 5.0
LOW_VOLTAGE_NS = 2 * SECOND
STEPS_PER_JACOBIAN = 100


class Outcome(IntEnum):
    """Why the kernel has stopped. From NO_SOLUTION on, these are the kinds of collapse."""

    FINE = 0
    ROWS_FULL = 1
    RELAY_TRIPPED = 2
    NO_SOLUTION = 3
    SLIP = 4
    OFF_NOMINAL = 5
    LOW_VOLTAGE = 6


class UnitOutput:
    """A machine's output and terminal voltage at the last solve.

    `weight` is its share of the inertia in service. `anchor` trails its angle from the centre.
    """

    p: float
    q: float
    v: float
    i_d: float
    weight: float
    anchor: float
    on: int


class Converter:
    """The fixed power that DC links take from a bus, unless that is dark."""

    bus: Index
    power: complex


class Status:
    """The plant's clock and totals. Steps end at each multiple of `beat_ns`.

    `shift` keeps the angle of the centre of inertia continuous when a machine trips. `load` is
    what is connected, at its own voltage and frequency. `culprit` is a collapse's machine.
    """

    shift: float
    omega_0: float
    load: float
    load_shed: float
    renewables: float
    now_ns: int
    step_ns: int
    beat_ns: int
    sample_ns: int
    steps: int
    faults: int
    healthy_ns: int
    culprit: int


class PlantArrays(NamedTuple):
    """The grid in the kernel's arrays. `x` is the state; `stage` and `slope` are working space."""

    status: Records[Status]
    x: Records[MachineState]
    stage: Records[MachineState]
    slope: Records[MachineState]
    units: Records[UnitOutput]
    voltage: Array
    previous: Array
    net: NetworkArrays
    load: Source
    renewables: Source
    load_model: LoadModel
    converters: Records[Converter]
    detail: Detail


@fast
def along(x: MachineState, h: float, slope: MachineState) -> MachineState:
    return MachineState(
        x.delta + h * slope.delta,
        x.w + h * slope.w,
        x.e_prime + h * slope.e_prime,
        x.torque + h * slope.torque,
    )


@fast
def get(table: Records[MachineState], i: int) -> MachineState:
    row = table[i]
    return MachineState(row.delta, row.w, row.e_prime, row.torque)


@fast
def put(table: Records[MachineState], i: int, x: MachineState) -> None:
    table.delta[i], table.w[i], table.e_prime[i], table.torque[i] = x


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
        terminal.rotor = complex(math.cos(angle), math.sin(angle)) if plant.units[i].weight else 0j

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
        own.rotor = complex(math.cos(angle), math.sin(angle)) if plant.units[i].weight else 0j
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
    if not network.converge(plant.net, voltage) and not recover(plant):
        return False
    for i in range(len(plant.net.terminals)):
        unit = plant.units[i]
        unit.p, unit.q, unit.v, unit.i_d = output(plant.net, voltage, i)
    for i, track in enumerate(plant.detail.tracks):
        unit = plant.units[i]
        power, track.voltage, track.current = detailed_output(plant, voltage, i)
        unit.p, unit.q, unit.v = power.real, power.imag, math.sqrt(squared(track.voltage))
    return True


@compiled
def recover(plant: PlantArrays) -> bool:
    """Search afresh. Where there is no solution, the last one is put back."""
    found = network.search(plant.net, plant.voltage)
    source, copy = (plant.voltage, plant.previous) if found else (plant.previous, plant.voltage)
    for bus in range(len(source)):
        copy[bus] = source[bus]
    return found


@entry
def settle(plant: PlantArrays, from_afar: bool) -> bool:
    """Solve the network after a jump. `previous` must equal `voltage`."""
    now_ns = plant.status[0].now_ns
    pose(plant, plant.x, now_ns)
    if from_afar and not recover(plant):
        return False
    network.linearise(plant.net, plant.voltage, False)
    return solve(plant, plant.x, now_ns)


@fast
def derivative(
    plant: PlantArrays, commands: Records[Command], i: int, x: MachineState
) -> MachineState:
    unit = plant.units[i]
    if not unit.weight:
        return MachineState(0.0, 0.0, 0.0, 0.0)
    return rates(plant.net.machines[i], x, commands[i], unit.p, unit.i_d)


@inlined
def step(
    plant: PlantArrays, commands: Records[Command], ramps: Records[Ramp], end_ns: int
) -> Outcome:
    """Advance to `end_ns` with the commands held."""
    status = plant.status[0]
    h = (end_ns - status.now_ns) / SECOND
    if len(plant.detail.tracks):
        solved = integrate_detailed(plant, commands, ramps, end_ns, h)
    else:
        solved = integrate(plant, commands, end_ns, h)
    if not solved:
        return Outcome.NO_SOLUTION
    status.now_ns, status.steps = end_ns, status.steps + 1
    if status.steps % STEPS_PER_JACOBIAN == 0:
        network.linearise(plant.net, plant.voltage, False)
    return collapse(plant, h)


@inlined
def integrate(plant: PlantArrays, commands: Records[Command], end_ns: int, h: float) -> bool:
    """One step of the paper's units. False if the network has no solution."""
    status, stage, slope = plant.status[0], plant.stage, plant.slope
    for i in range(len(stage)):
        x = get(plant.x, i)
        k1 = derivative(plant, commands, i, x)
        ahead = derivative(plant, commands, i, along(x, h / 2, k1))
        put(stage, i, along(x, h / 4, along(k1, 1.0, ahead)))
        put(slope, i, k1)
    if not solve(plant, stage, (status.now_ns + end_ns) // 2):
        return False
    for i in range(len(stage)):
        x, k1 = get(plant.x, i), get(slope, i)
        k2 = derivative(plant, commands, i, along(x, h / 2, k1))
        k3 = derivative(plant, commands, i, along(x, h / 2, k2))
        put(stage, i, along(x, h, k3))
        put(slope, i, along(k1, 2.0, along(k2, 1.0, k3)))
    if not solve(plant, stage, end_ns):
        return False
    for i in range(len(stage)):
        k4 = derivative(plant, commands, i, get(stage, i))
        put(plant.x, i, along(get(plant.x, i), h / 6, along(get(slope, i), 1.0, k4)))
    return True


@inlined
def integrate_detailed(
    plant: PlantArrays, commands: Records[Command], ramps: Records[Ramp], end_ns: int, h: float
) -> bool:
    """The same for the detailed plant's units."""
    detail, now_ns, solved = plant.detail, plant.status[0].now_ns, True
    for which in range(3):
        for i, unit in enumerate(detail.fleet.units):
            if plant.units[i].on:
                aim = aims(unit, commands[i], ramped(ramps[i], now_ns / SECOND))
                take_pass(detail, i, aim, h, which)
        if which != CORRECTION:
            expose(plant, detail.stage, plant.stage)
            solved = solve(
                plant, plant.stage, (now_ns + end_ns) // 2 if which == HALFWAY else end_ns
            )
        if not solved:
            break
    expose(plant, detail.x, plant.x)
    return solved


@fast
def expose(plant: PlantArrays, states: Array, x: Records[MachineState]) -> None:
    """Show the network, the controllers and the meters what these states mean to them."""
    detail = plant.detail
    for i, unit in enumerate(detail.fleet.units):
        at, torque = unit.first, unit.rating * detail.tracks[i].p_m
        if plant.units[i].on:
            put(
                x, i, MachineState(states[at + DELTA], states[at + W], states[at + E_PRIME], torque)
            )
            plant.net.stators[i].emf = emf_of(detail.fleet, unit, states)


@compiled
def collapse(plant: PlantArrays, h: float) -> Outcome:
    status, centre = plant.status[0], plant.status[0].shift
    for i, unit in enumerate(plant.units):
        centre += unit.weight * plant.x[i].delta
    for i, unit in enumerate(plant.units):
        moved = plant.x[i].delta - centre - unit.anchor
        unit.anchor += moved * h / SLIP_TIME_S
        status.culprit = i
        if unit.weight and not abs(plant.x[i].w) < 0.1 * status.omega_0:
            return Outcome.OFF_NOMINAL
        if unit.weight and abs(moved) > math.pi:
            return Outcome.SLIP

    # Loads turn into impedances to ride through a fault. Without one, they are not being served.
    lowest = 1.0
    for host in plant.load.hosts:
        if host.served and (host.power or host.added):
            lowest = min(lowest, squared(plant.voltage[host.bus]))
    if status.faults or lowest >= network.KNEE:
        status.healthy_ns = status.now_ns
    if status.now_ns - status.healthy_ns > LOW_VOLTAGE_NS:
        return Outcome.LOW_VOLTAGE
    return Outcome.FINE
