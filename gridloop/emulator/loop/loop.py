"""The SimPy loop. Its processes keep no state, so a run can be saved between any two instants."""

import heapq
from bisect import bisect_right, insort
from collections.abc import Callable, Generator
from enum import IntEnum
from typing import Protocol

import numpy as np
import simpy
from msgspec.structs import replace

from gridloop.base.clock import SECOND, round_up, to_ns
from gridloop.controllers.central import Central
from gridloop.emulator.kernel.channel import LOST
from gridloop.emulator.kernel.control import CALLER
from gridloop.emulator.kernel.dynamics import Outcome
from gridloop.emulator.loop import events
from gridloop.emulator.loop.agenda import Agenda, InFlight, Item
from gridloop.emulator.plant import areas
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.plant.recording import Attempt, Note
from gridloop.grid.areas import of_generators
from gridloop.inputs.scenario.events import (
    Event,
    Fault,
    SetLink,
    StepSetPoint,
    StepVoltageReference,
)
from gridloop.inputs.scenario.schema import Scenario
from gridloop.results.folder import Summary
from gridloop.wire.messages import (
    AreaReport,
    Delivery,
    Issued,
    Order,
    Orders,
    Receipt,
    Regulation,
    Telemetry,
    ToOperator,
)

Process = Generator[simpy.Event, object, None]
KINDS = {
    Order: "setpoint",
    Receipt: "ack",
    Telemetry: "telemetry",
    AreaReport: "agc_report",
    Regulation: "agc_signal",
}
FALLBACKS_WARNED = 5
DISTURBED_NS = 5 * SECOND  # for how long the outputs say more of a fault than of the load


class Phase(IntEnum):
    """The order of things within one instant. SimPy's clock counts phases."""

    BETWEEN = 0
    PACE = 1
    EVENTS = 2
    DELIVERY = 3
    OPERATOR = 4
    MEASUREMENT = 5
    CONTROL = 6
    PLANT = 7


PHASES = len(Phase)


class Nodes(Protocol):
    """The operator and the controllers, as the loop sees them in every mode.

    `commanded_by` tells the kernel who computes the commands. With CALLER, `command` does.
    """

    commanded_by: int
    central: Central

    def join(self, loop: "Loop") -> None:
        """Get ready for the first instant."""

    def tick(self, now_ns: int, inbox: list[ToOperator]) -> Orders:
        """Give the operator its mail and take its orders."""

    def deliver(self, i: int, point: Delivery) -> bool:
        """Hand a set point to a controller. True if it acknowledges."""

    def adjust(self, i: int) -> None:
        """Give a controller its ramp as the plant now has it."""

    def command(self, now_ns: int) -> None:
        """Fill the outbox of the plant's commands."""

    def save(self) -> dict[int, bytes]:
        """What each node must be given to go on from here."""

    def figures(self) -> Summary:
        """This mode's part of the summary."""


