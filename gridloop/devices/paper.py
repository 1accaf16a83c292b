"""The paper's unit: a one-axis machine, a field that is commanded, and a turbine of one lag."""

import numpy as np

from gridloop.base.arrays import Array, Records, by_column, records
from gridloop.base.jit import equation
from gridloop.base.quantities import Command, MachineState, SetPoint
from gridloop.devices.constants import Constants

ABSORPTION = 0.8


@equation
def stator(m: Constants, e_prime: float, rotor: complex, voltage: complex) -> tuple[complex, float]:
    """The current injected into the bus, and its d-axis part. `rotor` is exp(j delta)."""
    relative = rotor * np.conj(voltage)  # v exp(j (delta - theta))
    i_d = (e_prime - relative.real) / m.xd_prime
    i_q = relative.imag / m.xq
    return (i_q - 1j * i_d) * rotor, i_d


@equation
def _clip(value: float, low: float, high: float) -> float:
    return np.minimum(np.maximum(value, low), high)


@equation
def field_voltage(m: Constants, e_fd: float) -> float:
    """What the field gets of its command."""
    return _clip(e_fd, -m.efd_max, m.efd_max)


@equation
def rates(m: Constants, x: MachineState, u: Command, p: float, i_d: float) -> MachineState:
    """The derivative of the state, given the command and what the stator carries."""
    sensed = x.w - _clip(x.w, -m.deadband, m.deadband)
    valve = _clip(u.t_r - sensed * m.per_r, m.valve_min, m.valve_max)
    i_fd = x.e_prime + (m.xd - m.xd_prime) * i_d
    return MachineState(
        delta=x.w,
        w=(x.torque - p - m.d * x.w) * m.per_m,
        e_prime=(field_voltage(m, u.e_fd) - i_fd) * m.per_td0_prime,
        torque=_clip((valve - x.torque) * m.per_t_ch, -m.valve_rate, m.valve_rate),
    )


def at_rest(m: Records[Constants], voltage: Array, power: Array) -> Records[SetPoint]:
    """Each machine's set point, from its terminal voltage and its output."""
    current = np.conj(power / voltage)
    delta = np.angle(voltage) + np.angle(1 + 1j * m.xq * current / voltage)
    rotor = np.exp(1j * delta)
    e_prime = ((voltage + 1j * m.xd_prime * current) / rotor).real
    _, i_d = by_column(stator)(m, e_prime, rotor, voltage)
    e_fd = e_prime + (m.xd - m.xd_prime) * i_d
    return records(
        SetPoint, len(m), delta=delta, e_prime=e_prime, torque=power.real, e_fd=e_fd, v=abs(voltage)
    )


def least_reactive_power(m: Records[Constants], v: Array) -> Array:
    """At Q = -v^2 / xq a rotor stands a quarter turn from its terminal. This keeps short of it."""
    return -ABSORPTION * v**2 / m.xq
