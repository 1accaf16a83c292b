"""From a forecast to a solved operating point, with fallbacks."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.flow.dc import cold_start
from gridloop.grid.flow.opf import optimal_power_flow
from gridloop.grid.flow.powerflow import Flow, NoFlow, slack_bus
from gridloop.grid.flow.sharing import Bounds, attainable_reserve, ranges, shared_flow, spread
from gridloop.grid.loads import IMPEDANCE_BELOW_PU
from gridloop.grid.network import Generators, Network

Events = list[tuple[str, str]]
Method = Callable[[Network, bool], Flow]  # the flag says whether reactive limits hold

NEGLIGIBLE_MW = 0.05


@dataclass(frozen=True)
class Policy:
    """How to dispatch. `case_p` is each generator's output in the case's own power flow.

    `q_floor` is the least reactive power with which each machine stays in step. `turbines` is the
    range of power that each unit's governor can hold, which applies even without `limits`.
    `offered` is the power of the sun and the wind, which is taken before any other. `losses`
    are what an island is expected to take beyond its demand, in place of what the case does.
    """

    method: str
    limits: bool
    case_p: Array
    reserve: float = 0.0
    voltage_margin: float = 0.0
    q_floor: Array | None = None
    reactive_margin: float = 0.0
    turbines: Bounds | None = None
    offered: Array | None = None
    losses: float | None = None

    def within_turbines(self, bounds: Bounds) -> Bounds:
        if self.turbines is None:
            return bounds
        return np.clip(bounds[0], *self.turbines), np.clip(bounds[1], *self.turbines)

    def bounds(self, g: Generators) -> Bounds:
        """The least and the most that each unit may be asked for."""
        endless = np.full(len(g.bus), np.inf)
        return self.within_turbines((g.p_min, g.p_max) if self.limits else (-endless, endless))

    def limited(self, network: Network) -> Network:
        """The network with each unit's Pmin and Pmax narrowed to what its governor can hold."""
        g = network.generators
        p_min, p_max = self.within_turbines((g.p_min, g.p_max))
        return replace(network, generators=replace(g, p_min=p_min, p_max=p_max))


@dataclass(frozen=True)
class AskedOutputs:
    """The output and the voltage that a user's dispatcher asks of each generator."""

    p: Array
    v: Array


def dispatch(
    network: Network,
    policy: Policy,
    demand: Array,
    start: Array,
    asked: AskedOutputs | None = None,
    economic: Method | None = None,
) -> tuple[Flow | None, Events]:
    """The first method that gives a solution, and an event for each one that fails."""
    network = policy.limited(network)
    attempts: dict[str, Callable[[], Flow]] = {}
    if asked:
        attempts[policy.method] = partial(_as_asked, network, policy, demand, start, asked)
    if economic:
        attempts["economic"] = partial(economic, network, policy.limits)
    if economic and policy.limits:
        attempts["economic without reactive limits"] = partial(_in_step, network, policy, economic)
    if policy.method == "opf":
        attempts["OPF"] = partial(_optimal, network, policy, demand, start)
    if policy.method == "opf" and policy.reactive_margin and policy.limits:
        bare = replace(policy, reactive_margin=0)
        attempts["OPF without the reactive margin"] = partial(
            _optimal, network, bare, demand, start
        )
    if policy.method == "opf" and policy.voltage_margin:
        bare = replace(policy, voltage_margin=0, reactive_margin=0)
        attempts["OPF without the voltage margin"] = partial(_optimal, network, bare, demand, start)
    shared = partial(_shared, policy, demand, start)
    attempts["PF"] = partial(shared, network, policy.limits)
    if policy.limits:
        attempts["PF without reactive limits"] = partial(_in_step, network, policy, shared)
    events: Events = []
    fallbacks = [*list(attempts)[1:], "the last set points"]
    for (name, attempt), fallback in zip(attempts.items(), fallbacks, strict=True):
        try:
            flow = attempt()
            if (lowest := abs(flow.voltage[demand != 0]).min(initial=1)) < IMPEDANCE_BELOW_PU:
                raise NoFlow(f"a load is left with {lowest:.2f} pu")
        except NoFlow as error:
            events.append(("dispatch_fallback", f"{name}: {error}; falling back to {fallback}"))
            continue
        events += _overloads(network, policy, flow)
        if policy.limits:
            events += _shortfall(network, policy.reserve, flow)
        return flow, events
    return None, events


def _optimal(network: Network, policy: Policy, demand: Array, start: Array) -> Flow:
    """The optimum with the whole reserve, or else with as much of it as has a solution."""
    g, buses = network.generators, network.buses
    margin = np.minimum(policy.voltage_margin, (buses.v_max - buses.v_min) / 2)
    buses = replace(buses, v_min=buses.v_min + margin, v_max=buses.v_max - margin)

    def solve(generators: Generators, reserve: float = 0) -> Flow:
        limited = replace(network, buses=buses, generators=generators)
        return optimal_power_flow(limited, demand, start, reserve)

    if not policy.limits:
        return solve(_unlimited(g, policy))
    g = _with_reactive_margin(g, policy.reactive_margin)
    if (
        policy.reserve
        and attainable_reserve(g, policy.reserve, demand.real.sum()) == policy.reserve
    ):
        with suppress(NoFlow):
            return solve(replace(g, p_max=g.p_max - policy.reserve * ranges(g)))
    if policy.reserve:
        with suppress(NoFlow):
            return solve(g, policy.reserve)
    return solve(g)


