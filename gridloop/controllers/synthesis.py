"""The gain K_d, from the repaired problem P. docs/model.md derives it and says what it proves."""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from gridloop.arrays import Array, Records
from gridloop.errors import RunError
from gridloop.grid.machines import Machine, constants
from gridloop.grid.network import Network

DECAY, RADIUS = 2.0, 10.0  # per second; the disc holds for sample periods up to 50 ms
BACK_OFF = 0.9
TOLERANCE = 1e-5

# With the state (delta, w, E', T_M) and the input (E_fd, T_r), E' stands apart from the rest.
IS_FIELD = np.array([False, False, True, False])
X_PATTERN = IS_FIELD[:, None] == IS_FIELD
W_PATTERN = np.array([IS_FIELD, ~IS_FIELD])


@dataclass(frozen=True)
class Certificate:
    """A checked gain (k_e, k_delta, k_omega, k_torque) on the system base.

    `bound` is 1 / gamma. `residual` is the worst violation of an LMI, relative to its scale.
    """

    gain: tuple[float, float, float, float]
    bound: float
    residual: float


def machine_matrices(m: Records) -> tuple[Array, Array, Array]:
    """A, B and G of the paper's appendix A for one machine, with their signs corrected."""
    a = [
        [0, 1, 0, 0],
        [0, -m.d / m.m, 0, 1 / m.m],
        [0, 0, -m.xd / (m.xd_prime * m.td0_prime), 0],
        [0, -1 / (m.r * m.t_ch), 0, -1 / m.t_ch],
    ]
    b = [[0, 0], [0, 0], [1 / m.td0_prime, 0], [0, 1 / m.t_ch]]
    g = [[0, 0], [-1 / m.m, 0], [0, (m.xd - m.xd_prime) / (m.xd_prime * m.td0_prime)], [0, 0]]
    return np.array(a), np.array(b), np.array(g)


def synthesise(machines: list[Machine], network: Network, solver: str) -> list[Certificate]:
    """A certificate for each machine. Machines that are equal on their ratings share a solve."""
    certificates = []
    for number, machine in zip(network.generators.number, machines, strict=True):
        # An equivalent of a whole area can have h = 1000 s, which the solver cannot scale.
        for rated in machine, machine.rerated(machine.mva_base * machine.h / 5):
            if own := _solve(replace(rated, mva_base=1, efd_max=0), network.omega_0, solver):
                size = rated.mva_base / network.base_mva
                k_e, k_delta, k_omega, k_torque = own.gain
                gain = k_e, k_delta * size, k_omega * size, k_torque
                certificates.append(replace(own, gain=gain))
                break
        else:
            raise RunError(
                f"{solver} found no valid gain for generator {number}; check its machine "
                "constants, or give control.gain"
            )
    return certificates


def _inequalities(a: Any, b: Any, gg: Any, x: Any, w: Any, gamma: Any, block: Any) -> list[Any]:
    """The matrices that must be negative semidefinite, for cvxpy and for NumPy alike."""
    f = a @ x + b @ w
    return [
        block([[f + f.T + gg, x], [x, -gamma * np.eye(4)]]),
        f + f.T + 2 * DECAY * x,
        block([[-RADIUS * x, f + RADIUS * x], [(f + RADIUS * x).T, -RADIUS * x]]),
        -x,
    ]


@cache
def _solve(machine: Machine, omega_0: float, solver: str) -> Certificate | None:
    """The gain on the machine's own rating, or None where the result does not check out."""
    a, b, g = machine_matrices(constants([machine], machine.mva_base, omega_0)[0])
    x = cp.multiply(X_PATTERN, cp.Variable((4, 4), symmetric=True))
    w = cp.multiply(W_PATTERN, cp.Variable((2, 4)))

    def minimise(objective: Any, gamma: Any) -> bool:
        matrices = _inequalities(a, b, g @ g.T, x, w, gamma, cp.bmat)
        problem = cp.Problem(cp.Minimize(objective), [matrix << 0 for matrix in matrices])
        with warnings.catch_warnings(action="ignore"):
            try:
                problem.solve(solver=solver)
            except cp.SolverError:
                return False
        return problem.status in cp.settings.SOLUTION_PRESENT

    least = cp.Variable()
    if not minimise(least, least):
        return None
    gamma = float(np.asarray(least.value)) / BACK_OFF
    if not minimise(cp.sigma_max(w), gamma):
        return None
    return _checked(a, b, g, np.asarray(x.value), np.asarray(w.value), gamma)


def _checked(a: Array, b: Array, g: Array, x: Array, w: Array, gamma: float) -> Certificate | None:
    """A solver calls rounding errors optimal, so its status is not trusted."""
    if np.linalg.eigvalsh(x)[0] <= 0:
        return None
    matrices = _inequalities(a, b, g @ g.T, x, w, gamma, np.block)
    residual = max(np.linalg.eigvalsh(m)[-1] / np.linalg.norm(m, 2) for m in matrices)
    k = w @ np.linalg.inv(x)
    poles = np.linalg.eigvals(a + b @ k)
    placed = poles.real.max() < -0.99 * DECAY and abs(poles + RADIUS).max() < 1.01 * RADIUS
    if residual > TOLERANCE or not placed:
        return None
    gain = float(k[0, 2]), float(k[1, 0]), float(k[1, 1]), float(k[1, 3])
    return Certificate(gain, 1 / gamma, max(float(residual), 0.0))
