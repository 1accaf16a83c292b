"""From a case in MATPOWER's layout to a network of the parts that are in service."""

from collections import defaultdict
from importlib import import_module
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from pypower.idx_brch import ANGMAX, ANGMIN
from pypower.idx_bus import PD, QD
from pypower.idx_gen import GEN_BUS, PC1, PC2, PG, PMAX, PMIN, QG

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Branches, Buses, Generators, Network
from gridloop.inputs import limits
from gridloop.inputs.remarks import Remarks, listed

PYPOWER_CASES = (
    *("case4gs", "case6ww", "case9", "case9Q", "case9target", "case14", "case24_ieee_rts"),
    *("case30", "case30Q", "case30pwl", "case39", "case57", "case118", "case300"),
)
PV, SLACK, ISOLATED = 2, 3, 4


class CaseGenerator(NamedTuple):
    """A generator of the case, in service or not. Only RAW files give a source reactance."""

    number: int
    bus: int
    on: bool
    name: str = ""
    mva_base: float = 0.0
    source_reactance: float = 0.0


class Case(NamedTuple):
    network: Network
    units: list[CaseGenerator]
    has_ratings: bool  # MATPOWER's mBase is mostly just the system base
    left_out_of_opf: str


def pypower_case(name: str) -> dict[str, Any]:
    return dict(getattr(import_module(f"pypower.{name}"), name)())


def build_case(label: str, ppc: dict[str, Any], frequency_hz: float, remarks: Remarks) -> Case:
    # Some of PYPOWER's tables hold integers, which would truncate every result.
    bus, gen, branch = (np.array(ppc[name], float) for name in ("bus", "gen", "branch"))
    base = float(ppc["baseMVA"])
    _check_tables(label, base, bus, gen, branch)
    live = bus[:, 1] != ISOLATED
    ends = branch[(branch[:, 10] > 0) & np.isin(branch[:, :2], bus[live, 0]).all(1), :2]
    live &= np.isin(bus[:, 0], ends) | (len(bus) == 1)
    for number, _, load_mw in bus[~live, :3]:
        lost = f", with its load of {load_mw:g} MW" if load_mw else ""
        (remarks.warnings if load_mw else remarks.notes).append(
            f"bus {number:.0f} is isolated and is left out{lost}"
        )
    bus = bus[live]
    on = (gen[:, 7] > 0) & np.isin(gen[:, 0], bus[:, 0])
    if not on.all():
        numbers = ", ".join(map(str, np.flatnonzero(~on) + 1))
        remarks.notes.append(f"generator {numbers}: out of service and left out")

    index = {number: i for i, number in enumerate(bus[:, 0].tolist())}
    if "units" not in ppc:  # in a RAW file, such a unit is a machine that pumps
        on = _without_dispatchable_loads(gen, on, bus, index, remarks)
    if not on.any():
        raise InputError(f"{label}: no generator is in service")
    at = np.array([index[number] for number in gen[on, 0]])
    generators = _generators(
        gen[on], np.flatnonzero(on) + 1, at, bus, base, _costs(ppc, on, remarks)
    )
    kept = np.isin(branch[:, :2], bus[:, 0]).all(1)
    terminals = ppc.get("terminals", np.outer(branch[:, 4], [0.5j, 0.5j]))
    branches = _branches(branch[kept], terminals[kept], index, base)
    slack = _slack(bus, generators, remarks)
    network = Network(base, frequency_hz, slack, _buses(bus, base), branches, generators)
    if len(islands := network.islands()) > 1:
        apart = "; ".join(listed(network.buses.number[island]) for island in islands[1:6])
        raise InputError(
            f"{label}: the network has {len(islands)} islands, and only one can be modelled. "
            f"Apart from the largest are buses {apart}"
        )
    return Case(
        network,
        _units(gen, on, ppc.get("units", [("", mva) for mva in gen[:, 6].tolist()])),
        "units" in ppc,
        _capability_curves(gen, on),
    )


def _without_dispatchable_loads(
    gen: Array, on: Array, bus: Array, index: dict[float, int], remarks: Remarks
) -> Array:
    """MATPOWER writes such a load as a generator with Pmin < 0 = Pmax. It is added to its bus."""
    loads = on & (gen[:, PMIN] < 0) & (gen[:, PMAX] == 0)
    for row in gen[loads]:
        bus[index[row[GEN_BUS]], [PD, QD]] -= row[[PG, QG]]
    if loads.any():
        remarks.notes.append(
            f"generator {listed(np.flatnonzero(loads) + 1)}: a dispatchable load, "
            f"taken as an ordinary load at its stored power, {-gen[loads, PG].sum():g} MW in all"
        )
    return on & ~loads


def _capability_curves(gen: Array, on: Array) -> str:
    if gen.shape[1] <= PC2:
        return ""
    curved = np.flatnonzero(on & (gen[:, PC1] != gen[:, PC2])) + 1
    return f"the capability curve of generator {listed(curved)}" if len(curved) else ""


