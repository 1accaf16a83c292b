"""A scenario with copies of its files, for a run's folder, a deployment or a sweep's worker."""

from pathlib import Path

import tomli_w

from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import as_values, file_entries
from gridloop.inputs.text import read_bytes


def bundle(scenario: Scenario, gains: bytes | None = None) -> dict[str, bytes]:
    """scenario.toml and the files that it names, for a folder in which it runs anywhere.

    With `gains`, the scenario takes them from that table and skips their synthesis.
    """
    values, files = as_values(scenario), {}
    names: dict[str, str] = {}
    for key, table, name in file_entries(values):
        source = table[name]
        names.setdefault(source, f"input.{key.removesuffix('.file')}{Path(source).suffix}")
        files[names[source]] = read_bytes(Path(source))
        table[name] = names[source]
    if gains and not scenario.control.gain:
        values["control"]["gain"], files["gain.csv"] = "gain.csv", gains
    return files | module_files(scenario) | {"scenario.toml": tomli_w.dumps(values).encode()}


def module_files(scenario: Scenario) -> dict[str, bytes]:
    """The modules of a user's controllers that are single files, beside the scenario or here."""
    kinds = scenario.control.kinds.values()
    names = [f"{kind.partition(':')[0]}.py" for kind in kinds if ":" in kind]
    paths = (folder / name for folder in (Path.cwd(), scenario.origin.folder) for name in names)
    return {path.name: read_bytes(path) for path in paths if path.is_file()}
