"""The scenario and the case that a run's folder holds."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND, to_ns
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import CloseBranch, Scenario, Switching
from gridloop.inputs.scenario.toml_file import read
from gridloop.results.folder import Summary

SOURCES_FILE = "sources.json"


def stored_scenario(folder: Path) -> Scenario:
    scenario, problems = read(folder / "scenario.toml", None)
    if problems:
        raise InputError(*problems)
    return scenario


def edition_of(summary: Summary) -> int:
    """The edition of the rules by which a run's inputs were read."""
    return int(summary.get("edition") or summary["format"])


def stored_network(scenario: Scenario, summary: Summary) -> Network:
    return read_case(scenario.grid, Remarks(), edition_of(summary)).network


def original_name(path: Path) -> str:
    """The name that a file had before it was copied into a run's folder, or else its own."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        return str(json.loads((path.parent / SOURCES_FILE).read_bytes())[path.name])
    return path.name


def breakers(network: Network, scenario: Scenario, times_s: Array, end_s: float) -> Array:
    """Whether each branch is closed at each time. A run's closing row precedes its events."""
    closed, times_ns = network.branches.closed.copy(), np.rint(times_s * SECOND)
    table = np.tile(closed, (len(times_ns), 1))
    for event in sorted(scenario.events, key=lambda event: to_ns(event.at_s)):
        if isinstance(event, Switching):
            ends, close = (event.from_bus, event.to_bus), isinstance(event, CloseBranch)
            network.switch(closed, ends, event.circuit, close)
            if not to_ns(event.at_s) == to_ns(end_s) == times_ns.max(initial=0):
                table[times_ns >= to_ns(event.at_s)] = closed
    return table
