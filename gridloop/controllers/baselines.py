"""The design of the paper's two baselines, LQR and AGC."""

import math

import numpy as np
from scipy.linalg import solve_continuous_are

from gridloop.arrays import Array, Records
from gridloop.controllers.central import Central
from gridloop.errors import RunError
from gridloop.grid.linear import Linear

AGC_GAIN = 1000.0


def lqr_gain(linear: Linear) -> Array:
    """K in u = K x, with equal weights on states and inputs."""
    states, inputs = linear.b.shape
    try:
        return -linear.b.T @ solve_continuous_are(
            linear.a, linear.b, np.eye(states), np.eye(inputs)
        )
    except (np.linalg.LinAlgError, ValueError) as error:
        raise RunError(f"no LQR gain exists at the first operating point: {error}") from None


def central(kind: str, gain: Array, m: Records, ramps: Records, sample_s: float) -> Central:
    """The law at rest. AGC keeps the LQR's rows for E_fd, and sets T_r by itself."""
    count, memory = len(m), 1.0
    gain = np.array(gain, order="C")
    if kind == "agc":
        gain[count:], memory = 0, math.exp(-AGC_GAIN * sample_s)
    agc, on = np.array([0.0, memory]), np.ones(count, bool)
    return Central(gain, np.array(1 / m.r + m.d), agc, ramps, on, np.zeros(4 * count))
