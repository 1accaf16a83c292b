"""The AC optimal power flow, on PYPOWER's interior-point solver.

The problem is set up here, as PYPOWER's own `opf` takes five times as long over its derivatives,
and fails on purely piecewise-linear costs and on a network without ratings.
"""

import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np
from scipy import sparse

from gridloop.base.arrays import Array
from gridloop.grid.costs import cost_curves, cost_table
from gridloop.grid.flow.derivatives import branch_flows, bus_injections
from gridloop.grid.flow.powerflow import Flow, NoFlow, power_flow, slack_bus
from gridloop.grid.flow.sharing import ranges
from gridloop.grid.network import NO_LIMIT_MVA, Network

RESERVE_PRICE = 100  # against the dearest unit's power
OPTIONS = {"feastol": 5e-6, "cost_mult": 1e-4, "verbose": 0}
Matrix: TypeAlias = sparse.csr_matrix
Entries = tuple[Array, Array, Array]  # values, rows and columns


def optimal_power_flow(network: Network, demand: Array, start: Array, reserve: float = 0) -> Flow:
    """The optimum, polished by a power flow so that it balances to rounding error.

    Every unit keeps the same share of its range free, as large as can be, up to `reserve`.
    """
    problem, g = Problem(network, demand, start, reserve), network.generators
    x = _solved(problem)
    voltage, power = problem.voltage(x), x[problem.p] + 1j * x[problem.q]
    optimum = replace(g, power=power, v_set=abs(voltage)[g.bus])
    return power_flow(replace(network, generators=optimum), demand, power.real, voltage)


