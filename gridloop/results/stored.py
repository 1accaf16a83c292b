"""The scenario and the case that a run's folder holds."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND, to_ns
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs import understood
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.events import CloseBranch, Switching
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import read
from gridloop.results import tables
from gridloop.results.folder import Summary

SOURCES_FILE = "sources.json"

Switchings = Iterator[tuple[int, Any, bool]]  # the time in ns, the branch's index, and its state


def stored_scenario(folder: Path) -> Scenario:
    scenario, problems = read(folder / "scenario.toml", None)
    if problems:
        raise InputError(*problems)
    return scenario


def edition_of(summary: Summary) -> int:
    """The edition of the rules by which a run's inputs were read."""
    return int(summary.get("edition") or summary["format"])


def stored_network(folder: Path, summary: Summary) -> Network:
    if alone := understood.stored(folder, understood.CaseAlone):
        return alone.case.network
    return read_case(stored_scenario(folder).grid, Remarks(), edition_of(summary)).network


def original_name(path: Path) -> str:
    """The name that a file had before it was copied into a run's folder, or else its own."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        return str(json.loads((path.parent / SOURCES_FILE).read_bytes())[path.name])
    return path.name


def breakers(folder: Path, summary: Summary, network: Network, times_s: Array) -> Array:
    """Tell whether each branch is closed at each time, from the changes that the plant reported."""
    times_ns = np.rint(times_s * SECOND)
    table = np.tile(network.branches.closed, (len(times_ns), 1))
    is_recorded = edition_of(summary) >= 3
    switchings = _reported(folder) if is_recorded else _replayed(folder, summary, network, times_ns)
    for at_ns, index, closed in switchings:
        table[times_ns >= at_ns, index] = closed
    return table


def _reported(folder: Path) -> Switchings:
    for part in tables.read_parts(folder, "changes"):
        for row in part.to_pylist():
            if (row["element"], row["quantity"]) == ("branch", "in_service"):
                yield to_ns(row["time_s"]), row["number"] - 1, bool(row["value"])


def _replayed(folder: Path, summary: Summary, network: Network, times_ns: Array) -> Switchings:
    """A run that began before format 3 has only its events. Its closing row precedes them."""
    closed, end_ns = network.branches.closed.copy(), to_ns(summary["simulated_s"])
    for event in sorted(stored_scenario(folder).events, key=lambda event: to_ns(event.at_s)):
        if isinstance(event, Switching):
            ends, close = (event.from_bus, event.to_bus), isinstance(event, CloseBranch)
            index = network.to_switch(closed, ends, event.circuit, close)
            if index is not None and not to_ns(event.at_s) == end_ns == times_ns.max(initial=0):
                closed[index] = close
                yield to_ns(event.at_s), index, close
