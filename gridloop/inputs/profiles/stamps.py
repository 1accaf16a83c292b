"""When each row of a profile is, as its file says it."""

import re
from dataclasses import dataclass

from gridloop.arrays import Array

DAY_S, HOUR_S = 86_400, 3600
END = re.compile(
    r"(^|[^a-z]|hour|hr|interval|period|time|date)end(ing|e|time|date|\b)|\b(he|bis|fin|until)\b"
    r"|\bto$|^settlementdate$|^interval datetime$"  # the last two are AEMO's
)
START = re.compile(r"start|begin|\b(from|von|début|debut)\b")


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 by the wall clock, or with `elapsed` since the start of the run.

    With `ends`, each is the end of its interval, whose length may be known. Numbered periods run
    on through a change of the clocks, and `steady_s` has them so. `source` names their columns.
    """

    wall_s: Array
    offsets_s: Array | None = None
    elapsed: bool = False
    steady_s: Array | None = None
    ends: bool = False
    length_s: float = 0.0
    source: str = ""


def names_an_end(name: str) -> bool:
    """Whether a column's folded name says that its stamps end their intervals."""
    return bool(END.search(name)) and not START.search(name)
