"""The typical grid-following inverter: a current source that follows its bus's angle.

docs/inverters.md has its equations.
"""

import cmath
import math
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices import supply
from gridloop.devices.blocks import Derivative, beyond, clip, lag, magnitude, moving, over
from gridloop.devices.model import Limit, T
from gridloop.devices.single import DeviceInputs, DeviceRest, Signals, Start
from gridloop.devices.supply import MOST_REACTIVE, charging, reactive_order, source_range

LOCK_S, POWER_S = 0.05, 0.1
# As the voltage falls, the active current fades first. Near zero its angle means nothing.
ACTIVE_FADES_FROM, REACTIVE_FADES_FROM = 0.6, 0.3


class Parameters(NamedTuple):
    """`gain` is 1 / droop, and `deadband` is in per unit of speed.

    `responds` is whether it can be counted on for a low frequency.
    """

    gain: float = 0.0
    deadband: float = 0.0
    responds: float = 0.0
    p_min: float = 0.0
    p_max: float = 1.0
    q_min: float = -MOST_REACTIVE
    q_max: float = MOST_REACTIVE
    i_max: float = 1.1
    source_min: float = 0.0
    storage_s: float = 0.0
    efficiency: float = 1.0
    first_charge: float = 0.0
    headroom: float = 0.0
    reactive_s: float = POWER_S


class States(NamedTuple, Generic[T]):
    angle: T
    active_power: T
    reactive_power: T
    charge: T


def rest(p: Parameters, u: Start) -> DeviceRest:
    power = u.power
    limits = (
        Limit("p_min", power.real, "p_max"),
        Limit("source_min", power.real, None),
        Limit("q_min", power.imag, "q_max"),
        Limit(None, abs(power / u.voltage), "i_max"),
    )
    return DeviceRest(
        p if u.limits else supply.without_limits(p),
        States(cmath.phase(u.voltage), power.real, power.imag, p.first_charge),
        limits,
        e_set=supply.VOLTAGE_DROOP * power.imag,
        response=p.gain * p.responds,
        p_min=p.p_min,
        p_max=p.p_max,
        regulates_voltage=True,
    )


@equation
def locking(voltage: complex) -> float:
    """Give the speed of a phase-locked loop, which slows in a deep dip."""
    return over(-voltage.real, LOCK_S) / max(magnitude(voltage), ACTIVE_FADES_FROM)


@equation
def rates(p: Parameters, x: States[float], u: DeviceInputs, available: float) -> States[Derivative]:
    speed = locking(u.voltage)
    w = speed / u.omega_0
    low, high = source_range(p, x.charge, available)
    wanted = u.p_command - p.gain * beyond(w, -p.deadband, p.deadband)
    _, active = lag(clip(wanted, max(low, p.p_min), min(high, p.p_max)), x.active_power, POWER_S)
    _, reactive = lag(reactive_order(p, u, magnitude(u.voltage)), x.reactive_power, p.reactive_s)
    given = (u.voltage * u.current.conjugate()).real
    return States(moving(speed), active, reactive, charging(p, given))


@equation
def signals(p: Parameters, x: States[float], u: DeviceInputs) -> Signals:
    given = (u.voltage * u.current.conjugate()).real
    return Signals(x.angle, locking(u.voltage), magnitude(u.voltage), given)


@equation
def current(p: Parameters, x: States[float], voltage: complex, available: float) -> complex:
    """The reactive current comes first, and the active current gets what is left of the limit."""
    v = max(magnitude(voltage), 1e-9)
    low, high = source_range(p, x.charge, available)
    reactive = clip(x.reactive_power / v, -p.i_max, p.i_max) * min(v / REACTIVE_FADES_FROM, 1.0)
    room = math.sqrt(max(p.i_max**2 - reactive**2, 0.0))
    fading = min(v / ACTIVE_FADES_FROM, 1.0) ** 2
    active = clip(clip(x.active_power, low, high) / v, -room, room) * fading
    return complex(active / v, -reactive / v) * voltage


MODEL = supply.SuppliedModel(
    {}, Parameters, States, rest, rates, signals, current, charge=supply.charge_of
)
