"""The gain K_d, from the repaired problem P. docs/model.md derives it and says what it proves."""

import threading
import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.quantities import LocalGain
from gridloop.devices.constants import Machine
from gridloop.devices.standalone.paper import machine_matrices
from gridloop.errors import RunError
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
    """A checked gain on the system base.

    `bound` is 1 / gamma. `residual` is the worst violation of an LMI, relative to its scale.
    """

    gain: LocalGain
    bound: float
    residual: float


def synthesise(machines: list[Machine], network: Network, solver: str) -> list[Certificate]:
    """A certificate for each machine. Machines that are equal on their ratings share a solve."""
    certificates = []
    for number, machine in zip(network.generators.number, machines, strict=True):
        # An equivalent of a whole area can have h = 1000 s, which the solver cannot scale.
        for rated in machine, machine.rerated(machine.mva_base * machine.h / 5):
            if solved := _solve(replace(rated, mva_base=1, efd_max=0), network.omega_0, solver):
                size = rated.mva_base / network.base_mva
                k = solved.gain
                k_e = min(k.k_e, weakest_k_e(machine))
                gain = LocalGain(k_e, k.k_delta * size, k.k_omega * size, k.k_torque)
                certificates.append(replace(solved, gain=gain))
                break
        else:
            raise RunError(
                f"{solver} found no valid gain for generator {number}; check its machine "
                "constants, or give control.gain"
            )
    return certificates


def weakest_k_e(machine: Machine) -> float:
    """The k_e that gives the decay at open circuit, where the field is slowest.

    The LMI sees the field only against a fixed terminal voltage, where it is fastest.
    """
    return 1 - DECAY * machine.td0_prime


def _inequalities(a: Any, b: Any, gg: Any, x: Any, w: Any, gamma: Any, block: Any) -> list[Any]:
    """The matrices that must be negative semidefinite, for cvxpy and for NumPy alike."""
    f = a @ x + b @ w
    return [
        block([[f + f.T + gg, x], [x, -gamma * np.eye(4)]]),
        f + f.T + 2 * DECAY * x,
        block([[-RADIUS * x, f + RADIUS * x], [(f + RADIUS * x).T, -RADIUS * x]]),
        -x,
    ]


class ProblemP:
    """Both stages, with a machine's matrices as parameters, so that cvxpy prepares them once."""

    def __init__(self) -> None:
        self.a, self.b, self.gg = cp.Parameter((4, 4)), cp.Parameter((4, 2)), cp.Parameter((4, 4))
        self.x = cp.multiply(X_PATTERN, cp.Variable((4, 4), symmetric=True))
        self.w = cp.multiply(W_PATTERN, cp.Variable((2, 4)))
        self.least, self.gamma = cp.Variable(), cp.Parameter()
        self.stages = (
            self._stage(self.least, self.least),
            self._stage(cp.sigma_max(self.w), self.gamma),
        )
        self.lock = threading.Lock()

    def _stage(self, objective: Any, gamma: Any) -> Any:
        matrices = _inequalities(self.a, self.b, self.gg, self.x, self.w, gamma, cp.bmat)
        return cp.Problem(cp.Minimize(objective), [matrix << 0 for matrix in matrices])

    def solve(self, a: Array, b: Array, g: Array, solver: str) -> tuple[Array, Array, float] | None:
        """X, W and gamma. No solve starts from the one before, so the order does not matter."""
        with self.lock, warnings.catch_warnings(action="ignore"):
            self.a.value, self.b.value, self.gg.value = a, b, g @ g.T
            for stage in self.stages:
                try:
                    stage.solve(solver=solver, warm_start=False)
                except cp.SolverError:
                    return None
                if stage.status not in cp.settings.SOLUTION_PRESENT:
                    return None
                self.gamma.value = self.least.value / BACK_OFF
            return self.x.value, self.w.value, float(self.gamma.value)


PROBLEM = ProblemP()


@cache
def _solve(machine: Machine, omega_0: float, solver: str) -> Certificate | None:
    """The gain on the machine's own rating, or None where the result does not check out."""
    a, b, g = machine_matrices(machine.on_base(machine.mva_base, omega_0))
    solution = PROBLEM.solve(a, b, g, solver)
    return _checked(a, b, g, *solution) if solution else None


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
    (_, _, k_e, _), (k_delta, k_omega, _, k_torque) = k.tolist()
    gain = LocalGain(k_e, k_delta, k_omega, k_torque)
    return Certificate(gain, 1 / gamma, max(float(residual), 0.0))
