"""How the generators at one bus share the power that the power flow asks of that bus."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.network import NO_LIMIT_MVA, Network

PLACEHOLDER_MVA = 900  # files write no limit as 999, 9900, 9999 and the like
LEAST_MVA = 8.5  # as for a typical machine's rating


def shares(network: Network, extra: Array, p: Array, free: Array) -> Array:
    """Split what each bus must add among its `free` units, whose outputs are `p` so far.

    P goes by Pmax, and Q by the room to the limit. A unit without that limit counts by its size.
    """
    g, size = network.generators, _sizes(network)
    wanted = extra.real[g.bus]
    room = np.maximum(np.where(wanted > 0, g.p_max - p, p - g.p_min), 0)
    has_machine = np.isin(g.bus, g.bus[free & ~g.is_inverter])
    added_p = _split(network, free & ~(g.is_inverter & has_machine), wanted, g.p_max, room, size)

    idle = free * np.clip(0 if g.q_base is None else g.q_base, g.q_min, g.q_max)
    wanted = (extra.imag - network.at_buses(idle))[g.bus]
    room = np.where(wanted > 0, g.q_max - idle, idle - g.q_min)
    return added_p + 1j * (idle + _split(network, free, wanted, room, room, size))


def _sizes(network: Network) -> Array:
    """Take each unit's rating where that is plausible, or else its Pmax or its stored output."""
    g, base = network.generators, network.base_mva
    p_max = np.where(g.p_max * base < NO_LIMIT_MVA, g.p_max, 0)
    size = np.maximum(np.maximum(p_max, abs(g.power)), LEAST_MVA / base)
    if g.rating is None:
        return size
    plausible = (g.rating > 0.8 * abs(g.power)) & ~np.isclose(g.rating * base, NO_LIMIT_MVA)
    return np.where(plausible, g.rating, size)


def _split(
    network: Network, free: Array, wanted: Array, limit: Array, room: Array, size: Array
) -> Array:
    """Split by the limits. Units without one also take what the others have no `room` for."""
    bus = network.generators.bus

    def fraction(weight: Array, among: Array) -> Array:
        weight = among * np.clip(weight, 1e-9, 100)
        return weight / np.maximum(network.at_buses(weight), 1e-300)[bus]

    absent_from_mva = np.clip(2 * size * network.base_mva, PLACEHOLDER_MVA, NO_LIMIT_MVA)
    unlimited = free & (limit >= absent_from_mva / network.base_mva)
    share = wanted * fraction(np.where(unlimited, size, limit), free)
    relieved = ~unlimited & np.isin(bus, bus[unlimited])
    excess = np.where(relieved, share - np.clip(share, -room, room), 0)
    return share - excess + network.at_buses(excess)[bus] * fraction(size, unlimited)
