"""A network in per unit on its own base. Buses and generators are indexed from 0."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridloop.arrays import Array


@dataclass(frozen=True)
class Buses:
    number: Array
    load: Array
    shunt: Array
    voltage: Array
    v_min: Array
    v_max: Array


@dataclass(frozen=True)
class Branches:
    """Pi sections, each with an ideal transformer of complex ratio `tap` at its start."""

    start: Array
    end: Array
    impedance: Array
    start_shunt: Array
    end_shunt: Array
    tap: Array
    rating: Array
    closed: Array


@dataclass(frozen=True)
class Generators:
    """`regulates` is false where the case fixes Q; `cost` holds rows of MATPOWER's gencost."""

    number: Array
    bus: Array
    power: Array
    v_set: Array
    regulates: Array
    p_min: Array
    p_max: Array
    q_min: Array
    q_max: Array
    cost: Array
    on: Array


@dataclass(frozen=True)
class Network:
    base_mva: float
    frequency_hz: float
    slack: int
    buses: Buses
    branches: Branches
    generators: Generators

    @property
    def size(self) -> int:
        return len(self.buses.number)

    @property
    def omega_0(self) -> float:
        return 2 * np.pi * self.frequency_hz

    def admittance(self) -> sparse.csr_array:
        """The bus admittance matrix. An open branch keeps its entries, as zeros."""
        b, buses = self.branches, np.arange(self.size)
        series = b.closed / b.impedance
        at_start, at_end = series + b.closed * b.start_shunt, series + b.closed * b.end_shunt
        values = at_start / abs(b.tap) ** 2, at_end, -series / b.tap.conj(), -series / b.tap
        rows = np.concatenate([b.start, b.end, b.start, b.end, buses])
        columns = np.concatenate([b.start, b.end, b.end, b.start, buses])
        entries = np.concatenate([*values, self.buses.shunt])
        return sparse.csr_array((entries, (rows, columns)), shape=(self.size, self.size))

    def islands(self) -> list[Array]:
        """The buses of each connected part, the largest part first."""
        b = self.branches
        ends = b.start[b.closed], b.end[b.closed]
        graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))
        count, labels = connected_components(graph, directed=False)
        return sorted((np.flatnonzero(labels == i) for i in range(count)), key=len, reverse=True)

    def switched(self, closed: Array, on: Array) -> "Network":
        """The same network with these branches closed and these generators in service."""
        branches, generators = replace(self.branches, closed=closed), self.generators
        return replace(self, branches=branches, generators=replace(generators, on=on))

    def at_buses(self, per_generator: Array) -> Array:
        """The sum at each bus of a quantity that is given for each generator."""
        total = np.zeros(self.size, per_generator.dtype)
        np.add.at(total, self.generators.bus, per_generator)
        return total

    def bus_index(self, number: int) -> int:
        return int(np.flatnonzero(self.buses.number == number)[0])

    def generator_index(self, number: int) -> int:
        return int(np.flatnonzero(self.generators.number == number)[0])

    def branches_between(self, one: int, other: int) -> Array:
        """The indices of the circuits that join two buses, given by number."""
        start, end = self.buses.number[self.branches.start], self.buses.number[self.branches.end]
        return np.flatnonzero((start == one) & (end == other) | (start == other) & (end == one))
