"""The matrices of the paper's appendix A, and its LMI as printed, which has no solution.

x_d is (delta, w, E', T_M) and x_a is (P_G, Q_G, v, theta). w is the deviation from nominal speed,
which absorbs the paper's h. As in the paper, a bus has at most one generator.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag, null_space

from gridloop.base.arrays import Array, Records
from gridloop.devices.constants import Constants
from gridloop.devices.standalone.paper import machine_matrices
from gridloop.grid.network import Network


@dataclass(frozen=True)
class Appendix:
    """x_d' = a_d x_d + g_d f_d + b_d u, and 0 = a_a x_a + g_a f_a + b_a q.

    q is (P_R, Q_R, P_L, Q_L), each at every bus.
    """

    network: Network
    a_d: Array
    b_d: Array
    g_d: Array
    a_a: Array
    b_a: Array
    g_a: Array

    def nonlinearities(self, x_d: Array, x_a: Array) -> tuple[Array, Array]:
        """f_d and f_a."""
        bus, count = self.network.generators.bus, len(x_d) // 4
        delta, _, e, _ = x_d.reshape(4, count)
        v, theta = x_a[2 * count :].reshape(2, -1)
        voltage = v * np.exp(1j * theta)
        flow = voltage * np.conj(self.network.admittance() @ voltage)
        v, a = v[bus], delta - theta[bus]
        machine = (
            e * v * np.sin(a),
            v**2 * np.sin(2 * a),
            e * v * np.cos(a),
            v**2,
            v**2 * np.cos(2 * a),
        )
        balance = _generator_buses_first(self.network) @ np.concatenate([flow.real, flow.imag])
        return np.concatenate([x_a[:count], v * np.cos(a)]), np.concatenate([*machine, balance])


def _generator_buses_first(network: Network) -> Array:
    """The permutation from (P, Q) by bus to the paper's order of the balance equations."""
    size, with_unit = network.size, network.generators.bus
    others = np.setdiff1d(np.arange(size), with_unit)
    return np.eye(2 * size)[np.concatenate([with_unit, size + with_unit, others, size + others])]


def appendix(network: Network, m: Records[Constants]) -> Appendix:
    count, size = len(m), network.size
    a_d, b_d, g_d = (
        np.einsum("gij,gh->igjh", blocks, np.eye(count)).reshape(4 * count, -1)
        for blocks in zip(*map(machine_matrices, m), strict=True)
    )
    direct, o = np.diag(1 / m.xd_prime), np.zeros((count, count))
    difference = np.diag((m.xd_prime - m.xq) / (2 * m.xd_prime * m.xq))
    total = np.diag((m.xd_prime + m.xq) / (2 * m.xd_prime * m.xq))
    machine = np.block([[direct, difference, o, o, o], [o, o, direct, -total, difference]])
    a_a = np.zeros((2 * (count + size),) * 2)
    a_a[: 4 * count, : 2 * count] = -np.vstack([np.eye(2 * count)] * 2)
    order = _generator_buses_first(network)
    b_a = np.vstack([np.zeros((2 * count, 4 * size)), np.hstack([-order, order])])
    return Appendix(network, a_d, b_d, g_d, a_a, b_a, block_diag(machine, np.eye(2 * size)))


def printed_lmi(p: Appendix, bound: float) -> tuple[Any, Any]:
    """The LMI of proposition 1 and its X_1, with H_d-bar = H_a-bar = bound I.

    The LMI is homogeneous, so epsilon = 1 loses nothing. With E_d = I, Y merges into X_2.
    """
    (states, inputs), algebraic, root = p.b_d.shape, len(p.a_a), np.sqrt(bound)
    x_1, w = cp.Variable((states, states), symmetric=True), cp.Variable((inputs, states))
    x_2, r = cp.Variable((algebraic, states)), cp.Variable((algebraic, algebraic))
    f, o = p.a_d @ x_1 + p.b_d @ w, np.zeros((algebraic, states))
    psi, theta = f + f.T + p.g_d @ p.g_d.T, p.a_a @ r + r.T @ p.a_a.T + p.g_a @ p.g_a.T
    blocks = [
        [psi, (p.a_a @ x_2).T, root * x_1, root * x_2.T],
        [p.a_a @ x_2, theta, o, root * r.T],
        [root * x_1, o.T, -np.eye(states), o.T],
        [root * x_2, root * r, o, -np.eye(algebraic)],
    ]
    return cp.bmat(blocks), x_1


def infeasibility(p: Appendix, bound: float) -> dict[str, float]:
    """The evidence. A solution needs the LMI's largest eigenvalue below zero."""
    lmi, x_1 = printed_lmi(p, bound)
    states, algebraic = len(p.a_d), len(p.a_a)
    differential = np.r_[:states, states + algebraic : 2 * states + algebraic]
    # For z with A_a' z = 0, z' Theta z is |G_a' z|^2 whatever the variables are.
    blind = null_space(p.a_a.T)
    return {
        "bound": bound,
        "size_of_a_a": algebraic,
        "rank_of_a_a": int(np.linalg.matrix_rank(p.a_a)),
        "eigenvalue_forced_by_rank": float(np.linalg.norm(p.g_a.T @ blind, 2) ** 2),
        "least_eigenvalue_whole": _least_largest_eigenvalue(lmi, x_1),
        "least_eigenvalue_differential": _least_largest_eigenvalue(
            lmi[differential][:, differential], x_1
        ),
    }


def _least_largest_eigenvalue(matrix: Any, x_1: Any) -> float:
    largest = cp.Variable()
    problem = cp.Problem(
        cp.Minimize(largest), [matrix << largest * np.eye(matrix.shape[0]), x_1 >> 0]
    )
    with warnings.catch_warnings(action="ignore"):
        return float(problem.solve(solver="CLARABEL"))
