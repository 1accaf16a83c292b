"""The plant's equations, each written once, for one row in the kernel or whole columns in NumPy."""

from typing import NamedTuple

import numpy as np

from gridloop.grid.machines import Constants
from gridloop.jit import equation
from gridloop.quantities import Command, MachineState

IMPEDANCE_BELOW_PU = 0.7


class LoadModel(NamedTuple):
    """How loads follow voltage and frequency. `damping` is a relative change for each rad/s."""

    impedance_share: float
    current_share: float
    damping: float


@equation
def stator(m: Constants, e_prime: float, rotor: complex, voltage: complex) -> tuple[complex, float]:
    """The current injected into the bus, and its d-axis part. `rotor` is exp(j delta)."""
    relative = rotor * np.conj(voltage)  # v exp(j (delta - theta))
    i_d = (e_prime - relative.real) / m.xd_prime
    i_q = relative.imag / m.xq
    return (i_q - 1j * i_d) * rotor, i_d


@equation
def field_voltage(m: Constants, e_fd: float) -> float:
    """What the field gets of its command."""
    return np.minimum(np.maximum(e_fd, -m.efd_max), m.efd_max)


@equation
def rates(m: Constants, x: MachineState, u: Command, p: float, i_d: float) -> MachineState:
    """The derivative of the state, given the command and what the stator carries."""
    valve = np.minimum(np.maximum(u.t_r - x.w / m.r, m.valve_min), m.valve_max)
    return MachineState(
        delta=x.w,
        w=(x.torque - p - m.d * x.w) / m.m,
        e_prime=(field_voltage(m, u.e_fd) - x.e_prime - (m.xd - m.xd_prime) * i_d) / m.td0_prime,
        torque=(valve - x.torque) / m.t_ch,
    )


@equation
def split_load(
    model: LoadModel, load: complex, v_0: float, w: float
) -> tuple[complex, complex, complex]:
    """The constant-power, -current and -impedance parts, at 1 pu, of what draws `load` at v_0."""
    load = load + model.damping * w * load.real
    return (
        load * (1 - model.current_share - model.impedance_share),
        load * (model.current_share / v_0),
        load * (model.impedance_share / (v_0 * v_0)),
    )


@equation
def power_admittance(power: complex, voltage: complex) -> complex:
    """What a constant-power load looks like at this voltage. At a low one it is an impedance."""
    squared = voltage.real**2 + voltage.imag**2
    return np.conj(power) * (1 / np.maximum(squared, IMPEDANCE_BELOW_PU**2))


@equation
def current_admittance(current: complex, voltage: complex) -> complex:
    """The same for a constant-current load, which draws the power `current` at 1 pu."""
    magnitude = np.sqrt(voltage.real**2 + voltage.imag**2)
    return np.conj(current) * (1 / np.maximum(magnitude, IMPEDANCE_BELOW_PU))
