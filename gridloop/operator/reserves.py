"""The room that units keep free to follow the load between two dispatches."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid import areas
from gridloop.operator.knowledge import Units

OF_THE_LOAD, OF_THE_WEATHER = 0.02, 0.04


def regulation(units: Units, load: Array, weather: Array) -> tuple[Array, Array]:
    """Give which units serve each zone, as a column each, and the room that it needs either way.

    `load` and the power that depends on the `weather` are by bus, in a last axis. Under AGC each
    area is a zone, as the others do not help it for long.
    """
    network, regulate = units.known.network, units.assets.regulate
    zone = areas.of_buses(network) * units.assets.has_agc
    has_bus = zone[:, None] == np.unique(zone[network.generators.bus[regulate]])
    needed = (OF_THE_LOAD * np.maximum(load, 0) + OF_THE_WEATHER * weather) @ has_bus
    return has_bus[network.generators.bus] & regulate[:, None], needed
