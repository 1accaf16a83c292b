"""Recorded rows, gathered in buffers that Python empties now and then."""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records
from gridloop.clock import SECOND
from gridloop.controllers.ramps import ramped
from gridloop.emulator.kernel.dynamics import Plant, output, pose
from gridloop.emulator.kernel.network import Circuit, correct, sensitive_admittance, squared
from gridloop.grid.equations import field_voltage, power_admittance
from gridloop.jit import compiled, entry
from gridloop.quantities import Command, Ramp


class Cursor:
    """How many rows are in the buffers, when the next is due, and the forecast in force."""

    load_forecast: float
    renewables_forecast: float
    count: int
    last_ns: int
    next_ns: int
    every_ns: int


class GeneratorRow:
    delta: float
    w: float
    e_prime: float
    torque: float
    p: float
    q: float
    v: float
    e_fd: float
    t_r: float
    field_voltage: float
    p_set: float
    on: int
    sequence: int


class SystemRow:
    """`centre` is the angle of the centre of inertia, from which the voltages' angles are taken."""

    centre: float
    w: float
    load: float
    load_shed: float
    renewables: float
    generation: float
    load_forecast: float
    renewables_forecast: float
    time_ns: int


class Rows(NamedTuple):
    """`generators` has the rows of one instant after those of another."""

    cursor: Records[Cursor]
    system: Records[SystemRow]
    generators: Records[GeneratorRow]
    voltages: Array


@entry
def record(rows: Rows, plant: Plant, commands: Records[Command], ramps: Records[Ramp]) -> None:
    """Add a row for now. Its voltages are solved to the last digit, on a copy."""
    cursor, status, circuit = rows.cursor[0], plant.status[0], plant.circuit
    system, voltage = rows.system[cursor.count], rows.voltages[cursor.count]
    system.centre, system.time_ns = pose(plant, plant.x, status.now_ns), status.now_ns
    polish(circuit, plant.voltage, voltage)
    system.load = load_drawn(circuit, voltage, status.load)
    system.load_shed, system.renewables = status.load_shed, status.renewables

    system.w = system.generation = 0.0
    for i, unit in enumerate(plant.units):
        row, x, u = rows.generators[cursor.count * len(ramps) + i], plant.x[i], commands[i]
        row.delta, row.w, row.e_prime, row.torque = x.delta, x.w, x.e_prime, x.torque
        row.p, row.q, row.v, _ = output(circuit, voltage, i)
        row.e_fd, row.t_r = u.e_fd, u.t_r
        row.field_voltage = field_voltage(circuit.machines[i], u.e_fd)
        row.p_set = ramped(ramps[i], status.now_ns / SECOND).torque
        row.on, row.sequence = unit.weight > 0, ramps[i].sequence
        system.w += unit.weight * row.w
        system.generation += row.p
    system.load_forecast = cursor.load_forecast
    system.renewables_forecast = cursor.renewables_forecast
    cursor.count, cursor.last_ns = cursor.count + 1, status.now_ns
    cursor.next_ns = (status.now_ns // cursor.every_ns + 1) * cursor.every_ns


@compiled
def polish(circuit: Circuit, rough: Array, voltage: Array) -> None:
    """Fill `voltage` with the exact solution near `rough`, or at a collapse with `rough` itself."""
    for bus in range(len(voltage)):
        voltage[bus] = rough[bus]
    change = 1.0
    for _ in range(6):
        if change > 1e-11:
            change = correct(circuit, voltage)
    if not change < 1e-6:
        for bus in range(len(voltage)):
            voltage[bus] = rough[bus]


@compiled
def load_drawn(circuit: Circuit, voltage: Array, nominal: float) -> float:
    """The active power that the loads take at these voltages."""
    total = nominal
    for bus in range(len(voltage)):
        drawn = np.conj(power_admittance(circuit.demand[bus], voltage[bus])) * squared(voltage[bus])
        if abs(drawn - circuit.demand[bus]) > 1e-9:  # at a low voltage
            total += (drawn - circuit.demand[bus]).real
    for load in circuit.sensitive:
        v = voltage[load.bus]
        total += sensitive_admittance(load, v).real * squared(v) - load.nominal
    return total
