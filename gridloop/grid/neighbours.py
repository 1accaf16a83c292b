"""Which generators are each other's electrical neighbours."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gridloop.base.arrays import Array
from gridloop.grid.network import Network


def distances(network: Network, closed: Array) -> sparse.csr_array:
    """Give the impedance between each two buses that these branches join."""
    b, shape = network.branches, (network.size, network.size)
    ends = b.start[closed].astype("i4"), b.end[closed].astype("i4")  # as SciPy 1.14's searches need
    return sparse.csr_array((1 / abs(b.impedance[closed]), ends), shape).power(-1)


def neighbours(network: Network, chosen: list[int]) -> set[tuple[int, int]]:
    """Give each bus to the nearest of the chosen generators, and pair those whose parts touch.

    Generators that share a bus form a chain, of which the first has the other neighbours.
    """
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    pairs = set()
    for i in chosen:
        bus = int(network.generators.bus[i])
        pairs.add((last.get(bus, i), i))
        first.setdefault(bus, i)
        last[bus] = i
    b, graph = network.branches, distances(network, network.branches.closed)
    options = {"directed": False, "min_only": True, "return_predecessors": True}
    *_, nearest = dijkstra(graph, indices=list(first), **options)
    ends = np.column_stack([nearest[b.start], nearest[b.end]])[b.closed].tolist()
    pairs |= {(first[one], first[other]) for one, other in ends if one in first and other in first}
    return {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
