"""A scenario with copies of its files, for a run's folder, a deployment or a sweep's worker."""

from pathlib import Path

import tomli_w

from gridloop.inputs.cases.loading import is_rts
from gridloop.inputs.rts.trimming import trimmed
from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import as_values, file_entries
from gridloop.inputs.text import read_bytes


def copies(scenario: Scenario) -> dict[Path, str]:
    """The name of the copy of each file that the scenario names."""
    names: dict[Path, str] = {}
    for key, table, name in file_entries(as_values(scenario)):
        source = Path(table[name])
        suffix = ".zip" if key == "grid.case" and is_rts(scenario.grid) else source.suffix
        names.setdefault(source, f"input.{key.removesuffix('.file')}{suffix}")
    return names


def content(scenario: Scenario, source: Path) -> bytes:
    """Give what the copy of one of the scenario's files holds."""
    is_a_folder = source == Path(scenario.grid.case) and is_rts(scenario.grid)
    return trimmed(scenario) if is_a_folder else read_bytes(source)


def bundle(scenario: Scenario, gains: bytes | None = None) -> dict[str, bytes]:
    """scenario.toml and the files that it names, for a folder in which it runs anywhere.

    With `gains`, the scenario takes them from that table and skips their synthesis.
    """
    values, names = as_values(scenario), copies(scenario)
    files = {name: content(scenario, source) for source, name in names.items()}
    for _, table, name in file_entries(values):
        table[name] = names[Path(table[name])]
    if gains and not scenario.control.gain:
        values["control"]["gain"], files["gain.csv"] = "gain.csv", gains
    files |= classes.module_files(classes.imported(scenario), scenario.origin)
    return files | {"scenario.toml": tomli_w.dumps(values).encode()}
