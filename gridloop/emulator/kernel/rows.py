"""Recorded rows, gathered in buffers that Python empties now and then."""

import math
from typing import NamedTuple

from gridloop.base.arrays import Array, Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled, entry, inlined
from gridloop.base.quantities import Command, Ramp
from gridloop.controllers.ramps import ramped
from gridloop.devices.paper import field_voltage
from gridloop.devices.unit import INVERTER, move, tell
from gridloop.emulator.kernel.areas import Areas, find_interchanges, scheduled
from gridloop.emulator.kernel.demand import power_at
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import (
    KNEE,
    NetworkArrays,
    correct,
    sensitive_admittance,
    squared,
)
from gridloop.emulator.kernel.solving import detailed_output, output, pose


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
    """One instant's totals. The voltages' angles are taken from `centre`, that of the inertia."""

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
    """The buffers. `generators` has the rows of one instant after those of another.

    `interchanges` and `schedules` have a column for each of the meter's `areas`.
    """

    cursor: Records[Cursor]
    system: Records[SystemRow]
    generators: Records[GeneratorRow]
    voltages: Array
    areas: Areas
    interchanges: Array
    schedules: Array


@entry
def record(
    rows: Rows, plant: PlantArrays, commands: Records[Command], ramps: Records[Ramp]
) -> None:
    """Add a row for now. Its voltages are solved to the last digit, on a copy."""
    cursor, status, net = rows.cursor[0], plant.status[0], plant.net
    system, voltage = rows.system[cursor.count], rows.voltages[cursor.count]
    system.centre, system.time_ns = pose(plant, plant.x, status.now_ns), status.now_ns
    polish(net, plant.voltage, voltage)
    system.load, system.renewables = powers_drawn(plant, voltage)
    system.load_shed = status.load_shed

    system.w = system.generation = 0.0
    for i, unit in enumerate(plant.units):
        system.w += unit.weight * plant.x[i].w
    for i, unit in enumerate(plant.units):
        row, x, u = rows.generators[cursor.count * len(ramps) + i], plant.x[i], commands[i]
        row.delta, row.w, row.e_prime, row.torque = x.delta, x.w, x.e_prime, x.torque
        reference = ramped(ramps[i], status.now_ns / SECOND)
        row.e_fd, row.t_r, row.p_set = u.e_fd, u.t_r, reference.torque
        row.on, row.sequence = unit.on, ramps[i].sequence
        if len(plant.detail.tracks):
            tell(plant.detail.fleet.ports[i], plant.detail.fleet.units[i], u, reference)
            record_detailed(row, system, plant, i, voltage)
        else:
            row.p, row.q, row.v, _ = output(net, voltage, i)
            row.field_voltage = field_voltage(net.machines[i], u.e_fd)
        system.generation += row.p
    find_interchanges(rows.areas, voltage, rows.interchanges[cursor.count])
    for a, area in enumerate(rows.areas.areas):
        rows.schedules[cursor.count, a] = scheduled(area, status.now_ns / SECOND)
    system.load_forecast = cursor.load_forecast
    system.renewables_forecast = cursor.renewables_forecast
    cursor.count, cursor.last_ns = cursor.count + 1, status.now_ns
    cursor.next_ns = (status.now_ns // cursor.every_ns + 1) * cursor.every_ns


@inlined
def record_detailed(
    row: GeneratorRow, system: SystemRow, plant: PlantArrays, i: int, voltage: Array
) -> None:
    detail, unit = plant.detail, plant.detail.fleet.units[i]
    power, v, current = detailed_output(plant, voltage, i)
    row.p, row.q, row.v = power.real, power.imag, math.sqrt(squared(v))
    port = detail.fleet.ports[i]
    row.field_voltage, p_m = port.e_fd, port.p_m
    if row.on:
        port.voltage, port.current = v, current
        move(detail.fleet, detail.x, detail.every[i : i + 1])
        # The plant's own last outputs are put back, as a tripped unit keeps them.
        row.field_voltage, port.e_fd, port.p_m = port.e_fd, row.field_voltage, p_m
    if row.on and unit.kind == INVERTER:
        row.w = system.w


@compiled
def polish(net: NetworkArrays, rough: Array, voltage: Array) -> None:
    """Fill `voltage` with the exact solution near `rough`, or at a collapse with `rough` itself."""
    for bus in range(len(voltage)):
        voltage[bus] = rough[bus]
    change = 1.0
    for _ in range(6):
        if change > 1e-11:
            change = correct(net, voltage)
    if not change < 1e-6:
        for bus in range(len(voltage)):
            voltage[bus] = rough[bus]


@compiled
def powers_drawn(plant: PlantArrays, voltage: Array) -> tuple[float, float]:
    """The active power that the loads take at these voltages, and that the renewables give."""
    status = plant.status[0]
    load, renewables = status.load, status.renewables
    for bus in range(len(voltage)):
        lost = 1 - squared(voltage[bus]) / KNEE
        if lost > 0:  # constant power has become impedance
            load -= lost * power_at(plant.load, bus, status.now_ns).real
            renewables -= lost * power_at(plant.renewables, bus, status.now_ns).real
    for own in plant.net.sensitive:
        v = voltage[own.bus]
        as_constant_power = own.nominal * min(squared(v) / KNEE, 1.0)
        load += sensitive_admittance(own, v).real * squared(v) - as_constant_power
    return load, renewables
