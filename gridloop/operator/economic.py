"""The economic dispatch: a linear program, whose losses and flows an AC power flow corrects."""

from dataclasses import dataclass, field, replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.costs import costs_in, is_curved, knees
from gridloop.grid.flow.dc import Sensitivities
from gridloop.grid.flow.powerflow import Flow, NoFlow
from gridloop.grid.flow.sharing import Bounds, attainable_reserve, ranges
from gridloop.grid.network import Network
from gridloop.inputs.remarks import listed
from gridloop.operator.dispatch import NEGLIGIBLE_MW, Events, Policy, solved_from
from gridloop.operator.knowledge import Situation, Units
from gridloop.operator.program import Program
from gridloop.operator.reserves import regulation

PASSES = 4
PIECES = 10
SETTLED_MW = 0.5  # by which the slack bus may differ from the program
OVERLOAD = 1.002
WATCHED_FROM = 0.8
# Prices, against the dearest unit. The first shares a change evenly among units that cost the same.
EVENLY, STORING, DISCHARGING, REGULATION, BRANCH, BEYOND, UNBALANCED = (
    1e-4,
    1e-3,
    1.1,
    2,
    20,
    100,
    1e3,
)


@dataclass
class Economic:
    """One period's dispatch. Each unit stays within `preferred` unless the load leaves no choice.

    A battery aims for its `target`. `losses` are those that are expected.
    """

    units: Units
    policy: Policy
    now: Situation
    start: Array
    preferred: Bounds
    target: Array
    losses: float
    gave_up: Events = field(default_factory=list)

    def solve(self, network: Network, reactive_limits: bool) -> Flow:
        g, now, base = network.generators, self.now, network.base_mva
        demand, sensitivities = now.load - now.renewables, Sensitivities(network)
        taken = (demand + network.buses.converters).real * network.energised()
        total, start, p = taken.sum() + self.losses, self.start, None
        bounds = self._bounds(network)
        preferred = self._with_reserve(network, bounds, total)
        rating, watched = network.branches.rating, np.zeros(len(network.branches.rating), bool)
        # A branch carries `idle` while no generator gives anything, and may carry `room`.
        idle, room = sensitivities.flows(-taken), rating
        policy = replace(self.policy, reserve=0.0)
        for done in range(PASSES):
            while True:
                factors = sensitivities.factors(np.flatnonzero(watched))[g.bus]
                limits = factors, idle[watched], room[watched]
                p = self._cheapest(g.on, bounds, preferred, total, limits, p)
                moved = sensitivities.flows(network.at_buses(p)) - sensitivities.flows(0 * taken)
                is_near = (rating > 0) & (abs(idle + moved) > WATCHED_FROM * room)
                if not (is_near & ~watched & (abs(idle + moved) > room)).any():
                    break
                watched |= is_near
            weights = np.maximum(p, 0) * self.units.is_machine
            flow = solved_from(network, policy, demand, start, p, weights, reactive_limits)
            power = _at_fuller_end(network, flow)
            idle = power.real - moved
            room = np.sqrt(np.maximum(rating**2 - power.imag**2, (rating / 2) ** 2))
            error, start = flow.power.real.sum() - total, flow.voltage
            total += error
            is_over = (rating > 0) & (abs(power) > OVERLOAD * rating)
            is_exact = done > 0 or not is_curved(self.units.costs).any()
            if abs(error) * base < SETTLED_MW and not is_over.any() and is_exact:
                break
        self.gave_up = self._given_up(network, flow, bounds)
        return flow

    def _bounds(self, network: Network) -> Bounds:
        """Give what each unit can hold at all."""
        g, data = network.generators, self.units.data
        low, high = self.policy.bounds(g)
        high = np.minimum(high, data.p_max)
        return np.clip(low, np.minimum(data.p_min, 0), None).clip(max=high) * g.on, high * g.on

    def _with_reserve(self, network: Network, bounds: Bounds, total: float) -> Bounds:
        g, (low, high) = network.generators, (np.clip(end, *bounds) for end in self.preferred)
        if self.policy.reserve and self.policy.limits:
            kept = attainable_reserve(g, self.policy.reserve, total) * ranges(g)
            high = np.clip(g.p_max - kept, low, high)
        return low, high

    def _cheapest(
        self,
        on: Array,
        bounds: Bounds,
        preferred: Bounds,
        total: float,
        limits: tuple[Array, Array, Array],
        near: Array | None,
    ) -> Array:
        """The unknowns are pieces of each unit's range, which it takes from its lower bound up."""
        units, program, low = self.units, Program(), bounds[0]
        owner, width, price = self._pieces(bounds, preferred, near)
        pieces = program.unknowns(len(owner), high=width, cost=price)

        def wish(price: float, factors: Array, least: Array) -> None:
            terms = [(factors[owner], pieces[:, None])]
            program.wish("", price, terms, least - low @ factors)

        signs = np.array([1.0, -1.0])
        wish(UNBALANCED, np.tile(signs, (len(low), 1)), signs * total)
        factors, idle, room = limits
        weather = self.now.renewables.real + units.known.network.at_buses(self.now.available)
        serves, needed = regulation(units, self.now.load.real, weather)
        serves = 1.0 * serves * (on & (bounds[1] > low))[:, None]
        ends = np.clip(units.p_min, *bounds), bounds[1]
        for sign, end in zip(signs, ends, strict=True):
            wish(BRANCH, sign * factors, -room - sign * idle)
            wish(REGULATION, sign * serves, needed + sign * end @ serves)
        if (solution := program.solve()) is None:
            raise NoFlow("its linear program has no solution")
        return low + np.bincount(owner, solution.x[pieces], len(low))

    def _pieces(
        self, bounds: Bounds, preferred: Bounds, near: Array | None
    ) -> tuple[Array, Array, Array]:
        """Give each piece's unit, width and price. A curved cost gets finer ones `near` a guess."""
        units, (low, high) = self.units, preferred
        coarse = np.linspace(low, high, PIECES + 1).T
        points = [*bounds, np.clip(self.target, *bounds), coarse, knees(units.costs, *bounds)]
        if near is not None:
            reach = (high - low) / PIECES * is_curved(units.costs)
            points.append(np.clip(np.linspace(near - reach, near + reach, 4 * PIECES), low, high).T)
        p = np.sort(np.column_stack(points))
        width, middle = np.diff(p), (p[:, 1:] + p[:, :-1]) / 2
        price = np.diff(costs_in(units.costs, p)) / np.maximum(width, 1e-12) / units.dearest
        price += EVENLY * middle / np.maximum(abs(bounds[1]), 1e-9)[:, None]
        is_above = middle > self.target[:, None]
        price += units.is_battery[:, None] * np.where(is_above, DISCHARGING, STORING)
        price += BEYOND * (1.0 * (middle > high[:, None]) - (middle < low[:, None]))
        is_piece = width > 1e-9
        return np.nonzero(is_piece)[0], width[is_piece], price[is_piece]

    def _given_up(self, network: Network, flow: Flow, bounds: Bounds) -> Events:
        g, b, base = network.generators, network.branches, network.base_mva
        p = np.clip(flow.power.real, *bounds)
        low, high = (np.clip(end, *bounds) for end in self.preferred)
        details = []
        if (beyond := abs(p - np.clip(p, low, high)) * base > 2 * SETTLED_MW + NEGLIGIBLE_MW).any():
            details.append(f"the ramp or the least output of generator {listed(g.number[beyond])}")
        loading = abs(_at_fuller_end(network, flow)) / np.where(b.rating > 0, b.rating, np.inf)
        details += [
            f"the limit of branch {network.branch_name(k)}, at {100 * loading[k]:.0f}% of it"
            for k in np.flatnonzero(loading > 1.01).tolist()
        ]
        return [("dispatch_gave_up", detail) for detail in details]


def _at_fuller_end(network: Network, flow: Flow) -> Array:
    """Give each branch's power from its start to its end, at the end where that is larger."""
    into_start, into_end = network.branches.flows(flow.voltage)
    return network.branches.closed * np.where(
        abs(into_start) > abs(into_end), into_start, -into_end
    )
