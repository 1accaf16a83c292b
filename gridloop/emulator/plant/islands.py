"""Which buses form each live island, and what an island takes over from those before it."""

from collections.abc import Iterator

import numpy as np

from gridloop.base.arrays import Array, Records, as_array
from gridloop.base.clock import NEVER
from gridloop.emulator.kernel.islands import MAIN
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.relays import Stage
from gridloop.grid.network import Network
from gridloop.inputs.remarks import listed


class Islands:
    """Keeps the kernel's islands. Buses are in the network's order here.

    An island is known by its place among the kernel's, where that with the most load is first.
    `shed` says for each bus which stages of load shedding have tripped there.
    """

    def __init__(
        self, network: Network, arrays: PlantArrays, place: Array, stages: Records[Stage]
    ) -> None:
        self.network, self.place, self.ports = network, place, arrays.fleet.ports
        self.records, self.status = arrays.islands, arrays.status
        self._of_bus, self._voltage = arrays.island_of, arrays.voltage
        self.stages = as_array(stages).reshape(len(self.records), -1)
        self.dark = np.zeros(network.size, bool)
        self.shed = np.zeros((network.size, self.stages.shape[1]), bool)

    @property
    def count(self) -> int:
        return int(self.status.island_count[0])

    @property
    def of_bus(self) -> Array:
        """Each bus's island. A dark bus has the main one."""
        return self._of_bus[self.place].astype(int)

    @property
    def numbers(self) -> Array:
        """The number of each bus's island, which is 0 for a dark bus."""
        return self.records.number[self.of_bus] * ~self.dark

    def _weights(self, island: int) -> Array:
        return self.ports.weight * (self.ports.island == island)

    def centre(self, island: int) -> float:
        return float(self.records.shift[island] + self._weights(island) @ self.ports.delta)

    def speed(self, island: int = MAIN) -> float:
        return float(self._weights(island) @ self.ports.w)

    def frequencies_hz(self) -> dict[int, float]:
        """Give each island's frequency, by its number."""
        nominal_hz, numbers = self.network.frequency_hz, self.records.number[: self.count].tolist()
        return {n: nominal_hz + self.speed(k) / (2 * np.pi) for k, n in enumerate(numbers)}

    def voltages(self) -> Array:
        """Give each bus's voltage against a clock at nominal frequency."""
        centres = np.array([self.centre(k) for k in range(self.count)])
        return self._voltage[self.place] * np.exp(1j * centres[self.of_bus])

    def take_up_trips(self) -> None:
        """Shed load at the buses of each island whose relays have tripped."""
        self.shed |= (self.stages["tripped_ns"] != NEVER)[self.of_bus]

    def become(self, parts: list[Array], inertia: Array, load: Array) -> None:
        """Make these sets of buses the live islands, given each unit's inertia and bus's load.

        Each goes on in the frame of its parent, the island from which it has most of its inertia.
        """
        ports, bus = self.ports, self.network.generators.bus
        parts = self._in_order(parts, load)
        was, was_dark = self.of_bus, self.dark.copy()
        now = np.full(len(was), MAIN)
        self.dark[:] = True
        for k, part in enumerate(parts):
            now[part], self.dark[part] = k, False

        before, centres = self.records.copy(), np.array([*map(self.centre, range(self.count))])
        weight, parents = np.zeros(len(bus)), []
        for k in range(len(parts)):
            weights = inertia * (now[bus] == k)
            parents.append(parent := int(np.bincount(was[bus], weights).argmax()))
            self.records[k] = before[parent]
            self.records.shift[k] += (self._weights(parent) - weights / weights.sum()) @ ports.delta
            weight += weights / weights.sum()
        self._number(before.number[parents].tolist())
        self._hand_on_relays(parts, parents)

        # Where islands are joined, all but the parent turn into its frame.
        turn = (centres[was] - centres[parents][now]) * ~(was_dark | self.dark)
        self._voltage[self.place] *= np.exp(1j * turn)
        ports.anchor += turn[bus]
        ports.origin += turn[bus]
        ports.weight, ports.island = weight, now[bus]
        self._of_bus[self.place], self.status.island_count = now, len(parts)

    def _in_order(self, parts: list[Array], load: Array) -> list[Array]:
        """Put the most load first, unless the islands are those that there were."""
        numbers = self.numbers
        is_known = (np.array_equal(np.flatnonzero(numbers == numbers[p[0]]), p) for p in parts)
        if len(parts) == self.count and all(is_known):
            return sorted(parts, key=lambda part: self._of_bus[self.place[part[0]]])
        return sorted(parts, key=lambda part: -load[part].sum())

    def _number(self, inherited: list[int]) -> None:
        """The main island is number 1. The others keep their numbers as far as they can."""
        numbers = [1]
        for number in inherited[1:]:
            if number in numbers:
                number = min(set(range(2, 2 * len(inherited) + 2)) - {*numbers, *inherited})
            numbers.append(number)
        self.records.number[: len(numbers)] = numbers

    def _hand_on_relays(self, parts: list[Array], parents: list[int]) -> None:
        """A stage can trip again wherever some bus still has its share of the load."""
        self.stages[: len(parts)] = self.stages[parents]
        for stages, part in zip(self.stages, parts, strict=False):
            is_spent = self.shed[part].all(0)
            stages["tripped_ns"] = np.where(is_spent, stages["tripped_ns"].clip(0), NEVER)

    def news(self, was: Array) -> Iterator[tuple[str, str]]:
        """Give the kind and detail of each event since the buses' islands had these numbers."""
        now, buses = self.numbers, self.network.buses.number
        is_kept = (was > 0) & (now > 0)
        for number in np.unique(was[is_kept]):
            if len(pieces := np.unique(now[is_kept & (was == number)])) > 1:
                each = (f"island {k} has bus {listed(buses[now == k])}" for k in pieces)
                yield "grid_split", "; ".join(each)
        for number in np.unique(now[is_kept]):
            if len(pieces := np.unique(was[is_kept & (now == number)])) > 1:
                yield "islands_joined", f"islands {listed(pieces)}, now island {number}"
        for kind, is_so in ("buses_dark", now == 0), ("buses_energised", was == 0):
            if (turned := is_so & (now != was)).any():
                yield kind, f"bus {listed(buses[turned])}"
