"""The typical grid-forming inverter: a voltage behind a reactance, which swings like a rotor.

docs/inverters.md has its equations.
"""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices import supply
from gridloop.devices.blocks import FREE, Derivative, beyond, clip, lag, magnitude, moving, over
from gridloop.devices.model import Limit, T
from gridloop.devices.rotor import stator_current, swing
from gridloop.devices.single import DeviceInputs, DeviceRest, Signals, Start
from gridloop.devices.supply import MOST_REACTIVE, charging, reactive_order, source_range

REACTANCE = 0.15
VOLTAGE_S, DEADBAND_S = 0.1, 2.0
# Of the controller that turns its angle back from an overload, in per unit of speed.
OVERLOAD_GAIN, OVERLOAD_PER_S = 0.01, 0.1


class Parameters(NamedTuple):
    """The first ones are as a follower's. `h` is its inertia constant."""

    gain: float = 20.0
    deadband: float = 0.0
    responds: float = 1.0
    p_min: float = 0.0
    p_max: float = 1.0
    q_min: float = -MOST_REACTIVE
    q_max: float = MOST_REACTIVE
    i_max: float = 1.5
    source_min: float = 0.0
    storage_s: float = 0.0
    efficiency: float = 1.0
    first_charge: float = 0.0
    headroom: float = 0.0
    h: float = 2.0
    e_min: float = 0.7
    e_max: float = 1.3


class States(NamedTuple, Generic[T]):
    angle: T
    speed: T
    internal_voltage: T
    lasting_speed: T
    overload: T
    underload: T
    charge: T


def rest(p: Parameters, u: Start) -> DeviceRest:
    power = u.power
    emf = u.voltage + 1j * REACTANCE * (power / u.voltage).conjugate()
    limits = (
        Limit("p_min", power.real, "p_max"),
        Limit("source_min", power.real, None),
        Limit("q_min", power.imag, "q_max"),
        Limit(None, abs(power / u.voltage), "i_max"),
        Limit("e_min", abs(emf), "e_max"),
    )
    return DeviceRest(
        p if u.limits else supply.without_limits(p),
        States(cmath.phase(emf), 0.0, abs(emf), 0.0, 0.0, 0.0, p.first_charge),
        limits,
        e_set=supply.VOLTAGE_DROOP * power.imag,
        h=p.h,
        response=p.gain * p.responds,
        damping=p.gain * (1 - p.responds),
        p_min=p.p_min,
        p_max=p.p_max,
        regulates_voltage=True,
    )


@equation
def unlimited_current(x: States[float], voltage: complex) -> complex:
    return stator_current(0.0, REACTANCE, REACTANCE, complex(0.0, x.internal_voltage), voltage)


@equation
def relief(p: Parameters, x: States[float], power: float) -> float:
    """Give the speed, in per unit, by which it yields to stay within its rating for good."""
    down = min(x.overload + OVERLOAD_GAIN * (p.p_max - power), 0.0)
    return down + max(x.underload + OVERLOAD_GAIN * (p.p_min - power), 0.0)


@equation
def rates(p: Parameters, x: States[float], u: DeviceInputs, available: float) -> States[Derivative]:
    """The angle swings against the unlimited power, which keeps the inverter in step."""
    unlimited = u.voltage * unlimited_current(x, u.voltage).conjugate()
    # Its order tapers more slowly than its swing dies away, or the two would hunt.
    low, high = source_range(p, x.charge, available, max(6 * p.h / p.gain, supply.TAPER_S))
    w = x.speed / u.omega_0
    # The deadband acts on the lasting part of the speed, so that swings are damped within it too.
    _, lasting = lag(w, x.lasting_speed, DEADBAND_S if p.deadband else 0.0)
    sensed = w - clip(x.lasting_speed, -p.deadband, p.deadband)
    driving = clip(u.p_command, low, high) - p.gain * sensed
    angle, speed = swing(x.speed, driving, unlimited.real, u.omega_0 / (2 * p.h))
    shortfall = reactive_order(p, u, magnitude(u.voltage)) - unlimited.imag
    given = (u.voltage * u.current.conjugate()).real
    return States(
        angle=moving(angle.rate + u.omega_0 * relief(p, x, unlimited.real)),
        speed=speed,
        internal_voltage=Derivative(
            over(supply.VOLTAGE_DROOP * shortfall, VOLTAGE_S), p.e_min, p.e_max
        ),
        lasting_speed=lasting,
        overload=limiting(OVERLOAD_PER_S * (p.p_max - unlimited.real), x.overload, -FREE, 0.0),
        underload=limiting(OVERLOAD_PER_S * (p.p_min - unlimited.real), x.underload, 0.0, FREE),
        charge=charging(p, given),
    )


@equation
def limiting(rate: float, x: float, low: float, high: float) -> Derivative:
    """An integrator that rests on one of its limits until it is needed."""
    is_idle = (x >= high - 1e-5 and rate > 0) or (x <= low + 1e-5 and rate < 0)
    return Derivative(0.0 if is_idle else rate, low, high)


@equation
def signals(p: Parameters, x: States[float], u: DeviceInputs) -> Signals:
    unlimited = (u.voltage * unlimited_current(x, u.voltage).conjugate()).real
    speed = x.speed + u.omega_0 * relief(p, x, unlimited)
    return Signals(x.angle, speed, x.internal_voltage, (u.voltage * u.current.conjugate()).real)


@equation
def current(p: Parameters, x: States[float], voltage: complex, available: float) -> complex:
    """Shorten the current to its limit, and take out the power that the source does not have."""
    i = unlimited_current(x, voltage)
    size = magnitude(i)
    if size > p.i_max:
        i *= p.i_max / size
    low, high = source_range(p, x.charge, available)
    power = (voltage * i.conjugate()).real
    lacking = beyond(power, low, high)
    if lacking:
        i -= lacking / (voltage.real**2 + voltage.imag**2) * voltage
    return i


MODEL = supply.SuppliedModel(
    {}, Parameters, States, rest, rates, signals, current, charge=supply.charge_of
)
