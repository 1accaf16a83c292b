"""The complex powers at buses and branch ends, with their derivatives by the polar voltages."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridloop.base.arrays import Array
from gridloop.grid.network import Network


@dataclass(frozen=True)
class Powers:
    """`count` powers. Term t adds V[here] conj(admittance V[there]) to the power `row[t]`.

    Derivatives are by all angles, then by all magnitudes.
    """

    count: int
    row: Array
    here: Array
    there: Array
    admittance: Array

    def values(self, voltage: Array) -> Array:
        total = np.zeros(self.count, complex)
        np.add.at(total, self.row, self._terms(voltage))
        return total

    def jacobian(self, voltage: Array) -> tuple[Array, Array, Array]:
        """The values, rows and columns of its entries, of which those in one place add up."""
        slopes = self._terms(voltage) * self._relative_slopes(voltage)
        return slopes.ravel(), np.tile(self.row, 4), self._variables(len(voltage)).ravel()

    def hessian(self, voltage: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The same for the second derivatives of the real part of conj(weights) @ powers."""
        d, variables = self._relative_slopes(voltage), self._variables(len(voltage))
        curvature = d[:, None] * d[None, :]
        curvature[2, 2] = curvature[3, 3] = 0  # a term is linear in each of its two magnitudes
        values = (curvature * weights[self.row].conj() * self._terms(voltage)).real
        rows, columns = np.broadcast_arrays(variables[:, None], variables[None, :])
        return values.ravel(), rows.ravel(), columns.ravel()

    def _terms(self, voltage: Array) -> Array:
        return voltage[self.here] * np.conj(self.admittance * voltage[self.there])

    def _variables(self, size: int) -> Array:
        return np.array([self.here, self.there, size + self.here, size + self.there])

    def _relative_slopes(self, voltage: Array) -> Array:
        """A term's derivatives by its four variables, divided by the term."""
        turn, inverse = np.full(len(self.row), 1j), 1 / abs(voltage)
        return np.array([turn, -turn, inverse[self.here], inverse[self.there]])


def bus_injections(network: Network, buses: Array) -> Powers:
    """What the network takes from each of these buses."""
    y = sparse.coo_array(network.admittance()[buses])
    return Powers(len(buses), y.row, buses[y.row], y.col, y.data)


def branch_flows(network: Network, branches: Array) -> Powers:
    """What enters each of these branches at its start, and then at its end."""
    start, end = network.branches.start[branches], network.branches.end[branches]
    admittances = [y[branches] for y in network.branches.admittances()]
    here, there = np.concatenate([start, end] * 2), np.concatenate([start, end, end, start])
    rows = np.tile(np.arange(2 * len(branches)), 2)
    return Powers(2 * len(branches), rows, here, there, np.concatenate(admittances))
