"""The operator: a state machine that is told the time and its mail, and answers with orders."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.clock import SECOND, to_ns
from gridloop.base.packing import pack
from gridloop.base.quantities import Ramp, SetPoint
from gridloop.controllers.ramps import at_targets, ramp_of, retarget
from gridloop.devices.device import set_points
from gridloop.errors import RunError
from gridloop.grid.areas import interchanges
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.inputs.scenario.classes import AGC_LAW_KEY, DISPATCHER_KEY
from gridloop.operator.agc import Agc, fresh_memory
from gridloop.operator.dispatch import AskedOutputs, Events
from gridloop.operator.islands import by_islands
from gridloop.operator.knowledge import Standing
from gridloop.operator.memory import Memory, Request, unpack_memory
from gridloop.operator.model import OperatorModel
from gridloop.operator.offers import uncurtailed
from gridloop.operator.own_dispatch import OperatorView, OwnDispatcher
from gridloop.operator.period import Dispatched
from gridloop.operator.picture import Picture
from gridloop.operator.program import SOLVE_TIMEOUT_S
from gridloop.wire.messages import (
    AreaReport,
    Instruction,
    Issued,
    Order,
    Orders,
    Receipt,
    Telemetry,
    Tick,
    WireRamp,
)


@dataclass(frozen=True)
class Solved:
    """The dispatch that answers a request."""

    issued: Issued
    demand: Array
    is_free: Array
    dispatched: Dispatched
    dispatcher_saved: bytes


class Operator:
    """Dispatches each period from its forecast, and sends set points until they are acknowledged.

    `own` holds a user's classes by their keys. With `background`, a solve runs in a thread, and the
    operator goes on answering.
    """

    def __init__(
        self,
        model: OperatorModel,
        users_classes: Mapping[str, type],
        saved: bytes = b"",
        background: bool = False,
    ) -> None:
        self.model, self.background = model, background
        self.period_ns = to_ns(model.settings.period_s)
        self.lead_ns = min(to_ns(model.settings.lead_s), self.period_ns // 2)
        self.first_targets = self._targets(model.first, model.network)
        ramp_s = model.settings.ramp_s
        self.memory = memory = unpack_memory(saved, ramp_s) if saved else self._fresh_memory()
        ramps = at_targets(self.first_targets, ramp_s)
        if saved:
            ramps = from_rows(Ramp, [stored.ramp for stored in memory.ramps])
        self.central = model.central.at_rest(ramps)._replace(on=memory.on)
        self.central.agc.chi = memory.chi
        self.solving: Future[Solved] | None = None
        self.picture = Picture(model, memory)
        first_standing = model.first_standing or Standing.at_first(model.network.generators.on)
        self.standing = memory.standing or first_standing
        self.agc = None
        if model.agc:
            first = interchanges(model.network, model.first.voltage)
            memory.area_control = memory.area_control or fresh_memory(model.network, first, ramp_s)
            self.agc = Agc(model.agc, model.network, ramps, memory.area_control)
            self.agc.excuse(self.standing)
            self.agc.divide(self.picture.network)
            if AGC_LAW_KEY in users_classes:
                self.agc.hand_over(users_classes[AGC_LAW_KEY], model.agc_keys)
        self.dispatcher = None
        if DISPATCHER_KEY in users_classes:
            base_mva = model.network.base_mva
            self.dispatcher = OwnDispatcher(
                users_classes[DISPATCHER_KEY], model.settings, base_mva, memory.dispatcher
            )

    def _fresh_memory(self) -> Memory:
        model, network = self.model, self.model.network
        return Memory(
            sequence=0,
            losses=model.first_losses,
            unacknowledged={},
            resend_ns=0,
            request=None,
            p=model.first.power.real.copy(),
            on=network.generators.on.copy(),
            heard_s=np.zeros(len(model.devices)),
            closed=network.branches.closed.copy(),
            chi=0.0,
            ramps=[],
            dispatcher=model.dispatcher_saved,
        )

    def save(self) -> bytes:
        ramps = self.central.ramps
        self.memory.ramps = [WireRamp.of(ramp_of(ramps, i)) for i in range(len(ramps))]
        self.memory.chi = self.central.agc[0].chi
        self.memory.standing = self.standing
        if self.agc:
            self.agc.save_laws()
        return pack(self.memory)

    def tick(self, tick: Tick) -> Orders:
        """Read the mail, and do what is due. Before `wake_ns`, without mail, nothing changes."""
        memory, now_ns = self.memory, tick.now_ns
        reports = [item for item in tick.inbox if isinstance(item, AreaReport)]
        others = (item for item in tick.inbox if not isinstance(item, AreaReport))
        events = [event for item in others for event in self._receive(item)]
        wake_ns, issued = self._make_request(now_ns), None
        if request := memory.request:
            wake_ns = request.sequence * self.period_ns
            # Inline, a plan that no dispatch has asked for yet would only hold up the run's end.
            if self.background or now_ns >= wake_ns or not self.model.assets:
                self.solving = self.solving or self._start(request)
            if self.solving and now_ns >= wake_ns and (tick.patient or self.solving.done()):
                solved = self._awaited(self.solving)
                self._issue(request, solved, now_ns)
                issued = solved.issued if solved.dispatched.flow else None
                events += solved.dispatched.events
                wake_ns += self.period_ns - self.lead_ns
                wake_ns = now_ns if self.picture.needs_revision else wake_ns

        orders = []
        if memory.unacknowledged:
            if now_ns >= memory.resend_ns:
                orders = list(memory.unacknowledged.values())
                memory.resend_ns = now_ns + to_ns(self.model.settings.resend_s)
            wake_ns = min(wake_ns, memory.resend_ns)
        regulations = self.agc.answer(reports, now_ns / SECOND) if self.agc else []
        return Orders(orders, issued, events, wake_ns, regulations)

    def _receive(self, item: Receipt | Telemetry | Instruction) -> Events:
        if isinstance(item, Telemetry):
            was_on = self.memory.on[self.picture.index[item.generator]]
            news = self.picture.hear(item)
            if self.agc:
                self.agc.hear(item)
                if news or item.on != was_on:
                    self.agc.divide(self.picture.network)
            return news
        if isinstance(item, Instruction):
            self.picture.instruct(item)
            return []
        order = self.memory.unacknowledged.get(item.generator)
        if order and (item.sequence, item.revision) >= (order.sequence, order.revision):
            del self.memory.unacknowledged[item.generator]
        return []

    def _make_request(self, now_ns: int) -> int:
        """Fix what the next dispatch is solved from, if it is time. Returns when that will be."""
        memory = self.memory
        # After a restart, the period that is due may be far beyond the last one remembered.
        due = max(memory.sequence + 1, now_ns // self.period_ns)
        wake_ns = due * self.period_ns - self.lead_ns
        if memory.request and memory.request.sequence < due and self.solving is None:
            memory.request = None
        if memory.request is None and now_ns >= wake_ns:
            memory.request = self.picture.request(due)
        elif memory.request is None and self.picture.needs_revision:
            memory.request = self.picture.revision(now_ns / SECOND)
        return wake_ns

    def _start(self, request: Request) -> Future[Solved]:
        future: Future[Solved] = Future()

        def solve() -> None:
            try:
                future.set_result(self._solve(request))
            except Exception as error:
                future.set_exception(error)

        if self.background:
            threading.Thread(target=solve, daemon=True).start()
        else:
            solve()
        return future

    def _awaited(self, solving: Future[Solved]) -> Solved:
        try:
            return solving.result(SOLVE_TIMEOUT_S)
        except TimeoutError:
            raise RunError(f"the operator's dispatch took over {SOLVE_TIMEOUT_S} s") from None

    def _solve(self, request: Request) -> Solved:
        model, now = self.model, self.picture.situation(request)
        load, renewables, dispatcher = now.load, now.renewables, self.dispatcher
        losses = self.picture.losses

        def ask(network: Network) -> AskedOutputs | None:
            if dispatcher is None or request.reported is None:
                return None
            is_here, lost = network.energised(), self.memory.losses
            if request.by_island is not None:
                lost = float((losses + network.buses.converters.real) @ is_here)
            demand = load * is_here, renewables * is_here
            return dispatcher.ask(
                OperatorView(now.time_s, network, *demand, request.reported, lost)
            )

        asker = ask if dispatcher else None
        known = replace(model, network=model.network.regulated(request.moved))
        dispatched = by_islands(known, now, self.standing, model.first.voltage, losses, asker)
        flow, network, *_ = dispatched
        schedule = interchanges(network, flow.voltage).tolist() if flow else []
        totals = float(load.real.sum()), float(renewables.real.sum())
        return Solved(
            issued=Issued(request.sequence, *totals, schedule, request.revision),
            demand=load - renewables,
            is_free=uncurtailed(model.supply, now.available, flow or model.first),
            dispatched=dispatched,
            dispatcher_saved=dispatcher.save() if dispatcher else b"",
        )

    def _issue(self, request: Request, solved: Solved, now_ns: int) -> None:
        memory, issued, before = self.memory, solved.issued, self.standing
        flow, network, self.standing, _, leaves = solved.dispatched
        memory.sequence, memory.request, self.solving = issued.sequence, None, None
        memory.dispatcher, memory.served = solved.dispatcher_saved, request
        if flow is None:
            return
        if self.agc:
            self.agc.reschedule(issued.interchanges, now_ns / SECOND)
            self.agc.excuse(self.standing)
        if leaves is None or not leaves.any():
            memory.losses = float(flow.power.real.sum()) - issued.load + issued.renewables
            memory.bus_losses = network.losses(flow.voltage)
            if memory.balance:
                self.picture.note_dispatch(network, flow, solved.demand)
        memory.resend_ns, memory.unacknowledged = now_ns, {}
        targets = self._targets(flow, network)
        turns = np.round((targets.delta - self.first_targets.delta) / (2 * np.pi))
        targets.delta -= 2 * np.pi * turns
        running, standing_by = self.standing.running, self.picture.units.standing_by
        stops = ~self.standing.wanted & ~running & (memory.on | before.running)
        is_ordered = (memory.on | standing_by) & (running | stops)
        if leaves is not None:
            is_ordered, standing_by = is_ordered & ~leaves, standing_by & ~leaves
        numbers, rows = network.generators.number.tolist(), targets.tolist()
        for i in np.flatnonzero(is_ordered | standing_by).tolist():
            target = SetPoint(*rows[i])
            retarget(self.central.ramps, i, issued.sequence, target, now_ns / SECOND)
            if is_ordered[i]:
                memory.unacknowledged[numbers[i]] = Order.of(
                    numbers[i],
                    issued.sequence,
                    target,
                    is_free=bool(solved.is_free[i] and not stops[i]),
                    revision=issued.revision,
                    stops=bool(stops[i]),
                    in_transit=bool(self.standing.in_transit[i]),
                )

    def _targets(self, flow: Flow, network: Network) -> Records[SetPoint]:
        return set_points(self.model.devices, network, flow)
