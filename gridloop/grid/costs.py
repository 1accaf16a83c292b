"""The generators' hourly costs, from MATPOWER's table of them."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.network import Network

PIECEWISE, POLYNOMIAL = 1, 2


def cost_curves(network: Network) -> list[Array]:
    """Each cost as the largest of some polynomials in per unit, a row each, highest power first.

    Several rows are the straight pieces of a piecewise-linear cost.
    """
    return curves_of(network.generators.cost, network.base_mva)


def curves_of(rows: Array, base_mva: float) -> list[Array]:
    curves = []
    for model, _, _, count, *values in rows:
        if model == PIECEWISE:
            mw, cost = np.reshape(values[: 2 * int(count)], (-1, 2)).T
            slope = np.diff(cost) / np.maximum(np.diff(mw), 1e-9)
            curve = np.column_stack([slope, cost[:-1] - slope * mw[:-1]])
        else:
            curve = np.array([values[: int(count)]])
        curve = curve if curve.size else np.zeros((1, 1))
        curves.append(curve * base_mva ** np.arange(curve.shape[1])[::-1])
    return curves


def cost_on(curve: Array, p: Array) -> Array:
    """Give the hourly cost of each of these outputs."""
    return np.max([np.polyval(piece, p) for piece in curve], axis=0)


def costs_at(rows: Array, base_mva: float, p: Array) -> Array:
    """Give each generator's hourly cost at its own output."""
    return np.array([cost_on(*pair) for pair in zip(curves_of(rows, base_mva), p, strict=True)])


def cost_table(curves: list[Array], count: int) -> Array:
    """The curves of `count` generators in one array, with pieces repeated and zeros in front."""
    depth, length = np.max([(1, 1), *(curve.shape for curve in curves)], axis=0)
    table = np.zeros((count, depth, length))
    for row, curve in zip(table, curves, strict=False):
        row[:, length - curve.shape[1] :] = np.resize(curve, (depth, curve.shape[1]))
    return table


def costs_in(table: Array, p: Array) -> Array:
    """Give the hourly costs from a `cost_table`, for a row of outputs of each generator."""
    value = np.zeros((*table.shape[:2], p.shape[1]))
    for term in np.moveaxis(table, -1, 0):
        value = value * p[:, None] + term[:, :, None]
    return value.max(axis=1)


def knees(table: Array, low: Array, high: Array) -> Array:
    """Find the outputs within these bounds at which each piecewise-linear cost bends."""
    if table.shape[2] < 2:
        return np.zeros((len(table), 0))
    slope, fixed = np.diff(table[:, :, -2]), np.diff(table[:, :, -1])
    at = np.divide(-fixed, slope, out=np.zeros_like(slope), where=slope != 0)
    return np.clip(at, low[:, None], high[:, None])


def is_curved(table: Array) -> Array:
    return np.count_nonzero(table[:, :, :-2], axis=(1, 2)) > 0
