"""One step of the plant: Runge-Kutta stages with two network solves.

The classical method's two middle stages share one solve, at a second-order estimate of the
midpoint, and the last stage's solve also opens the next step. That is third order in the angles.
"""

from gridloop.base.arrays import Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled
from gridloop.base.quantities import Command, SetPoint
from gridloop.emulator.kernel import network
from gridloop.emulator.kernel.collapse import Outcome, collapse
from gridloop.emulator.kernel.integrator import (
    CORRECTION,
    HALFWAY,
    set_inputs,
    take_pass,
)
from gridloop.emulator.kernel.islands import find_centres
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.solving import measure_voltages, solve

STEPS_PER_JACOBIAN = 100


@compiled
def step(
    plant: PlantArrays, commands: Records[Command], references: Records[SetPoint], end_ns: int
) -> Outcome:
    """Advance to `end_ns` with the commands held. Without a solution, the fleet is left halfway."""
    status, fleet = plant.status[0], plant.fleet
    h, middle_ns = (end_ns - status.now_ns) / SECOND, (status.now_ns + end_ns) // 2
    set_inputs(fleet, commands, references)
    for which in range(3):
        take_pass(plant, h, which)
        if which != CORRECTION and not solve(plant, middle_ns if which == HALFWAY else end_ns):
            return Outcome.NO_SOLUTION
    measure_voltages(fleet, plant.voltage)
    status.now_ns, status.steps = end_ns, status.steps + 1
    if status.steps % STEPS_PER_JACOBIAN == 0:
        network.linearise(plant.net, fleet, plant.voltage, False, 0.0)
    find_centres(plant.islands, status.island_count, fleet.ports)
    return collapse(plant, h)
