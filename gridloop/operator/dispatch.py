"""From a forecast to a solved operating point, with fallbacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridloop.arrays import Array
from gridloop.grid.equations import IMPEDANCE_BELOW_PU
from gridloop.grid.network import Network
from gridloop.grid.powerflow import Flow, NoFlow, optimal_power_flow, power_flow, slack_bus

Events = list[tuple[str, str]]


@dataclass(frozen=True)
class Policy:
    """How to dispatch. `case_p` is each generator's output in the case's own power flow."""

    method: str
    limits: bool
    case_p: Array


def dispatch(
    network: Network, policy: Policy, demand: Array, start: Array
) -> tuple[Flow | None, Events]:
    """The first method that gives a solution, and an event for each one that fails."""
    attempts: dict[str, Callable[[], Flow]] = {}
    if policy.method == "opf":
        attempts["OPF"] = lambda: optimal_power_flow(network, demand, start)
    attempts["PF"] = lambda: _shared_flow(network, policy, demand, start, policy.limits)
    if policy.limits:
        attempts["PF without reactive limits"] = lambda: _shared_flow(
            network, policy, demand, start, False
        )
    events: Events = []
    fallbacks = [*list(attempts)[1:], "the last set points"]
    for (name, attempt), fallback in zip(attempts.items(), fallbacks, strict=True):
        try:
            flow = attempt()
            if (lowest := abs(flow.voltage[demand != 0]).min(initial=1)) < IMPEDANCE_BELOW_PU:
                raise NoFlow(f"a load is left with {lowest:.2f} pu")
        except NoFlow as error:
            events.append(("dispatch_fallback", f"{name}: {error}; falling back to {fallback}"))
        else:
            return flow, events + (_overloads(network, flow) if policy.limits else [])
    return None, events


def _shared_flow(
    network: Network, policy: Policy, demand: Array, start: Array, reactive_limits: bool
) -> Flow:
    """A power flow in which the generators share the change from the case's load."""
    g = network.generators
    low, high = (g.p_min, g.p_max) if policy.limits else (-np.inf, np.inf)
    p = policy.case_p * g.on
    weights = np.maximum(p, 0)
    if policy.method != "slack":
        change = (demand.real - network.buses.load.real).sum() + (policy.case_p - p).sum()
        p = _spread(p, change, weights, g.on, low, high)
    elif policy.limits:
        p = np.clip(p, low, high)

    # The slack takes the change in losses, and passes on what it cannot hold.
    others = g.on & (g.bus != slack_bus(network))
    held = np.zeros(network.size, np.int8) if reactive_limits else None
    for _ in range(10):
        flow = power_flow(network, demand, p, start, held)
        p, start = flow.power.real, flow.voltage
        excess = (p - np.clip(p, low, high))[g.on & ~others].sum()
        moved = np.where(others, _spread(p, excess, weights, others, low, high), p)
        if abs(moved - p).sum() < 1e-7:
            break
        p = np.where(others, moved, np.clip(p, low, high))
    return flow


def _spread(
    p: Array, change: float, weights: Array, able: Array, low: Array | float, high: Array | float
) -> Array:
    """Add `change` in proportion to the weights; what a limit cuts off goes to the others."""
    total = p[able].sum() + change
    p = p + change * weights * able / max((weights * able).sum(), 1e-300)
    for _ in range(len(p) + 1):
        p = np.clip(p, low, high) * able
        missing = total - p.sum()
        room = able * np.minimum(high - p if missing > 0 else p - low, abs(missing))
        if abs(missing) < 1e-12 or not room.any():
            break
        shares = weights * (room > 0)
        shares = shares if shares.any() else room  # idle units step in last
        p = p + missing * shares / shares.sum()
    return p


def _overloads(network: Network, flow: Flow) -> Events:
    g, p = network.generators, flow.power.real
    beyond_mw = g.on * (p - np.clip(p, g.p_min, g.p_max)) * network.base_mva
    return [
        ("dispatch_beyond_limits", f"generator {number} is {abs(mw):.1f} MW beyond its limit")
        for number, mw in zip(g.number, beyond_mw, strict=True)
        if abs(mw) > 0.05
    ]
