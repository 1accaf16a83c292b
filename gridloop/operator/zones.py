"""The zones of automatic generation control: the areas, or in a split grid their pieces."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.controllers.sharing import AgcDesign
from gridloop.grid import areas
from gridloop.grid.network import Network


class Zone(NamedTuple):
    """The `members` of one area that follow its AGC, in one island.

    It acts on its area's export only if it `has_ties`. The schedules of its `partners`, the areas
    that are tied together in its island, may then date from before the split. What they add up to
    beyond `dc_export` cannot flow, and the zone forgoes its `share` of that.
    """

    area: int
    members: list[int]
    bias: float
    is_largest: bool = True
    has_ties: bool = True
    partners: tuple[int, ...] = ()
    dc_export: float = 0.0
    share: float = 0.0


def zones_of(network: Network, design: AgcDesign) -> list[Zone]:
    """Find the zones of a network as it is switched."""
    area, follows = areas.of_generators(network), design.weight > 0
    islands = network.supplied_islands()
    if len(islands) < 2:
        members = (np.flatnonzero((area == a) & follows).tolist() for a in range(len(design.bias)))
        return [Zone(a, units, design.bias[a]) for a, units in enumerate(members) if units]
    zones = []
    size = design.weight if design.responses is None else design.responses
    for island in islands:
        is_here, partners = np.isin(network.generators.bus, island), _partners(network, island)
        for a in np.unique(area[is_here & follows]).tolist():
            in_zone = is_here & (area == a)
            bias = design.bias[a] * size[in_zone].sum() / size[area == a].sum()
            zone = Zone(a, np.flatnonzero(in_zone & follows).tolist(), bias, False, a in partners)
            if zone.has_ties:
                dc_export = areas.dc_exports(network)[partners].sum()
                share = design.bias[a] / design.bias[partners].sum()
                zone = zone._replace(partners=tuple(partners), dc_export=dc_export, share=share)
            zones.append(zone)
    largest = {zone.area: zone for zone in sorted(zones, key=lambda zone: zone.bias)}
    return [zone._replace(is_largest=zone is largest[zone.area]) for zone in zones]


def _partners(network: Network, island: Array) -> list[int]:
    """List the areas with ties in this island, unless one's export counts another island's too."""
    b, ties, area = network.branches, areas.ties(network), areas.of_buses(network)
    ties = ties[b.closed[ties] & network.energised()[b.start[ties]]]
    ends, is_here = area[[b.start[ties], b.end[ties]]], np.isin(b.start[ties], island)
    partners = np.unique(ends[:, is_here])
    return [] if np.isin(ends[:, ~is_here], partners).any() else partners.tolist()
