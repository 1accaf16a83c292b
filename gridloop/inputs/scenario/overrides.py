"""Overrides of a scenario's keys, from `--set` or from Python."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gridloop.errors import InputError
from gridloop.inputs.scenario.nesting import DEEPEST, TOO_DEEP, is_too_deep

Overrides = Mapping[str, Any] | Iterable[str]


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
    except (RecursionError, ValueError) as error:
        cause = TOO_DEEP if isinstance(error, RecursionError) else "the number has too many digits"
        raise InputError(f"override {text[:40]}...: {cause}") from None


def parse_overrides(overrides: Overrides | None) -> dict[str, Any]:
    """Dotted keys and their values, from a mapping or from KEY=VALUE texts."""
    given = overrides if isinstance(overrides, Mapping) else _from_texts(overrides or ())
    for key, value in given.items():
        if not isinstance(key, str):
            raise InputError(f"override {key!r}: a key must be text, such as 'grid.case'")
        if key.count(".") >= DEEPEST or is_too_deep(value):
            raise InputError(f"override {key[:40]}: {TOO_DEEP}")
    return {key: _plain(value) for key, value in given.items()}


def _from_texts(overrides: Iterable[str]) -> dict[str, Any]:
    is_one = isinstance(overrides, str) or not isinstance(overrides, Iterable)
    texts: list[Any] = [overrides] if is_one else list(overrides)
    if wrong := [text for text in texts if not isinstance(text, str) or "=" not in text]:
        raise InputError(*(f"override {text!r}: write it as KEY=VALUE" for text in wrong))
    pairs = (text.split("=", 1) for text in texts)
    return {key.strip(): parse_value(value) for key, value in pairs}


def plain(value: Any, key: str) -> Any:
    """Return the value of `key`, with paths and NumPy's types turned into those of TOML."""
    if is_too_deep(value):
        raise InputError(f"{key}: {TOO_DEEP}")
    return _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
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
