"""One period's dispatch as a whole: the plan if one is due, the units that run, and their flow."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from gridloop.base.arrays import Array
from gridloop.grid.day_plan import HOUR_S, DayPlan
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.operator.commitment.outlook import hours_in
from gridloop.operator.commitment.planning import day_plan
from gridloop.operator.dispatch import NEGLIGIBLE_MW, AskedOutputs, Events, dispatch
from gridloop.operator.economic import Economic
from gridloop.operator.firmness import strain
from gridloop.operator.knowledge import STOPPED, Knowledge, Situation, Standing, Units
from gridloop.operator.offers import with_offers
from gridloop.operator.ranges import Ranges, scheduled_policy
from gridloop.operator.roster import Roster, by_hand

DAY_S = 24 * HOUR_S
FAR_OUT_PU = 0.03  # beyond a bus's limits
MOST_STRAIN = 0.8
WORTH_PU = 0.01  # of that, summed over the buses: what a start must mend, unless a tenth is less
GRAVE_PU, TRIES = 0.05, 4  # beyond that sum, so many units may be tried in vain

SETTLING_S = 60  # that a turbine may lag its ramp to zero
NO_UNIT = "no unit is left to run; falling back to the last set points"

Asker = Callable[[Network], AskedOutputs | None]


class Dispatched(NamedTuple):
    """A period's flow if it has one, on the `network` whose running units are `on`.

    In a split grid, the flow says nothing of the units that it `leaves` with their set points.
    """

    flow: Flow | None
    network: Network
    standing: Standing
    events: Events
    leaves: Array | None = None


class Period:
    """Flows are solved from the voltages `start`. `ask` consults a user's dispatcher."""

    def __init__(
        self, known: Knowledge, now: Situation, before: Standing, start: Array, ask: Asker | None
    ) -> None:
        self.known, self.now, self.before, self.start, self.ask = known, now, before, start, ask
        self.units = Units(known) if known.assets else None
        self.plan, self.events = before.plan, Events()

    def dispatched(self) -> Dispatched:
        units, now, before, keys = self.units, self.now, self.before, self.known.settings.commitment
        if not (units and keys):
            best = self._with(self._without_refused_stops(by_hand(before.wanted, now)))
            return best._replace(events=self.events + best.events)
        lasts_s = min(DAY_S, HOUR_S * hours_in(keys.horizon_s))
        if self.plan is None or now.time_s >= self.plan.start_s + lasts_s - 1e-6:
            on_the_hour = now._replace(time_s=(now.time_s + 1e-6) // HOUR_S * HOUR_S)
            self.plan = day_plan(units, keys, on_the_hour, before)
        if self.plan is not before.plan or before.p is None:
            self.events += _announced(self.plan, units)
        others = Ranges(units, now, before, self.plan, before.wanted).of_others()
        roster = Roster(units, self.plan, now, before, others, self._voltage_needs)
        roster.wanted = self._without_refused_stops(roster.wanted)
        best = self._with_voltage_support(roster)
        standing = structs.replace(
            best.standing, extra=roster.extra, for_voltage=roster.for_voltage
        )
        return best._replace(standing=standing, events=self.events + roster.events + best.events)

    def _without_refused_stops(self, wanted: Array) -> Array:
        """Keep on each unit that an event stops, for as long as the load has need of it."""
        now = self.now
        leaving = np.flatnonzero(self.before.wanted & (now.by_hand == STOPPED) & now.can_run)
        wanted = wanted.copy()
        wanted[leaving] = True
        for i in leaving.tolist():
            wanted[i] = False
            if not self._can_serve(wanted):
                wanted[i], number = True, self.known.network.generators.number[i]
                cause = "no dispatch serves the load without it"
                self.events.append(("stop_refused", f"generator {number}, as {cause}"))
        return wanted

    def _can_serve(self, wanted: Array) -> bool:
        """Whether those units would, once all ramps are over."""
        settled = Standing.at_first(wanted, self.now.time_s, self.plan)
        flow, network, *_ = Period(self.known, self.now, settled, self.start, None)._with(wanted)
        _, most = self.known.policy.bounds(network.generators)
        return bool(
            flow and ((flow.power.real - most) * network.base_mva < NEGLIGIBLE_MW)[wanted].all()
        )

    def _with_voltage_support(self, roster: Roster) -> Dispatched:
        """The plan knows nothing of voltage, so start the nearest units for as long as it helps."""
        best = self._with(roster.wanted.copy())
        if self.ask and best.flow:  # a user's dispatcher is asked once for each period
            return best
        trouble, in_vain = self._trouble(best), list[int]()
        while trouble.any() and len(in_vain) < (TRIES if trouble.sum() > GRAVE_PU else 1):
            bus = int(trouble.argmax())
            if (i := roster.nearest_spare(bus, in_vain)) is None:
                break
            trial = self._with(roster.wanted | (np.arange(len(roster.wanted)) == i))
            left = self._trouble(trial)
            if left.sum() > max(0.9 * trouble.sum(), trouble.sum() - WORTH_PU):
                in_vain.append(i)
                continue
            best, trouble, roster.for_voltage[i] = trial, left, True
            roster.add([i], f"for the voltage at bus {best.network.buses.number[bus]}")
        return best

    def _voltage_needs(self, i: int, others: Array) -> bool:
        """Try once an hour what becomes of the voltages with that unit gone."""
        if self.now.time_s // HOUR_S == self.before.time_s // HOUR_S or self.ask:
            return True
        running = self.before.running & (np.arange(len(others)) != i)
        before = structs.replace(self.before, running=running)
        without = Period(self.known, self.now, before, self.start, None)
        without.plan = self.plan
        return bool(self._trouble(without._with(others)).any())

    def _trouble(self, dispatched: Dispatched) -> Array:
        """Say how far each bus's voltage is out, which is without end where it cannot be held.

        With no flow, the largest load is blamed.
        """
        network, flow, now = dispatched.network, dispatched.flow, self.now
        if flow is None:
            return np.where(np.arange(network.size) == now.load.real.argmax(), np.inf, 0)
        g, buses, v = network.generators, network.buses, abs(flow.voltage)
        beyond = (np.maximum(buses.v_min - v, v - buses.v_max) - FAR_OUT_PU) * network.energised()
        policy, q = self.known.policy, flow.power.imag
        low, high = (g.q_min, g.q_max) if policy.limits else (-np.inf, np.inf)
        if policy.q_floor is not None:
            low = np.maximum(low, np.where(g.is_inverter, -np.inf, policy.q_floor / 2))
        # Reactive power that a unit lacks counts against its size.
        lacking = network.at_buses(abs(q - np.clip(q, low, high)) * g.on)
        size = network.at_buses(g.on * np.clip(g.p_max, 1e-3, 1e3)).clip(1e-3)
        beyond = np.maximum(beyond, 0.2 * lacking / size - FAR_OUT_PU)
        assert self.known.assets
        share, weakest = strain(network, self.known.assets.backbone, flow, now.load, now.renewables)
        if share > MOST_STRAIN:
            beyond[weakest] = np.inf
        return beyond.clip(0)

    def _with(self, wanted: Array) -> Dispatched:
        known, now, before = self.known, self.now, self.before
        demand, running, in_transit = now.load - now.renewables, wanted, np.zeros_like(wanted)
        if ranges := self.units and Ranges(self.units, now, before, self.plan, wanted):
            running, in_transit = ranges.running, ranges.in_transit
        running = running & now.can_run
        network = without_dark_links(known.network.switched(now.closed, running))
        if not running.any():
            return Dispatched(None, network, before, [("dispatch_fallback", NO_UNIT)])
        policy = with_offers(known.policy, network, known.supply, now.available, demand)
        policy, economic = scheduled_policy(policy, known.scheduled, now.span_s), None
        if ranges:
            network, policy = _with_a_machine_as_slack(network), ranges.narrowed(policy)
        if ranges and known.is_economic:
            losses = before.losses or ranges.units.assets.losses * now.load.real.sum()
            aims = ranges.preferred(), ranges.target, losses
            economic = Economic(ranges.units, policy, now, self.start, *aims)
        asked = self.ask(policy.limited(network)) if self.ask else None
        flow, events = dispatch(
            network, policy, demand, self.start, asked, economic.solve if economic else None
        )
        if flow is None:
            return Dispatched(None, network, structs.replace(before, plan=self.plan), events)
        taken = (demand + network.buses.converters).real @ network.energised()
        is_switched = (running != before.running) & (before.p is not None)
        has_left = before.running & ~wanted & now.can_run
        is_abrupt = (is_switched & (running | has_left)).any() and not known.is_economic
        stands_from_s = now.time_s + known.settings.ramp_s + SETTLING_S
        standing = Standing(
            time_s=now.time_s,
            wanted=wanted,
            running=running,
            in_transit=in_transit & running,
            extra=before.extra,
            for_voltage=before.for_voltage,
            since_s=np.where(
                is_switched, np.where(running, now.time_s, stands_from_s), before.since_s
            ),
            p=flow.power.real,
            losses=float(flow.power.real.sum() - taken),
            plan=self.plan,
            settled_s=stands_from_s if is_abrupt else before.settled_s,
        )
        return Dispatched(flow, network, standing, events + (economic.gave_up if economic else []))


def _with_a_machine_as_slack(network: Network) -> Network:
    """The slack has no limit to its reactive power, so it must not be left to an inverter."""
    g = network.generators
    size = network.at_buses(g.on * ~g.is_inverter * np.clip(g.p_max, 1e-3, 1e3))
    if size[network.slack] >= size.max() / 2:
        return network
    return replace(network, slack=int(size.argmax()))


def _announced(plan: DayPlan, units: Units) -> Events:
    cost, running = plan.cost[:24], plan.on[units.is_machine, :24].sum(0)
    count = " to ".join(map(str, sorted({running.min(), running.max()})))
    detail = (
        f"{count} machines over {len(cost)} h, at a cost of {cost.sum():,.0f}, "
        f"within {100 * plan.gap:.1f}% of the least"
    )
    return [("plan", detail), *(("plan_gave_up", what) for what in plan.gave_up)]