class Loop:
    """The order in which plant, operator, links and controllers take their turns.

    Apart from grid events, all happens on samples. `spill` must empty the plant's recording.
    """

    def __init__(
        self,
        scenario: Scenario,
        plant: Plant,
        nodes: Nodes,
        agenda: Agenda,
        spill: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self.scenario, self.plant, self.nodes, self.agenda = scenario, plant, nodes, agenda
        self.spill, self.warn, self.sample_ns = spill, warn, plant.sample_ns
        self.numbers: list[int] = plant.network.generators.number.tolist()
        self.index = {number: i for i, number in enumerate(self.numbers)}
        self.env = simpy.Environment(plant.now_ns * PHASES)
        self.inbox: list[ToOperator] = []
        self.deliveries: set[int] = set()  # the samples at which there is one
        self.operator_calls: set[int] = set()
        self._call_operator(agenda.operator_wake_ns)
        for arrival_ns, _, _ in agenda.mail:
            self._expect(arrival_ns)
        self.events = list(scenario.events)
        self.changes = events.schedule(self.events)
        for change in self.changes[agenda.changes_made :]:
            self._expect_change(change)
        for process in self._telemetry, self._plant:
            self.env.process(process())
        if scenario.control.follows_agc:
            self.env.process(self._area_reports())
        if nodes.commanded_by == CALLER:
            self.env.process(self._controllers())

    @property
    def now_ns(self) -> int:
        return int(self.env.now) // PHASES

    def run(self, until_ns: int) -> None:
        """Run to just before that instant, with the plant advanced to it."""
        self.env.run(self.at(until_ns, Phase.BETWEEN))

    def at(self, time_ns: int, phase: Phase) -> simpy.Event:
        """That phase of that instant, or now if it has passed."""
        return self.env.timeout(max(time_ns * PHASES + phase - self.env.now, 0))

    def on_sample(self, time_ns: int, phase: Phase) -> simpy.Event:
        return self.at(round_up(time_ns, self.sample_ns), phase)

    def note(self, kind: str, detail: str) -> None:
        self.plant.recording.notes.append(Note(self.plant.now_ns, kind, detail))
        if kind == "dispatch_fallback":
            self.agenda.dispatch_fallbacks += 1
            if self.agenda.dispatch_fallbacks <= FALLBACKS_WARNED:
                self.warn(f"the dispatch at t = {self.now_ns / SECOND:g} s: {detail}")
            elif self.agenda.dispatch_fallbacks == FALLBACKS_WARNED + 1:
                self.warn("further fallbacks of the dispatch are listed only in the events table")
        elif kind == "dispatch_beyond_limits" and not self.agenda.was_beyond_limits:
            self.agenda.was_beyond_limits = True
            self.warn(
                f"the dispatch at t = {self.now_ns / SECOND:g} s: {detail}, as the units cannot "
                "meet the load within their limits; the events table lists each such dispatch"
            )

    def add(self, event: Event) -> None:
        """Go on as if the scenario ended with this event, which must not be due yet."""
        self.events.append(event)
        self.plant.make_room(event, self.events)
        for change in events.changes_of(event):
            insort(self.changes, change, key=events.in_order)
            self._expect_change(change)

    def _expect_change(self, change: events.Change) -> None:
        self.at(change.at_ns, Phase.EVENTS).callbacks.append(self._make_changes)

    def _make_changes(self, _: simpy.Event) -> None:
        """All that are due now, together."""
        made = self.agenda.changes_made
        due = bisect_right(self.changes, self.now_ns, made, key=lambda change: change.at_ns)
        changes, self.agenda.changes_made = self.changes[made:due], due
        if any(isinstance(change.event, SetLink) for change in changes):
            self.spill()  # the rows so far belong to the links as they were
        for change in changes:
            self.note(change.kind, str(change))
        for kind, detail in events.apply(self.plant, changes):
            self.note(kind, detail)
        for change in changes:
            if isinstance(change.event, StepVoltageReference | StepSetPoint):
                self.nodes.adjust(self.index[change.event.generator])

    def _call_operator(self, time_ns: int) -> None:
        """Give it a turn at that sample, unless it has one there already."""
        time_ns = max(round_up(time_ns, self.sample_ns), self.now_ns)
        if time_ns not in self.operator_calls:
            self.operator_calls.add(time_ns)
            self.at(time_ns, Phase.OPERATOR).callbacks.append(self._operator)

    def _operator(self, _: simpy.Event) -> None:
        agenda, now_ns = self.agenda, self.now_ns
        self.operator_calls.remove(now_ns)
        if not self.inbox and now_ns < agenda.operator_wake_ns:  # it has put that off since
            return
        inbox, self.inbox = self.inbox, []
        answer = self.nodes.tick(now_ns, inbox)
        agenda.operator_wake_ns = max(answer.wake_ns, now_ns + 1)
        self._call_operator(agenda.operator_wake_ns)
        for kind, detail in answer.events:
            self.note(kind, detail)
        if answer.issued:
            self._take_note_of(answer.issued)
        for order in answer.orders:
            self._send(order)
        for signal in answer.regulations:
            self._send(signal)

    def _take_note_of(self, issued: Issued) -> None:
        self.agenda.dispatches += 1
        cursor = self.plant.recording.rows.cursor
        cursor.load_forecast, cursor.renewables_forecast = issued.load, issued.renewables
        areas.reschedule(self.plant.meter.areas, issued.interchanges, self.now_ns / SECOND)
        net_mw = (issued.load - issued.renewables) * self.plant.network.base_mva
        self.note("dispatch", f"period {issued.sequence}, net load {net_mw:.1f} MW")

    def _telemetry(self) -> Process:
        operator, plant = self.scenario.operator, self.plant
        every_ns = max(to_ns(min(operator.telemetry_s, operator.period_s / 4)), self.sample_ns)
        while True:
            sequence = self.agenda.telemetry_round
            yield self.on_sample(sequence * every_ns, Phase.MEASUREMENT)
            self.agenda.telemetry_round += 1
            time_s, open_branches = self.now_ns / SECOND, np.flatnonzero(~plant.closed).tolist()
            units = zip(self.numbers, plant.measurements(), plant.on.tolist(), strict=True)
            disturbed = self._is_disturbed()
            for number, seen, on in units:
                self._send(
                    Telemetry(number, sequence, time_s, seen.p, on, open_branches, disturbed)
                )

    def _is_disturbed(self) -> bool:
        """Whether a fault has just begun or just been cleared."""
        made, since_ns = self.agenda.changes_made, self.now_ns - DISTURBED_NS
        first = bisect_right(self.changes, since_ns, hi=made, key=lambda change: change.at_ns)
        return any(isinstance(change.event, Fault) for change in self.changes[first:made])

    def _area_reports(self) -> Process:
        control, plant = self.scenario.control, self.plant
        area, interchanges = of_generators(plant.network), plant.meter.areas.areas.interchange
        units = [(i, n) for i, n in enumerate(self.numbers) if control.kind_at(n).follows_agc]
        while True:
            sequence = self.agenda.agc_round
            yield self.on_sample(sequence * to_ns(control.agc.period_s), Phase.MEASUREMENT)
            self.agenda.agc_round += 1
            if plant.arrays.status[0].faults and self._is_disturbed():
                continue  # the fault's current is no error of an area's control
            time_s, seen = self.now_ns / SECOND, plant.measurements()
            on, exports = plant.on.tolist(), interchanges[area].tolist()
            for i, number in units:
                following = int(plant.regulation_sequence[i]), float(plant.regulation[i])
                self._send(
                    AreaReport(number, sequence, time_s, seen[i].w, on[i], exports[i], following)
                )

    def _controllers(self) -> Process:
        yield self.on_sample(self.now_ns, Phase.CONTROL)
        while True:
            self.nodes.command(self.now_ns)
            yield self.env.timeout(self.sample_ns * PHASES)

    def _plant(self) -> Process:
        """Last at each instant: carry the plant to the next instant at which anything happens."""
        yield self.at(self.now_ns, Phase.PLANT)
        while True:
            until_ns = int(self.env.peek()) // PHASES
            while outcome := self.plant.advance(
                until_ns, self.nodes.commanded_by, self.nodes.central
            ):
                if outcome == Outcome.ROWS_FULL:
                    self.spill()
                else:
                    self._shed_load()
            yield self.at(until_ns, Phase.PLANT)

    def _shed_load(self) -> None:
        plant = self.plant
        for i in np.flatnonzero(plant.control.stages.tripped_ns == plant.now_ns):
            below_hz, share = self.scenario.protection.shed[i]
            self.note("load_shed", f"{100 * share:g}% of the load, below {below_hz:g} Hz")
        plant.reconnect()
        plant.settle()

    def _send(self, item: Item) -> None:
        agenda, kind, now_ns = self.agenda, KINDS[type(item)], self.now_ns
        links = self.plant.operator_links[kind]
        arrival_ns = self.plant.arrival(links, self.index[item.generator], now_ns)
        self.plant.recording.attempts.append(
            Attempt(kind, item.generator, item.sequence, now_ns, arrival_ns)
        )
        agenda.messages_sent += 1
        if arrival_ns == LOST:
            agenda.messages_lost += 1
        else:
            heapq.heappush(agenda.mail, InFlight(arrival_ns, agenda.messages_sent, item))
            self._expect(arrival_ns)

    def _expect(self, arrival_ns: int) -> None:
        if (time_ns := round_up(arrival_ns, self.sample_ns)) not in self.deliveries:
            self.deliveries.add(time_ns)
            self.at(time_ns, Phase.DELIVERY).callbacks.append(self._deliver)

    def _deliver(self, _: simpy.Event) -> None:
        mail, now_ns = self.agenda.mail, self.now_ns
        while mail and mail[0].arrival_ns <= now_ns:
            arrival_ns, _serial, item = heapq.heappop(mail)
            if isinstance(item, Order):
                i, time_s = self.index[item.generator], arrival_ns / SECOND
                item = replace(item, v_pu=item.v_pu + float(self.plant.voltage_steps[i]))
                self.plant.take_order(i, item.sequence, item.set_point, item.is_free, time_s)
                if self.nodes.deliver(i, Delivery(item.sequence, time_s, item.target, item.v_pu)):
                    self._send(Receipt(item.generator, item.sequence))
            elif isinstance(item, Regulation):
                self._regulate(item)
            else:
                self.inbox.append(item)
        self.deliveries.remove(now_ns)
        if self.inbox:
            self._call_operator(now_ns)

    def _regulate(self, signal: Regulation) -> None:
        i, plant = self.index[signal.generator], self.plant
        if signal.sequence > plant.regulation_sequence[i]:
            plant.regulation_sequence[i], plant.regulation[i] = signal.sequence, signal.power
            self.nodes.adjust(i)
