"""The plant as Python sees it: advance it, switch it, save it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridloop.arrays import Array
from gridloop.clock import to_ns
from gridloop.controllers.central import Central
from gridloop.controllers.ramps import at_targets
from gridloop.emulator import links
from gridloop.emulator.assembly import assemble, entries
from gridloop.emulator.kernel import dynamics
from gridloop.emulator.kernel.advance import CALLER, Control, advance, sense
from gridloop.emulator.kernel.channel import arrival, arrivals
from gridloop.emulator.metrics import new_meter
from gridloop.emulator.recording import Recording
from gridloop.emulator.setup import Setup
from gridloop.grid.network import Network
from gridloop.inputs.remarks import listed
from gridloop.inputs.schema import Link
from gridloop.jit import bound
from gridloop.wire.messages import LONGEST_SET_DELAY_S, Ramp

# What changes during a run, by its path from the plant. These names are the checkpoint format's.
MESSAGE_KINDS = "setpoint", "ack", "telemetry", "measurement", "command"
CHANNEL_STATE = "line.links", "slots", "slot_ns", "held", "held_ns", "tally"
STATE = (
    *("closed", "on", "fault_shunt", "control.ramps", "recording.rows.cursor"),
    *("core.status", "core.x", "core.units", "core.voltage", "core.previous"),
    *("core.circuit.value", "core.circuit.factors.blocks"),
    *("core.load.hosts", "core.load.course", "core.renewables.hosts", "core.renewables.course"),
    *("meter.totals", "meter.window", "meter.bounds"),
    *(f"control.readings.{part}" for part in CHANNEL_STATE),
    *(f"control.commands.{part}" for part in CHANNEL_STATE),
    *(f"lines.{kind}.links" for kind in MESSAGE_KINDS),
)


class Collapse(Exception):
    """The grid is lost. The argument says where and how."""


class Plant:
    """With `live`, the links have room for delays that are raised during the run."""

    def __init__(self, setup: Setup, live: bool = False) -> None:
        scenario, self.network = setup.study.scenario, setup.study.network
        self.core, self.place = assemble(setup)
        self.live = live
        self.sample_ns = int(self.core.status.sample_ns[0])
        self.closed = self.network.branches.closed.copy()
        self.on = self.network.generators.on.copy()
        self.fault_shunt = np.zeros(self.network.size, complex)
        self.settle()

        numbers, centralized = self.network.generators.number, scenario.control.centralized
        self.lines = {
            kind: links.line(scenario.links.operator, numbers, scenario.seed, kind)
            for kind in MESSAGE_KINDS
        }
        up, down = self.lines["measurement"], self.lines["command"]
        if not centralized:
            up = links.line(Link(), numbers, scenario.seed, "unused")
            down = links.line(scenario.links.local, numbers, scenario.seed, "local")
        timing = self.sample_ns, to_ns(LONGEST_SET_DELAY_S) * self.live
        self.control = Control(
            gains=np.array(setup.gains, order="C"),
            ramps=at_targets(setup.rest, scenario.operator.ramp_s),
            readings=links.channel(up, np.column_stack([self.core.x, self.core.units.p]), *timing),
            commands=links.channel(down, setup.rest[:, [3, 2]], *timing),
        )
        self.meter = new_meter(setup, self.core, self.place)
        self.recording = Recording(setup, self.place, self.lines)
        parts = self.core, self.control, setup.brief.central, self.meter, self.recording.rows
        self._advance = bound(advance, *parts, CALLER, 0)
        # These too are loaded now, and not while a deadline runs.
        bound(sense, self.core, self.control.readings)
        bound(arrival, down, 0, 0)
        bound(arrivals, down, np.zeros(0, np.int64), np.zeros((0, 0), np.int64))

    @property
    def now_ns(self) -> int:
        return int(self.core.status["now_ns"][0])

    def advance(self, until_ns: int, who: int, central: Central) -> bool:
        """False if it stopped early because the recording is full."""
        rows = self.recording.rows
        outcome = self._advance(self.core, self.control, central, self.meter, rows, who, until_ns)
        if outcome > dynamics.FULL:
            raise Collapse(self._describe(outcome))
        return outcome == dynamics.FINE

    def readings(self) -> Array:
        """Sample the machines, and return the newest readings that have reached the operator."""
        sense(self.core, self.control.readings)
        return self.control.readings.held

    def ramp(self, i: int) -> Ramp:
        origin, target, *rest = self.control.ramps[i].item()
        return Ramp(tuple(origin.tolist()), tuple(target.tolist()), *rest)

    def present_network(self) -> Network:
        return self.network.switched(self.closed, self.on)

    def rewire(self) -> None:
        """Take up a change of `closed`, `on` or `fault_shunt`."""
        network, core = self.present_network(), self.core
        if len(islands := network.islands()) > 1:
            apart = listed(network.buses.number[np.concatenate(islands[1:])])
            raise Collapse(f"the grid split: bus {apart} lost the connection to the rest")
        if not self.on.any():
            raise Collapse("no generator is left")
        row, column, core.circuit.value[:] = entries(network.admittance(), self.place)
        core.circuit.value[row == column] += self.fault_shunt[np.argsort(self.place)][
            row[row == column]
        ]
        inertia = core.circuit.machines.m * self.on
        weight = inertia / inertia.sum()
        core.status.shift += (core.units.weight - weight) @ core.x[:, 0]
        core.units.weight = weight

    def settle(self, from_afar: bool = False) -> None:
        """Let the voltages jump to where a change has put them."""
        self.core.previous[:] = self.core.voltage
        if not dynamics.settle(self.core, from_afar):
            raise Collapse(self._describe(dynamics.NO_SOLUTION))
        self.core.previous[:] = self.core.voltage

    def _describe(self, outcome: int) -> str:
        buses, generators = self.network.buses.number, self.network.generators
        if outcome in (dynamics.SLIP, dynamics.OFF_NOMINAL):
            i = self.core.status.culprit[0]
            how = "slipped a pole" if outcome == dynamics.SLIP else "is 10% off nominal frequency"
            return f"generator {generators.number[i]} at bus {buses[generators.bus[i]]} {how}"
        v = abs(self.core.voltage[self.place])
        low = outcome == dynamics.LOW_VOLTAGE
        how = "the voltage collapsed" if low else "the network has no solution"
        return f"{how}; the lowest voltage is {v.min():.2f} pu, at bus {buses[v.argmin()]}"

    def _arrays(self) -> Iterator[tuple[str, Array]]:
        for path in STATE:
            found: Any = self
            for name in path.split("."):
                found = found[name] if isinstance(found, dict) else getattr(found, name)
            yield path, found

    def save(self) -> dict[str, Array]:
        return {path: array.copy() for path, array in self._arrays()}

    def restore(self, saved: dict[str, Array]) -> None:
        """Raises ValueError or KeyError where the state is another plant's."""
        for path, array in self._arrays():
            if array.shape != saved[path].shape:
                raise ValueError(f"{path} has the shape {saved[path].shape}, not {array.shape}")
            for part in array.dtype.names or [...]:
                array[part] = saved[path][part]
