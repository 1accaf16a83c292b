"""A network in per unit on its own base. Buses and generators are indexed from 0."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridloop.base.arrays import Array
from gridloop.grid.regulators import Moved, Regulator

NO_LIMIT_MVA = 9999  # what case files write for a limit or a rating that they lack


def connected_parts(size: int, start: Array, end: Array) -> list[Array]:
    """The buses of each part that these branches join, the largest part first."""
    return list(_parts(size, np.array([start, end], np.int64).tobytes()))


@lru_cache(4)  # a dispatch asks a dozen times, and the answer seldom changes
def _parts(size: int, ends: bytes) -> list[Array]:
    start, end = np.frombuffer(ends, np.int64).reshape(2, -1)
    graph = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    parts = sorted((np.flatnonzero(labels == i) for i in range(count)), key=len, reverse=True)
    for part in parts:
        part.flags.writeable = False
    return parts


@dataclass(frozen=True)
class Buses:
    """`voltage` is as the case stores it. `converters` is the fixed power that DC links take."""

    number: Array
    load: Array
    shunt: Array
    voltage: Array
    v_min: Array
    v_max: Array
    converters: Array
    area: Array


@dataclass(frozen=True)
class Branches:
    """Pi sections, each with an ideal transformer of complex ratio `tap` at its start.

    `rating` is 0 where there is none. The angle limits are on the start's angle less the end's.
    """

    start: Array
    end: Array
    impedance: Array
    start_shunt: Array
    end_shunt: Array
    tap: Array
    rating: Array
    closed: Array
    angle_min: Array
    angle_max: Array

    def admittances(self, closed: Array | bool = True) -> tuple[Array, Array, Array, Array]:
        """The current into each end by its own voltage, and then by that of the other end."""
        series, tap = closed / self.impedance, self.tap
        at_start, at_end = series + closed * self.start_shunt, series + closed * self.end_shunt
        return at_start / abs(tap) ** 2, at_end, -series / tap.conj(), -series / tap

    def flows(self, voltage: Array) -> tuple[Array, Array]:
        """The power into the start and into the end of each, were it closed. Buses are last."""
        own_start, own_end, from_end, from_start = self.admittances()
        start, end = voltage[..., self.start], voltage[..., self.end]
        return (
            start * np.conj(own_start * start + from_end * end),
            end * np.conj(own_end * end + from_start * start),
        )

    def circuits(self) -> Array:
        """Each branch's place, from 1, among those that join the same two buses."""
        seen: Counter[frozenset[int]] = Counter()
        places = []
        for ends in map(frozenset, zip(self.start.tolist(), self.end.tolist(), strict=True)):
            seen[ends] += 1
            places.append(seen[ends])
        return np.array(places, np.int64)


@dataclass(frozen=True)
class Generators:
    """The generators that the case has in service.

    `regulates` is false where the case fixes Q. `cost` holds rows of MATPOWER's gencost. Only a
    RAW file gives each a `rating`, which may be a placeholder. The units of one bus share its
    reactive power from `q_base` on, or without that from zero. `is_inverter` marks the solar
    plants, wind plants and batteries, which keep no reserve and leave the balance to the others.
    They are those in the mask `case_inverters`, and the last so many, which are the scenario's
    `inverters`.
    """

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
    rating: Array | None = None
    q_base: Array | None = None
    inverters: int = 0
    case_inverters: Array | None = None

    @property
    def is_inverter(self) -> Array:
        added = np.arange(len(self.bus)) >= len(self.bus) - self.inverters
        return added if self.case_inverters is None else added | self.case_inverters


@dataclass(frozen=True)
class DcEnds:
    """The converters of the DC links, with the fixed `power` that each takes from its `bus`.

    The ends of one link share a value of `link`. An end outside the network is not listed, so a
    link may have only one. At each bus, the powers add up to `Buses.converters`.
    """

    link: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    bus: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    power: Array = field(default_factory=lambda: np.zeros(0, complex))

    def running(self, energised: Array) -> Array:
        """Whether each end belongs to a link whose buses are all energised."""
        return ~np.isin(self.link, self.link[~energised[self.bus]])


