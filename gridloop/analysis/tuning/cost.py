"""What a gain costs on one plant, and the gradient of that. docs/tuning.md explains the terms."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig

from gridloop.analysis.tuning.lyapunov import Spectrum
from gridloop.base.arrays import Array

SWINGS_FROM_RAD_S = 0.3


@dataclass(frozen=True)
class Trial:
    """A sampled plant, x[k + 1] = phi x + gamma u + noise n, under the law u = K `measured` x.

    The cost is the variance of `errors` x, and that of each command times its `effort`.
    """

    phi: Array
    gamma: Array
    noise: Array
    measured: Array
    errors: Array
    effort: Array
    sample_s: float

    def spectrum(self, gain: Array) -> Spectrum:
        return Spectrum(self.phi + self.gamma @ (gain @ self.measured))

    def growth_per_s(self, spectrum: Spectrum) -> float:
        return math.log(abs(spectrum.poles).max()) / self.sample_s

    def rates(self, poles: Array) -> Array:
        return np.log(poles + 1e-300j) / self.sample_s

    def variance(self, gain: Array, spectrum: Spectrum, shift_per_s: float) -> tuple[float, Array]:
        """Give its logarithm and that one's gradient by K, with every mode moved to the left."""
        shrink, commands = math.exp(-shift_per_s * self.sample_s), gain @ self.measured
        outputs = np.vstack([self.errors, self.effort[:, None] * commands])
        p, q = spectrum.gramians(self.noise, outputs, shrink)
        variance = float(np.sum((outputs @ p) * outputs))
        if not variance > 0:  # rounding, at the very edge of stability
            return math.inf, 0 * gain
        pull = shrink**2 * self.gamma.T @ q @ (self.phi + self.gamma @ commands)
        pull += self.effort[:, None] ** 2 * commands
        return math.log(variance), 2 * pull @ p @ self.measured.T / variance

    def underdamping(self, spectrum: Spectrum, least: float) -> tuple[float, Array | float]:
        """Sum the squares of what the swings lack of that damping. Also give its gradient by K."""
        if not (lacking(self.rates(spectrum.poles), least) > 0).any():
            return 0.0, 0.0
        poles, left, right = eig(spectrum.triangle, left=True, check_finite=False)
        s = self.rates(poles)
        at = np.flatnonzero(lacking(s, least) > 0)
        s, lack = s[at], lacking(s[at], least)
        left, right = (spectrum.basis @ vectors[:, at] for vectors in (left.conj(), right))
        # The damping ratio moves by the real part of this, times the move of the pole.
        by_pole = -1j * s.imag / (s * abs(s)) / (poles[at] * self.sample_s)
        factors = -2 * lack / least * by_pole / (left * right).sum(0)
        gradient = (self.gamma.T @ left * factors) @ (self.measured @ right).T
        return float(lack @ lack), gradient.real


def lacking(rates: Array, least: float) -> Array:
    """Give the share of the least damping ratio that each swing lacks, for one of each pair."""
    ratio = -rates.real / np.maximum(abs(rates), 1e-300)
    return np.where(rates.imag > SWINGS_FROM_RAD_S, (least - ratio) / max(least, 1e-9), 0).clip(0)
