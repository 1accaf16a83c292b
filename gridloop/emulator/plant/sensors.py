"""A scenario's sensors as the kernel's records, each with a random stream of its own."""

import math

import numpy as np

from gridloop.base.arrays import Records, records
from gridloop.base.randomness import stream, wandering
from gridloop.emulator.kernel.sensors import Sensor
from gridloop.grid.network import Network
from gridloop.inputs.scenario.schema import Scenario, Sensors


def new_sensors(scenario: Scenario, network: Network) -> Records[Sensor]:
    numbers, seed = network.generators.number.tolist(), scenario.seed
    own = [scenario.sensors.of(number) for number in numbers]
    offsets_s = np.array([s.clock_offset_s for s in own])
    for i, number in enumerate(numbers):
        if own[i].clock_spread_s:
            (draw,) = wandering(stream(seed, f"clock/{number}"), 0.0, 1)
            offsets_s[i] += own[i].clock_spread_s * draw
    return records(
        Sensor,
        len(own),
        angle_noise=[s.angle_noise_rad for s in own],
        speed_noise=[2 * math.pi * s.frequency_noise_hz for s in own],
        relative_noise=[s.relative_noise for s in own],
        angle_error=-network.omega_0 * offsets_s,
        speed_error=[-network.omega_0 * s.clock_drift_ppm / 1e6 for s in own],
        errs=[s != Sensors() for s in own],
        key=np.array([stream(seed, f"sensor/{number}") for number in numbers]),
    )


def set_clock(sensor: Sensor, offset_s: float, omega_0: float) -> None:
    """In place of the offset that it had. Any drift goes on adding to it."""
    sensor.angle_error, sensor.errs = -omega_0 * offset_s, True
