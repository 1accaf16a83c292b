"""The SimPy loop. Its processes keep no state, so a run can be saved between any two instants."""

import heapq
from bisect import bisect_right, insort
from collections.abc import Callable
from typing import Protocol

import simpy
from msgspec.structs import replace

from gridloop.base.clock import SECOND, round_up, to_ns
from gridloop.base.quantities import Talk
from gridloop.controllers.central import Central
from gridloop.emulator.kernel.channel import LOST
from gridloop.emulator.kernel.collapse import Outcome
from gridloop.emulator.kernel.control import CALLER
from gridloop.emulator.loop import events, units
from gridloop.emulator.loop.agenda import Agenda, InFlight, OnALink, ToPeer
from gridloop.emulator.loop.forgery import Forger
from gridloop.emulator.loop.post import Post
from gridloop.emulator.loop.switchyard import Switchyard
from gridloop.emulator.loop.telemetry import Reporter
from gridloop.emulator.loop.timeline import PHASES, Phase, Process, Timeline
from gridloop.emulator.loop.warnings import warning_of
from gridloop.emulator.plant import areas, pacing
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.plant.recording import Attempt
from gridloop.emulator.plant.room import make_room
from gridloop.inputs.scenario.events import (
    Event,
    Fault,
    SetLink,
    StartGenerator,
    StepSetPoint,
    StepVoltageReference,
    UnitEvent,
)
from gridloop.inputs.scenario.schema import Scenario
from gridloop.results.folder import Summary
from gridloop.wire.messages import (
    AreaReport,
    Delivery,
    Instruction,
    Issued,
    Order,
    Orders,
    Receipt,
    Regulation,
    Telemetry,
    ToOperator,
)

KINDS = {
    Order: "setpoint",
    Receipt: "ack",
    Telemetry: "telemetry",
    AreaReport: "agc_report",
    Regulation: "agc_signal",
}
FIRST_INSTRUCTION = -(2**31)  # their serial numbers in the mail keep clear of the messages
DISTURBED_NS = 5 * SECOND  # for how long the outputs say more of a fault than of the load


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

    def command(self, now_ns: int, talks: dict[int, Talk]) -> dict[int, bytes]:
        """Let those controllers talk, and with CALLER fill the outbox. Returns what they said."""

    def save(self) -> dict[int, bytes]:
        """What each node must be given to go on from here."""

    def figures(self) -> Summary:
        """This mode's part of the summary."""


