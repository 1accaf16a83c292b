"""The flows on a run's branches, worked out from its recorded voltages."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridloop.errors import InputError
from gridloop.results.changes import branch_changes, branches_at
from gridloop.results.folder import Summary
from gridloop.results.stored import stored_network


def branch_flows(folder: Path, buses: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """A row for each recorded instant and each branch. docs/results.md describes the columns."""
    network = stored_network(folder, summary)
    b, numbers, base = network.branches, network.buses.number, network.base_mva
    if buses.bus.unique().tolist() != numbers.tolist() and len(buses):
        raise InputError(f"{folder}: the buses of its case are not those of its table")
    times_s = buses.time_s.to_numpy()[:: network.size]
    voltage = (buses.v_pu * np.exp(1j * buses.theta_rad)).to_numpy().reshape(-1, network.size)
    now = branches_at(b, branch_changes(folder, summary, network), times_s, np.arange(len(b.start)))
    at_start, at_end = (np.where(now.closed, power, 0) for power in now.flows(voltage))
    tap = np.broadcast_to(now.tap, at_start.shape).ravel()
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
            "in_service": now.closed.ravel(),
            "ratio": abs(tap),
            "shift_deg": np.angle(tap, deg=True),
        }
    )
