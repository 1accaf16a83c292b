"""The tests for a collapse, which follow each step."""

import math
from enum import IntEnum

import numpy as np

from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled
from gridloop.emulator.kernel.branches import has_opposed_ends
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import KNEE, squared

SLIP_TIME_S = 5.0
LOW_VOLTAGE_NS = 2 * SECOND


class Outcome(IntEnum):
    """Why the kernel has stopped. From NO_SOLUTION on, these are the kinds of collapse."""

    FINE = 0
    ROWS_FULL = 1
    SWITCHED = 2
    NO_SOLUTION = 3
    SLIP = 4
    OFF_NOMINAL = 5
    LOW_VOLTAGE = 6


@compiled
def collapse(plant: PlantArrays, h: float) -> Outcome:
    """Test each island after a step of `h` seconds. The status names the one that is `lost`."""
    status = plant.status[0]
    trailing, fastest = h / SLIP_TIME_S, 0.1 * status.omega_0
    for i, port in enumerate(plant.fleet.ports):
        moved = port.delta - plant.islands[port.island].centre - port.anchor
        port.anchor += moved * trailing
        is_off_nominal = not abs(port.w) < fastest
        if port.weight and (is_off_nominal or abs(moved) > math.pi):
            status.culprit, status.lost = i, port.island
            return Outcome.OFF_NOMINAL if is_off_nominal else Outcome.SLIP
    for k in range(status.island_count):
        island, status.lost = plant.islands[k], k
        if has_drifted_out_of_step(plant, k):
            return Outcome.SLIP
        # Loads turn into impedances to ride through a fault. Without one, they are not served.
        if status.faults or not any_load_is_low(plant, k):
            island.healthy_ns = status.now_ns
        if status.now_ns - island.healthy_ns > LOW_VOLTAGE_NS:
            return Outcome.LOW_VOLTAGE
    return Outcome.FINE


@compiled
def any_load_is_low(plant: PlantArrays, island: int) -> bool:
    low_buses = 0
    for bus in range(len(plant.voltage)):
        if squared(plant.voltage[bus]) < KNEE:
            low_buses += 1
    if not low_buses:  # as a rule, which saves reading the loads
        return False
    for load in plant.load.per_bus:
        is_load = load.served != 0 and (load.power != 0 or load.added != 0)
        is_here = plant.island_of[load.bus] == island
        if is_load and is_here and squared(plant.voltage[load.bus]) < KNEE:
            return True
    return False


@compiled
def has_drifted_out_of_step(plant: PlantArrays, island: int) -> bool:
    """Whether two rotors have slipped, however slowly. The one that moved most is the culprit.

    A long grid can bend by over half a turn and stay in step. So up to a whole turn, it takes a
    branch whose ends are in opposition, as an out-of-step relay would see them.
    """
    status, centre = plant.status[0], plant.islands[island].centre
    ahead, behind, furthest = -np.inf, np.inf, 0.0
    for i, port in enumerate(plant.fleet.ports):
        if port.weight and port.island == island:
            moved = port.delta - centre - port.origin
            ahead, behind = max(ahead, moved), min(behind, moved)
            if abs(moved) > furthest:
                furthest, status.culprit = abs(moved), i
    if ahead - behind > math.pi / 2 and not status.faults:
        for branch in plant.branches:
            is_here = plant.closed[branch.index] and plant.island_of[branch.start] == island
            if is_here and has_opposed_ends(branch, plant.voltage):
                return True
    return ahead - behind > 2 * math.pi
