"""The paper's unit: a one-axis machine, a field that is commanded, and a turbine of one lag.

As in the paper, it is described on the system base. So its rating as a device is 1.
"""

import cmath
from typing import Any, Generic, NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.jit import equation
from gridloop.devices.blocks import FREE, Derivative, beyond, clip, moving
from gridloop.devices.constants import Constants
from gridloop.devices.model import Hooks, Limit, Part, T
from gridloop.devices.port import Port
from gridloop.devices.rotor import stator_current, swing
from gridloop.devices.single import (
    DeviceInputs,
    DeviceModel,
    DeviceRest,
    Signals,
    SingleDevice,
    Start,
    inputs_at,
)
from gridloop.devices.windings import in_frame

ABSORPTION = 0.8
STIFFEST = 1.2  # E' v cos(delta - theta), which over x'd is the synchronising power
LONGEST_STEP_S = 0.01


class States(NamedTuple, Generic[T]):
    angle: T
    speed: T
    field_flux: T
    torque: T


def rest(m: Constants, u: Start) -> DeviceRest:
    current = (u.power / u.voltage).conjugate()
    delta = cmath.phase(u.voltage) + cmath.phase(1 + 1j * m.xq * current / u.voltage)
    e_prime = in_frame(u.voltage + 1j * m.xd_prime * current, delta).imag
    e_fd, p = e_prime + (m.xd - m.xd_prime) * in_frame(current, delta).real, u.power.real
    valve_rate = min(u.valve_rate * m.rating, FREE) if u.valve_rate < FREE else FREE
    return DeviceRest(
        m._replace(deadband=u.deadband * u.omega_0, valve_rate=valve_rate),
        States(delta, 0.0, e_prime, p),
        # The valve's limits stand apart, so that they are lifted even where they are equal.
        (
            Limit("valve_min", p, None),
            Limit(None, p, "valve_max"),
            Limit(None, abs(e_fd), "efd_max"),
        ),
        e_set=e_fd,
        h=m.m * u.omega_0 / 2,
        damping=m.d * u.omega_0,
        response=m.per_r * u.omega_0,
        p_min=m.valve_min,
        p_max=m.valve_max,
    )


@equation
def field(m: Constants, x: States[float], u: DeviceInputs) -> float:
    """Give what the field gets of its command."""
    return clip(u.e_command, -m.efd_max, m.efd_max)


@equation
def field_current(m: Constants, x: States[float], current: complex) -> float:
    return x.field_flux + (m.xd - m.xd_prime) * current.real


@equation
def rates(m: Constants, x: States[float], u: DeviceInputs) -> States[Derivative]:
    p = u.voltage.real * u.current.real + u.voltage.imag * u.current.imag
    angle, speed = swing(x.speed, x.torque - m.d * x.speed, p, m.per_m)
    flux_rate = (field(m, x, u) - field_current(m, x, u.current)) * m.per_td0_prime
    sensed = beyond(x.speed, -m.deadband, m.deadband)
    valve = clip(u.p_command - sensed * m.per_r, m.valve_min, m.valve_max)
    torque_rate = clip((valve - x.torque) * m.per_t_ch, -m.valve_rate, m.valve_rate)
    return States(angle, speed, moving(flux_rate), moving(torque_rate))


@equation
def signals(m: Constants, x: States[float], u: DeviceInputs) -> Signals:
    return Signals(x.angle, x.speed, x.field_flux, x.torque)


@equation
def current(m: Constants, x: States[float], voltage: complex) -> complex:
    return stator_current(0.0, m.xd_prime, m.xq, complex(0.0, x.field_flux), voltage)


def machine_matrices(m: Constants) -> tuple[Array, Array, Array]:
    """Give A, B and G of the paper's appendix A, with their signs corrected.

    x' = A x + B u + G f, where u is (E_fd, T_r) and f is (P, v cos(delta - theta)). A test holds
    them to `rates`. They are not derived from it, because the LMI's solver turns a change in an
    entry's last bit into one in the gain's fifth digit, and released gains must repeat.
    """
    a = [
        [0, 1, 0, 0],
        [0, -m.d / m.m, 0, 1 / m.m],
        [0, 0, -m.xd / (m.xd_prime * m.td0_prime), 0],
        [0, -1 / (m.r * m.t_ch), 0, -1 / m.t_ch],
    ]
    b = [[0, 0], [0, 0], [1 / m.td0_prime, 0], [0, 1 / m.t_ch]]
    g = [[0, 0], [-1 / m.m, 0], [0, (m.xd - m.xd_prime) / (m.xd_prime * m.td0_prime)], [0, 0]]
    return np.array(a), np.array(b), np.array(g)


class PapersModel(DeviceModel):
    name, takes_papers_gain, lists_states_by_name = "paper", True, True
    acts_through_network, has_field_winding = False, True

    def wire(self) -> Hooks:
        def move(m: Constants, x: States[float], port: Port) -> States[Derivative]:
            port.field_asked = clip(port.e_command, -m.efd_max, m.efd_max)
            port.i_fd = field_current(m, x, port.current)
            return rates(m, x, inputs_at(port))

        return super().wire()._replace(move=move)

    def pace(self, parameters: Any, dynamics: Array) -> tuple[float, float]:
        """Take the stiffest swing that any dispatch could give it, and its turbine on a limit."""
        a, _, g = machine_matrices(parameters)
        a[:, 0] += g[:, 0] * STIFFEST / parameters.xd_prime
        return max(*abs(np.linalg.eigvals(a)), parameters.per_t_ch), LONGEST_STEP_S


MODEL = PapersModel({}, Constants, States, rest, rates, signals, current, field)


def papers_unit(m: Constants) -> SingleDevice:
    return SingleDevice(1.0, Part(MODEL, m._asdict(), "the paper's unit"))


def least_reactive_power(m: Records[Constants], v: Array) -> Array:
    """At Q = -v^2 / xq a rotor stands a quarter turn from its terminal. This keeps short of it."""
    return -ABSORPTION * v**2 / m.xq
