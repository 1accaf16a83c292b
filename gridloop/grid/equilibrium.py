"""The state and inputs at which machines rest on a solved power flow."""

import numpy as np

from gridloop.arrays import Array, Records, by_column, records
from gridloop.grid.equations import stator
from gridloop.grid.machines import Constants
from gridloop.quantities import SetPoint

ABSORPTION = 0.8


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
