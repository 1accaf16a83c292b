"""What the readers assumed on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridloop.base.arrays import Array


@dataclass
class Remarks:
    """Notes, which only `gridloop check` prints, and warnings, which a run prints too."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def listed(items: "Sequence[object] | Array", most: int = 10) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def link_words(link: str, generator: int | None) -> str:
    whose = "every generator" if generator is None else f"generator {generator}"
    return f"{link} link of {whose}"
