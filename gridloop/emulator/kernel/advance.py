"""The kernel's main loop: at each sample, measure and control; then step with the command held."""

from typing import NamedTuple

from gridloop.base.arrays import Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled, entry, inlined
from gridloop.base.quantities import LocalGain, Ramp
from gridloop.controllers.central import Central, central_law
from gridloop.controllers.ramps import ramped
from gridloop.emulator.kernel.channel import Channel, exchange
from gridloop.emulator.kernel.dynamics import Outcome, step
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.meter import Meter, measure
from gridloop.emulator.kernel.relays import Stage, any_trips
from gridloop.emulator.kernel.rows import Rows, record
from gridloop.emulator.kernel.sensors import Sensor, observed
from gridloop.laws import law

command = compiled(law.command)

# Who fills the outbox of `commands`: the local law, the central one, or the caller beforehand.
LOCAL, CENTRAL, CALLER = range(3)


class ControlArrays(NamedTuple):
    """The controllers, their sensors and sampled links and the relays.

    `readings` run to a centralized controller. `commands.held` is what the machines obey.
    """

    sensors: Records[Sensor]
    gains: Records[LocalGain]
    ramps: Records[Ramp]
    readings: Channel
    commands: Channel
    stages: Records[Stage]


@entry
def sense(plant: PlantArrays, sensors: Records[Sensor], readings: Channel) -> None:
    """Send each machine's state and output towards the operator."""
    for i, unit in enumerate(plant.units):
        x = observed(sensors[i], plant.x[i], unit, plant.status[0].now_ns)
        reading = readings.outbox[i]
        reading.delta, reading.w, reading.p = x.delta, x.w, x.p
        reading.e_prime, reading.torque = x.e_prime, x.torque
    exchange(readings, plant.status[0].now_ns, plant.status[0].sample_ns)


@inlined
def sample(plant: PlantArrays, control: ControlArrays, central: Central, commanded_by: int) -> None:
    status, outbox = plant.status[0], control.commands.outbox
    time_s = status.now_ns / SECOND
    if commanded_by == LOCAL:
        for i, unit in enumerate(plant.units):
            seen = observed(control.sensors[i], plant.x[i], unit, status.now_ns)
            ramp = control.ramps[i]
            own = command(control.gains[i], seen, ramped(ramp, time_s), ramp.regulation)
            outbox[i].e_fd, outbox[i].t_r = own
    elif commanded_by == CENTRAL:
        sense(plant, control.sensors, control.readings)
        central_law(central, time_s, control.readings.held, outbox)
    exchange(control.commands, status.now_ns, status.sample_ns)


@entry
def advance(
    plant: PlantArrays,
    control: ControlArrays,
    central: Central,
    meter: Meter,
    rows: Rows,
    commanded_by: int,
    until_ns: int,
) -> int:
    """Run up to `until_ns`, or until something needs the caller, and return the Outcome."""
    status, cursor, commands = plant.status[0], rows.cursor[0], control.commands.held
    while status.now_ns < until_ns:
        now_ns = status.now_ns
        if cursor.count == len(rows.system):
            return Outcome.ROWS_FULL.value
        if now_ns % status.sample_ns == 0:
            sample(plant, control, central, commanded_by)
        if now_ns >= cursor.next_ns:
            record(rows, plant, commands, control.ramps)
        into_beat = now_ns % status.beat_ns
        span_ns = min(status.step_ns - into_beat % status.step_ns, status.beat_ns - into_beat)
        outcome = step(plant, commands, control.ramps, min(now_ns + span_ns, until_ns))
        if outcome != Outcome.NO_SOLUTION:
            measure(meter, plant, control.ramps, status.now_ns - now_ns)
        if outcome != Outcome.FINE:
            return outcome.value
        if any_trips(control.stages, meter.totals[0].w, status.now_ns):
            return Outcome.RELAY_TRIPPED.value
    return Outcome.FINE.value
