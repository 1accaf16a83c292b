"""The AC optimal power flow, on PYPOWER's interior-point solver."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from pypower import idx_bus, idx_cost, idx_gen

from gridloop.arrays import Array
from gridloop.grid.machines import NO_LIMIT_MVA
from gridloop.grid.network import Network
from gridloop.grid.powerflow import OPTIONS, Flow, NoFlow, power_flow, slack_bus

# The plain method fails at isolated loads, where the slower one with step control does not.
METHODS = 560, 565
NO_RATING_MVA = 1e7  # PYPOWER fails unless some branch has a rating


def optimal_power_flow(network: Network, demand: Array, start: Array) -> Flow:
    """The optimum, polished by a power flow so that it balances to rounding error."""
    solved, g = _solved(network, demand, start), network.generators
    bus, gen = solved["bus"], solved["gen"][: len(g.bus)]
    voltage = bus[:, idx_bus.VM] * np.exp(1j * np.radians(bus[:, idx_bus.VA]))
    power = (gen[:, idx_gen.PG] + 1j * gen[:, idx_gen.QG]) / network.base_mva
    optimum = replace(g, power=power, v_set=abs(voltage)[g.bus])
    return power_flow(replace(network, generators=optimum), demand, power.real, voltage)


def _solved(network: Network, demand: Array, start: Array) -> dict[str, Any]:
    from pypower.opf import opf

    for method in METHODS:
        with warnings.catch_warnings(action="ignore"):
            try:
                solved = opf(_case(network, demand, start), OPTIONS | {"OPF_ALG": method})
            except Exception:  # PYPOWER raises whatever its arithmetic runs into
                continue
        if solved["success"]:
            return solved
    raise NoFlow(_why_not(network, demand))


def _why_not(network: Network, demand: Array) -> str:
    g, base = network.generators, network.base_mva
    load, least, most = demand.real.sum(), g.p_min[g.on].sum(), g.p_max[g.on].sum()
    if load > most:
        return f"the net load of {load * base:,.0f} MW is over the units' {most * base:,.0f} MW"
    if load < least:
        return f"the net load of {load * base:,.0f} MW is under the units' {least * base:,.0f} MW"
    return "the optimal power flow does not converge"


def _table(*columns: Array | float) -> Array:
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def _case(network: Network, demand: Array, start: Array) -> dict[str, object]:
    """The network as a MATPOWER case."""
    buses, b, base = network.buses, network.branches, network.base_mva
    kind = np.where(network.at_buses(network.generators.on * 1), idx_bus.PV, idx_bus.PQ)
    kind[slack_bus(network)], kind[~network.energised()] = idx_bus.REF, idx_bus.NONE
    # MATPOWER's branches have the same charging at both ends. The rest goes to the buses.
    half, shunt = np.minimum(b.start_shunt.imag, b.end_shunt.imag), buses.shunt.copy()
    np.add.at(shunt, b.start, b.closed * (b.start_shunt - 1j * half) / abs(b.tap) ** 2)
    np.add.at(shunt, b.end, b.closed * (b.end_shunt - 1j * half))
    loads = (base * part for part in (demand.real, demand.imag, shunt.real, shunt.imag))
    polar, bounds = (abs(start), np.degrees(np.angle(start))), (buses.v_max, buses.v_min)
    series = b.impedance.real, b.impedance.imag, 2 * half
    rating = np.where(b.rating > 0, b.rating * base, NO_RATING_MVA)
    taps = abs(b.tap), np.degrees(np.angle(b.tap))
    angles = np.clip(np.degrees([b.angle_min, b.angle_max]), -360, 360)
    gen, cost = _generators(network, demand)
    return {
        "version": "2",
        "baseMVA": base,
        "bus": _table(np.arange(len(kind)), kind, *loads, 1, *polar, 1, 1, *bounds),
        "branch": _table(b.start, b.end, *series, rating, 0, 0, *taps, b.closed, *angles),
        "gen": gen,
        "gencost": cost,
    }


def _generators(network: Network, demand: Array) -> tuple[Array, Array]:
    """MATPOWER's tables of generators and costs, which may end with a unit that can do nothing."""
    g, base = network.generators, network.base_mva
    # The solver starts halfway between the limits, so one that is absent must not be far off.
    ample = 2 * (abs(demand).sum() + abs(network.buses.shunt).sum() + 1)

    def mva(limit: Array) -> Array:
        return base * np.where(abs(limit) * base < NO_LIMIT_MVA, limit, limit.clip(-ample, ample))

    reactive = base * g.power.imag, mva(g.q_max), mva(g.q_min)
    limits = mva(g.p_max), mva(g.p_min)
    gen = _table(g.bus, base * g.power.real, *reactive, g.v_set, base, g.on, *limits, *[0] * 11)
    cost = g.cost.copy()
    if not (cost[g.on, idx_cost.MODEL] == idx_cost.POLYNOMIAL).any():  # PYPOWER needs one
        gen, cost = np.pad(gen, [(0, 1), (0, 0)]), np.pad(cost, [(0, 1), (0, 0)])
        gen[-1, [idx_gen.GEN_BUS, idx_gen.VG, idx_gen.GEN_STATUS]] = slack_bus(network), 1, 1
        cost[-1, [idx_cost.MODEL, idx_cost.NCOST]] = idx_cost.POLYNOMIAL, 2
    return gen, cost
