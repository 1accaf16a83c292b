"""A run's branches as they were at each time, from the changes that its plant reported."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND, to_ns
from gridloop.grid.network import Branches, Network
from gridloop.inputs.scenario.events import CloseBranch, Switching
from gridloop.results import tables
from gridloop.results.folder import Summary
from gridloop.results.stored import edition_of, stored_scenario


class BranchChange(NamedTuple):
    at_ns: int
    branch: int
    quantity: str
    value: float


def branch_quantities(b: Branches) -> dict[str, Array]:
    """Give the branches' values under the names that the changes table has for them."""
    return {
        "in_service": b.closed.astype(float),
        "ratio": abs(b.tap),
        "shift_deg": np.angle(b.tap, deg=True),
        "r_pu": b.impedance.real,
        "x_pu": b.impedance.imag,
        "from_g_pu": b.start_shunt.real,
        "from_b_pu": b.start_shunt.imag,
        "to_g_pu": b.end_shunt.real,
        "to_b_pu": b.end_shunt.imag,
    }


def branch_changes(folder: Path, summary: Summary, network: Network) -> list[BranchChange]:
    is_recorded = edition_of(summary) >= 3
    return list(_reported(folder) if is_recorded else _replayed(folder, summary, network))


def branches_at(
    first: Branches, changes: list[BranchChange], times_s: Array, chosen: Array
) -> Branches:
    """Give the `chosen` branches. A value that changes has a row for each time."""
    branches = Branches(**{name: values[chosen] for name, values in vars(first).items()})
    values, times_ns = branch_quantities(branches), np.rint(times_s * SECOND)
    column = {branch: k for k, branch in enumerate(chosen.tolist())}
    changes = [change for change in changes if change.branch in column]
    for name in {"in_service", *(change.quantity for change in changes)}:
        values[name] = np.tile(values[name], (len(times_s), 1))
    for at_ns, branch, name, value in changes:
        values[name][np.searchsorted(times_ns, at_ns) :, column[branch]] = value
    if values["ratio"].ndim > 1 or values["shift_deg"].ndim > 1:
        branches = replace(
            branches, tap=values["ratio"] * np.exp(1j * np.radians(values["shift_deg"]))
        )
    return replace(
        branches,
        closed=values["in_service"] > 0,
        impedance=values["r_pu"] + 1j * values["x_pu"],
        start_shunt=values["from_g_pu"] + 1j * values["from_b_pu"],
        end_shunt=values["to_g_pu"] + 1j * values["to_b_pu"],
    )


def _reported(folder: Path) -> Iterator[BranchChange]:
    for part in tables.read_parts(folder, "changes"):
        for time_s, element, number, quantity, value in zip(
            *part.to_pydict().values(), strict=True
        ):
            if element == "branch":
                yield BranchChange(to_ns(time_s), number - 1, quantity, value)


def _replayed(folder: Path, summary: Summary, network: Network) -> Iterator[BranchChange]:
    """A run that began before format 3 has only its events. Its closing row precedes them."""
    closed, end_ns = network.branches.closed.copy(), to_ns(summary["simulated_s"])
    for event in sorted(stored_scenario(folder).events, key=lambda event: to_ns(event.at_s)):
        if isinstance(event, Switching):
            ends, close = (event.from_bus, event.to_bus), isinstance(event, CloseBranch)
            index = network.to_switch(closed, ends, event.circuit, close)
            if index is not None and to_ns(event.at_s) != end_ns:
                closed[index] = close
                yield BranchChange(to_ns(event.at_s), index, "in_service", close)
