"""A power that follows its set points, and responds to nothing.

It stands for an inverter in the design of the LQR, and in a run of edition 1 or 2.
"""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, current_for, lag, magnitude, moving
from gridloop.devices.device import Device
from gridloop.devices.model import Limit, Part, T
from gridloop.devices.single import (
    DeviceInputs,
    DeviceModel,
    DeviceRest,
    Signals,
    SingleDevice,
    Start,
)


class Parameters(NamedTuple):
    t: float = 0.02
    i_max: float = 1.1


class States(NamedTuple, Generic[T]):
    """The first three never move. They are what its controller is shown."""

    angle: T
    speed: T
    voltage: T
    active_power: T
    reactive_power: T


def rest(p: Parameters, u: Start) -> DeviceRest:
    """Its voltage command is its reactive power."""
    x = States(cmath.phase(u.voltage), 0.0, abs(u.voltage), u.power.real, u.power.imag)
    limits = (Limit(None, abs(u.power / u.voltage), "i_max"),)
    return DeviceRest(p, x, limits, e_set=u.power.imag, has_speed=False)


@equation
def rates(p: Parameters, x: States[float], u: DeviceInputs) -> States[Derivative]:
    wanted, most = magnitude(complex(u.p_set, u.e_set)), p.i_max * magnitude(u.voltage)
    share = most / wanted if wanted > most else 1.0
    _, active = lag(share * u.p_set, x.active_power, p.t)
    _, reactive = lag(share * u.e_set, x.reactive_power, p.t)
    return States(moving(0.0), moving(0.0), moving(0.0), active, reactive)


@equation
def signals(p: Parameters, x: States[float], u: DeviceInputs) -> Signals:
    return Signals(x.angle, x.speed, x.voltage, (u.voltage * u.current.conjugate()).real)


@equation
def current(p: Parameters, x: States[float], voltage: complex) -> complex:
    return current_for(complex(x.active_power, x.reactive_power), voltage)


MODEL = DeviceModel({}, Parameters, States, rest, rates, signals, current)


def held_at_its_power(device: Device) -> SingleDevice:
    return SingleDevice(device.rating, Part(MODEL, {}, "injection"))
