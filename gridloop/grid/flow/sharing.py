"""Power flows in which all generators share the imbalance, and not the slack bus alone."""

from collections.abc import Callable

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.flow.powerflow import Flow, power_flow, slack_bus
from gridloop.grid.network import Generators, Network

Bounds = tuple[Array, Array]


def ranges(g: Generators) -> Array:
    """Pmax less Pmin, of which a reserve is a share. Without a Pmax, a unit needs no reserve."""
    floor = np.where(np.isfinite(g.p_min), g.p_min, np.minimum(g.p_max, 0))
    return np.where(np.isfinite(g.p_max) & ~g.is_inverter, g.p_max - floor, 0)


def attainable_reserve(g: Generators, reserve: float, total: float) -> float:
    """`reserve`, or less where the units in service could not give `total` and keep that free."""
    spare, whole = g.p_max[g.on].sum() - total, ranges(g)[g.on].sum()
    return float(np.clip(spare / whole, 0, reserve)) if whole else reserve


def spread(p: Array, change: float, weights: Array, able: Array, bounds: Bounds) -> Array:
    """Add `change` in proportion to the weights; what a limit cuts off goes to the others."""
    (low, high), total = bounds, p[able].sum() + change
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


def shared_flow(
    network: Network,
    demand: Array,
    p: Array,
    weights: Array,
    bounds_for: Callable[[float], Bounds],
    start: Array,
    reactive_limits: bool,
) -> Flow:
    """Solve from the outputs `p`. The slack takes the losses, and passes on what it cannot hold.

    `bounds_for` gives the units' limits for a total output.
    """
    g = network.generators
    others = g.on & (g.bus != slack_bus(network))
    held = np.zeros(network.size, np.int8) if reactive_limits else None
    for _ in range(10):
        flow = power_flow(network, demand, p, start, held)
        p, start = flow.power.real, flow.voltage
        bounds = bounds_for(p.sum())
        within = np.clip(p, *bounds)
        excess = (p - within)[g.on & ~others].sum()
        moved = np.where(others, spread(p, excess, weights, others, bounds), p)
        if abs(moved - p).sum() < 1e-7:
            break
        p = np.where(others, moved, within)
    return flow
