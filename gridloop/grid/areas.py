"""A network's control areas, in the order of their numbers, and the power that they exchange."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridloop.base.arrays import Array
from gridloop.grid.dc_links import metered_powers
from gridloop.grid.network import Network


def as_one_area(network: Network) -> Network:
    return replace(network, buses=replace(network.buses, area=np.ones(network.size, np.int64)))


def numbers(network: Network) -> Array:
    return np.unique(network.buses.area)


def of_buses(network: Network) -> Array:
    """The index of each bus's area."""
    return np.searchsorted(numbers(network), network.buses.area)


def of_generators(network: Network) -> Array:
    return of_buses(network)[network.generators.bus]


def ties(network: Network) -> Array:
    """The indices of the branches that join two areas."""
    area, b = network.buses.area, network.branches
    return np.flatnonzero(area[b.start] != area[b.end])


def exports(network: Network) -> sparse.csr_array:
    """Times the power into each branch's start, this is each area's net export.

    Both areas read a tie at that one end, so that the interchanges add up to zero.
    """
    area, b, tied = of_buses(network), network.branches, ties(network)
    tied = tied[b.closed[tied]]
    cells = np.concatenate([area[b.start[tied]], area[b.end[tied]]]), np.tile(tied, 2)
    shape = len(numbers(network)), len(b.start)
    return sparse.csr_array((np.repeat([1.0, -1.0], len(tied)), cells), shape=shape)


def dc_exports(network: Network) -> Array:
    """Each area's net export over DC links."""
    area = of_buses(network)[network.dc_ends.bus]
    return np.bincount(area, metered_powers(network), len(numbers(network))).astype(float)


def interchanges(network: Network, voltage: Array) -> Array:
    """Each area's net export. `voltage` may hold several rows, one for each state of the grid."""
    into_start, _ = network.branches.flows(voltage)
    return ((exports(network) @ into_start.real.T).T + dc_exports(network)).T
