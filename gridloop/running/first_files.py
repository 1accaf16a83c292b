"""What a run's folder holds before the first row: its scenario, its inputs and its gains."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridloop.analysis.initialisation import Initialisation
from gridloop.errors import InputError, RunError
from gridloop.inputs import understood
from gridloop.inputs.cases.gain_table import gains_csv
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario.bundle import bundle, copies
from gridloop.results import folder
from gridloop.results.stored import SOURCES_FILE, original_name


def new_folder(inputs: Inputs) -> Path:
    source = Path(inputs.scenario.origin.label)
    name = source.absolute().parent.name if source.stem == "scenario" else source.stem
    return folder.next_free(name)


@contextmanager
def reserved(inputs: Inputs, out: Path) -> Iterator[None]:
    """Keep the scenario in its folder while planning or tuning, so that a killed run can resume."""
    files = _scenario_files(inputs)
    with folder.locked(out):
        _write(files, out)
        try:
            yield
        except (InputError, RunError):
            _remove(files, out)
            raise
        _remove(files, out)


@contextmanager
def begun(initial: Initialisation, out: Path) -> Iterator[None]:
    """Hold a folder with its first files. A run that fails without a row leaves it free again."""
    files = initial_files(initial) | _scenario_files(initial.inputs)
    with folder.locked(out):
        _write(files, out)
        try:
            yield
        except (InputError, RunError):
            if not has_rows(out):
                _remove(files, out)
            raise


def initial_files(initial: Initialisation) -> dict[str, bytes]:
    """Give the files of a run's folder that follow from its initialisation."""
    inputs = initial.inputs
    gains = gains_csv(inputs.network.generators.number, initial.gains)
    return {"gain.csv": gains, understood.FILE: inputs.understood.packed()}


def _scenario_files(inputs: Inputs) -> dict[str, bytes]:
    """The scenario comes last, as a folder that has it counts as a run's."""
    files = bundle(inputs.scenario)
    if originals := {name: original_name(path) for path, name in copies(inputs.scenario).items()}:
        files[SOURCES_FILE] = json.dumps(originals, indent=2).encode()
    return dict(sorted(files.items(), key=lambda file: file[0] == "scenario.toml"))


def _write(files: dict[str, bytes], out: Path) -> None:
    folder.require_empty(out)
    try:
        for name, data in files.items():
            folder.write_file(out / name, data)
    except (InputError, RunError):
        _remove(files, out)
        raise


def _remove(files: dict[str, bytes], out: Path) -> None:
    for name in reversed(files):
        (out / name).unlink(missing_ok=True)


def has_rows(out: Path) -> bool:
    return (out / "generators").is_dir()
