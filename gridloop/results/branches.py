"""The flows on a run's branches, worked out from its recorded voltages."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridloop.arrays import Array
from gridloop.clock import SECOND, to_ns
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import CloseBranch, Scenario, Switching
from gridloop.inputs.scenario.toml_file import read


def branch_flows(folder: Path, buses: pd.DataFrame, simulated_s: float) -> pd.DataFrame:
    """A row for each recorded instant and each branch. docs/results.md describes the columns."""
    scenario, problems = read(folder / "scenario.toml", None)
    if problems:
        raise InputError(*problems)
    network = read_case(scenario.grid, Remarks()).network
    b, numbers, base = network.branches, network.buses.number, network.base_mva
    if buses.bus.unique().tolist() != numbers.tolist() and len(buses):
        raise InputError(f"{folder}: the buses of its case are not those of its table")
    times_s = buses.time_s.to_numpy()[:: network.size]
    voltage = (buses.v_pu * np.exp(1j * buses.theta_rad)).to_numpy().reshape(-1, network.size)
    closed = _breakers(network, scenario, np.rint(times_s * SECOND), to_ns(simulated_s))
    at_start, at_end = (np.where(closed, power, 0) for power in b.flows(voltage))
    return pd.DataFrame(
        {
            "time_s": np.repeat(times_s, len(b.start)),
            "from_bus": np.tile(numbers[b.start], len(times_s)),
            "to_bus": np.tile(numbers[b.end], len(times_s)),
            "circuit": np.tile(b.circuits(), len(times_s)),
            "p_mw": base * at_start.real.ravel(),
            "q_mvar": base * at_start.imag.ravel(),
            "loading_percent": 100 * (abs(at_start) / np.where(b.rating, b.rating, np.nan)).ravel(),
            "loss_mw": base * (at_start + at_end).real.ravel(),
            "in_service": closed.ravel(),
        }
    )


def _breakers(network: Network, scenario: Scenario, times_ns: Array, end_ns: int) -> Array:
    """Whether each branch is closed at each time. A run's closing row precedes its events."""
    closed = network.branches.closed.copy()
    table = np.tile(closed, (len(times_ns), 1))
    for event in sorted(scenario.events, key=lambda event: to_ns(event.at_s)):
        if isinstance(event, Switching):
            ends, close = (event.from_bus, event.to_bus), isinstance(event, CloseBranch)
            network.switch(closed, ends, event.circuit, close)
            if not to_ns(event.at_s) == end_ns == times_ns.max(initial=0):
                table[times_ns >= to_ns(event.at_s)] = closed
    return table
