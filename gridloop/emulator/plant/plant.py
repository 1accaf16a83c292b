"""The plant as Python sees it: advance it, measure it, switch it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.plugin_checks import blame_plugins
from gridloop.base.arrays import Array, as_array
from gridloop.base.clock import to_ns
from gridloop.base.handles import Handles
from gridloop.base.jit import bound
from gridloop.base.quantities import Measurement, Ramp, Reading
from gridloop.controllers.central import Central
from gridloop.controllers.ramps import ramp_of
from gridloop.devices.calls import EXPOSE, REPORT
from gridloop.devices.fleet import run
from gridloop.devices.remote import show_breakers
from gridloop.emulator.kernel import entry
from gridloop.emulator.kernel.channel import Channel, LinkSet, arrival, arrivals
from gridloop.emulator.kernel.collapse import Outcome
from gridloop.emulator.kernel.control import CALLER
from gridloop.emulator.kernel.entry import kernel
from gridloop.emulator.kernel.islands import MAIN
from gridloop.emulator.kernel.limiters import OVER
from gridloop.emulator.kernel.rows import Rows
from gridloop.emulator.plant import areas, loss
from gridloop.emulator.plant.assembly import assemble
from gridloop.emulator.plant.changes import Changes
from gridloop.emulator.plant.control import new_control
from gridloop.emulator.plant.islands import Islands
from gridloop.emulator.plant.links import DIRECTIONS, link_set, longest_delay_ns, widened
from gridloop.emulator.plant.metrics import new_meter, start_extremes
from gridloop.emulator.plant.peer_links import PeerLinks
from gridloop.emulator.plant.recording import Change, Recording
from gridloop.emulator.plant.switchgear import Switchgear
from gridloop.emulator.plant.taps import Taps
from gridloop.emulator.plant.wiring import Wiring
from gridloop.grid.areas import dc_exports
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.event_rules import added_delay_s
from gridloop.inputs.scenario.events import Event, Fault
from gridloop.inputs.scenario.values import Direction

OUTCOMES = list(Outcome)  # by value, which is quicker than asking the class


class Collapse(Exception):
    """The grid is lost. `outcome` says how, or is None where an event left nothing to emulate."""

    def __init__(self, reason: str, outcome: Outcome | None = None) -> None:
        super().__init__(reason, outcome)  # SimPy copies an exception from its arguments
        self.reason, self.outcome = reason, outcome


class Plant:
    """The grid with its breakers, its links and its meters, around the kernel's arrays.

    `place` is where each of the network's buses stands in the kernel's order.
    """

    def __init__(self, initial: Initialisation) -> None:
        scenario, self.network = initial.inputs.scenario, initial.inputs.network
        self.arrays, self.place, self.substeps = assemble(initial)
        self._handles, self.central = Handles(), initial.central
        self.ports = self.arrays.fleet.ports
        self.initial = initial
        self.sample_ns = int(self.arrays.status.sample_ns[0])
        self.closed = self.arrays.closed
        self.on = self.network.generators.on.copy()
        self.inertia = initial.inertia
        self.voltage_steps = np.zeros(len(self.on))  # what events have added to each set point
        self.regulation_sequence = np.zeros(len(self.on), np.int64)  # of each one's newest from AGC
        self.revisions = np.zeros(len(self.on), np.int64)  # of each one's set point
        self.switchgear = Switchgear(initial, self.ports, self.arrays.x)
        self.taps = Taps(self.network, scenario.grid, initial.first.voltage)
        self.wiring = Wiring(self.network, self.place, self.closed, self.on, self.taps)
        self.changes = Changes(self.wiring.network, self.limiter)
        self.shed_shares = np.array([share for _, share in scenario.protection.shed])

        self.operator_links = {
            kind: link_set(scenario.links.operator, initial.inputs, kind) for kind in DIRECTIONS
        }
        self.peers = PeerLinks(initial)
        self._now_ns, self._faults = self.arrays.status.now_ns, self.arrays.status.faults
        self.control = new_control(initial, self.operator_links)
        self.islands = Islands(self.network, self.arrays, self.place, self.control.stages)
        self.regulating = self.taps.working(self.wiring.network, self.islands.numbers)
        self.first_delays_ns = [longest_delay_ns(channel.links) for channel in self.channels]
        self.make_room_for_delays(scenario.events)
        self.meter = new_meter(initial, self.arrays, self.place, self.closed)
        self.recording = Recording(initial, self.place, self.operator_links, self.meter.areas)
        self._load_kernel()
        self._start_from_the_first_solve()

        # Making a view of a column takes longer than using it.
        self._outbox = as_array(self.control.commands.outbox)
        self.regulation = self.control.ramps.regulation

    def _load_kernel(self) -> None:
        """Load every compiled function that a run calls, so none loads while a deadline runs."""
        self._kernel = bound(kernel, *self._arguments(entry.ADVANCE))
        self.arrival = bound(arrival, self.control.commands.links, 0, 0)
        if self.recording.sampled:
            no_times = np.zeros(0, np.int64)
            bound(arrivals, self.control.commands.links, no_times, np.zeros((0, 0), np.int64))

    def _arguments(
        self, job: int, rows: Rows | None = None, commanded_by: int = CALLER, until_ns: int = 0
    ) -> tuple[Any, ...]:
        tuples = self.arrays, self.control, self.central, self.meter, rows or self.recording.rows
        return job, *self._handles(tuples), commanded_by, until_ns

    def do(self, job: int, *arguments: Any) -> int:
        """Have the kernel do one of its jobs."""
        return self._kernel(*self._arguments(job, *arguments))

    def _start_from_the_first_solve(self) -> None:
        for i in np.flatnonzero(~self.on).tolist():
            self.switchgear.synchronise(i, self.initial.first.voltage, 0.0, 0.0)
        self.regroup()
        self.settle()
        self.control.readings.held.p = self.control.readings.outbox.p = self.ports.p
        start_extremes(self.meter, self.arrays)

    @property
    def now_ns(self) -> int:
        return int(self._now_ns[0])

    @property
    def has_fault(self) -> bool:
        return bool(self._faults[0])

    @property
    def channels(self) -> tuple[Channel, Channel]:
        return self.control.readings, self.control.commands

    def make_room_for_delays(self, events: list[Event]) -> None:
        """Let the `channels` hold the longest delay that these events can give them."""
        added_ns = to_ns(added_delay_s(events, self.initial.inputs.scenario.control.sampled_link))
        self.widen(*((own_ns + added_ns) // self.sample_ns + 2 for own_ns in self.first_delays_ns))

    def widen(self, *rings: int) -> None:
        """Let the `channels` hold what is sent in so many samples."""
        sample = self.now_ns // self.sample_ns
        readings, commands = map(widened, self.channels, rings, (sample, sample))
        self.control = self.control._replace(readings=readings, commands=commands)

    def advance(self, until_ns: int, commanded_by: int, central: Central) -> Outcome:
        """Go on to that time, or as far as the kernel gets alone. Raises Collapse."""
        self.central = central
        outcome = OUTCOMES[self.do(entry.ADVANCE, None, commanded_by, until_ns)]
        if outcome == Outcome.SWITCHED:
            self._shed_load()
            self._note_limiters()
            self.settle()
        elif outcome >= Outcome.NO_SOLUTION:
            self._lose_island(outcome)
            self.settle()
        return outcome

    def note(self, kind: str, detail: str) -> None:
        """Add a row to the events table."""
        self.recording.note(self.now_ns, kind, detail)

    def record(self, rows: Rows) -> None:
        """Add a row for now. That changes nothing of what follows."""
        self.do(entry.RECORD, rows)

    @property
    def frequency_hz(self) -> float:
        """The frequency of the main island's centre of inertia."""
        return self.network.frequency_hz + self.islands.speed() / (2 * math.pi)

    def measurements(self) -> list[Measurement]:
        """What each generator's sensors give now."""
        self.do(entry.OBSERVE)
        return [Measurement(*row) for row in self.control.seen.tolist()]

    def charges(self) -> Array:
        """Each battery's charge, which is NaN for other devices."""
        run(self.arrays.fleet, self.arrays.fleet.jobs[REPORT])
        return self.ports.charge

    def readings(self) -> list[Reading]:
        """Sample the machines, and return the newest readings that have reached the operator."""
        self.do(entry.SENSE)
        return [Reading(*row) for row in self.control.readings.held.tolist()]

    def send(self, commands: Sequence[tuple[float, float] | None]) -> None:
        """Hand in this sample's command (E_fd, T_r) for each generator, or None for no command."""
        self.control.commands.mute[:] = [command is None for command in commands]
        self._outbox[:] = [command or (0.0, 0.0) for command in commands]

    def links(self, name: str, direction: Direction | None = None) -> list[LinkSet]:
        """The streams on the "local" or "peer" links, or the "operator" ones that way."""
        if name == "peer":
            return [self.peers.links] if self.peers.rows_from else []
        if name == "operator":
            streams = self.operator_links.items()
            return [links for kind, links in streams if direction in (None, DIRECTIONS[kind])]
        commands = self.control.commands.links
        return [] if commands is self.operator_links["command"] else [commands]

    def ramp(self, i: int) -> Ramp:
        return ramp_of(self.control.ramps, i)

    def rewire(self) -> None:
        """Take up a change of the breakers or the faults. `settle` must follow."""
        inertia, islands = self.inertia * self.on, self.islands
        if not inertia.any():
            following = "only devices without inertia are left, and they have no grid to follow"
            raise Collapse(following if self.on.any() else "no generator is left")
        was, at_buses = islands.numbers, self.network.at_buses(inertia)
        live = [part for part in self.wiring.network.islands() if at_buses[part].any()]
        islands.become(live, inertia, self._load_by_bus())
        for kind, detail in islands.news(was):
            self.note(kind, detail)
        if (stranded := self.on & islands.dark[self.network.generators.bus]).any():
            self.on[stranded] = False
            numbers = listed(self.network.generators.number[stranded])
            self.note("unit_stranded", f"generator {numbers} has no grid to follow, and trips")
        self.wiring.take_up(self.arrays, self.meter)
        self.wiring.show(self.arrays, islands.dark)
        self.regulating = self.taps.working(self.wiring.network, islands.numbers)
        self.reconnect()
        self.meter.areas.areas.dc_export = dc_exports(self.wiring.network)
        areas.locate(self.meter.areas, self.network, islands.of_bus, inertia)
        self._follow_the_main_island(was)
        self.regroup()

    def _follow_the_main_island(self, was: Array) -> None:
        """Where another island has become the main one, the jump is no rate of change."""
        if not ((was == 1) & (self.islands.numbers == 1)).any():
            self.meter.window[:] = self.meter.totals.w = self.islands.speed()

    def _load_by_bus(self) -> Array:
        loads = self.arrays.load.per_bus
        power = (loads.power * loads.scale * loads.after + loads.added).real
        return np.bincount(loads.bus.astype(int), power, len(self.place))[self.place]

    def regroup(self) -> None:
        """Let the devices that are `on` run from the states `x`, and the others stand still."""
        self.ports.on = self.on
        show_breakers(self.ports, self.closed)
        for output in self.ports.p, self.ports.q, self.ports.current:
            output[~self.on] = 0
        self.arrays.slope[:] = 0
        layout, parameters = self.initial.layout, self.switchgear.parameters
        fleet = layout.running(self.ports, self.arrays.x, self.substeps, parameters)
        self.arrays = self.arrays._replace(fleet=fleet)

    def reconnect(self) -> None:
        """Connect the loads and the renewables that are neither dark nor shed."""
        order, loads = self.wiring.order, self.arrays.load.per_bus
        energised = ~self.islands.dark[order]
        shed = np.minimum((self.islands.shed * self.shed_shares).sum(1), 1)[order]
        consumes = (loads.power * loads.scale + loads.added).real > 0
        loads.served = energised[loads.bus] * np.where(consumes, 1 - shed[loads.bus], 1)
        self.arrays.renewables.per_bus.served = energised[self.arrays.renewables.per_bus.bus]

    def set_loads(self, mva: dict[int, complex]) -> None:
        """Give these buses, by their numbers, such loads in place of their own."""
        per_bus, changes = self.arrays.load.per_bus, []
        for number, load in mva.items():
            (k,) = np.flatnonzero(per_bus.bus == self.place[self.network.bus_index(number)])
            if (per_bus.scale[k], per_bus.added[k]) != (0, power := load / self.network.base_mva):
                per_bus.scale[k], per_bus.added[k] = 0, power
                changes += [(number, "load_mw", load.real), (number, "load_mvar", load.imag)]
        if changes:
            self.recording.changes += [Change(self.now_ns, "bus", *change) for change in changes]
            self.reconnect()
            self.settle()

    def _shed_load(self) -> None:
        islands, stages = self.islands, self.initial.inputs.scenario.protection.shed
        for k, stage in np.argwhere(islands.stages["tripped_ns"][: islands.count] == self.now_ns):
            below_hz, share = stages[stage]
            where = f" in island {islands.records.number[k]}" if islands.count > 1 else ""
            self.note("load_shed", f"{100 * share:g}% of the load{where}, below {below_hz:g} Hz")
        islands.take_up_trips()
        self.reconnect()

    @property
    def limiter(self) -> Array:
        """Which of each generator's excitation limiters acts: OVER, UNDER or IDLE."""
        sides = np.zeros(len(self.on))
        sides[self.arrays.limiters.port] = self.arrays.limiters.side
        return sides

    def _note_limiters(self) -> None:
        now, was = self.limiter, self.changes.reported["generator", "limiter"]
        for i in np.flatnonzero(now != was):
            which = "overexcitation" if OVER in (now[i], was[i]) else "underexcitation"
            kind, number = (
                "limiter_on" if now[i] else "limiter_off",
                self.network.generators.number[i],
            )
            self.note(kind, f"the {which} limiter of generator {number}")

    def move_taps(self) -> None:
        """Let the tap changers and the switched shunts look, and step. A fault blocks them."""
        taps, wiring = self.taps, self.wiring
        is_working = self.regulating & (not self.has_fault)
        if moved := taps.look(
            wiring.network, self.arrays.voltage[self.place], is_working, self.now_ns
        ):
            for k in moved:
                self.note("tap_moved", taps.words(k, self.network.base_mva))
            wiring.take_up(self.arrays, self.meter)
            wiring.show(self.arrays, self.islands.dark)
            self.settle()

    def recall(self, faults: list[Fault]) -> None:
        """Work out what a checkpoint does not hold, given the faults that are on."""
        self.wiring.faults = faults
        self.wiring.take_up(self.arrays, self.meter)
        self.regulating = self.taps.working(self.wiring.network, self.islands.numbers)
        self.changes = Changes(self.wiring.network, self.limiter)

    def settle(self, from_afar: bool = False) -> None:
        """Let the voltages jump to where a change has put them."""
        self.arrays.previous[:] = self.arrays.voltage
        while not self.do(entry.SETTLE_FROM_AFAR if from_afar else entry.SETTLE):
            self._lose_island(Outcome.NO_SOLUTION)
            self.arrays.previous[:] = self.arrays.voltage
        self.arrays.previous[:] = self.arrays.voltage
        self.recording.changes += self.changes.news(self.wiring.network, self.limiter, self.now_ns)

    def _lose_island(self, outcome: Outcome) -> None:
        """Trip the units of the island that has collapsed. Raises Collapse for the main one."""
        arrays, islands = self.arrays, self.islands
        lost = int(arrays.status[0].lost)
        if outcome == Outcome.NO_SOLUTION:
            lost = loss.unsolved_island(arrays, lambda: self.do(entry.ITERATE))
            arrays.fleet.stage[:] = arrays.x
            run(arrays.fleet, arrays.fleet.jobs[EXPOSE])
        blame_plugins(self.initial.layout, arrays.fleet, self.network.generators.number)
        number = islands.records.number[lost]
        reason = loss.reason(outcome, arrays, self.network, self.place, islands.numbers == number)
        if lost == MAIN:
            raise Collapse(reason, outcome)
        self.note("island_collapsed", f"island {number}: {reason}")
        self.on[self.ports.island == lost] = False
        self.rewire()
