"""The plant linearised at rest, with the network eliminated.

The derivatives are central differences of the plant's own equations, so no equation is repeated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.arrays import Array, Records
from gridloop.grid.equations import load_admittance, rates, stator
from gridloop.grid.network import Network


@dataclass(frozen=True)
class Linear:
    """x' = a x + b u + e rho and P = c x + f rho, where rho is a relative step of all loads.

    x is (delta, w, E', T_M) and u is (E_fd, T_r), each for all generators in turn.
    """

    a: Array
    b: Array
    c: Array
    e: Array
    f: Array


def linearise(
    network: Network, m: Records, voltage: Array, rest: Array, load: Array, demand: Array
) -> Linear:
    """`m` must be free of limits. `rest` holds set points; `demand` is load less renewables."""
    count, size, bus = len(m), network.size, network.generators.bus
    delta, e_prime, torque, e_fd = rest.T

    def machine(z: Array) -> Array:
        v = z[6] + 1j * z[7]
        current, i_d = stator(m, z[2], np.exp(1j * z[0]), v)
        p = (v * current.conj()).real
        return np.array(
            [*rates(m, tuple(z[:4]), z[4], z[5], p, i_d), p, current.real, current.imag]
        )

    def drawn(z: Array) -> Array:
        v = z[0] + 1j * z[1]
        current = load_admittance(demand + z[2] * load, v) * v
        return np.array([current.real, current.imag])

    terminal = voltage[bus]
    point = delta, 0 * delta, e_prime, torque, e_fd, torque, terminal.real, terminal.imag
    own = _derivatives(machine, np.array(point))
    loads = _derivatives(drawn, np.array([voltage.real, voltage.imag, np.zeros(size)]))
    at_bus = sparse.coo_array((np.ones(count), (bus, np.arange(count))), shape=(size, count))
    scatter = sparse.block_diag([at_bus, at_bus])

    y = network.admittance()
    jacobian = sparse.block_array([[y.real, -y.imag], [y.imag, y.real]]) + _blocks(loads[:, :2])
    jacobian -= scatter @ _blocks(own[5:, 6:]) @ scatter.T
    causes = np.column_stack([(scatter @ _blocks(own[5:, :4])).toarray(), -loads[:, 2].ravel()])
    total = _blocks(own[:5, 6:]) @ (scatter.T @ splu(sparse.csc_array(jacobian)).solve(causes))
    total[:, :-1] += _blocks(own[:5, :4]).toarray()
    states, powers = total[: 4 * count], total[4 * count :]
    b = _blocks(own[:4, 4:6]).toarray()
    return Linear(states[:, :-1], b, powers[:, :-1], states[:, -1], powers[:, -1])


def _derivatives(function: Callable[[Array], Array], point: Array) -> Array:
    """[i, j, k] is the derivative of output i by input j, for each of the independent items k."""
    nudges = 1e-5 * np.eye(len(point))[:, :, None]
    return np.stack([(function(point + n) - function(point - n)) / 2e-5 for n in nudges], axis=1)


def _blocks(diagonals: Array) -> sparse.csr_array:
    return sparse.block_array(
        [[sparse.diags_array(d) for d in row] for row in diagonals], format="csr"
    )
