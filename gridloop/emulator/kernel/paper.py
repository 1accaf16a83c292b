"""The three passes over the paper's units that make a step."""

from gridloop.base.arrays import Records
from gridloop.base.jit import fast
from gridloop.base.quantities import Command, MachineState
from gridloop.devices.paper import rates
from gridloop.emulator.kernel.layout import HALFWAY, TO_THE_END, PlantArrays, get, put


@fast
def along(x: MachineState, h: float, slope: MachineState) -> MachineState:
    return MachineState(
        x.delta + h * slope.delta,
        x.w + h * slope.w,
        x.e_prime + h * slope.e_prime,
        x.torque + h * slope.torque,
    )


@fast
def take_pass(plant: PlantArrays, commands: Records[Command], h: float, which: int) -> None:
    """Bring `stage` to the step's middle or end, or `x` to the corrected end."""
    stage, slope = plant.stage, plant.slope
    for i, unit in enumerate(plant.units):
        if not unit.on:
            put(stage, i, get(plant.x, i))
            continue
        m, x, u, p, i_d = plant.net.machines[i], get(plant.x, i), commands[i], unit.p, unit.i_d
        if which == HALFWAY:
            k1 = rates(m, x, u, p, i_d)
            ahead = rates(m, along(x, h / 2, k1), u, p, i_d)
            put(stage, i, along(x, h / 4, along(k1, 1.0, ahead)))
            put(slope, i, k1)
        elif which == TO_THE_END:
            k1 = get(slope, i)
            k2 = rates(m, along(x, h / 2, k1), u, p, i_d)
            k3 = rates(m, along(x, h / 2, k2), u, p, i_d)
            put(stage, i, along(x, h, k3))
            put(slope, i, along(k1, 2.0, along(k2, 1.0, k3)))
        else:
            k4 = rates(m, get(stage, i), u, p, i_d)
            put(plant.x, i, along(x, h / 6, along(get(slope, i), 1.0, k4)))
