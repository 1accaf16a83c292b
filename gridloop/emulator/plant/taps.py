"""The plant's tap changers and switched shunts, which step after their delays."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.clock import NEVER, to_ns
from gridloop.grid.network import Network
from gridloop.grid.regulators import Moved
from gridloop.inputs.scenario.schema import Grid


class Taps:
    """Each regulator has taken so many `steps` up from its first position, in so many `moves`.

    Its quantity has been on one `side` of its band, and it steps at `due_ns`. Where a step has
    leapt over the band, the step back is taken only if the error outgrows the one `before` it.
    """

    def __init__(self, network: Network, keys: Grid, first_voltage: Array) -> None:
        self.regulators, count = network.regulators, len(network.regulators)
        self.low, self.high = np.reshape(
            [r.band(first_voltage) for r in self.regulators], (-1, 2)
        ).T
        self.bus = np.array([r.bus for r in self.regulators], int)
        self.least = np.array([-r.first for r in self.regulators])
        self.most = np.array([len(r.settings) - 1 - r.first for r in self.regulators])
        is_shunt = np.array([r.shunt_bus is not None for r in self.regulators], bool)
        self.delay_ns = np.where(is_shunt, to_ns(keys.shunt_delay_s), to_ns(keys.tap_delay_s))
        self.step_ns = np.where(is_shunt, to_ns(keys.shunt_delay_s), to_ns(keys.tap_step_s))
        self.steps, self.moves, self.side = np.zeros((3, count), np.int64)
        self.due_ns, self.before = np.full(count, NEVER), np.zeros(count)
        self.has_just_moved = np.zeros(count, bool)
        self._of_flows = [k for k, r in enumerate(self.regulators) if r.quantity != "voltage"]

    @property
    def moved(self) -> Moved:
        return {k: int(self.steps[k]) for k in np.flatnonzero(self.steps).tolist()}

    def look(self, network: Network, voltage: Array, is_working: Array, now_ns: int) -> list[int]:
        """Compare each quantity with its band, and step where that is due. Returns which did."""
        value = abs(voltage[self.bus])
        if self._of_flows:
            value[self._of_flows] = self._flows(network, voltage)
        error = (value - np.clip(value, self.low, self.high)) * is_working
        has_leapt = error * self.before < 0
        self.before[(self.has_just_moved & ~has_leapt) | (error == 0)] = 0
        side = np.where(has_leapt & (abs(error) <= abs(self.before)), 0, np.sign(error))
        self.due_ns[:] = np.where(side == self.side, self.due_ns, now_ns + self.delay_ns)
        self.side[:] = side
        wanted = np.clip(self.steps - self.side, self.least, self.most)
        moves = self.has_just_moved[:] = (wanted != self.steps) & (now_ns >= self.due_ns)
        self.steps[moves], self.before[moves] = wanted[moves], error[moves]
        self.due_ns[moves] = now_ns + self.step_ns[moves]
        self.moves += moves
        return np.flatnonzero(moves).tolist()

    def _flows(self, network: Network, voltage: Array) -> list[float]:
        b, flows = network.branches, []
        into_start, into_end = b.flows(voltage)
        for regulator in (self.regulators[k] for k in self._of_flows):
            branches, bus = regulator.branches, regulator.bus
            power = into_start[branches] @ (b.start[branches] == bus) + into_end[branches] @ (
                b.end[branches] == bus
            )
            flows.append(power.real if regulator.quantity == "active power" else power.imag)
        return flows

    def working(self, network: Network, island: Array) -> Array:
        """Whether each is in service, and in the live island of the bus that it holds."""
        b, found = network.branches, []
        for r in self.regulators:
            at = b.start[r.branches[0]] if r.shunt_bus is None else r.shunt_bus
            found.append(b.closed[r.branches].all() and island[at] == island[r.bus] != 0)
        return np.array(found, bool)

    def words(self, k: int, base_mva: float) -> str:
        regulator, steps = self.regulators[k], self.steps[k]
        setting = regulator.setting_words(regulator.first + steps, base_mva)
        is_last = steps in (self.least[k], self.most[k])
        return f"{regulator.name} to {setting}{', its last position' * bool(is_last)}"