def _units(gen: Array, on: Array, extras: list[tuple[Any, ...]]) -> list[CaseGenerator]:
    """Without a name of its own, a unit has the lowest number that is still free at its bus."""
    units, names = [], defaultdict[int, set[str]](set)
    for i, (name, *rest) in enumerate(extras):
        taken = names[bus := int(gen[i, 0])]
        name = name or next(str(k) for k in count(1) if str(k) not in taken)
        taken.add(name)
        units.append(CaseGenerator(i + 1, bus, bool(on[i]), name, *rest))
    return units


def _check_tables(label: str, base: float, bus: Array, gen: Array, branch: Array) -> None:
    if len(bus) > limits.BUSES:
        raise InputError(f"{label}: {len(bus)} buses are over the limit of {limits.BUSES}")
    if not 0 < base < np.inf:
        raise InputError(f"{label}: the MVA base must be positive, not {base:g}")
    _, first = np.unique(bus[:, 0], return_index=True)
    checks = {
        "bus table, row {}: its number is used twice": ~np.isin(np.arange(len(bus)), first),
        "bus table, row {}: a value is not finite": ~np.isfinite(bus[:, :9]).all(1),
        "generator table, row {}: a value is not finite": ~np.isfinite(gen[:, [1, 2, 5]]).all(1)
        | np.isnan(gen[:, :10]).any(1),
        "generator table, row {}: its bus does not exist": ~np.isin(gen[:, 0], bus[:, 0]),
        "generator table, row {}: its voltage set point is not positive": (gen[:, 5] <= 0)
        & (gen[:, 7] > 0),
        "generator table, row {}: Pmin is above Pmax": (gen[:, 9] > gen[:, 8]) & (gen[:, 7] > 0),
        "branch table, row {}: a value is not finite": ~np.isfinite(branch[:, [2, 3, 4, 8, 9]]).all(
            1
        ),
        "branch table, row {}: one of its buses does not exist": ~np.isin(
            branch[:, :2], bus[:, 0]
        ).all(1),
        "branch table, row {}: its impedance is zero": ~branch[:, 2:4].any(1),
    }
    problems = [
        f"{label}: {text.format(row + 1)}"
        for text, wrong in checks.items()
        for row in np.flatnonzero(wrong)[:10]
    ]
    if problems:
        raise InputError(*problems)


def _buses(bus: Array, base: float) -> Buses:
    number, _, pd, qd, gs, bs, _, vm, va, _, _, v_max, v_min = bus[:, :13].T
    voltage = np.where(vm > 0, vm, 1) * np.exp(1j * np.radians(va))
    load, shunt = (pd + 1j * qd) / base, (gs + 1j * bs) / base
    return Buses(number.astype(np.int64), load, shunt, voltage, v_min.copy(), v_max.copy())


def _branches(branch: Array, terminals: Array, index: dict[float, int], base: float) -> Branches:
    start, end = (np.array([index[n] for n in column], np.int64) for column in branch[:, :2].T)
    r, x, _, rating, _, _, ratio, shift, status = branch[:, 2:11].T
    tap = np.where(ratio == 0, 1, ratio) * np.exp(1j * np.radians(shift))
    return Branches(
        start,
        end,
        r + 1j * x,
        terminals[:, 0].copy(),
        terminals[:, 1].copy(),
        tap,
        rating / base,
        status > 0,
        *_angle_limits(branch),
    )


def _angle_limits(branch: Array) -> tuple[Array, Array]:
    """MATPOWER writes no limit as 0, or as a whole turn or more."""
    low, high = branch[:, ANGMIN], branch[:, ANGMAX]
    return (
        np.where((low != 0) & (low > -360), np.radians(low), -np.inf),
        np.where((high != 0) & (high < 360), np.radians(high), np.inf),
    )


def _generators(
    gen: Array, numbers: Array, at: Array, bus: Array, base: float, cost: Array
) -> Generators:
    p, q, q_max, q_min, p_max, p_min = gen[:, [1, 2, 3, 4, 8, 9]].T / base
    regulates, on = np.isin(bus[at, 1], [PV, SLACK]), np.ones(len(at), bool)
    v_set = gen[:, 5].copy()
    return Generators(
        numbers, at, p + 1j * q, v_set, regulates, p_min, p_max, q_min, q_max, cost, on
    )


def _costs(ppc: dict[str, Any], on: Array, remarks: Remarks) -> Array:
    """The cost of active power for each generator, or no rows where the case has none."""
    cost = np.array(ppc.get("gencost", ()), float)
    if len(cost) < len(on):
        remarks.notes.append("the case has no generator costs")
        return np.zeros((0, 4))
    if len(cost) > len(on):
        remarks.notes.append("the costs of reactive power are ignored")
    return np.asarray(cost[: len(on)][on])


def _slack(bus: Array, generators: Generators, remarks: Remarks) -> int:
    marked = [at for at in np.unique(generators.bus) if bus[at, 1] == SLACK]
    slack = int(marked[0] if marked else generators.bus[np.argmax(generators.p_max)])
    if len(marked) != 1:
        remarks.notes.append(
            f"{len(marked)} slack buses have a generator; bus {bus[slack, 0]:.0f} serves"
        )
    return slack
