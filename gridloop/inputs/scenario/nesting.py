"""Refusing tables and lists that are nested too deeply for the functions that walk them."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

DEEPEST = 200  # Python allows 1,000 calls within each other, and writing a list takes four
TOO_DEEP = f"tables and lists are nested more than {DEEPEST} deep"
LONG_KEY = re.compile(rf"""(?<![\w"'-])(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{DEEPEST}}}""")


def is_too_deep(value: Any) -> bool:
    """Tell whether a value is nested beyond the limit, as one that holds itself is."""
    level = [value]
    for _ in range(DEEPEST + 1):
        nested = {id(item): item for item in level if isinstance(item, Mapping | list | tuple)}
        if not nested:
            return False
        level = []
        for item in nested.values():
            level += item.values() if isinstance(item, Mapping) else item
    return True


def parse_toml(text: str) -> dict[str, Any]:
    """Return the values of a TOML text. Whatever is wrong with it raises ValueError."""
    if found := LONG_KEY.search(text):  # tomllib's work grows with the square of a key's parts
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"{TOO_DEEP} (at line {line})")
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    if deep := [key for key, value in values.items() if is_too_deep({key: value})]:
        raise ValueError(f"{TOO_DEEP} (under {deep[0]})")
    return values
