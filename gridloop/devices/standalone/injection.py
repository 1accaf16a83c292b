"""A stand-in for any inverter: its power follows its set points, within its current limit."""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, current_for, lag, magnitude, moving
from gridloop.devices.model import Limit, T
from gridloop.devices.single import DeviceInputs, DeviceModel, DeviceRest, Signals, Start


class Parameters(NamedTuple):
    t: float = 0.02
    i_max: float = 1.1
    has_active_power: float = 1.0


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
    resting = DeviceRest(p, x, limits, e_set=u.power.imag, has_speed=False)
    if p.has_active_power:
        return resting
    return resting._replace(p_min=u.power.real, p_max=u.power.real)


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
