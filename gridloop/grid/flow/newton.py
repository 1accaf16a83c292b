"""Newton's method for the power flow, in polar voltages."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.arrays import Array
from gridloop.grid.flow.derivatives import Powers

MOST_ITERATIONS = 20
THIN_COLUMNS = {"panel_size": 1, "relax": 1}  # a grid is too sparse to gain from dense blocks


def solve_voltages(
    taken: Powers, injection: Array, start: Array, turning: Array, floating: Array
) -> Array | None:
    """The voltages at which the network takes these injections, or None if none are found.

    The `turning` buses balance P by their angle, and the `floating` ones Q by their magnitude.
    """
    size, voltage = len(start), start
    unknown = np.concatenate([turning, floating])
    place, count = np.cumsum(unknown) - 1, int(unknown.sum())
    tolerance = max(1e-10, 4e-15 * abs(taken.admittance).max())  # above the rounding
    for _ in range(MOST_ITERATIONS + 1):
        error = taken.values(voltage) - injection
        mismatch = np.concatenate([error.real, error.imag])[unknown]
        if abs(mismatch).max(initial=0) < tolerance:
            return voltage
        slopes, rows, columns = taken.jacobian(voltage)
        slopes = np.concatenate([slopes.real, slopes.imag])
        rows, columns = np.concatenate([rows, size + rows]), np.tile(columns, 2)
        kept = unknown[rows] & unknown[columns]
        entries = slopes[kept], (place[rows[kept]], place[columns[kept]])
        polar = np.concatenate([np.angle(voltage), abs(voltage)])
        try:
            factors = splu(sparse.csc_array(entries, shape=(count, count)), **THIN_COLUMNS)
        except RuntimeError:  # the Jacobian is singular
            return None
        polar[unknown] -= factors.solve(mismatch)
        voltage = polar[size:] * np.exp(1j * polar[:size])
    return None
