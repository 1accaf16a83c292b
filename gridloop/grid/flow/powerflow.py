"""The power flow."""

from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.flow.bus_shares import shares
from gridloop.grid.flow.derivatives import Powers, bus_injections
from gridloop.grid.flow.newton import solve_voltages
from gridloop.grid.network import Network

MARGIN = 1e-7
GENERATORS_PER_SWITCH = 100  # switching all violators at once fails on case39 at light load
PLAUSIBLE_PU = 0.25  # at 40% load, case39 meets its reactive limits only at 1.7 pu


class NoFlow(Exception):
    """No solution was found."""


@dataclass(frozen=True)
class Flow:
    """The voltage at each bus and the complex output of each generator."""

    voltage: Array
    power: Array


def slack_bus(network: Network) -> int:
    """The case's slack bus, or that of the largest unit once no generator is left there."""
    g = network.generators
    if (g.on & (g.bus == network.slack)).any():
        return network.slack
    return int(g.bus[np.argmax(np.where(g.on, g.p_max, -np.inf))])


def power_flow(
    network: Network, demand: Array, p: Array, start: Array, held: Array | None = None
) -> Flow:
    """Solve from the voltages `start`, for outputs `p`. The slack bus makes up the balance.

    With `held`, reactive limits are enforced. It says which buses are at their upper (+1) or
    lower (-1) limit, and is brought up to date, so that a nearby solve can start from it.
    Dark buses keep their voltages from `start`.
    """
    g, slack = network.generators, slack_bus(network)
    taken, energised = bus_injections(network, np.arange(network.size)), network.energised()
    free = g.on & (g.regulates | (g.bus == slack))
    fixed = g.on * (p + 1j * np.where(free, 0, g.power.imag))
    injection = network.at_buses(fixed) - demand - network.buses.converters
    v_set = np.zeros(network.size)
    v_set[g.bus[free][::-1]] = g.v_set[free][::-1]
    q_min, q_max = (network.at_buses(np.where(free, q, 0)) for q in (g.q_min, g.q_max))
    q_min[slack], q_max[slack] = -np.inf, np.inf

    enforce, voltage = held is not None, start
    held = np.zeros(network.size, np.int8) if held is None else held
    batch = 1 + len(p) // GENERATORS_PER_SWITCH
    tried: set[bytes] = set()
    while held.tobytes() not in tried and len(tried) <= 4 * len(p):
        tried.add(held.tobytes())
        q_held = np.select([held > 0, held < 0], [q_max, q_min])
        regulated = np.where(held, 0, v_set)
        voltage = _newton(taken, injection + 1j * q_held, voltage, regulated, slack, energised)
        extra = taken.values(voltage) - injection
        beyond = np.where(v_set > 0, np.maximum(extra.imag - q_max, q_min - extra.imag), 0)
        wrong_side = held * (abs(voltage) - v_set)
        if enforce and beyond.max() > MARGIN:
            worst = np.argsort(-beyond, kind="stable")[: min(batch, (beyond > MARGIN).sum())]
            held[worst] = np.where(extra.imag[worst] > q_max[worst], 1, -1)
        elif wrong_side.max() > MARGIN:
            held[np.argmax(wrong_side)] = 0
        elif held.any() and abs(abs(voltage) - 1).max() > PLAUSIBLE_PU:
            raise NoFlow("the reactive limits leave the voltages far from nominal")
        else:
            return Flow(voltage, fixed + shares(network, extra, fixed.real, free))
    raise NoFlow("the reactive limits do not settle")


def _newton(
    taken: Powers, injection: Array, start: Array, v_set: Array, slack: int, energised: Array
) -> Array:
    """Buses with a positive `v_set` hold that voltage."""
    holds = v_set > 0
    start = np.where(holds, v_set * np.exp(1j * np.angle(start)), start)
    turning = energised & (np.arange(len(start)) != slack)
    with np.errstate(all="ignore"):
        voltage = solve_voltages(taken, injection, start, turning, energised & ~holds)
    if voltage is None:
        raise NoFlow("the power flow does not converge")
    return voltage
