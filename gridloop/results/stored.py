"""The scenario and the case that a run's folder holds."""

import json
from contextlib import suppress
from pathlib import Path

from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs import understood
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Scenario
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


def stored_network(folder: Path, summary: Summary) -> Network:
    if alone := understood.stored(folder, understood.CaseAlone):
        return alone.case.network
    return read_case(stored_scenario(folder).grid, Remarks(), edition_of(summary)).network


def original_name(path: Path) -> str:
    """The name that a file had before it was copied into a run's folder, or else its own."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        return str(json.loads((path.parent / SOURCES_FILE).read_bytes())[path.name])
    return path.name
