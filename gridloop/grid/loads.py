"""How loads follow voltage and frequency."""

from typing import NamedTuple

import numpy as np

from gridloop.base.jit import equation

IMPEDANCE_BELOW_PU = 0.7


class LoadModel(NamedTuple):
    """How loads follow voltage and frequency. `damping` is a relative change for each rad/s."""

    impedance_share: float
    current_share: float
    damping: float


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
