"""The state and inputs at which machines rest on a solved power flow."""

import numpy as np

from gridloop.arrays import Array, Records
from gridloop.grid.equations import stator


def at_rest(m: Records, voltage: Array, power: Array) -> Array:
    """A row (delta, E', T_M, E_fd) for each machine: its set point. At rest w = 0, T_r = T_M."""
    current = np.conj(power / voltage)
    delta = np.angle(voltage) + np.angle(1 + 1j * m.xq * current / voltage)
    rotor = np.exp(1j * delta)
    e_prime = ((voltage + 1j * m.xd_prime * current) / rotor).real
    _, i_d = stator(m, e_prime, rotor, voltage)
    return np.column_stack([delta, e_prime, power.real, e_prime + (m.xd - m.xd_prime) * i_d])
