"""What happens at each sample: the sensors measure, a law commands, and the links carry that."""

from typing import NamedTuple

from gridloop.base.arrays import Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import apart, compiled
from gridloop.base.quantities import Measurement, Ramp, SetPoint
from gridloop.controllers.central import Central, central_law
from gridloop.controllers.law_groups import Laws, apply_laws
from gridloop.controllers.ramps import ramped
from gridloop.devices.port import Port
from gridloop.emulator.kernel.areas import between
from gridloop.emulator.kernel.channel import Channel, exchange
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.relays import Stage
from gridloop.emulator.kernel.sensors import Sensor, observe
from gridloop.emulator.kernel.tampering import Tampering, falsify

# Who fills the outbox of `commands`: the local law, the central one, or the caller beforehand.
LOCAL, CENTRAL, CALLER = range(3)


class ControlArrays(NamedTuple):
    """The controllers, their sensors and sampled links and the relays.

    `seen` is what the sensors last gave. `readings` run to a centralized controller.
    `commands.held` is what the devices obey. `references` is where the `ramps` have got to.
    """

    sensors: Records[Sensor]
    tampering: Tampering
    seen: Records[Measurement]
    laws: Laws
    ramps: Records[Ramp]
    references: Records[SetPoint]
    readings: Channel
    commands: Channel
    stages: Records[Stage]


@compiled
@apart
def look(plant: PlantArrays, control: ControlArrays) -> None:
    """Bring `seen` up to date."""
    status = plant.status[0]
    observe(control.sensors, plant.fleet.ports, status.now_ns, control.seen)
    falsify(control.tampering, control.seen, status.now_ns, status.sample_ns)


@compiled
@apart
def sense(plant: PlantArrays, control: ControlArrays) -> None:
    """Send each machine's state and output towards the operator."""
    look(plant, control)
    readings = control.readings
    for i, x in enumerate(control.seen):
        reading = readings.outbox[i]
        reading.delta, reading.w, reading.p = x.delta, x.w, x.p
        reading.e_prime, reading.torque = x.e_prime, x.torque
    exchange(readings, plant.status[0].now_ns, plant.status[0].sample_ns)


@compiled
def sample(plant: PlantArrays, control: ControlArrays, central: Central, commanded_by: int) -> None:
    status, outbox = plant.status[0], control.commands.outbox
    time_s = status.now_ns / SECOND
    if commanded_by == LOCAL:
        look(plant, control)
        sample_s = status.sample_ns / SECOND
        apply_laws(control.laws, control.seen, control.references, control.ramps, outbox, sample_s)
    elif commanded_by == CENTRAL:
        sense(plant, control)
        central_law(central, time_s, control.readings.held, outbox)
    exchange(control.commands, status.now_ns, status.sample_ns)


@compiled
def follow_ramps(control: ControlArrays, ports: Records[Port], now_ns: int) -> bool:
    """Bring the `references` to this time, and say whether any ramp is still under way."""
    time_s, is_ramping = now_ns / SECOND, False
    for i, row in enumerate(control.references):
        ramp = control.ramps[i]
        now = ramped(ramp, time_s)
        row.delta, row.e_prime, row.torque, row.e_fd, row.v = now  # type: ignore[misc]
        port, elapsed_s = ports[i], time_s - ramp.began_s
        port.freedom = between(port.freedom_origin, port.freedom_target, elapsed_s, ramp.ramp_s)
        port.authority = between(
            port.authority_origin, port.authority_target, elapsed_s, ramp.ramp_s
        )
        is_ramping |= elapsed_s < ramp.ramp_s
    return is_ramping
