"""The solved voltages that a RAW file stores, which show whether it was read as it was meant."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridloop.base.arrays import Array
from gridloop.grid.flow.powerflow import Flow, NoFlow
from gridloop.grid.flow.sharing import shared_flow, spread
from gridloop.grid.network import Network
from gridloop.inputs.remarks import listed

TOLERANCE_PU, TOLERANCE_DEG = 1e-3, 0.5
ROUNDING_PU = 1e-5  # PSS/E writes a voltage with five decimals
SHORT_PU = 1e-3  # ten times the impedance up to which PSS/E by default joins two buses
CONVERTER_SLACK = 0.1  # of its schedule, for the losses and the rounding that a solution shows


def is_solved(network: Network) -> bool:
    """Tell a solution from a flat start, in which the slack buses may keep angles of their own."""
    if not _has_angles(network):
        return False
    is_turned = abs(np.angle(network.buses.voltage)) > 1e-9
    has_unit = np.isin(np.arange(network.size), network.generators.bus)
    looks_flat = (
        is_turned[network.slack]
        and has_unit[is_turned].all()
        and (~is_turned).sum() >= is_turned.sum()
    )
    return not (looks_flat and _largest_imbalance(network))


def _has_angles(network: Network) -> bool:
    return bool(np.ptp(np.angle(network.buses.voltage)) > 1e-9)


def _jumpers(network: Network) -> Array:
    """Find the short branches across which the file stores one voltage, and so hides the flow."""
    b, v = network.branches, network.buses.voltage
    is_short = b.closed & (b.tap == 1) & (abs(b.impedance) <= SHORT_PU)
    return is_short & (abs(v[b.start] - v[b.end]) <= 2 * ROUNDING_PU)


def nodes(network: Network) -> Array:
    """Give each bus the index of the first bus to which jumpers join it, or else its own."""
    b, jumpers = network.branches, _jumpers(network)
    links = np.ones(jumpers.sum()), (b.start[jumpers], b.end[jumpers])
    graph = sparse.coo_array(links, shape=(network.size, network.size))
    _, labels = connected_components(graph, directed=False)
    return np.unique(labels, return_index=True)[1][labels]


def _summed(values: Array, at: Array, size: int) -> Array:
    total = np.zeros(size, values.dtype)
    np.add.at(total, at, values)
    return total


def unexplained(network: Network) -> Array:
    """Give each bus the power that its node has left over at the stored voltages."""
    buses, v, node = network.buses, network.buses.voltage, nodes(network)
    sent = v * np.conj(network.admittance() @ v)
    left = network.at_buses(network.generators.power) - buses.load - buses.converters - sent
    return _summed(left, node, network.size)[node]


def converter_powers(network: Network, at: Array, scheduled: Array) -> Array:
    """Find what each converter takes: by the stored voltages, where those fit the schedule.

    The converters at one node share by their size what it shows beyond their schedules.
    """
    if not _has_angles(network):  # without its converters, no network balances
        return scheduled
    node, size = nodes(network)[at], np.maximum(abs(scheduled), 1e-12)
    together = _summed(size, node, network.size)[node]
    beyond = unexplained(network)[at] - _summed(scheduled, node, network.size)[node]
    fits = abs(beyond.real) < CONVERTER_SLACK * together + 5 / network.base_mva
    return scheduled + fits * beyond * size / together


def injects(network: Network, doubtful: Array) -> Array:
    """Say for each of the `doubtful` units whether its node balances better with their outputs."""
    g = network.generators
    node = nodes(network)[g.bus]
    left = unexplained(network)[g.bus]
    output = _summed(doubtful * g.power, node, network.size)[node]
    return doubtful & (abs(left) < abs(left - output))


def difference(network: Network, flow: Flow, limits: bool) -> str | None:
    """Say how the case's power flow differs from the stored one and why, if it does.

    `flow` is the one without limits.
    """
    g = network.generators
    if not (how := _largest_difference(network, _within_limits(network, flow) if limits else flow)):
        return None
    if not _largest_difference(network, flow):
        p, q = flow.power.real, flow.power.imag
        beyond = abs(p - p.clip(g.p_min, g.p_max) + 1j * (q - q.clip(g.q_min, g.q_max)))
        why = (
            "The file was solved beyond its units' limits, which grid.limits enforces: most of all "
            f"generator {g.number[beyond.argmax()]}'s, by {beyond.max() * network.base_mva:.1f} MVA"
        )
    elif imbalance := _largest_imbalance(network):
        why = (
            f"At the stored voltages, {imbalance}: the file is not solved, or something is not "
            "modelled"
        )
    else:
        why = "The file balances, so it was solved with other set points than it gives"
    return f"the power flow differs from the voltages that the file stores: {how}. {why}"


def _largest_imbalance(network: Network) -> str | None:
    """Name the node that is furthest off, beyond what the rounding of its voltage explains."""
    b, g, node = network.branches, network.generators, nodes(network)
    left = unexplained(network) * network.base_mva
    # Many files do not keep the outputs that the power flow finds.
    left.imag[np.isin(node, node[g.bus[g.regulates]])] = 0
    left.real[node == node[network.slack]] = 0
    stiffness = np.tile((b.closed & ~_jumpers(network)) / abs(b.impedance), 2)
    at_node = _summed(stiffness, node[np.concatenate([b.start, b.end])], network.size)
    beyond = abs(left) - ROUNDING_PU * network.base_mva * at_node[node]
    bus = beyond.argmax()
    if beyond[bus] < 1:
        return None
    first, *joined = network.buses.number[node == node[bus]]
    others = f" (with {listed(joined)}, joined by jumpers)" if joined else ""
    return f"bus {first}{others} is off by {left[bus].real:z.1f} MW and {left[bus].imag:z.1f} Mvar"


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
