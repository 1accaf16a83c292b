"""The kernel's own exp(j angle)."""

import numpy as np
from numba import njit

from gridloop.base.phasors import SPACING, phasor


def test_it_equals_the_sine_and_the_cosine():
    between_spokes = SPACING * (np.arange(-300, 300) + 0.5)
    angles = np.append(np.random.default_rng(0).uniform(-10, 10, 10_000), between_spokes)
    ours = njit(lambda angles: [phasor(angle) for angle in angles])(angles)
    assert abs(np.array(ours) - np.exp(1j * angles)).max() < 3e-15
