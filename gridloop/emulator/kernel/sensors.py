"""What a generator's sensors make of it: noise, and the error of its clock."""

import numpy as np

from gridloop.base.arrays import Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import apart, compiled
from gridloop.base.quantities import Measurement
from gridloop.base.randomness import normal
from gridloop.devices.port import Port

SIGNALS = len(Measurement._fields)


class Sensor:
    """The clock adds `angle_error` at t = 0, and its drift adds `speed_error` for ever."""

    angle_noise: float
    speed_noise: float
    relative_noise: float
    angle_error: float
    speed_error: float
    errs: int
    key: np.uint64


@compiled
def observed(sensor: Sensor, x: Port, now_ns: int) -> Measurement:
    if not sensor.errs:
        return Measurement(x.delta, x.w, x.e_prime, x.torque, x.p, x.q, x.v)
    at, relative = SIGNALS * now_ns, sensor.relative_noise
    clock = sensor.angle_error + sensor.speed_error * (now_ns / SECOND)
    return Measurement(
        x.delta + clock + noise(sensor, sensor.angle_noise, at),
        x.w + sensor.speed_error + noise(sensor, sensor.speed_noise, at + 1),
        x.e_prime * (1 + noise(sensor, relative, at + 2)),
        x.torque * (1 + noise(sensor, relative, at + 3)),
        x.p * (1 + noise(sensor, relative, at + 4)),
        x.q * (1 + noise(sensor, relative, at + 5)),
        x.v * (1 + noise(sensor, relative, at + 6)),
    )


@compiled
@apart
def noise(sensor: Sensor, deviation: float, index: int) -> float:
    return deviation * normal(sensor.key, index) if deviation else 0.0


@compiled
def observe(
    sensors: Records[Sensor],
    ports: Records[Port],
    now_ns: int,
    seen: Records[Measurement],
) -> None:
    """Fill in what every generator's sensors give now."""
    for i, row in enumerate(seen):
        reading = observed(sensors[i], ports[i], now_ns)
        row.delta, row.w, row.e_prime, row.torque, row.p, row.q, row.v = reading  # type: ignore[misc]
