"""The DC approximation, from which an AC power flow can start where nothing better is known."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from gridloop.base.arrays import Array
from gridloop.grid.flow.powerflow import NoFlow, slack_bus
from gridloop.grid.network import Network

TIME_LIMIT_S = 120
NEGLIGIBLE_SHARE = 1e-6
OVERLOAD_COST = 10.0  # against 1 for moving a unit by as much


class Linearised(NamedTuple):
    """Branches carry `flows @ theta - shifted`, and buses give up `incidence.T` times that."""

    incidence: sparse.csr_array
    flows: sparse.csr_array
    shifted: Array


def _linearised(network: Network) -> Linearised:
    b = network.branches
    weight, branch = b.closed / abs(b.impedance), np.arange(len(b.start))
    signs, ends = np.repeat([1.0, -1.0], len(branch)), np.concatenate([b.start, b.end])
    shape = len(branch), network.size
    incidence = sparse.csr_array((signs, (np.tile(branch, 2), ends)), shape=shape)
    return Linearised(incidence, sparse.diags_array(weight) @ incidence, weight * np.angle(b.tap))


def _injection(network: Network, demand: Array, p: Array) -> Array:
    """What is left over stands for the losses, and is taken from all buses alike."""
    injection = (
        network.at_buses(p * network.generators.on)
        - (demand + network.buses.shunt + network.buses.converters).real
    )
    return injection - injection.mean()


class Sensitivities:
    """How the branches' flows follow the buses' injections, with the slack bus taking the rest."""

    def __init__(self, network: Network) -> None:
        self.dc, self.size = _linearised(network), network.size
        self.free = np.setdiff1d(np.flatnonzero(network.energised()), [slack_bus(network)])
        susceptance = (self.dc.incidence.T @ self.dc.flows).tocsr()[self.free][:, self.free]
        self._solve = splu(susceptance.tocsc()).solve if len(self.free) else np.asarray

    def flows(self, injection: Array) -> Array:
        """Give the flows for each row of injections."""
        theta = np.zeros(injection.shape)
        shifted = injection + self.dc.incidence.T @ self.dc.shifted
        theta[..., self.free] = self._solve(shifted[..., self.free].T).T
        return (self.dc.flows @ theta.T).T - self.dc.shifted

    def factors(self, branches: Array) -> Array:
        """Give a row for each bus, with the share of its power that each of these carries."""
        factors = np.zeros((self.size, len(branches)))
        factors[self.free] = self._solve(self.dc.flows[branches][:, self.free].toarray().T)
        return np.where(abs(factors) > NEGLIGIBLE_SHARE, factors, 0)


def cold_start(network: Network, demand: Array, p: Array, angle: float) -> Array:
    """Voltages of 1 pu at the angles of a DC power flow, with the slack bus at `angle`."""
    dc, theta = _linearised(network), np.zeros(network.size)
    injection = _injection(network, demand, p) + dc.incidence.T @ dc.shifted
    if len(free := np.setdiff1d(np.flatnonzero(network.energised()), [slack_bus(network)])):
        susceptance = (dc.incidence.T @ dc.flows).tocsr()
        theta[free] = spsolve(susceptance[free][:, free].tocsc(), injection[free])
    return np.exp(1j * (angle + theta))


def within_ratings(network: Network, demand: Array, p: Array) -> Array:
    """The outputs nearest to `p`, with the same sum, that overload the branches least."""
    from scipy.optimize import linprog

    g, dc, count = network.generators, _linearised(network), len(p)
    rated = np.flatnonzero(network.branches.rating > 0)
    rating = network.branches.rating[rated]
    flows = dc.flows[rated]
    over = sparse.eye_array(len(rated))
    at_bus = network.generator_incidence()
    # The unknowns are the angles, each unit's rise and fall, and each rated branch's overload.
    matrix = sparse.block_array(
        [
            [dc.incidence.T @ dc.flows, -at_bus, at_bus, None],
            [flows, None, None, -over],
            [-flows, None, None, -over],
        ],
        format="csr",
    )
    sizes = network.size, count, count, len(rated)
    lower = np.repeat([-np.inf, 0, 0, 0], sizes)
    upper = np.concatenate([-lower[: network.size], g.p_max - p, p - g.p_min, rating + np.inf])
    lower[network.slack] = upper[network.slack] = 0
    solved = linprog(
        c=np.repeat([0, 1, 1, OVERLOAD_COST], sizes),
        A_eq=matrix[: network.size],
        b_eq=_injection(network, demand, p) + dc.incidence.T @ dc.shifted,
        A_ub=matrix[network.size :],
        b_ub=np.concatenate([rating + dc.shifted[rated], rating - dc.shifted[rated]]),
        bounds=np.column_stack([lower, upper]),
        options={"time_limit": TIME_LIMIT_S},
    )
    if not solved.success:
        raise NoFlow("no outputs fit the branches' ratings")
    _, rise, fall, _ = np.split(solved.x, np.cumsum(sizes)[:-1])
    return p + rise - fall
