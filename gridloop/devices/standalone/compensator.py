"""The typical static var compensator: a susceptance that holds its bus's voltage with a droop."""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, current_for, limited_lag, magnitude, moving
from gridloop.devices.model import Limit, T
from gridloop.devices.single import DeviceInputs, DeviceModel, DeviceRest, Signals, Start
from gridloop.devices.standalone.follower import locking

DROOP, LAG_S = 0.03, 0.15


class Parameters(NamedTuple):
    """`p` is whatever active power the case gives it, such as its losses."""

    b_min: float
    b_max: float
    p: float = 0.0


class States(NamedTuple, Generic[T]):
    angle: T
    susceptance: T


def rest(p: Parameters, u: Start) -> DeviceRest:
    b, power = u.power.imag / abs(u.voltage) ** 2, u.power.real
    x, limits = States(cmath.phase(u.voltage), b), (Limit("b_min", b, "b_max"),)
    return DeviceRest(
        p._replace(p=power), x, limits, DROOP * b, p_min=power, p_max=power, regulates_voltage=True
    )


@equation
def rates(p: Parameters, x: States[float], u: DeviceInputs) -> States[Derivative]:
    wanted = (u.v_set + u.e_command - magnitude(u.voltage)) / DROOP
    _, susceptance = limited_lag(wanted, x.susceptance, LAG_S, p.b_min, p.b_max)
    return States(moving(locking(u.voltage)), susceptance)


@equation
def signals(p: Parameters, x: States[float], u: DeviceInputs) -> Signals:
    return Signals(x.angle, locking(u.voltage), magnitude(u.voltage), p.p)


@equation
def current(p: Parameters, x: States[float], voltage: complex) -> complex:
    return current_for(complex(p.p, 0.0), voltage) - 1j * x.susceptance * voltage


MODEL = DeviceModel({}, Parameters, States, rest, rates, signals, current)
