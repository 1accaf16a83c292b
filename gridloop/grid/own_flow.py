"""A case's own power flow, which some cases store and others, made for an OPF, do not."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridloop.grid.network import Network
from gridloop.grid.opf import optimal_power_flow
from gridloop.grid.powerflow import Flow, NoFlow, cold_start, power_flow
from gridloop.grid.sharing import shared_flow, spread

LOSSES_TRIED = 0.02, 0.0, 0.04  # as a share of the load


class OwnFlow(NamedTuple):
    """`change` says what had to be done to the stored outputs, and `network` has it done."""

    network: Network
    flow: Flow
    change: str = ""


def own_flow(network: Network) -> OwnFlow:
    """Raises NoFlow if no outputs serve the case's load."""
    g, load, stored = network.generators, network.buses.load, network.buses.voltage
    angle = float(np.angle(stored[network.slack]))
    flat = np.full(network.size, stored[network.slack] / abs(stored[network.slack]))
    for start in stored, flat, cold_start(network, load, g.power.real, angle):
        with suppress(NoFlow):
            return OwnFlow(network, power_flow(network, load, g.power.real, start))

    bounds, weights = (g.p_min, g.p_max), np.maximum(g.power.real, 0)
    for losses in LOSSES_TRIED:
        missing = (1 + losses) * load.real.sum() - g.power.real.sum()
        p = spread(g.power.real, missing, weights, g.on, bounds)
        with suppress(NoFlow):
            start = cold_start(network, load, p, angle)
            flow = shared_flow(network, load, p, weights, lambda total: bounds, start, False)
            return OwnFlow(_with_outputs(network, flow), flow, "scaled to the load")
    if not len(g.cost):
        raise NoFlow("not with its stored outputs, nor with those scaled to its load")
    try:
        flow = optimal_power_flow(network, load, flat)
    except NoFlow as error:
        raise NoFlow(f"not with its stored outputs, scaled or not, and {error}") from None
    return OwnFlow(_with_outputs(network, flow), flow, "replaced by an optimal power flow's")


def _with_outputs(network: Network, flow: Flow) -> Network:
    g = network.generators
    generators = replace(g, power=flow.power, v_set=abs(flow.voltage[g.bus]))
    return replace(network, generators=generators)
