"""Where each key of a scenario was written, so that a message can point at it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

HEADER = re.compile(r"\s*(\[\[?)([^\]\[]+)\]\]?\s*(#.*)?$")
# No two parts of this pattern may match a space, or a long indent is tried in every division.
ASSIGNMENT = re.compile(r"""([\w."'\s-]+)=""")


@dataclass(frozen=True)
class Origin:
    label: str = field(default="scenario", compare=False)
    folder: Path = field(default=Path(), compare=False)
    lines: dict[str, int] = field(default_factory=dict, compare=False, repr=False)
    overridden: tuple[str, ...] = field(default=(), compare=False)

    def is_overridden(self, key: str) -> bool:
        return any(
            f"{key}.".startswith(f"{given}.") or given.startswith(f"{key}.")
            for given in self.overridden
        )

    def problem(self, key: str, cause: str) -> str:
        if self.is_overridden(key):
            return f"{self.label} (override): {key}: {cause}"
        nearest = key
        while nearest and nearest not in self.lines:
            nearest = nearest.rpartition(".")[0]
        line = f", line {self.lines[nearest]}" if nearest else ""
        return f"{self.label}{line}: {key}: {cause}"


def key_lines(text: str) -> dict[str, int]:
    """The line of each dotted key and table of a TOML text. tomllib does not keep them."""
    lines: dict[str, int] = {}
    seen: Counter[str] = Counter()
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := HEADER.match(line):
            table = _bare(header[2])
            if header[1] == "[[":
                lines.setdefault(table, number)
                seen[table] += 1
                table += f".{seen[table] - 1}"
            lines.setdefault(table, number)
        elif assignment := ASSIGNMENT.match(line):
            lines.setdefault(f"{table}.{_bare(assignment[1])}".lstrip("."), number)
    return lines


def _bare(key: str) -> str:
    return re.sub(r"""["'\s]""", "", key)
