"""Newton's method for the power flow, in polar voltages."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from gridloop.base.arrays import Array
from gridloop.grid.flow.derivatives import Powers

MOST_JACOBIANS = 20
QUICK = 0.05  # a Jacobian serves again after a step that leaves this share of the mismatch, or less
THIN_COLUMNS = {"panel_size": 1, "relax": 1}  # a grid is too sparse to gain from dense blocks


def solve_voltages(
    taken: Powers, injection: Array, start: Array, turning: Array, floating: Array
) -> Array | None:
    """The voltages at which the network takes these injections, or None if none are found.

    The `turning` buses balance P by their angle, and the `floating` ones Q by their magnitude.
    """
    size, voltage = len(start), start
    unknown = np.concatenate([turning, floating])
    tolerance = max(1e-10, 4e-15 * abs(taken.admittance).max())  # above the rounding
    factors, jacobians, before = None, 0, np.inf
    while True:
        error = taken.values(voltage) - injection
        mismatch = np.concatenate([error.real, error.imag])[unknown]
        largest = abs(mismatch).max(initial=0)
        if largest < tolerance:
            return voltage
        if factors is None or not largest < QUICK * before:
            factors, jacobians = _factorised(taken, voltage, unknown), jacobians + 1
        if factors is None or jacobians > MOST_JACOBIANS:
            return None
        polar = np.concatenate([np.angle(voltage), abs(voltage)])
        polar[unknown] -= factors.solve(mismatch)
        voltage, before = polar[size:] * np.exp(1j * polar[:size]), largest


def _factorised(taken: Powers, voltage: Array, unknown: Array) -> SuperLU | None:
    """The Jacobian for the unknown angles and magnitudes, or None where it is singular."""
    place, count = np.cumsum(unknown) - 1, int(unknown.sum())
    slopes, rows, columns = taken.jacobian(voltage)
    slopes = np.concatenate([slopes.real, slopes.imag])
    rows, columns = np.concatenate([rows, len(voltage) + rows]), np.tile(columns, 2)
    kept = unknown[rows] & unknown[columns]
    entries = slopes[kept], (place[rows[kept]], place[columns[kept]])
    try:
        return splu(sparse.csc_array(entries, shape=(count, count)), **THIN_COLUMNS)
    except RuntimeError:
        return None
