"""One step of the plant: Runge-Kutta stages with two network solves, and the tests for collapse.

The classical method's two middle stages share one solve, at a second-order estimate of the
midpoint, and the last stage's solve also opens the next step. That is third order in the angles.
"""

import math
from enum import IntEnum

import numpy as np

from gridloop.base.arrays import Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled
from gridloop.base.quantities import Command, SetPoint
from gridloop.devices.calls import EXPOSE
from gridloop.emulator.kernel import network
from gridloop.emulator.kernel.branches import has_opposed_ends
from gridloop.emulator.kernel.integrator import (
    CORRECTION,
    HALFWAY,
    act,
    copy,
    set_inputs,
    take_pass,
)
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import squared
from gridloop.emulator.kernel.solving import measure_voltages, solve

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


@compiled
def step(
    plant: PlantArrays, commands: Records[Command], references: Records[SetPoint], end_ns: int
) -> Outcome:
    """Advance to `end_ns` with the commands held."""
    status, fleet = plant.status[0], plant.fleet
    h, middle_ns = (end_ns - status.now_ns) / SECOND, (status.now_ns + end_ns) // 2
    set_inputs(fleet, commands, references)
    for which in range(3):
        take_pass(plant, h, which)
        if which != CORRECTION and not solve(plant, middle_ns if which == HALFWAY else end_ns):
            copy(plant.x, fleet.stage)
            act(fleet, fleet.jobs[EXPOSE], fleet.stage)
            return Outcome.NO_SOLUTION
    measure_voltages(fleet, plant.voltage)
    status.now_ns, status.steps = end_ns, status.steps + 1
    if status.steps % STEPS_PER_JACOBIAN == 0:
        network.linearise(plant.net, fleet, plant.voltage, False, 0.0)
    return collapse(plant, h)


@compiled
def any_load_is_low(plant: PlantArrays) -> bool:
    low_buses = 0
    for bus in range(len(plant.voltage)):
        if squared(plant.voltage[bus]) < network.KNEE:
            low_buses += 1
    if not low_buses:  # as a rule, which saves reading the loads
        return False
    for load in plant.load.per_bus:
        is_load = load.served != 0 and (load.power != 0 or load.added != 0)
        if is_load and squared(plant.voltage[load.bus]) < network.KNEE:
            return True
    return False


@compiled
def has_drifted_out_of_step(plant: PlantArrays, centre: float) -> bool:
    """Whether two rotors have slipped, however slowly. The one that moved most is the culprit.

    A long grid can bend by over half a turn and stay in step. So up to a whole turn, it takes a
    branch whose ends are in opposition, as an out-of-step relay would see them.
    """
    status, ahead, behind = plant.status[0], -np.inf, np.inf
    furthest = 0.0
    for i, port in enumerate(plant.fleet.ports):
        if port.weight:
            moved = port.delta - centre - port.origin
            ahead, behind = max(ahead, moved), min(behind, moved)
            if abs(moved) > furthest:
                furthest, status.culprit = abs(moved), i
    if ahead - behind > math.pi / 2 and not status.faults:
        for branch in plant.branches:
            if plant.closed[branch.index] and has_opposed_ends(branch, plant.voltage):
                return True
    return ahead - behind > 2 * math.pi


@compiled
def collapse(plant: PlantArrays, h: float) -> Outcome:
    status, centre = plant.status[0], plant.status[0].shift
    for port in plant.fleet.ports:
        centre += port.weight * port.delta
    trailing, fastest = h / SLIP_TIME_S, 0.1 * status.omega_0
    for i, port in enumerate(plant.fleet.ports):
        moved = port.delta - centre - port.anchor
        port.anchor += moved * trailing
        status.culprit = i
        if port.weight and not abs(port.w) < fastest:
            return Outcome.OFF_NOMINAL
        if port.weight and abs(moved) > math.pi:
            return Outcome.SLIP
    if has_drifted_out_of_step(plant, centre):
        return Outcome.SLIP

    # Loads turn into impedances to ride through a fault. Without one, they are not being served.
    if status.faults or not any_load_is_low(plant):
        status.healthy_ns = status.now_ns
    if status.now_ns - status.healthy_ns > LOW_VOLTAGE_NS:
        return Outcome.LOW_VOLTAGE
    return Outcome.FINE