class Loop(Timeline):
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
        super().__init__(plant.now_ns, plant.sample_ns)
        self.scenario, self.plant, self.nodes, self.agenda = scenario, plant, nodes, agenda
        self.spill, self.warn = spill, warn
        self.numbers: list[int] = plant.network.generators.number.tolist()
        self.index = {number: i for i, number in enumerate(self.numbers)}
        self.inbox: list[ToOperator] = []
        self.deliveries: set[int] = set()  # the samples at which there is one
        self.operator_calls: set[int] = set()
        self._call_operator(agenda.operator_wake_ns)
        for arrival_ns, _, _ in agenda.mail:
            self._expect(arrival_ns)
        self.reporter = Reporter(plant)
        self.yard = Switchyard(self, plant, agenda, self.note, self._send_telemetry)
        self.events = list(scenario.events)
        self.post, self.forger = Post(plant, agenda), Forger(plant, agenda, self.events)
        self.changes = events.schedule(self.events)
        plant.recall(events.faults_on(self.changes[: agenda.changes_made]))
        for change in self.changes[agenda.changes_made :]:
            self._expect_change(change)
        for process in self._telemetry, self._plant:
            self.env.process(process())
        if scenario.control.follows_agc:
            self.env.process(self._area_reports())
        if plant.peers.rows_from:
            self.env.process(self._peer_rounds())
        if nodes.commanded_by == CALLER:
            self.env.process(self._controllers())

    def note(self, kind: str, detail: str) -> None:
        self.plant.note(kind, detail)
        if warning := warning_of(self.agenda, kind, detail, self.now_ns / SECOND):
            self.warn(warning)

    def add(self, event: Event) -> None:
        """Go on as if the scenario ended with this event, which must not be due yet."""
        self.events.append(event)
        make_room(self.plant, event, self.events)
        self.forger.add(event)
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
        islands = self.plant.islands.count
        events.apply(self.plant, self.yard.breakers, changes)
        self.yard.after_switching(islands, self.now_ns)
        for serial, change in enumerate(changes, made + FIRST_INSTRUCTION):
            event = change.event
            if isinstance(event, StepVoltageReference | StepSetPoint):
                self.nodes.adjust(self.index[event.generator])
            elif isinstance(event, UnitEvent):
                instruction = Instruction(event.generator, isinstance(event, StartGenerator))
                heapq.heappush(self.agenda.mail, InFlight(self.now_ns, serial, instruction))
                self._expect(self.now_ns)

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
            self.send(order)
        for signal in answer.regulations:
            self.send(signal)

    def _take_note_of(self, issued: Issued) -> None:
        self.agenda.dispatches += 1
        if self.scenario.operator.needs_unit_data:
            pacing.keep_pace(self.plant)
        cursor = self.plant.recording.rows.cursor
        cursor.load_forecast, cursor.renewables_forecast = issued.load, issued.renewables
        areas.reschedule(self.plant.meter.areas, issued.interchanges, self.now_ns / SECOND)
        net_mw = (issued.load - issued.renewables) * self.plant.network.base_mva
        revised = ", revised" if issued.revision else ""
        self.note("dispatch", f"period {issued.sequence}{revised}, net load {net_mw:.1f} MW")

    def _telemetry(self) -> Process:
        operator = self.scenario.operator
        every_ns = max(to_ns(min(operator.telemetry_s, operator.period_s / 4)), self.sample_ns)
        while True:
            sequence = self.agenda.telemetry_round
            yield self.on_sample(sequence * every_ns, Phase.MEASUREMENT)
            self.agenda.telemetry_round += 1
            self._send_telemetry()

    def _send_telemetry(self) -> None:
        for item in self.reporter.telemetry(self.agenda.telemetry_round - 1, self._is_disturbed()):
            self.send(item)

    def _is_disturbed(self) -> bool:
        """Whether a fault has just begun or just been cleared."""
        made, since_ns = self.agenda.changes_made, self.now_ns - DISTURBED_NS
        first = bisect_right(self.changes, since_ns, hi=made, key=lambda change: change.at_ns)
        return any(isinstance(change.event, Fault) for change in self.changes[first:made])

    def _area_reports(self) -> Process:
        control, plant = self.scenario.control, self.plant
        while True:
            sequence = self.agenda.agc_round
            yield self.on_sample(sequence * to_ns(control.agc.period_s), Phase.MEASUREMENT)
            self.agenda.agc_round += 1
            if plant.has_fault and self._is_disturbed():
                continue  # the fault's current is no error of an area's control
            for report in self.reporter.area_reports(sequence):
                self.send(report)

    def _controllers(self) -> Process:
        yield self.on_sample(self.now_ns, Phase.CONTROL)
        while True:
            self._control()
            yield self.env.timeout(self.sample_ns * PHASES)

    def _control(self, _: simpy.Event | None = None) -> None:
        if said := self.nodes.command(self.now_ns, self.post.take()):
            for mail in self.post.send(said):
                heapq.heappush(self.agenda.mail, mail)
                self._expect(mail.arrival_ns)

    def _peer_rounds(self) -> Process:
        period_ns = max(to_ns(self.scenario.control.peer_period_s), self.sample_ns)
        while True:
            yield self.on_sample(self.agenda.peer_round * period_ns, Phase.MEASUREMENT)
            self.agenda.peer_round += 1
            self._call_controllers()
            self.post.is_round = True

    def _call_controllers(self) -> None:
        """Give them a turn in this instant, before the post is given something for them."""
        if self.post.is_idle and self.nodes.commanded_by != CALLER:
            self.at(self.now_ns, Phase.CONTROL).callbacks.append(self._control)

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
            yield self.at(until_ns, Phase.PLANT)

    def send(self, item: OnALink) -> None:
        """Put a message on its operator link."""
        agenda, kind, now_ns = self.agenda, KINDS[type(item)], self.now_ns
        links, item = self.plant.operator_links[kind], self.forger.forged(item)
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
                self._obey(item, arrival_ns / SECOND)
            elif isinstance(item, Regulation):
                self._regulate(item)
            elif isinstance(item, ToPeer):
                self._call_controllers()
                self.post.deliver(item)
            else:
                self.inbox.append(item)
        self.deliveries.remove(now_ns)
        if self.inbox:
            self._call_operator(now_ns)

    def _obey(self, order: Order, time_s: float) -> None:
        """A unit that cannot start yet does not acknowledge, so that the order comes again."""
        i, plant = self.index[order.generator], self.plant
        order = replace(order, v_pu=order.v_pu + float(plant.voltage_steps[i]))
        if is_start := units.starts(plant, i, order):
            if not units.can_start(plant, i):
                return
            units.start(plant, i)
            self.agenda.starts += 1
            self.yard.announce("unit_started", [i])
        if units.is_news(plant, i, order):
            units.take_order(plant, i, order, time_s)
            self.yard.keep_watch(self.now_ns)
        if self.nodes.deliver(i, Delivery(order.sequence, time_s, order.target, order.v_pu)):
            self.send(Receipt(order.generator, order.sequence, order.revision))
        if is_start or order.revision:
            self.nodes.adjust(i)

    def _regulate(self, signal: Regulation) -> None:
        i, plant = self.index[signal.generator], self.plant
        if signal.sequence > plant.regulation_sequence[i]:
            plant.regulation_sequence[i], plant.regulation[i] = signal.sequence, signal.power
            self.nodes.adjust(i)
