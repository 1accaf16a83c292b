"""A day-ahead plan: the whole grid's program, and what its solution says."""

from collections.abc import Iterator

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.costs import costs_in
from gridloop.grid.day_plan import HOUR_S, DayPlan
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.flow.dc import Sensitivities
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.schema import CommitmentKeys
from gridloop.operator.commitment.batteries import add_batteries
from gridloop.operator.commitment.machines import add_machines
from gridloop.operator.commitment.outlook import allowed, hourly, hours_in, machines_of
from gridloop.operator.commitment.search import Found, search
from gridloop.operator.knowledge import Situation, Standing, Units
from gridloop.operator.program import Program, Solution, Term
from gridloop.operator.reserves import regulation

NEGLIGIBLE_MW = 0.05
# Later hours are planned anew before they come, so a unit may run in part in them.
WHOLE_HOURS = 26
LOAD, SURPLUS = "meeting the load", "staying down to the load"
INERTIA, RESERVE, REGULATION = "the floor under the inertia", "the reserve", "room to regulate"
# What it costs to miss each wish, against the dearest unit. The inertia's is for each second.
PRICES = {LOAD: 1e4, SURPLUS: 1e4, "branch": 1e3, INERTIA: 100, RESERVE: 100, REGULATION: 200}


def day_plan(units: Units, keys: CommitmentKeys, now: Situation, before: Standing) -> DayPlan:
    planner = Planner(units, keys, now, before)
    on = planner.u.on[:, :WHOLE_HOURS]
    return planner.plan_of(search(planner.program, on, planner.watch_branches))


