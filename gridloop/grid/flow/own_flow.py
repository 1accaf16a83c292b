"""A case's own power flow, which some cases store and others, made for an OPF, do not."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.flow.dc import cold_start, within_ratings
from gridloop.grid.flow.opf import optimal_power_flow
from gridloop.grid.flow.powerflow import Flow, NoFlow, power_flow
from gridloop.grid.flow.sharing import shared_flow, spread
from gridloop.grid.network import Network

LOSSES_TRIED = 0.02, 0.0, 0.04  # as a share of the load
MOST_BUSES_OPTIMISED = 1000  # beyond that, an OPF that fails takes many minutes to say so


class OwnFlow(NamedTuple):
    """A case and its flow. `change` says what had to be done to its stored outputs."""

    network: Network
    flow: Flow
    change: str = ""


def own_flow(network: Network) -> OwnFlow:
    """The flow at the stored outputs, or else at others that serve the load. Raises NoFlow."""
    g, load, stored = network.generators, network.buses.load, network.buses.voltage
    angle = float(np.angle(stored[network.slack]))
    flat = np.full(network.size, stored[network.slack] / abs(stored[network.slack]))
    for start in stored, flat:
        with suppress(NoFlow):
            return OwnFlow(network, power_flow(network, load, g.power.real, start))
    with suppress(NoFlow):
        start = cold_start(network, load, g.power.real, angle)
        return OwnFlow(network, power_flow(network, load, g.power.real, start))

    bounds = g.p_min, g.p_max
    for p, change in _other_outputs(network):
        with suppress(NoFlow):
            start, weights = cold_start(network, load, p, angle), np.maximum(p, 0)
            flow = shared_flow(network, load, p, weights, lambda total: bounds, start, False)
            return OwnFlow(_with_outputs(network, flow), flow, change)
    cause = "not with its stored outputs, nor with those scaled to its load"
    if not len(g.cost) or network.size > MOST_BUSES_OPTIMISED:
        raise NoFlow(cause)
    try:
        flow = optimal_power_flow(network, load, flat)
    except NoFlow as error:
        raise NoFlow(f"{cause}, and {error}") from None
    return OwnFlow(_with_outputs(network, flow), flow, "replaced by an optimal power flow's")


def _other_outputs(network: Network) -> Iterator[tuple[Array, str]]:
    g, load, stored = network.generators, network.buses.load, network.generators.power.real
    changes = (
        (1 + losses) * (load + network.buses.converters).real.sum() - stored.sum()
        for losses in LOSSES_TRIED
    )
    scaled = [spread(stored, c, np.maximum(stored, 0), g.on, (g.p_min, g.p_max)) for c in changes]
    for p in scaled:
        yield p, "scaled to the load"
    if network.branches.rating.any():
        with suppress(NoFlow):
            moved = within_ratings(network, load, scaled[0])
            yield moved, "scaled to the load and moved within the branches' ratings"


def _with_outputs(network: Network, flow: Flow) -> Network:
    g = network.generators
    generators = replace(g, power=flow.power, v_set=abs(flow.voltage[g.bus]))
    return replace(network, generators=generators)
