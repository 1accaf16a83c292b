"""Which units the operator wants in a period: by the plan, by hand, and because it is short."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gridloop.base.arrays import Array
from gridloop.grid.day_plan import DayPlan
from gridloop.grid.neighbours import distances
from gridloop.inputs.remarks import listed
from gridloop.operator.dispatch import Events
from gridloop.operator.knowledge import BY_THE_PLAN, STARTED, Situation, Standing, Units
from gridloop.operator.reserves import regulation

QUICK_S = 1800  # from standstill to full output
AT_ONCE_S, SOON_S = 600, 1800


def by_hand(wanted: Array, now: Situation) -> Array:
    return np.where(now.by_hand == BY_THE_PLAN, wanted, now.by_hand == STARTED)


class Roster:
    """One period's `wanted` units under commitment, of which the `extra` ones are beyond the plan.

    `others` is the most that inverters and units with a fixed schedule can give in that period.
    `needs` says whether the voltage still needs a unit, beside those others that are wanted.
    """

    def __init__(
        self,
        units: Units,
        plan: DayPlan,
        now: Situation,
        before: Standing,
        others: Array,
        needs: Callable[[int, Array], bool],
    ) -> None:
        self.units, self.plan, self.now, self.before, self.others = units, plan, now, before, others
        data, period_s = units.data, units.known.settings.period_s
        self.lead_s = np.maximum(np.ceil(units.transit_s / period_s - 1e-9), 1) * period_s
        passed_s = now.time_s - before.since_s + 1e-6
        self.must_stay = before.wanted & (passed_s < data.min_up_s)
        self.has_rested = before.running | (passed_s >= data.min_down_s)
        if before.p is None:  # what is out of service at the start stays so for now
            self.has_rested, self.lead_s = before.wanted, np.minimum(self.lead_s, period_s)
        self.planned = plan.runs_within(now.time_s, self.lead_s)
        self.extra = before.extra & ~self.planned & before.wanted
        self.for_voltage = before.for_voltage & self.extra
        wanted = self.planned & self.has_rested | self.must_stay | self.extra
        self.wanted = by_hand(wanted, now) & now.can_run
        self.events: Events = []
        self._look_ahead()
        self._release(needs)
        self._start_quickly()
        self._hold_the_floor()

    @property
    def spare(self) -> Array:
        """The machines that could be started beyond those that are wanted."""
        now, units = self.now, self.units
        is_free = now.can_run & (now.by_hand == BY_THE_PLAN) & self.has_rested
        return units.is_machine & is_free & ~self.wanted

    def add(self, chosen: list[int], why: str) -> None:
        self.wanted[chosen] = self.extra[chosen] = True
        numbers = self.units.known.network.generators.number[sorted(chosen)]
        self.events.append(("quick_start", f"generator {listed(numbers, len(numbers))}, {why}"))

    def _look_ahead(self) -> None:
        """Work out what the machines must give at once and soon, and what each of them could."""
        units, now, known, before = self.units, self.now, self.units.known, self.before
        network, keys, load = known.network, known.settings.commitment, now.load.real
        demand = (1 + units.assets.losses) * load - now.renewables.real
        needed = (demand + network.buses.converters.real).sum() - self.others @ now.can_run
        weather = now.renewables.real + network.at_buses(now.available)
        room = regulation(units, load, weather)[1].sum()
        outputs = self.plan.p[:, self.plan.hour_at(now.time_s)] * units.is_machine
        reserve = outputs.max()
        if keys and keys.reserve_mw is not None:
            reserve = keys.reserve_mw / network.base_mva
        self.margins = np.array([room / 2, max(room, reserve / 2)])
        self.needed = needed + np.array([0, self._rise()]) + self.margins
        most = reach = np.maximum(units.p_max, 0) * units.is_machine
        if before.p is not None and known.is_economic:
            span_s = max(known.settings.period_s, AT_ONCE_S)
            reach = np.clip(before.p * now.on + units.data.ramp * span_s, 0, most)
        self.gives = np.array([reach, most])
        self.is_coming = self.plan.runs_within(now.time_s, SOON_S) & self.spare

    def _rise(self) -> float:
        """Find by how much the forecast of the machines' load rises soon."""
        known, time_s = self.units.known, sum(self.now.span_s) / 2

        def net(time_s: float) -> float:
            sun = known.supply.forecast.at(time_s).sum() if known.supply else 0.0
            given = sun + self.units.assets.scheduled.at(time_s).sum()
            return float((known.load.at(time_s) - known.renewables.at(time_s)).real.sum() - given)

        return max(net(time_s + SOON_S) - net(time_s), 0)

    def _short(self, wanted: Array) -> Array:
        """Find by how much these units fall short, at once and soon."""
        return self.needed - (self.gives * [wanted, wanted | self.is_coming]).sum(1)

    def _release(self, needs: Callable[[int, Array], bool]) -> None:
        """Let extra units go, the dearest first, once the others have twice the margin."""
        is_due = self.plan.runs_within(self.now.time_s, self.units.data.min_down_s + self.lead_s)
        may_go = self.extra & ~self.must_stay & ~is_due & (self.now.by_hand == BY_THE_PLAN)
        for i in sorted(np.flatnonzero(may_go).tolist(), key=lambda i: -self.units.merit[i]):
            fewer = self.wanted & (np.arange(len(may_go)) != i)
            has_power = (self._short(fewer) + self.margins <= 0).all() and self._has_inertia(fewer)
            if has_power and not (self.for_voltage[i] and needs(i, fewer)):
                self.wanted, self.extra[i], self.for_voltage[i] = fewer, False, False

    def _start_quickly(self) -> None:
        """Units that still run come first, then quick ones, and each of those in merit order."""
        units, data = self.units, self.units.data
        is_slow = ~self.before.running & (units.p_max > data.ramp * QUICK_S)
        order = np.lexsort((units.merit, ~self.before.running, is_slow))
        wanted, chosen, worst = self.wanted.copy(), [], self._short(self.wanted).max()
        for i in order[(self.spare & (units.p_max > 0))[order]]:
            at_once, soon = self._short(wanted) > 0
            if (at_once and not is_slow[i]) or (soon and not self.is_coming[i]):
                wanted[i] = True
                chosen.append(i)
        if chosen:
            self.add(chosen, f"as {worst * units.known.network.base_mva:,.0f} MW are lacking")

    def _has_inertia(self, wanted: Array) -> bool:
        """Whether these units meet the floor, or as much of it as the plan did."""
        known, inertia = self.units.known, self.units.assets.inertia
        assert known.settings.commitment
        floor = known.settings.commitment.min_inertia_mws / known.network.base_mva
        planned = inertia @ self.plan.on[:, self.plan.hour_at(self.now.time_s)]
        return bool(inertia @ wanted >= (1 - 1e-6) * min(floor, planned))

    def _hold_the_floor(self) -> None:
        """Make up for the inertia that a trip or an event has taken away."""
        order = np.argsort(self.units.merit, kind="stable")
        for i in order[self.spare[order]].tolist():
            if not self._has_inertia(self.wanted):
                self.add([i], "for the floor under the inertia")
        if not self._has_inertia(self.wanted):
            self.events.append(("dispatch_gave_up", "the floor under the inertia"))

    def nearest_spare(self, bus: int, but: list[int]) -> int | None:
        """Find the spare machine with the least impedance between it and that bus."""
        network = self.units.known.network
        graph = distances(network, self.now.closed)
        distance = dijkstra(graph, directed=False, indices=bus)[network.generators.bus]
        spare = np.setdiff1d(np.flatnonzero(self.spare), but)
        return int(spare[distance[spare].argmin()]) if len(spare) else None
