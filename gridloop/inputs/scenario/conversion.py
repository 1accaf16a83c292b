"""From TOML values to the schema, collecting every problem where msgspec stops at the first."""

import math
from datetime import date, datetime, time
from typing import Any

import msgspec
import tomli_w
from msgspec import inspect as types

from gridloop.errors import suggestion

BAD = object()
MOST_DIGITS = 100
SENT_TO_THE_OPERATOR = "operator.options", "control.agc.options"
NAMES: dict[type, str] = {
    types.FloatType: "a number",
    types.IntType: "a whole number",
    types.BoolType: "true or false",
    types.StrType: "text",
    types.ListType: "a list",
    types.DateTimeType: "a date and time such as 2024-04-08T06:00:00",
    types.StructType: "a table",
    types.DictType: "a table",
}


class Converter:
    """Builds the schema's types. A wrong value goes into `problems`, and its default stands in."""

    def __init__(self, stand_ins: dict[str, Any]) -> None:
        self.stand_ins = stand_ins
        self.problems: list[tuple[str, str]] = []

    def convert(self, value: Any, kind: Any, key: str = "") -> Any:
        match kind, value:
            case types.UnionType(), _:
                return self._one_of(value, kind, key)
            case types.StructType(), dict():
                return self._table(value, kind, key)
            case types.DictType(key_type=types.IntType()), dict():
                return self._numbered(value, kind.value_type, key)
            case types.DictType(), dict():
                return self._free_table(value, key)
            case types.ListType(), list() | tuple() if len(value) >= (kind.min_length or 0):
                item = kind.item_type
                items = [self.convert(v, item, f"{key}.{i}") for i, v in enumerate(value)]
                return BAD if BAD in items and "events" not in key else items
            case types.TupleType(), list() | tuple() if len(value) == len(kind.item_types):
                pairs = zip(value, kind.item_types, strict=True)
                items = [self.convert(v, item, key) for v, item in pairs]
                return BAD if BAD in items else tuple(items)
            case types.LiteralType(), str() if value not in kind.values:
                return self._bad(
                    key, f"{value!r} is unknown; {suggestion(value, map(str, kind.values))}"
                )
            case (types.LiteralType() | types.StrType(), str()) if value:
                return value
            case types.BoolType(), bool():
                return value
            case types.DateTimeType(), str() | date() if moment := _moment(value):
                return moment
            case (types.FloatType(), int() | float()) | (types.IntType(), int()):
                if not isinstance(value, bool):
                    return self._number(value, kind, key)
        return self._bad(key, f"must be {_name(kind, key)}, not {_shown(value)}")

    def _one_of(self, value: Any, kind: types.UnionType, key: str) -> Any:
        options = [option for option in kind.types if not isinstance(option, types.NoneType)]
        if value is None and kind.includes_none:
            return None
        tags = {str(o.tag): o for o in options if isinstance(o, types.StructType) and o.tag}
        if tags and isinstance(value, dict):
            tag = str(value.get("kind", ""))
            if tag not in tags:
                cause = f"{tag!r} is unknown" if tag else "is required"
                return self._bad(f"{key}.kind", f"{cause}; {suggestion(tag, tags)}")
            return self._table({k: v for k, v in value.items() if k != "kind"}, tags[tag], key)
        return self.convert(value, options[-1 if isinstance(value, list) else 0], key)

    def _table(self, values: dict[str, Any], kind: types.StructType, key: str) -> Any:
        fields = {field.name: field for field in kind.fields if field.name != "origin"}
        prefix, good = f"{key}." if key else "", {}
        for name in values:
            if name not in fields:
                self._bad(f"{prefix}{name}", f"unknown key; {suggestion(str(name), fields)}")
        for name, field in fields.items():
            value, path = BAD, prefix + name
            if name in values:
                value = self.convert(values[name], field.type, path)
            elif field.required and isinstance(field.type, types.StructType):
                value = self.convert({}, field.type, path)
            elif field.required:
                self._bad(path, "is required")
            if value is BAD and field.required:
                value = self.stand_ins.get(path, BAD)
            if value is not BAD or field.required:
                good[name] = value
        return BAD if BAD in good.values() else kind.cls(**good)

    def _free_table(self, values: dict[str, Any], key: str) -> Any:
        """Check that a table from Python, which may hold anything, can go into scenario.toml."""
        try:
            tomli_w.dumps(values)
            if key in SENT_TO_THE_OPERATOR:
                msgspec.msgpack.encode(values)
        except OverflowError:
            return self._bad(key, "has a whole number of more than 64 bits; write it as text")
        except (TypeError, ValueError):
            return self._bad(key, "may hold only numbers, text, true or false, lists and tables")
        return values

    def _numbered(self, values: dict[Any, Any], kind: Any, key: str) -> dict[int, Any]:
        good = {}
        for name, value in values.items():
            if not str(name).isdecimal() or len(str(name)) > MOST_DIGITS:
                self._bad(f"{key}.{name}", "the name of this entry must be a whole number")
            elif (converted := self.convert(value, kind, f"{key}.{name}")) is not BAD:
                good[int(name)] = converted
        return good

    def _number(self, value: float, kind: Any, key: str) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return self._bad(key, f"must be a finite number, not {value}")
        low, high = kind.ge, 1e300 if kind.le is None else kind.le
        if value < low:
            return self._bad(key, f"must be at least {low:g}, not {_shown(value)}")
        if value > high:
            return self._bad(key, f"must be at most {high:.10g}, not {_shown(value)}")
        return float(value) if isinstance(kind, types.FloatType) else value

    def _bad(self, key: str, cause: str) -> object:
        self.problems.append((key, cause))
        return BAD


def _moment(value: str | date) -> datetime | None:
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    try:
        return datetime.fromisoformat(value)
    except ValueError:
        return None


def _name(kind: Any, key: str) -> str:
    if isinstance(kind, types.TupleType):
        pairs = {".shed.": "[below_hz, share]", ".peers.": "of generators, as in [1, 2]"}
        return "a pair " + next((pairs[part] for part in pairs if part in key), "[from_s, to_s]")
    if isinstance(kind, types.LiteralType):
        return f"one of {', '.join(map(repr, kind.values))}"
    return NAMES[type(kind)]


def _shown(value: Any) -> str:
    try:
        text = msgspec.json.encode(value, enc_hook=str).decode()
    except ValueError:  # Python writes no number of more than 4,300 digits
        return "a value that is too long to show"
    return text if len(text) <= 40 else f"{text[:37]}..."
