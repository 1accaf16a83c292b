"""The design of the paper's two baselines, LQR and AGC."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_are

from gridloop.base.arrays import Array, Records, records
from gridloop.base.quantities import Ramp
from gridloop.controllers.central import Central, Integrator
from gridloop.devices.constants import Constants
from gridloop.errors import RunError
from gridloop.laws.kinds import Kind

AGC_GAIN = 1000.0
PAPER_BASE_MVA = 100.0


@dataclass(frozen=True)
class CentralDesign:
    """The constants of the centralized law. Under a local law the gain is empty."""

    gain: Array
    bias: Array
    memory: float

    def at_rest(self, ramps: Records[Ramp]) -> Central:
        count, agc = len(ramps), records(Integrator, 1, memory=self.memory)
        gain = np.array(self.gain, order="C")
        return Central(gain, self.bias, agc, ramps, np.ones(count, bool), np.zeros(4 * count))


def lqr_gain(a: Array, b: Array, base_mva: float) -> Array:
    """K in u = K x, with equal weights on states and inputs in per unit of the paper's base."""
    count, power = b.shape[1] // 2, (base_mva / PAPER_BASE_MVA) ** 2
    q, r = np.repeat([1, 1, 1, power], count), np.repeat([1, power], count)
    try:
        cost = solve_continuous_are(a, b, np.diag(q), np.diag(r))
    except (np.linalg.LinAlgError, ValueError) as error:
        raise RunError(f"no LQR gain exists at the first operating point: {error}") from None
    return -b.T @ cost / r[:, None]


def design(kind: Kind, gain: Array, m: Records[Constants], sample_s: float) -> CentralDesign:
    """AGC keeps the LQR's rows for E_fd, and sets T_r by itself."""
    gain, memory = gain.copy(), 1.0
    if kind.integrates_centrally:
        gain[len(m) :], memory = 0, math.exp(-AGC_GAIN * sample_s)
    return CentralDesign(gain, np.array(m.per_r + m.d), memory)
