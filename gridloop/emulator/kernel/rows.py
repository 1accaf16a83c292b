"""Recorded rows, gathered in buffers that Python empties now and then."""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records, fields
from gridloop.clock import SECOND
from gridloop.controllers.central import ramped
from gridloop.emulator.kernel.dynamics import Plant, output, pose
from gridloop.emulator.kernel.network import correct, load_admittance, squared
from gridloop.jit import entry

CURSOR = fields("load_forecast renewables_forecast", "count last_ns next_ns every_ns")
GENERATOR = fields("delta w e_prime torque p q e_fd t_r p_set on", "sequence")
SYSTEM = fields("centre w load renewables generation load_forecast renewables_forecast", "time_ns")


class Rows(NamedTuple):
    cursor: Records
    system: Records
    generators: Records
    voltages: Array


@entry
def record(rows: Rows, plant: Plant, inputs: Array, ramps: Records) -> None:
    """Add a row for now. Its voltages are solved to the last digit, on a copy."""
    cursor, status, circuit = rows.cursor[0], plant.status[0], plant.circuit
    system, voltage = rows.system[cursor.count], rows.voltages[cursor.count]
    system.centre, system.time_ns = pose(plant, plant.x, status.now_ns), status.now_ns
    for bus in range(len(voltage)):
        voltage[bus] = plant.voltage[bus]
    change = 1.0
    for _ in range(6):
        if change > 1e-11:
            change = correct(circuit, voltage)
    system.load, system.renewables = status.load, status.renewables
    for bus in range(len(voltage)):
        if not change < 1e-6:  # at a collapse
            voltage[bus] = plant.voltage[bus]
        drawn = np.conj(load_admittance(circuit.demand[bus], voltage[bus])) * squared(voltage[bus])
        if abs(drawn - circuit.demand[bus]) > 1e-9:  # at a low voltage
            system.load += (drawn - circuit.demand[bus]).real

    system.w = system.generation = 0.0
    for i, unit in enumerate(plant.units):
        row = rows.generators[cursor.count, i]
        row.delta, row.w, row.e_prime, row.torque = plant.x[i]
        row.p, row.q, _ = output(circuit, voltage, i)
        row.e_fd, row.t_r, row.on = inputs[i, 0], inputs[i, 1], unit.weight > 0
        row.p_set, row.sequence = ramped(ramps[i], status.now_ns / SECOND)[2], ramps[i].sequence
        system.w += unit.weight * row.w
        system.generation += row.p
    system.load_forecast = cursor.load_forecast
    system.renewables_forecast = cursor.renewables_forecast
    cursor.count, cursor.last_ns = cursor.count + 1, status.now_ns
    cursor.next_ns = (status.now_ns // cursor.every_ns + 1) * cursor.every_ns
