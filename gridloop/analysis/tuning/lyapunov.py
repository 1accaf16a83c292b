"""Both Gramians of a sampled system, from one Schur decomposition."""

import numpy as np
from scipy.linalg import inv, schur
from scipy.linalg.lapack import dtrsyl

from gridloop.base.arrays import Array

SMALL = 48  # LAPACK's solver works an element at a time, so larger problems are split


class Spectrum:
    """The matrix F of x[k + 1] = F x[k], as `basis` @ `triangle` @ `basis`.T."""

    def __init__(self, transition: Array) -> None:
        self.triangle, self.basis = schur(transition, check_finite=False)
        t = self.triangle
        swing = np.sqrt(np.maximum(-t.diagonal(1) * t.diagonal(-1), 0))
        self.poles = t.diagonal() + 1j * (np.append(swing, 0) - np.insert(swing, 0, 0))

    def gramians(self, noise: Array, outputs: Array, shrink: float) -> tuple[Array, Array]:
        """Solve P = G P G' + noise noise' and Q = G' Q G + outputs' outputs, for G = `shrink` F.

        The Cayley transform turns them into Lyapunov equations, and keeps the triangle.
        """
        one = np.eye(len(self.triangle))
        inverse = inv(shrink * self.triangle + one, check_finite=False)
        continuous = one - 2 * inverse
        b, c = inverse @ (self.basis.T @ noise), outputs @ self.basis @ inverse
        p = _sylvester(continuous, continuous, -2 * b @ b.T)
        flipped = np.ascontiguousarray(continuous.T[::-1, ::-1])
        q = _sylvester(flipped, flipped, -2 * (c.T @ c)[::-1, ::-1].copy())[::-1, ::-1].copy()
        return self.basis @ p @ self.basis.T, self.basis @ q @ self.basis.T


def _sylvester(a: Array, b: Array, c: Array) -> Array:
    """Solve a x + x b' = c, where a and b are upper triangular but for 2x2 blocks."""
    if max(c.shape) <= SMALL:
        x, scale, _ = dtrsyl(a, b, c, tranb="T")
        return x / scale
    if len(a) < len(b):
        return _sylvester(b, a, c.T).T
    k = len(a) // 2
    k += a[k, k - 1] != 0
    lower = _sylvester(a[k:, k:], b, c[k:])
    return np.vstack([_sylvester(a[:k, :k], b, c[:k] - a[:k, k:] @ lower), lower])