@dataclass(frozen=True)
class Network:
    base_mva: float
    frequency_hz: float
    slack: int
    buses: Buses
    branches: Branches
    generators: Generators
    dc_ends: DcEnds = field(default_factory=DcEnds)
    regulators: tuple[Regulator, ...] = ()  # only where the scenario lets them move

    @property
    def size(self) -> int:
        return len(self.buses.number)

    @property
    def omega_0(self) -> float:
        return 2 * np.pi * self.frequency_hz

    def admittance(self) -> sparse.csr_array:
        """The bus admittance matrix. An open branch keeps its entries, as zeros."""
        b, buses = self.branches, np.arange(self.size)
        rows = np.concatenate([b.start, b.end, b.start, b.end, buses])
        columns = np.concatenate([b.start, b.end, b.end, b.start, buses])
        entries = np.concatenate([*b.admittances(b.closed), self.buses.shunt])
        return sparse.csr_array((entries, (rows, columns)), shape=(self.size, self.size))

    def losses(self, voltage: Array) -> Array:
        """Give the active power that each bus's shunt takes, and the branches that start there."""
        b = self.branches
        of_branches = np.bincount(b.start, b.closed * np.add(*b.flows(voltage)).real, self.size)
        return (of_branches + self.buses.shunt.real * abs(voltage) ** 2) * self.energised()

    def islands(self) -> list[Array]:
        b = self.branches
        return connected_parts(self.size, b.start[b.closed], b.end[b.closed])

    def supplied_islands(self) -> list[Array]:
        """Those of the islands that have a generator in service. The others are dark."""
        running = self.generators.bus[self.generators.on]
        return [island for island in self.islands() if np.isin(running, island).any()]

    def energised(self) -> Array:
        """Whether each bus is in an island that has a generator in service."""
        energised = np.zeros(self.size, bool)
        for island in self.supplied_islands():
            energised[island] = True
        return energised

    def switched(self, closed: Array, on: Array) -> "Network":
        """The same network with these branches closed and these generators in service."""
        branches, generators = replace(self.branches, closed=closed), self.generators
        return replace(self, branches=branches, generators=replace(generators, on=on))

    def regulated(self, moved: Moved) -> "Network":
        """The same network with its regulators so many steps from their first positions."""
        if not moved:
            return self
        b, shunt = self.branches, self.buses.shunt.copy()
        tap, impedance, start_shunt = b.tap.copy(), b.impedance.copy(), b.start_shunt.copy()
        for k, steps in sorted(moved.items()):
            r = self.regulators[k]
            position = r.first + steps
            if r.shunt_bus is None:
                tap[r.branches] *= r.on_tap[position]
                impedance[r.branches] *= r.on_impedance[position]
                start_shunt[r.branches] *= r.on_start_shunt[position]
            else:
                shunt[r.shunt_bus] += 1j * (r.settings[position] - r.settings[r.first])
        branches = replace(b, tap=tap, impedance=impedance, start_shunt=start_shunt)
        buses = replace(self.buses, shunt=shunt)
        return replace(self, branches=branches, buses=buses, regulators=())

    def at_buses(self, per_generator: Array) -> Array:
        """The sum at each bus of a quantity that is given for each generator."""
        total = np.zeros(self.size, per_generator.dtype)
        np.add.at(total, self.generators.bus, per_generator)
        return total

    def generator_incidence(self) -> sparse.coo_array:
        """The matrix that does what `at_buses` does."""
        count = len(self.generators.bus)
        cells = self.generators.bus, np.arange(count)
        return sparse.coo_array((np.ones(count), cells), (self.size, count))

    def bus_index(self, number: int) -> int:
        return int(np.flatnonzero(self.buses.number == number)[0])

    def generator_index(self, number: int) -> int:
        return int(np.flatnonzero(self.generators.number == number)[0])

    def branches_between(self, one: int, other: int) -> Array:
        """The indices of the circuits that join two buses, given by number."""
        start, end = self.buses.number[self.branches.start], self.buses.number[self.branches.end]
        return np.flatnonzero((start == one) & (end == other) | (start == other) & (end == one))

    def branch_name(self, index: int) -> str:
        """Such as "4-5", or "4-5 circuit 2" for one of several between those buses."""
        start, end = self.buses.number[[self.branches.start[index], self.branches.end[index]]]
        circuits = self.branches_between(start, end).tolist()
        if len(circuits) == 1:
            return f"{start}-{end}"
        return f"{start}-{end} circuit {circuits.index(index) + 1}"

    def to_switch(
        self, closed: Array, ends: tuple[int, int], circuit: int | None, close: bool
    ) -> int | None:
        """Find the circuit that is named, or else the first one, if switching would change it."""
        circuits = self.branches_between(*ends).tolist()
        if circuit:
            circuits = circuits[circuit - 1 : circuit]
        return next((index for index in circuits if closed[index] != close), None)
