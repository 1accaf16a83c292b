"""exp(j angle) for compiled code, in a quarter of the time of a sine and a cosine."""

import math

import numpy as np

from gridloop.base.jit import compiled

SPOKES = 256
SPACING = 2 * math.pi / SPOKES
WHEEL = np.exp(1j * SPACING * np.arange(SPOKES))


@compiled
def phasor(angle: float) -> complex:
    """The nearest spoke, turned by the series of the small angle that is left, to about 1e-15."""
    spoke = np.rint(angle * (1 / SPACING))
    left = angle - spoke * SPACING
    s = left * left
    cosine = 1 + s * (-1 / 2 + s * (1 / 24 - s * (1 / 720)))
    sine = left * (1 + s * (-1 / 6 + s * (1 / 120)))
    return WHEEL[int(spoke) & (SPOKES - 1)] * complex(cosine, sine)


@compiled
def scaled(factor: float, z: complex) -> complex:
    """Multiply in two operations, where numba would make the factor complex and take six."""
    return complex(factor * z.real, factor * z.imag)
