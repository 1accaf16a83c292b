"""A DC link carries its fixed power until one of its ends goes dark."""

from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.network import Network


def end_powers(network: Network) -> Array:
    """What each converter takes from its bus, with the network's breakers as they are."""
    ends = network.dc_ends
    return ends.power * ends.running(network.energised()) if len(ends.bus) else ends.power


def without_dark_links(network: Network) -> Network:
    """The network without the power of the links that have stopped."""
    ends, taken = network.dc_ends, network.buses.converters.copy()
    np.subtract.at(taken, ends.bus, ends.power - end_powers(network))
    return replace(network, buses=replace(network.buses, converters=taken))


def metered_powers(network: Network) -> Array:
    """The active power into each end, as read at the sending ends, so that each link's adds to 0.

    A link with no end on one side leads out of the network, and is no exchange within it.
    """
    link, power = network.dc_ends.link, end_powers(network).real
    sent, received = (np.bincount(link, np.maximum(p, 0))[link] for p in (power, -power))
    scale = np.divide(sent, received, out=np.zeros(len(link)), where=received > 0)
    return np.where(power > 0, power * (received > 0), power * scale)
