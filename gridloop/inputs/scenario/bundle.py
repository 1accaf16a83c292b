"""A scenario with copies of its files, for a run's folder, a deployment or a sweep's worker."""

from pathlib import Path

import tomli_w

from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import as_values, file_entries
from gridloop.inputs.text import read_bytes


def copies(scenario: Scenario) -> dict[Path, str]:
    """The name of the copy of each file that the scenario names."""
    names: dict[Path, str] = {}
    for key, table, name in file_entries(as_values(scenario)):
        source = Path(table[name])
        names.setdefault(source, f"input.{key.removesuffix('.file')}{source.suffix}")
    return names


def bundle(scenario: Scenario, gains: bytes | None = None) -> dict[str, bytes]:
    """scenario.toml and the files that it names, for a folder in which it runs anywhere.

    With `gains`, the scenario takes them from that table and skips their synthesis.
    """
    values, names = as_values(scenario), copies(scenario)
    files = {name: read_bytes(source) for source, name in names.items()}
    for _, table, name in file_entries(values):
        table[name] = names[Path(table[name])]
    if gains and not scenario.control.gain:
        values["control"]["gain"], files["gain.csv"] = "gain.csv", gains
    files |= classes.module_files(classes.imported(scenario), scenario.origin)
    return files | {"scenario.toml": tomli_w.dumps(values).encode()}
