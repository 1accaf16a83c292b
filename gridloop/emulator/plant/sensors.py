"""A scenario's sensors as the kernel's records, each with a random stream of its own."""

import math

import numpy as np

from gridloop.base.arrays import Records, records
from gridloop.base.clock import round_up, to_ns
from gridloop.base.randomness import stream, wandering
from gridloop.emulator.kernel.sensors import Sensor
from gridloop.emulator.kernel.tampering import ANGLE, POWER, SPEED, Falsehood, Tampering
from gridloop.grid.network import Network
from gridloop.inputs.scenario.events import Event, Tamper
from gridloop.inputs.scenario.schema import Scenario, Sensors


def new_sensors(scenario: Scenario, network: Network) -> Records[Sensor]:
    numbers, seed = network.generators.number.tolist(), scenario.seed
    keys = [scenario.sensors.of(number) for number in numbers]
    offsets_s = np.array([s.clock_offset_s for s in keys])
    for i, number in enumerate(numbers):
        if keys[i].clock_spread_s:
            (draw,) = wandering(stream(seed, f"clock/{number}"), 0.0, 1)
            offsets_s[i] += keys[i].clock_spread_s * draw
    return records(
        Sensor,
        len(keys),
        angle_noise=[s.angle_noise_rad for s in keys],
        speed_noise=[2 * math.pi * s.frequency_noise_hz for s in keys],
        relative_noise=[s.relative_noise for s in keys],
        angle_error=-network.omega_0 * offsets_s,
        speed_error=[-network.omega_0 * s.clock_drift_ppm / 1e6 for s in keys],
        errs=[s != Sensors() for s in keys],
        key=np.array([stream(seed, f"sensor/{number}") for number in numbers]),
    )


def set_clock(sensor: Sensor, offset_s: float, omega_0: float) -> None:
    """Replace the offset of a sensor's clock. Any drift goes on adding to it."""
    sensor.angle_error, sensor.errs = -omega_0 * offset_s, True


def new_tampering(events: list[Event], network: Network, sample_ns: int) -> Tampering:
    """Lay out the events that falsify what sensors give. A later event's tape comes later."""
    signals = {
        "angle": (ANGLE, 1),
        "frequency": (SPEED, 2 * math.pi),
        "power": (POWER, 1 / network.base_mva),
    }
    lies = [
        (event, i)
        for event in events
        if isinstance(event, Tamper) and event.is_of_a_sensor
        for i, number in enumerate(network.generators.number.tolist())
        if event.generator in (None, number)
    ]
    falsehoods, first = records(Falsehood, len(lies)), 0
    for row, (event, i) in zip(falsehoods, lies, strict=True):
        (row.signal, unit), start_ns = signals[event.signal], to_ns(event.at_s)
        row.generator, row.scale, row.bias = i, event.scale, event.bias * unit
        row.start_ns, row.end_ns = round_up(start_ns, sample_ns), start_ns + to_ns(event.duration_s)
        row.first, row.samples = first, round_up(to_ns(event.replay_s or 0), sample_ns) // sample_ns
        first += int(row.samples)
    return Tampering(falsehoods, np.zeros(first))
