"""Sparse LU on 2x2 blocks, one for each pair of buses, with the pivot order fixed beforehand.

A block (a, b, c, d) is the real matrix [[a, b], [c, d]], and acts on a complex number's parts.
It is stored by columns.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridloop.base.arrays import Array
from gridloop.base.intrinsics import subtract_product, values_at
from gridloop.base.jit import equation

Block = tuple[float, float, float, float]


class Factors(NamedTuple):
    """Entry e lies at (`row[e]`, `column[e]`) below the diagonal, and mirrored above it.

    `blocks` holds the diagonal, then the lower entries, then the upper ones. Column k has the
    entries from `first[k]` up to `first[k + 1]`. `updated` lists the block that each product
    of a lower and an upper entry goes to, in the order in which `factorise` forms them.
    """

    row: Array
    column: Array
    first: Array
    updated: Array
    blocks: Array


def plan(pattern: sparse.csr_array) -> tuple[Array, Factors, dict[tuple[int, int], int]]:
    """Each bus's place in a minimum-degree order, empty factors, and each block's index."""
    size = pattern.shape[0]
    neighbours = [set(r.tolist()) for r in np.split(pattern.indices, pattern.indptr[1:-1])]
    for bus, others in enumerate(neighbours):
        others.discard(bus)
    # Ties go to the bus touched longest ago, so that successive pivots seldom wait for each other.
    queue = sorted((len(others), 0, bus) for bus, others in enumerate(neighbours))
    place: dict[int, int] = {}
    while queue:
        degree, _, bus = heapq.heappop(queue)
        if bus not in place and degree == len(neighbours[bus]):
            place[bus] = len(place)
            for other in neighbours[bus]:
                neighbours[other] = (neighbours[other] | neighbours[bus]) - {bus, other}
                heapq.heappush(queue, (len(neighbours[other]), len(place), other))

    below = [sorted(place[other] for other in neighbours[bus]) for bus in place]
    entries = [(row, column) for column, rows in enumerate(below) for row in rows]
    cells = [*((k, k) for k in range(size)), *entries, *(entry[::-1] for entry in entries)]
    index = {cell: at for at, cell in enumerate(cells)}
    updated = [index[i, j] for rows in below for i in rows for j in rows]
    lists = (
        [i for i, _ in entries],
        [j for _, j in entries],
        np.cumsum([0, *map(len, below)]),
        updated,
    )
    row, column, first, targets = (np.array(values, np.uint32) for values in lists)
    factors = Factors(row, column, first, targets, np.zeros((len(cells), 4)))
    return np.array([place[bus] for bus in range(size)]), factors, index


@equation
def get(blocks: Array, at: int) -> Block:
    a, c, b, d = values_at(blocks, 4 * at, 4)
    return a, b, c, d


@equation
def put(blocks: Array, at: int, block: Block) -> None:
    blocks[at, 0], blocks[at, 2], blocks[at, 1], blocks[at, 3] = block


@equation
def add(blocks: Array, at: int, of_one: complex, of_j: complex) -> None:
    """Add the block that turns 1 into `of_one` and j into `of_j`."""
    a, b, c, d = get(blocks, at)
    put(blocks, at, (a + of_one.real, b + of_j.real, c + of_one.imag, d + of_j.imag))


@equation
def times(block: Block, z: complex) -> complex:
    a, b, c, d = block
    return complex(a * z.real + b * z.imag, c * z.real + d * z.imag)


@equation
def product(left: Block, right: Block) -> Block:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@equation
def factorise(lu: Factors) -> None:
    """Turn the matrix in `blocks` into L D U in place, with D inverted."""
    blocks, size = lu.blocks, len(lu.first) - 1
    lower, upper, update = size, size + len(lu.row), 0
    for k in range(size):
        a, b, c, d = get(blocks, k)
        scale = 1 / (a * d - b * c)
        inverse = d * scale, -b * scale, -c * scale, a * scale
        put(blocks, k, inverse)
        for e in range(lu.first[k], lu.first[k + 1]):
            put(blocks, lower + e, product(get(blocks, lower + e), inverse))
            for f in range(lu.first[k], lu.first[k + 1]):
                a, b, c, d = product(get(blocks, lower + e), get(blocks, upper + f))
                add(blocks, lu.updated[update], complex(-a, -c), complex(-b, -d))
                update += 1
        for e in range(lu.first[k], lu.first[k + 1]):
            put(blocks, upper + e, product(inverse, get(blocks, upper + e)))


@equation
def substitute(lu: Factors, x: Array) -> None:
    """Replace the right-hand side `x` by the solution."""
    size, count = len(x), len(lu.row)
    blocks, lower, upper = lu.blocks, size, size + count
    for e in range(count):
        subtract_product(x, lu.row[e], blocks, lower + e, x[lu.column[e]])
    for k in range(size):
        x[k] = times(get(blocks, k), x[k])
    for back in range(count):
        f = np.uint64(count - 1 - back)  # unsigned, like an Index
        subtract_product(x, lu.column[f], blocks, upper + f, x[lu.row[f]])