class Planner:
    """Unknowns have a row for each unit, and a column for each hour."""

    def __init__(
        self, units: Units, keys: CommitmentKeys, now: Situation, before: Standing
    ) -> None:
        self.units, self.keys, self.start_s = units, keys, now.time_s
        self.network = without_dark_links(units.known.network.switched(now.closed, now.can_run))
        self.program, self.count = Program(keys.gap), hours_in(keys.horizon_s)
        self.hours = hours = hourly(units, now.time_s, self.count)
        self.may_run = allowed(units, now, before, self.count)
        self.machines = machines_of(units, now, before, self.may_run)
        self.u = add_machines(self.program, self.machines)
        self.batteries = add_batteries(self.program, units, now.charge, self.may_run)

        self.is_plant = units.has_weather | units.is_scheduled
        most = np.minimum((hours.offered + hours.scheduled).T, units.p_max[:, None]) * self.may_run
        least = most * (units.data.must_run | units.is_scheduled)[:, None]
        bounds = least[self.is_plant], most[self.is_plant]
        self.plants = self.program.unknowns(bounds[0].shape, *bounds)

        buses = self.network.buses
        demand = (1 + units.assets.losses) * hours.load - hours.renewables + buses.converters.real
        self.demand = demand * self.network.energised()
        self._wish(LOAD, self._output(), self.demand.sum(1))
        self._wish(SURPLUS, self._output(-np.ones((len(most), 1))), -self.demand.sum(1))
        self._add_reserve()
        self._add_regulation()
        self._add_inertia()
        self.sensitivities, self.watched = (
            Sensitivities(self.network),
            self.network.branches.rating <= 0,
        )

    def _wish(self, name: str, terms: list[Term], least: Array, kind: str = "") -> None:
        self.program.wish(name, PRICES[kind or name] * self.units.dearest, terms, least)

    def _output(self, factor: Array | None = None) -> list[Term]:
        """Sum the generators' outputs in each hour, each times its row of `factor`."""
        units = self.units
        factor = np.ones((len(units.p_max), 1)) if factor is None else factor
        return [
            *self.u.output(self.machines, factor[units.is_machine]),
            *self.batteries.output(factor[units.is_battery]),
            (factor[self.is_plant], self.plants),
        ]

    def _add_reserve(self) -> None:
        """Require a reserve. By default, the others must be able to replace any one machine."""
        program, u, reserve_mw = self.program, self.u, self.keys.reserve_mw
        total = program.unknowns(self.count)
        program.require(
            self.count, [(-1.0, total), (1.0, u.reserve), (1.0, self.batteries.reserve)], 0.0, 0.0
        )
        least = np.full(self.count, (reserve_mw or 0) / self.network.base_mva)
        if reserve_mw is not None:
            self._wish(RESERVE, [(1.0, total)], least)
            return
        largest = program.unknowns(self.count)
        lost = [*u.output(self.machines), (1.0, u.reserve), (-1.0, largest)]
        program.require(u.on.shape, lost, high=0.0)
        self._wish(RESERVE, [(1.0, total), (-1.0, largest)], least)

    def _add_regulation(self) -> None:
        units, hours, u, b = self.units, self.hours, self.u, self.batteries
        weather = hours.renewables + hours.offered @ self.network.generator_incidence().T
        serves, needed = regulation(units, hours.load, weather)
        for members, least in zip(1.0 * serves.T[:, :, None], needed.T, strict=True):
            machines, batteries = members[units.is_machine], members[units.is_battery]
            self._wish(REGULATION, [(machines, u.reserve), (batteries, b.reserve)], least)
            down = [(machines, u.above), *b.output(batteries)]
            self._wish(REGULATION, down, least - (batteries * b.p_max).sum(0))

    def _add_inertia(self) -> None:
        """Whatever else is given up, some unit must set the grid's speed."""
        inertia, at = self.units.assets.inertia[:, None], self.units.is_machine
        of_others = (inertia * self.may_run)[~at].sum(0)
        if floor := self.keys.min_inertia_mws / self.network.base_mva:
            self._wish(INERTIA, [(np.minimum(inertia[at], floor), self.u.on)], floor - of_others)
        spinning = [(1.0 * (inertia[at] > 0), self.u.on)]
        self._wish("a machine that sets the speed", spinning, 1.0 * (of_others == 0), LOAD)

    def _outputs(self, x: Array) -> Array:
        units, u, b = self.units, self.u, self.batteries
        p = np.zeros(self.may_run.shape)
        p[units.is_machine] = self.machines.p_min * x[u.on] + x[u.above]
        p[units.is_battery], p[self.is_plant] = x[b.giving] - x[b.taking], x[self.plants]
        return p

    def watch_branches(self, solution: Solution, share: float) -> bool:
        network, rating = self.network, self.network.branches.rating
        injection = (network.generator_incidence() @ self._outputs(solution.x)).T - self.demand
        flows = self.sensitivities.flows(injection)
        new = np.flatnonzero(~self.watched & (abs(flows) > share * rating).any(0))
        self.watched[new] = True
        of_demand = self.sensitivities.flows(-self.demand)
        for b, factors in zip(new.tolist(), self.sensitivities.factors(new).T, strict=True):
            name = f"the limit of branch {network.branch_name(b)}"
            for sign in 1, -1:
                terms = self._output(sign * factors[network.generators.bus, None])
                self._wish(name, terms, -rating[b] - sign * of_demand[:, b], "branch")
        return bool(len(new))

    def plan_of(self, found: Found) -> DayPlan:
        units, x, at = self.units, found.solution.x, self.units.is_machine
        on, charge = self.may_run.copy(), np.zeros((len(at), self.count + 1))
        on[at], charge[units.is_battery] = x[self.u.on] > 0.5, x[self.batteries.charge]
        p = self._outputs(x) * on
        starts = units.data.start_cost[at] @ x[self.u.start].round()
        cost = (costs_in(units.costs, p) * on).sum(0) + starts
        return DayPlan(self.start_s, on, p, charge, cost, list(self._given_up(x)), found.gap)

    def _given_up(self, x: Array) -> Iterator[str]:
        lacking: dict[str, Array] = {}
        for wish in self.program.wishes:
            mw = x[wish.shortfall] * self.network.base_mva
            lacking[wish.name] = np.maximum(lacking.get(wish.name, 0), mw)
        for name, mw in lacking.items():
            if len(hours := np.flatnonzero(mw > NEGLIGIBLE_MW) + round(self.start_s / HOUR_S)):
                unit = "MWs" if name == INERTIA else "MW"
                yield f"{name}, by up to {mw.max():,.1f} {unit}, in hour {listed(hours)}"
