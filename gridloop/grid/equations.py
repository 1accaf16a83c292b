"""The plant's equations, each written once.

`m` is a row of machine constants on the system base, in the kernel, or the whole table, in
NumPy. The state `x` is (delta, w, E', T_M), with w the speed deviation in rad/s.
"""

from typing import Any

import numpy as np

from gridloop.arrays import Records

IMPEDANCE_BELOW_PU = 0.7

Four = tuple[Any, Any, Any, Any]


def stator(m: Records, e_prime: Any, rotor: Any, voltage: Any) -> tuple[Any, Any]:
    """The current injected into the bus, and its d-axis part. `rotor` is exp(j delta)."""
    relative = rotor * np.conj(voltage)  # v exp(j (delta - theta))
    i_d = (e_prime - relative.real) / m.xd_prime
    i_q = relative.imag / m.xq
    return (i_q - 1j * i_d) * rotor, i_d


def rates(m: Records, x: Four, e_fd: Any, t_r: Any, p: Any, i_d: Any) -> Four:
    """The derivative of the state, given the inputs and what the stator carries."""
    _, w, e_prime, torque = x
    field = np.minimum(np.maximum(e_fd, -m.efd_max), m.efd_max)
    valve = np.minimum(np.maximum(t_r - w / m.r, m.valve_min), m.valve_max)
    return (
        w,
        (torque - p - m.d * w) / m.m,
        (field - e_prime - (m.xd - m.xd_prime) * i_d) / m.td0_prime,
        (valve - torque) / m.t_ch,
    )


def load_admittance(power: Any, voltage: Any) -> Any:
    """What a load looks like at this voltage: constant power, or an impedance when it is low."""
    squared = voltage.real**2 + voltage.imag**2
    return np.conj(power) * (1 / np.maximum(squared, IMPEDANCE_BELOW_PU**2))