def _with_reactive_margin(g: Generators, share: float) -> Generators:
    """A unit with no limit at one end has no range to take a share of, and keeps no margin."""
    is_bounded = np.isfinite(g.q_min) & np.isfinite(g.q_max)
    margin = share * np.subtract(g.q_max, g.q_min, out=np.zeros(len(g.bus)), where=is_bounded)
    return replace(g, q_min=g.q_min + margin, q_max=g.q_max - margin)


def _unlimited(g: Generators, policy: Policy) -> Generators:
    """The units without limits, but that none becomes a load, nor a condenser a source of power."""
    endless = np.full(len(g.bus), np.inf)
    widest = np.minimum(g.p_min, 0), np.where(g.p_max > 0, np.inf, g.p_max)
    p_min, p_max = policy.within_turbines(widest)
    return replace(g, p_min=p_min, p_max=p_max, q_min=-endless, q_max=endless)


def _shared(
    policy: Policy, demand: Array, start: Array, network: Network, reactive_limits: bool
) -> Flow:
    """A power flow in which the generators share the change from the case's load."""
    g = network.generators
    p = policy.case_p * g.on
    weights = np.maximum(p, 0)
    change = (demand.real - network.buses.load.real).sum() + (policy.case_p - p).sum()
    if policy.losses is not None:
        change = demand.real.sum() + policy.losses - p.sum()
    bounds = _bounds(g, policy, p.sum() + change)
    if policy.offered is not None:
        p, change = p + policy.offered * g.on, change - policy.offered @ g.on
    if policy.method == "slack":
        p = np.clip(p, *bounds)
    else:
        p = spread(p, change, weights, g.on, bounds)
    return solved_from(network, policy, demand, start, p, weights, reactive_limits)


def _as_asked(
    network: Network, policy: Policy, demand: Array, start: Array, asked: AskedOutputs
) -> Flow:
    """The slack takes whatever those outputs leave over. A reserve is the dispatcher's affair."""
    g, policy = replace(network.generators, v_set=asked.v), replace(policy, reserve=0.0)
    network = replace(network, generators=g)
    p = np.clip(asked.p, *_bounds(g, policy, 0.0)) * g.on
    return solved_from(network, policy, demand, start, p, np.maximum(p, 0), policy.limits)


def _bounds(g: Generators, policy: Policy, total: float) -> Bounds:
    """The units' limits, with as much of the reserve as that total output leaves."""
    if not policy.limits:
        return policy.bounds(g)
    return g.p_min, g.p_max - attainable_reserve(g, policy.reserve, total) * ranges(g)


def solved_from(
    network: Network,
    policy: Policy,
    demand: Array,
    start: Array,
    p: Array,
    weights: Array,
    reactive_limits: bool,
) -> Flow:
    """Solve the power flow from `start`, or failing that from the angles of a DC flow."""
    bounds_for = partial(_bounds, network.generators, policy)
    with suppress(NoFlow):
        return shared_flow(network, demand, p, weights, bounds_for, start, reactive_limits)
    start = cold_start(network, demand, p, np.angle(start[slack_bus(network)]))
    return shared_flow(network, demand, p, weights, bounds_for, start, reactive_limits)


def _in_step(network: Network, policy: Policy, method: Method) -> Flow:
    """A power flow without the case's reactive limits, but if it can within the machines'."""
    if policy.q_floor is not None:
        g = network.generators
        generators = replace(g, q_min=policy.q_floor, q_max=np.full(len(g.bus), np.inf))
        with suppress(NoFlow):
            return method(replace(network, generators=generators), True)
    return method(network, False)


def _overloads(network: Network, policy: Policy, flow: Flow) -> Events:
    g, p = network.generators, flow.power.real
    beyond_mw = g.on * (p - np.clip(p, *policy.bounds(g))) * network.base_mva
    return [
        ("dispatch_beyond_limits", f"generator {number} is {abs(mw):.1f} MW beyond its limit")
        for number, mw in zip(g.number, beyond_mw, strict=True)
        if abs(mw) > NEGLIGIBLE_MW
    ]


def _shortfall(network: Network, reserve: float, flow: Flow) -> Events:
    g = network.generators
    wanted_mw = g.on * reserve * ranges(g) * network.base_mva
    kept_mw = np.clip((g.p_max - flow.power.real) * network.base_mva, 0, wanted_mw)
    if (wanted_mw - kept_mw).max() <= NEGLIGIBLE_MW:
        return []
    detail = f"{kept_mw.sum():,.1f} MW of the reserve's {wanted_mw.sum():,.1f} MW are kept"
    return [("dispatch_short_of_reserve", detail)]
