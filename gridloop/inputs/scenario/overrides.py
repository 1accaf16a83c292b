"""Overrides of a scenario's keys, from `--set` or from Python."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gridloop.errors import InputError

Overrides = Mapping[str, Any] | Iterable[str]


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_overrides(overrides: Overrides | None) -> dict[str, Any]:
    """Dotted keys and their values, from a mapping or from KEY=VALUE texts."""
    if isinstance(overrides, Mapping):
        return {key: plain(value) for key, value in overrides.items()}
    texts = [overrides] if isinstance(overrides, str) else list(overrides or ())
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(*(f"override {text!r}: write it as KEY=VALUE" for text in wrong))
    pairs = (text.split("=", 1) for text in texts)
    return {key.strip(): parse_value(value) for key, value in pairs}


def plain(value: Any) -> Any:
    """The same value, with paths and NumPy's types turned into those of TOML."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def assign(table: Any, path: list[str], value: Any) -> None:
    """Set a value. A table is merged into the one that is there."""
    name: Any = int(path[0]) if isinstance(table, list) else path[0]
    if len(path) > 1:
        inner = table[name] if isinstance(table, list) else table.setdefault(name, {})
        assign(inner, path[1:], value)
    elif isinstance(value, dict) and value and isinstance(table, dict):
        if not isinstance(table.get(name), dict):
            table[name] = {}
        for key, item in value.items():
            assign(table[name], [key], item)
    else:
        table[name] = value
