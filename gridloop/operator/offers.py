"""What the operator may ask of a scenario's inverters in one dispatch."""

from dataclasses import dataclass, replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.operator.dispatch import Policy

NEGLIGIBLE = 1e-3  # of a plant's rating
LOSSES = 0.05  # of the demand: more than a grid loses


@dataclass(frozen=True)
class Supply:
    """Each generator's `forecast` of sun or wind, and the share of that which it keeps free."""

    forecast: Series
    headroom: Array


def with_offers(
    policy: Policy, network: Network, supply: Supply | None, available: Array, demand: Array
) -> Policy:
    """Bound the inverters for a period in which this much sun and wind is available.

    Sun and wind give all but their headroom, unless the machines cannot go low enough. Batteries
    stay idle, unless the others cannot carry the load. A user's dispatcher may use them freely.
    """
    if supply is None or policy.turbines is None:
        return policy
    g, has_weather = network.generators, supply.forecast.base > 0
    offered, is_battery = (1 - supply.headroom) * available, g.is_inverter & ~has_weather
    low, high = policy.turbines[0], np.where(has_weather, offered, policy.turbines[1])
    needed = (1 + LOSSES) * (demand + network.buses.converters).real.sum()
    # The power flow begins from the offers, and would find no solution from far beyond the demand.
    usable = min(max(needed, 0) / max(offered @ g.on, 1e-9), 1)
    policy = replace(policy, turbines=(low, high), offered=usable * offered)
    if ":" in policy.method:
        return policy
    lacking = max(needed - policy.bounds(g)[1][g.on & ~is_battery].sum(), 0)
    share = min(lacking / max(high[g.on & is_battery].sum(), 1e-9), 1)
    bounds = np.where(is_battery, 0, low), np.where(is_battery, share, 1) * high
    return replace(policy, turbines=bounds)


def uncurtailed(supply: Supply | None, available: Array, flow: Flow) -> Array:
    """Tell which generators are solar or wind plants that were given all that they offered."""
    if supply is None:
        return np.zeros(len(flow.power), bool)
    withheld = (1 - supply.headroom) * available - flow.power.real
    return (supply.forecast.base > 0) & (withheld <= NEGLIGIBLE * supply.forecast.base)
