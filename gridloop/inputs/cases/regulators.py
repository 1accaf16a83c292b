"""A network's regulators: those that its file describes, or else typical tap changers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.network import Network
from gridloop.grid.regulators import Regulator
from gridloop.inputs.cases.elements import Branch, Bus, Control
from gridloop.inputs.remarks import Remarks

TYPICAL_STEPS, TYPICAL_STEP = 16, 0.00625  # to either side of the case's ratio


def with_controls(
    network: Network, controls: list[Control], branches: list[Branch], remarks: Remarks
) -> Network:
    """`branches` are the network's, as the file gives them."""
    buses = {number: i for i, number in enumerate(network.buses.number.tolist())}
    places = {(b.place, b.start, b.end): i for i, b in enumerate(branches)}
    regulators = []
    for control in controls:
        stored = control.branches[control.first] if control.branches else []
        windings = [places.get((b.place, b.start, b.end)) for b in stored]
        if not (control.shunt_bus in buses or (windings and None not in windings)):
            continue  # it is in a part of the case that is left out
        if control.bus in buses:
            regulators.append(_regulator(network, control, buses, np.array(windings, np.int64)))
        else:
            remarks.warnings.append(
                f"the regulator in {control.place} stays as it is, because its bus {control.bus} "
                "is not in service"
            )
    return replace(network, regulators=tuple(regulators))


def _regulator(
    network: Network, control: Control, buses: dict[int, int], branches: Array
) -> Regulator:
    base, settings = network.base_mva, np.array(control.settings)
    low, high = (end if control.quantity == "voltage" else end / base for end in control.band)
    regulator = Regulator(
        "", control.quantity, buses[control.bus], settings, control.first, low, high
    )
    if control.shunt_bus is not None:
        name, at = f"shunt at bus {control.shunt_bus}", buses[control.shunt_bus]
        return replace(regulator, name=name, shunt_bus=at, settings=settings / base)
    values = np.array([[_values(b) for b in position] for position in control.branches or ()])
    stored = values[control.first]
    factors = np.divide(values, stored, out=np.ones_like(values), where=stored != 0)
    return replace(
        regulator,
        name=transformer_name(network, branches),
        branches=branches,
        on_tap=factors[..., 0],
        on_impedance=factors[..., 1],
        on_start_shunt=factors[..., 2],
    )


def _values(b: Branch) -> tuple[complex, complex, complex]:
    return b.ratio * np.exp(1j * np.radians(b.shift_deg)), b.impedance, b.start_shunt


def transformer_name(network: Network, branches: Array) -> str:
    if len(branches) == 1:
        return f"transformer {network.branch_name(int(branches[0]))}"
    ends = np.union1d(network.branches.start[branches], network.branches.end[branches])
    return f"transformer {'-'.join(map(str, network.buses.number[ends]))}"


def transformers_among(branches: list[Branch], buses: list[Bus]) -> dict[int, float]:
    """Give each transformer's index, and by how many kV its start is above its end, if known."""
    kv = {bus.number: bus.kv for bus in buses}
    falls = [kv[b.start] - kv[b.end] if kv[b.start] and kv[b.end] else 0.0 for b in branches]
    return {i: falls[i] for i, b in enumerate(branches) if b.has_ratio or falls[i]}


def with_typical_taps(network: Network, transformers: dict[int, float], voltage: Array) -> Network:
    return replace(network, regulators=tuple(_typical(network, transformers, voltage)))


def _typical(
    network: Network, transformers: dict[int, float], voltage: Array
) -> Iterator[Regulator]:
    """Each holds its low-voltage side, or else the side that takes power.

    A generator's step-up transformer has none, and nor has one whose bus a generator holds.
    """
    b, g = network.branches, network.generators
    into_start, _ = b.flows(voltage)
    pairs = np.unique(np.sort([b.start, b.end], axis=0), axis=1)
    is_a_plant = (np.bincount(pairs.ravel(), minlength=network.size) == 1) & network.at_buses(g.on)
    is_held = network.at_buses(g.regulates)
    factors = 1 + TYPICAL_STEP * np.arange(-TYPICAL_STEPS, TYPICAL_STEPS + 1)
    for i, fall_kv in transformers.items():
        holds_end = (fall_kv or into_start[i].real) > 0
        bus = int(b.end[i] if holds_end else b.start[i])
        if is_held[bus] or is_a_plant[b.start[i]] or is_a_plant[b.end[i]]:
            continue
        on_tap = (factors[::-1] if holds_end else factors).astype(complex)[:, None]
        yield Regulator(
            name=transformer_name(network, np.array([i])),
            quantity="voltage",
            bus=bus,
            settings=abs(b.tap[i] * on_tap[:, 0]),
            first=TYPICAL_STEPS,
            branches=np.array([i]),
            on_tap=on_tap,
            on_impedance=np.ones_like(on_tap),
            on_start_shunt=np.ones_like(on_tap),
        )
