"""FASTQ: a converter that holds its voltage with a droop, and passes on its commanded power."""

import cmath
from typing import NamedTuple

from gridloop.models import (
    DeviceModel,
    DeviceRest,
    Limit,
    Signals,
    current_for,
    in_order,
    lag,
    limited_lag,
    magnitude,
    phase_lock,
)


class Parameters(NamedTuple):
    gain: float
    t: float
    q_max: float
    q_min: float


class States(NamedTuple):
    angle: float
    active_power: float
    reactive_power: float


def rest(p, start):
    power = start.power
    return DeviceRest(
        p,
        States(cmath.phase(start.voltage), power.real, power.imag),
        limits=(Limit("q_min", power.imag, "q_max"),),
        e_set=power.imag,  # so the operator sends it its dispatched reactive power
        regulates_voltage=True,
    )


def rates(p, x, u):
    _, angle = phase_lock(u.voltage, 0.05)
    _, active = lag(u.p_command, x.active_power, p.t)
    wanted = u.e_command + p.gain * (u.v_set - magnitude(u.voltage))
    _, reactive = limited_lag(wanted, x.reactive_power, p.t, p.q_min, p.q_max)
    return States(angle, active, reactive)


def signals(p, x, u):
    speed, _ = phase_lock(u.voltage, 0.05)
    return Signals(x.angle, speed, magnitude(u.voltage), x.active_power)


def current(p, x, voltage):
    return current_for(complex(x.active_power, x.reactive_power), voltage)


RECORDS = {"FASTQ": in_order(Parameters)}
MODEL = DeviceModel(RECORDS, Parameters, States, rest, rates, signals, current, positive="t")