class Problem:
    """The optimal power flow, with the methods that the solver calls.

    The unknowns are the buses' angles and voltages, the units' P and Q, their costs `y`, and the
    `shortfall` of any reserve. Only a piecewise-linear cost has a y, which lies above each of its
    pieces. What is dark or out of service is fixed by its bounds.
    """

    def __init__(self, network: Network, demand: Array, start: Array, reserve: float = 0) -> None:
        self.network, self.demand, self.start = network, demand + network.buses.converters, start
        g, b, curves = network.generators, network.branches, cost_curves(network)
        self.pieces = {i: curve for i, curve in enumerate(curves) if len(curve) > 1}
        smooth = [np.zeros((1, 1)) if len(curve) > 1 else curve for curve in curves]
        self.polynomials = cost_table(smooth, len(curves))[:, 0, ::-1].T
        sizes = (
            network.size,
            network.size,
            len(curves),
            len(curves),
            len(self.pieces),
            int(reserve > 0),
        )
        self.size = sum(sizes)
        parts = np.split(np.arange(self.size), np.cumsum(sizes)[:-1])
        self.theta, self.v, self.p, self.q, self.y, self.shortfall = parts
        self.reserve, self.ranges = reserve, ranges(g) * g.on
        tops = np.nan_to_num(g.p_max, posinf=0)
        slopes = [np.polyval(np.polyder(c[-1]), p) for c, p in zip(curves, tops, strict=True)]
        self.shortfall_cost = RESERVE_PRICE * max(*np.abs(slopes), 1) * self.ranges.sum()

        self.energised = network.energised()
        self.buses, self.in_use = np.flatnonzero(self.energised), b.closed & self.energised[b.start]
        rated = np.flatnonzero(self.in_use & (b.rating > 0))
        self.injections = bus_injections(network, self.buses)
        self.flows = branch_flows(network, rated)
        self.ratings = np.tile(b.rating[rated], 2)
        rows = np.searchsorted(self.buses, g.bus[g.on])
        self.outputs: Entries = (
            np.full(2 * len(rows), -1.0),
            np.concatenate([rows, len(self.buses) + rows]),
            np.concatenate([self.p[g.on], self.q[g.on]]),
        )

    def voltage(self, x: Array) -> Array:
        return x[self.v] * np.exp(1j * x[self.theta])

    def bounds(self) -> tuple[Array, Array]:
        network, g, energised = self.network, self.network.generators, self.energised
        # The solver starts halfway between the limits, so one that is absent must not be far off.
        ample = 2 * (abs(self.demand).sum() + abs(network.buses.shunt).sum() + 1)

        def output(limit: Array) -> Array:
            absent = abs(limit) * network.base_mva >= NO_LIMIT_MVA
            return g.on * np.where(absent, limit.clip(-ample, ample), limit)

        turns = energised & (np.arange(network.size) != slack_bus(network))

        def side(endless: float, v: Array, p: Array, q: Array) -> Array:
            theta = np.where(turns, endless, np.angle(self.start))
            v = np.where(energised, v.clip(0, 2), 1)
            y = np.full(len(self.y), endless)
            shortfall = np.full(len(self.shortfall), np.clip(endless, 0, self.reserve))
            return np.concatenate([theta, v, output(p), output(q), y, shortfall])

        return (
            side(-np.inf, network.buses.v_min, g.p_min, g.q_min),
            side(np.inf, network.buses.v_max, g.p_max, g.q_max),
        )

    def first_guess(self) -> Array:
        lower, upper = self.bounds()
        x = np.full(self.size, np.angle(self.start[slack_bus(self.network)]))
        bounded = np.isfinite(lower) & np.isfinite(upper)
        x[bounded] = (lower[bounded] + upper[bounded]) / 2
        for y, (i, curve) in zip(self.y, self.pieces.items(), strict=True):
            x[y] = 1.1 * abs(curve @ [upper[self.p[i]], 1]).max()
        return x

    def linear_constraints(self) -> tuple[Matrix | None, Array | None, Array | None]:
        """A, l and u in l <= A x <= u: the limits on angles, the pieces of costs, the reserve."""
        b = self.network.branches
        limited = self.in_use & (np.isfinite(b.angle_min) | np.isfinite(b.angle_max))
        # Each row is x[one] - factor * x[other].
        rows = [
            (self.theta[b.start[k]], 1.0, self.theta[b.end[k]], b.angle_min[k], b.angle_max[k])
            for k in np.flatnonzero(limited)
        ]
        for y, (i, curve) in zip(self.y, self.pieces.items(), strict=True):
            rows += [(y, slope, self.p[i], intercept, np.inf) for slope, intercept in curve]
        for shortfall, i in product(self.shortfall, np.flatnonzero(self.ranges).tolist()):
            ceiling = self.network.generators.p_max[i] - self.reserve * self.ranges[i]
            rows.append((self.p[i], self.ranges[i], shortfall, -np.inf, ceiling))
        if not rows:
            return None, None, None
        one, factor, other, lower, upper = map(np.array, zip(*rows, strict=True))
        row = np.arange(len(rows))
        matrix = self._matrix(len(rows), (np.ones(len(rows)), row, one), (-factor, row, other))
        return matrix, lower, upper

    def cost(self, x: Array) -> tuple[float, Array]:
        gradient = np.zeros(self.size)
        gradient[self.p], gradient[self.y] = self._smooth_cost(x, derivative=1), 1
        gradient[self.shortfall] = self.shortfall_cost
        linear = x[self.y].sum() + self.shortfall_cost * x[self.shortfall].sum()
        return self._smooth_cost(x, derivative=0).sum() + linear, gradient

    def constraints(self, x: Array) -> tuple[Array, Array, Matrix, Matrix]:
        """The squared flows beyond their ratings, the buses' mismatches, and both gradients."""
        voltage, count = self.voltage(x), len(self.buses)
        generation = self.network.at_buses(
            self.network.generators.on * (x[self.p] + 1j * x[self.q])
        )
        mismatch = self.injections.values(voltage) + (self.demand - generation)[self.buses]
        slopes, row, column = self.injections.jacobian(voltage)
        active, reactive = (slopes.real, row, column), (slopes.imag, count + row, column)
        balance = self._matrix(2 * count, active, reactive, self.outputs)

        flows = self.flows.values(voltage)
        slopes, row, column = self.flows.jacobian(voltage)
        loading = self._matrix(len(flows), (2 * (flows[row].conj() * slopes).real, row, column))
        beyond = abs(flows) ** 2 - self.ratings**2
        return beyond, np.concatenate([mismatch.real, mismatch.imag]), loading.T, balance.T

    def hessian(self, x: Array, multipliers: dict[str, Array], cost_weight: float) -> Matrix:
        """The second derivatives of the Lagrangian."""
        voltage, of_flows = self.voltage(x), multipliers["ineqnonlin"]
        of_p, of_q = multipliers["eqnonlin"].reshape(2, -1)
        curvature = self._matrix(
            self.size,
            (cost_weight * self._smooth_cost(x, derivative=2), self.p, self.p),
            self.injections.hessian(voltage, of_p + 1j * of_q),
            self.flows.hessian(voltage, 2 * of_flows * self.flows.values(voltage)),
        )
        slopes, row, column = self.flows.jacobian(voltage)
        weighted = self._matrix(len(of_flows), (np.sqrt(2 * of_flows[row]) * slopes, row, column))
        return curvature + (weighted.conj().T @ weighted).real

    def _smooth_cost(self, x: Array, derivative: int) -> Array:
        coefficients = np.polynomial.polynomial.polyder(self.polynomials, derivative)
        return np.polynomial.polynomial.polyval(x[self.p], coefficients, tensor=False)

    def _matrix(self, height: int, *entries: Entries) -> Matrix:
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return Matrix((values, (rows, columns)), shape=(height, self.size))


def _solved(problem: Problem) -> Array:
    """The unknowns at the optimum. At isolated loads, it takes step control to find it."""
    from pypower.pips import pips

    for step_control in False, True:
        # The solver raises whatever its arithmetic runs into.
        with (
            warnings.catch_warnings(action="ignore"),
            suppress(ArithmeticError, ValueError, RuntimeError),
        ):
            solution = pips(
                problem.cost,
                problem.first_guess(),
                *problem.linear_constraints(),
                *problem.bounds(),
                problem.constraints,
                problem.hessian,
                OPTIONS | {"step_control": step_control},
            )
            if solution["eflag"] > 0:
                return solution["x"]
    raise NoFlow(_why_not(problem.network, problem.demand))


def _why_not(network: Network, demand: Array) -> str:
    g, base = network.generators, network.base_mva
    load, least, most = demand.real.sum(), g.p_min[g.on].sum(), g.p_max[g.on].sum()
    if load > most:
        return f"the net load of {load * base:,.0f} MW is over the units' {most * base:,.0f} MW"
    if load < least:
        return f"the net load of {load * base:,.0f} MW is under the units' {least * base:,.0f} MW"
    return "the optimal power flow does not converge"
