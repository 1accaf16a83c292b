"""The operator: a state machine that is told the time and its mail, and answers with orders."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.clock import SECOND, to_ns
from gridloop.base.packing import pack
from gridloop.base.quantities import Ramp, SetPoint
from gridloop.controllers.ramps import at_targets, ramp_of, retarget
from gridloop.devices.device import set_points
from gridloop.errors import RunError
from gridloop.grid.areas import interchanges
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.inputs.scenario.classes import AGC_LAW_KEY, DISPATCHER_KEY
from gridloop.operator.agc import Agc, fresh_memory
from gridloop.operator.dispatch import Events, dispatch
from gridloop.operator.memory import Memory, Request, unpack_memory
from gridloop.operator.model import OperatorModel
from gridloop.operator.offers import uncurtailed, with_offers
from gridloop.operator.own_dispatch import OperatorView, OwnDispatcher
from gridloop.wire.messages import (
    AreaReport,
    Issued,
    Order,
    Orders,
    Receipt,
    Telemetry,
    Tick,
    WireRamp,
)

SOLVE_TIMEOUT_S = 1800


@dataclass(frozen=True)
class Plan:
    """A solved dispatch, for the generators that are `included`."""

    issued: Issued
    flow: Flow | None
    included: Array
    events: Events
    dispatcher_saved: bytes


class Operator:
    """Dispatches each period from its forecast, and sends set points until they are acknowledged.

    `own` holds a user's classes by their keys. With `background`, a solve runs in a thread, and the
    operator goes on answering.
    """

    def __init__(
        self,
        model: OperatorModel,
        own: Mapping[str, type],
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
        self.plan: Future[Plan] | None = None
        self.agc = None
        if model.agc:
            first = interchanges(model.network, model.first.voltage)
            memory.area_control = memory.area_control or fresh_memory(model.network, first, ramp_s)
            self.agc = Agc(model.agc, model.network, ramps, memory.area_control)
            if AGC_LAW_KEY in own:
                self.agc.hand_over(own[AGC_LAW_KEY], model.agc_keys)
        self.dispatcher = None
        if DISPATCHER_KEY in own:
            base_mva = model.network.base_mva
            self.dispatcher = OwnDispatcher(
                own[DISPATCHER_KEY], model.settings, base_mva, memory.dispatcher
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
        if self.agc:
            self.agc.save_laws()
        return pack(self.memory)

    def tick(self, tick: Tick) -> Orders:
        """Read the mail, and do what is due. Before `wake_ns`, without mail, nothing changes."""
        memory, now_ns = self.memory, tick.now_ns
        reports = [item for item in tick.inbox if isinstance(item, AreaReport)]
        others = (item for item in tick.inbox if not isinstance(item, AreaReport))
        events = [event for item in others for event in self._receive(item)]
        # After a restart, the period that is due may be far beyond the last one remembered.
        due = max(memory.sequence + 1, now_ns // self.period_ns)
        wake_ns, issued = due * self.period_ns - self.lead_ns, None
        if memory.request and memory.request.sequence < due and self.plan is None:
            memory.request = None
        if memory.request is None and now_ns >= wake_ns:
            heard = memory.closed.copy(), memory.on.copy(), memory.p * memory.on
            memory.request = Request(due, self._error(), *heard)
        if memory.request:
            self.plan = self.plan or self._start(memory.request)
            wake_ns = memory.request.sequence * self.period_ns
            if now_ns >= wake_ns and (tick.patient or self.plan.done()):
                plan = self._awaited(self.plan)
                self._issue(plan, now_ns)
                issued, events = plan.issued if plan.flow else None, events + plan.events
                wake_ns += self.period_ns - self.lead_ns

        orders = []
        if memory.unacknowledged:
            if now_ns >= memory.resend_ns:
                orders = list(memory.unacknowledged.values())
                memory.resend_ns = now_ns + to_ns(self.model.settings.resend_s)
            wake_ns = min(wake_ns, memory.resend_ns)
        regulations = self.agc.answer(reports, now_ns / SECOND) if self.agc else []
        return Orders(orders, issued, events, wake_ns, regulations)

    def _receive(self, item: Receipt | Telemetry) -> Events:
        memory, network = self.memory, self.model.network
        if isinstance(item, Receipt):
            order = memory.unacknowledged.get(item.generator)
            if order and item.sequence >= order.sequence:
                del memory.unacknowledged[item.generator]
            return []
        i, news = network.generator_index(item.generator), []
        if item.time_s > memory.heard_s.max() or not memory.heard_s.any():
            memory.expected = self._expected() if item.disturbed else None
            closed = np.ones_like(memory.closed)
            closed[item.open_branches] = False
            for b in np.flatnonzero(closed != memory.closed):
                ends = network.buses.number[[network.branches.start[b], network.branches.end[b]]]
                news.append(f"branch {ends[0]}-{ends[1]} is {'closed' if closed[b] else 'open'}")
            memory.closed = closed
        if item.time_s >= memory.heard_s[i]:
            if memory.on[i] and not item.on:
                news.append(f"generator {item.generator} is out of service")
                memory.unacknowledged.pop(item.generator, None)
            memory.on[i], memory.heard_s[i] = item.on, item.time_s
            if not item.disturbed:
                memory.p[i] = item.p
        return [("operator_learned", detail) for detail in news]

    def _error(self) -> float:
        """The part of the last reported error in net load that goes into the next forecast."""
        error = self.memory.p.sum() - self.memory.losses - self._expected()
        return self.model.settings.correction * error

    def _expected(self) -> float:
        """The forecast of the net load that the reported outputs served."""
        model, memory, heard_s = self.model, self.memory, self.memory.heard_s.max()
        if memory.expected is not None:
            return memory.expected
        energised = model.network.switched(memory.closed, memory.on).energised()
        return float(
            (energised * (model.load.at(heard_s) - model.renewables.at(heard_s))).real.sum()
        )

    def _start(self, request: Request) -> Future[Plan]:
        future: Future[Plan] = Future()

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

    def _awaited(self, plan: Future[Plan]) -> Plan:
        try:
            return plan.result(SOLVE_TIMEOUT_S)
        except TimeoutError:
            raise RunError(f"the operator's dispatch took over {SOLVE_TIMEOUT_S} s") from None

    def _solve(self, request: Request) -> Plan:
        """Dispatch a period, leaving out what is believed to be cut off from the main part."""
        model = self.model
        energised = model.network.switched(request.closed, request.on).energised()
        included = request.on & energised[model.network.generators.bus]
        load, renewables = (energised * power for power in model.forecast(request.sequence))
        if total := load.real.sum():
            load *= 1 + request.correction / total
        network = without_dark_links(model.network.switched(request.closed, included))
        demand, available = load - renewables, model.available(request.sequence)
        policy = with_offers(model.policy, network, model.supply, available, demand)
        asked, saved = None, b""
        if self.dispatcher and request.reported is not None:
            time_s, losses = request.sequence * model.settings.period_s, self.memory.losses
            known = OperatorView(
                time_s, policy.limited(network), load, renewables, request.reported, losses
            )
            asked, saved = self.dispatcher.ask(known), self.dispatcher.save()
        flow, events = dispatch(network, policy, demand, model.first.voltage, asked)
        schedule = interchanges(network, flow.voltage).tolist() if flow else []
        issued = Issued(
            request.sequence, float(load.real.sum()), float(renewables.real.sum()), schedule
        )
        return Plan(issued, flow, included, events, saved)

    def _issue(self, plan: Plan, now_ns: int) -> None:
        memory, issued = self.memory, plan.issued
        closed = memory.request.closed if memory.request else memory.closed
        memory.sequence, memory.request, self.plan = issued.sequence, None, None
        memory.dispatcher = plan.dispatcher_saved
        if plan.flow is None:
            return
        if self.agc:
            self.agc.reschedule(issued.interchanges, now_ns / SECOND)
        targets = self._targets(plan.flow, self.model.network.switched(closed, plan.included))
        turns = np.round((targets.delta - self.first_targets.delta) / (2 * np.pi))
        targets.delta -= 2 * np.pi * turns
        memory.losses = float(plan.flow.power.real.sum()) - issued.load + issued.renewables
        memory.resend_ns, memory.unacknowledged = now_ns, {}
        numbers, rows = self.model.network.generators.number.tolist(), targets.tolist()
        available = self.model.available(issued.sequence)
        free = uncurtailed(self.model.supply, available, plan.flow).tolist()
        for i in np.flatnonzero(memory.on & plan.included).tolist():
            target = SetPoint(*rows[i])
            memory.unacknowledged[numbers[i]] = Order.of(
                numbers[i], issued.sequence, target, free[i]
            )
            retarget(self.central.ramps, i, issued.sequence, target, now_ns / SECOND)

    def _targets(self, flow: Flow, network: Network) -> Records[SetPoint]:
        return set_points(self.model.devices, network, flow)
