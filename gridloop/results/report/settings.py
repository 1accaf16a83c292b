"""A run's settings in words, and those in which runs differ."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gridloop.inputs.scenario.schema import Control, Scenario
from gridloop.inputs.scenario.toml_file import as_values, file_entries
from gridloop.laws.kinds import kind_of
from gridloop.results.stored import original_name
from gridloop.results.words import INVERTER_SOURCES, counted, duration


def controller_words(control: Control) -> str:
    words = f"{control.kind} ({kind_of(control.kind).words})"
    if control.synthesis == "tuned" and control.has_local_gain and not control.gain:
        words += ", tuned"
    if control.voltage_control and control.has_local_gain:
        words += " with voltage control"
    if others := sorted(set(control.kinds.values()) - {control.kind}):
        words += f", and on some units {', '.join(others)}"
    if control.agc.law and control.follows_agc:
        words += f", by the law {control.agc.law}"
    return words


def description(scenario: Scenario, sources: Iterable[str]) -> str:
    """The case, the plant, the controller and the dispatch. `sources` are the generators'."""
    grid, operator = scenario.grid, scenario.operator
    plant = "the detailed plant" if grid.models == "detailed" else "the paper's plant"
    if inverters := sum(source in INVERTER_SOURCES for source in sources):
        plant += f" with {counted(inverters, 'inverter')}"
    start = f", from {scenario.start:%Y-%m-%d %H:%M}" if scenario.start else ""
    return (
        f"{original_name(Path(grid.case))} on {plant}, under {controller_words(scenario.control)}. "
        f"Dispatch by {operator.dispatch} every {duration(operator.period_s)}{start}."
    )


def differences(scenarios: list[Scenario]) -> dict[str, list[str]]:
    """Each dotted key that is not the same in all, with its value in each."""
    are_paired = len({len(scenario.inverters) for scenario in scenarios}) == 1
    each = [_settings(scenario, are_paired) for scenario in scenarios]
    keys = dict.fromkeys(key for settings in each for key in settings)
    rows = {key: [settings.get(key, "(none)") for settings in each] for key in keys}
    return {key: values for key, values in rows.items() if len(set(values)) > 1}


def _settings(scenario: Scenario, lists_inverters: bool) -> dict[str, str]:
    """A file stands for its content, so it is shown with the start of its SHA-256."""
    values = as_values(scenario)
    for _, table, name in file_entries(values):
        path = Path(table[name])
        digest = hashlib.sha256(path.read_bytes()).hexdigest()[:6] if path.is_file() else "missing"
        table[name] = f"{original_name(path)} ({digest})"
    inverters = dict(enumerate(values.pop("inverters", [])))
    values["inverters"] = inverters if lists_inverters else _inverter_totals(scenario)
    events = values.pop("events")
    values["events"] = {
        i: ", ".join(f"{key} = {_text(value)}" for key, value in event.items())
        for i, event in enumerate(events)
    }
    return dict(_flattened(values, ""))


def _inverter_totals(scenario: Scenario) -> str:
    ratings: dict[str, list[float]] = {}
    for inverter in scenario.inverters:
        ratings.setdefault(inverter.source, []).append(inverter.rating_mw)
    totals = (f"{len(mw)} {source} of {sum(mw):g} MW in all" for source, mw in ratings.items())
    return ", ".join(totals) or "(none)"


def _flattened(table: dict[Any, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _text(value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return json.dumps(value) if isinstance(value, bool | list) else str(value)
