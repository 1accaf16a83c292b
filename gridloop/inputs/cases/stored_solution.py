"""The solved voltages that a RAW file stores, which show whether it was read as it was meant."""

from contextlib import suppress

import numpy as np

from gridloop.arrays import Array
from gridloop.grid.flow.powerflow import Flow, NoFlow
from gridloop.grid.flow.sharing import shared_flow, spread
from gridloop.grid.network import Network

TOLERANCE_PU, TOLERANCE_DEG = 1e-3, 0.5
CONVERTER_SLACK = 0.1  # of its schedule, for the losses and the rounding that a solution shows


def is_solved(network: Network) -> bool:
    return bool(np.ptp(np.angle(network.buses.voltage)) > 1e-9)


def _unexplained(network: Network) -> Array:
    """The power that each bus has left over at the stored voltages."""
    buses, v = network.buses, network.buses.voltage
    sent = v * np.conj(network.admittance() @ v)
    return network.at_buses(network.generators.power) - buses.load - buses.converters - sent


def converter_powers(network: Network, at: Array, scheduled: Array) -> Array:
    """What each bus's converters take: by the stored voltages, where those fit the schedule."""
    taken = scheduled.copy()
    if is_solved(network):
        seen = _unexplained(network)[at]
        slack = CONVERTER_SLACK * abs(scheduled[at]) + 5 / network.base_mva
        taken[at] = np.where(abs(seen.real - scheduled[at].real) < slack, seen, scheduled[at])
    return taken


def difference(network: Network, flow: Flow, limits: bool) -> str | None:
    """In words, how the case's power flow differs from the stored one and why, if it does.

    `flow` is the one without limits.
    """
    buses, g = network.buses, network.generators
    if not (how := _largest_difference(network, _within_limits(network, flow) if limits else flow)):
        return None
    left = _unexplained(network) * network.base_mva
    left.imag[g.bus[g.regulates]] = left.real[network.slack] = 0  # many files do not keep these
    bus = abs(left).argmax()
    if not _largest_difference(network, flow):
        p, q = flow.power.real, flow.power.imag
        beyond = abs(p - p.clip(g.p_min, g.p_max) + 1j * (q - q.clip(g.q_min, g.q_max)))
        why = (
            "The file was solved beyond its units' limits, which grid.limits enforces: most of all "
            f"generator {g.number[beyond.argmax()]}'s, by {beyond.max() * network.base_mva:.1f} MVA"
        )
    elif abs(left[bus]) < 1:
        why = "The file balances, so it was solved with other set points than it gives"
    else:
        why = (
            f"At the stored voltages, bus {buses.number[bus]} is off by {left[bus].real:.1f} MW "
            f"and {left[bus].imag:.1f} Mvar: the file is not solved, or something is not modelled"
        )
    return f"the power flow differs from the voltages that the file stores: {how}. {why}"


def _within_limits(network: Network, flow: Flow) -> Flow:
    """The flow as a dispatch at the case's own load would have it."""
    g, p = network.generators, flow.power.real
    bounds, weights, load = (g.p_min, g.p_max), np.maximum(p, 0), network.buses.load
    p = spread(p, 0, weights, g.on, bounds)
    with suppress(NoFlow):
        return shared_flow(network, load, p, weights, lambda total: bounds, flow.voltage, True)
    return flow


def _largest_difference(network: Network, flow: Flow) -> str | None:
    numbers, ours, stored = network.buses.number, abs(flow.voltage), abs(network.buses.voltage)
    worst = abs(ours - stored).argmax()
    if abs(ours - stored)[worst] > TOLERANCE_PU:
        return f"bus {numbers[worst]} has {ours[worst]:.4f} pu, not {stored[worst]:.4f}"
    turned = flow.voltage / network.buses.voltage
    turned_deg = abs(np.angle(turned / turned[network.slack], deg=True))
    if turned_deg.max() > TOLERANCE_DEG:
        return f"bus {numbers[turned_deg.argmax()]} is turned by {turned_deg.max():.1f} degrees"
    return None
