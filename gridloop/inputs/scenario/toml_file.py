"""Finding and reading a scenario's file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from gridloop.errors import InputError, suggestion
from gridloop.inputs import limits
from gridloop.inputs.rts.folder import holds_a_case, is_folder
from gridloop.inputs.scenario import earlier
from gridloop.inputs.scenario.conversion import BAD, Converter
from gridloop.inputs.scenario.nesting import TOO_DEEP, is_too_deep, parse_toml
from gridloop.inputs.scenario.origin import Origin, key_lines
from gridloop.inputs.scenario.overrides import Overrides, assign, parse_overrides
from gridloop.inputs.scenario.schema import Grid, OperatorSettings, Scenario
from gridloop.inputs.text import read_text

FILE_KEYS = (
    "grid.case",
    "grid.machines",
    "grid.units",
    "control.gain",
    "load.actual.file",
    "load.forecast.file",
    "renewables.actual.file",
    "renewables.forecast.file",
)
NOT_A_SCENARIO = "a case is not a scenario, but is named in one, under grid.case"
Source = str | PathLike[str] | Scenario
# With these in place of required values that are wrong, the other keys can still be checked.
STAND_INS = {"duration_s": 1.0, "grid.case": "", "grid": Grid(case="")}


def shipped() -> dict[str, Path]:
    """The scenarios that come with gridloop: inside a wheel's package, beside a checkout's."""
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find(name: str | PathLike[str]) -> Path:
    if not isinstance(name, str | PathLike):
        raise InputError(
            f"scenario: must be a file, a shipped one's name or what load returned, not {name!r}"
        )
    path, known = Path(name), shipped()
    if path.is_file() and not holds_a_case(path):
        return path
    if str(name) in known:
        return known[str(name)]
    if (path / "scenario.toml").is_file():
        return path / "scenario.toml"
    if holds_a_case(path):
        raise InputError(f"{name}: {NOT_A_SCENARIO}")
    if len(path.parts) > 1:
        raise InputError(f"{name}: no such file")
    raise InputError(f"{name}: no such file or shipped scenario; {suggestion(path.stem, known)}")


def read(source: Source, overrides: Overrides | None) -> tuple[Scenario, list[str]]:
    """The scenario, and the problems with its keys.

    Where a key is wrong its default stands, and where an event is wrong, None.
    """
    if isinstance(source, Scenario):
        return _build(as_values(source), overrides, source.origin)
    path = find(source)
    text = read_text(path, limit=limits.SCENARIO_BYTES)
    try:
        values = parse_toml(text)
    except ValueError as error:
        hint = _toml_hint(text, error)
        if path.suffix.lower() in (".m", ".raw"):
            hint = f"; {NOT_A_SCENARIO}"
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None
    earlier.upgrade(values, path)
    label = path.stem if path in shipped().values() else str(path)
    return _build(values, overrides, Origin(label, path.parent.absolute(), key_lines(text)))


def _toml_hint(text: str, error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    hints = {
        "\\\\": "write a path with / or between single quotes",
        "[“”‘’]": "use straight quotes",  # noqa: RUF001
        r"=\s*-?\d+,\d": "the decimal mark is a point",
        r"=\s*(True|TRUE|False|FALSE)": "write true and false in lower case",
    }
    return next((f"; {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _build(
    values: dict[str, Any], overrides: Overrides | None, origin: Origin
) -> tuple[Scenario, list[str]]:
    given = parse_overrides(overrides)
    origin = Origin(origin.label, origin.folder, origin.lines, (*origin.overridden, *given))
    converter = Converter(STAND_INS)
    for key, value in given.items():
        try:
            assign(values, key.split("."), as_values(value))
        except (AttributeError, IndexError, TypeError, ValueError):
            converter.problems.append((key, "there is no such table or list entry"))
    if deep := [key for key in values if given and is_too_deep({key: values[key]})]:
        raise InputError(origin.problem(deep[0], TOO_DEEP))
    _mark_a_folder(values.get("grid"), origin)
    for key, table, name in file_entries(values):
        table[name] = str(_locate(table[name], origin, key))
    operator = values.get("operator")
    if isinstance(operator, dict) and operator.get("dispatch") == "economic":
        operator.setdefault("correction", 1.0)
        if isinstance(
            period_s := operator.get("period_s", OperatorSettings().period_s), float | int
        ):
            operator.setdefault("ramp_s", max(period_s, 0))
    if isinstance(operator, dict) and isinstance(operator.get("commitment"), bool):
        operator |= {"commitment": {}} if operator.pop("commitment") else {}
    scenario = converter.convert(values, msgspec.inspect.type_info(Scenario))
    problems = [origin.problem(*problem) for problem in converter.problems]
    events = [None if event is BAD else event for event in scenario.events]
    if BAD in scenario.inverters:  # the others would get wrong numbers
        raise InputError(*problems)
    return replace(scenario, origin=origin, events=events), problems


def _mark_a_folder(grid: Any, origin: Origin) -> None:
    """Take a bare word such as RTS_Data for a path, where it names a folder."""
    case = grid.get("case") if isinstance(grid, dict) else None
    if not isinstance(case, str) or not re.fullmatch(r"(?!case\d)\w+", case):
        return  # PYPOWER's names, such as case9, keep their meaning
    with suppress(OSError):
        if is_folder(_locate(case, origin, "grid.case")):
            grid["case"] = f"./{case}"


def is_case_name(case: str) -> bool:
    return re.fullmatch(r"\w*", case) is not None


def file_entries(values: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each key that names a file, with the table that holds it and its name there."""
    inverters = values.get("inverters")
    if isinstance(inverters, list):  # as a table by position, of the very same entries
        values = values | {"inverters": {str(k): entry for k, entry in enumerate(inverters)}}
    of_inverters = (
        f"inverters.{position}.{which}.file"
        for position in range(len(inverters) if isinstance(inverters, list) else 0)
        for which in ("actual", "forecast")
    )
    for key in (*FILE_KEYS, *of_inverters, *_trace_keys(values.get("links"), "links")):
        *tables, name = key.split(".")
        table: Any = values
        for part in tables:
            table = table.get(part) if isinstance(table, dict) else None
        text = table.get(name) if isinstance(table, dict) else None
        if isinstance(text, str) and text and not (key == "grid.case" and is_case_name(text)):
            yield key, table, name


def _trace_keys(table: Any, key: str) -> Iterator[str]:
    """A link's trace can stand in any table under [links]."""
    for name, value in table.items() if isinstance(table, dict) and key.count(".") < 5 else ():
        if name == "trace":
            yield f"{key}.trace.file"
        else:
            yield from _trace_keys(value, f"{key}.{name}")


def _locate(text: str, origin: Origin, key: str) -> Path:
    """A path is relative to its scenario. In an override it may be relative to here."""
    path = Path(text.replace("\\", "/"))
    if origin.is_overridden(key) and not (origin.folder / path).exists():
        return path.absolute()
    return origin.folder / path


def as_values(value: Any) -> Any:
    """A scenario as TOML values, with every key that has a value."""
    if isinstance(value, msgspec.Struct):
        tag = value.__struct_config__.tag
        keys = {k: v for k, v in asdict(value).items() if v not in (None, {}) and k != "origin"}
        return as_values({"kind": tag} | keys if tag else keys)
    if isinstance(value, dict):
        return {str(key): as_values(item) for key, item in value.items()}
    return [as_values(item) for item in value] if isinstance(value, list | tuple) else value
