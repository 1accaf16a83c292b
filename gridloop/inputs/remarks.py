"""What the readers assumed on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Remarks:
    """`gridloop check` prints both kinds. A run prints the warnings."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def listed(items: Sequence[Any] | Any, most: int = 10) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
