"""The kernel's main loop: at each sample, measure and control; then step with the command held."""

from typing import NamedTuple

from gridloop.arrays import Array, Records
from gridloop.clock import SECOND
from gridloop.controllers import law
from gridloop.controllers.central import Central, central_law, ramped
from gridloop.emulator.kernel.channel import Channel, exchange
from gridloop.emulator.kernel.dynamics import FINE, FULL, NO_SOLUTION, Plant, step
from gridloop.emulator.kernel.lu import get
from gridloop.emulator.kernel.meter import Meter, measure
from gridloop.emulator.kernel.rows import Rows, record
from gridloop.jit import compiled, entry

command = compiled(law.command)

# Who fills the outbox of `commands`: the local law, the central one, or the caller beforehand.
LOCAL, CENTRAL, CALLER = range(3)


class Control(NamedTuple):
    """`readings` run to a centralized controller. `commands.held` is what the machines obey."""

    gains: Array
    ramps: Records
    readings: Channel
    commands: Channel


@entry
def sense(plant: Plant, readings: Channel) -> None:
    """Send each machine's state and output towards the operator."""
    for i, unit in enumerate(plant.units):
        for k in range(4):
            readings.outbox[i, k] = plant.x[i, k]
        readings.outbox[i, 4] = unit.p
    exchange(readings, plant.status[0].now_ns, plant.status[0].sample_ns)


@compiled
def sample(plant: Plant, control: Control, central: Central, who: int) -> None:
    status, outbox = plant.status[0], control.commands.outbox
    time_s = status.now_ns / SECOND
    if who == LOCAL:
        for i in range(len(outbox)):
            reference = ramped(control.ramps[i], time_s)
            outbox[i, 0], outbox[i, 1] = command(control.gains[i], get(plant.x, i), reference)
    elif who == CENTRAL:
        sense(plant, control.readings)
        central_law(central, time_s, control.readings.held, outbox)
    exchange(control.commands, status.now_ns, status.sample_ns)


@entry
def advance(
    plant: Plant,
    control: Control,
    central: Central,
    meter: Meter,
    rows: Rows,
    who: int,
    until_ns: int,
) -> int:
    """Run up to `until_ns`, or until the rows are full or the grid collapses, and say which."""
    status, cursor, inputs = plant.status[0], rows.cursor[0], control.commands.held
    while status.now_ns < until_ns:
        now_ns = status.now_ns
        if cursor.count == len(rows.system):
            return FULL
        if now_ns % status.sample_ns == 0:
            sample(plant, control, central, who)
        if now_ns >= cursor.next_ns:
            record(rows, plant, inputs, control.ramps)
        into_beat = now_ns % status.beat_ns
        span_ns = min(status.step_ns - into_beat % status.step_ns, status.beat_ns - into_beat)
        outcome = step(plant, inputs, min(now_ns + span_ns, until_ns))
        if outcome != NO_SOLUTION:
            measure(meter, plant, control.ramps, status.now_ns - now_ns)
        if outcome != FINE:
            return outcome
    return FINE
