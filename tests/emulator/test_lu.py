"""The kernel's LU against NumPy's."""

import numpy as np
import pytest
from numba import njit
from scipy import sparse

from gridloop.emulator.kernel import lu


@njit
def solve(factors, cells, blocks, x):
    for at, block in zip(cells, blocks):  # noqa: B905
        lu.put(factors.blocks, at, (block[0], block[1], block[2], block[3]))
    lu.factorise(factors)
    lu.substitute(factors, x)


@pytest.mark.parametrize("size", [1, 2, 9, 60])
def test_it_solves_a_random_network(size):
    random = np.random.default_rng(size)
    joined = random.random((size, size)) < 2 / size
    joined |= joined.T | np.eye(size, dtype=bool)
    place, factors, index = lu.plan(sparse.csr_array(joined))
    rows, columns = (place[buses] for buses in np.nonzero(joined))
    blocks = (
        random.normal(size=(len(rows), 2, 2)) + 20 * np.eye(2) * (rows == columns)[:, None, None]
    )
    dense, x = np.zeros((size, 2, size, 2)), random.normal(size=2 * size)
    dense[rows, :, columns] = blocks
    expected = np.linalg.solve(dense.reshape(2 * size, -1), x)
    cells = np.array([index[cell] for cell in zip(rows, columns, strict=True)])
    solve(factors, cells, blocks.reshape(-1, 4), x.view(complex))
    assert x == pytest.approx(expected, abs=1e-13)
