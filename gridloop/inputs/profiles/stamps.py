"""When each row of a profile is, as its file says it."""

from dataclasses import dataclass, replace

import numpy as np

from gridloop.base.arrays import Array

DAY_S, HOUR_S = 86_400, 3600


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 by the wall clock, or with `elapsed` since the start of the run.

    With `ends`, each is the end of its interval, whose length may be known. Numbered periods run
    on through a change of the clocks, and `steady_s` has them so. `dateless` stamps are times of
    day, counted from 1970's first. `may_be_elapsed` marks Unix time under a name such as time_s.
    `columns` are those that tell the time, `source` names them, and `assumed` says what the file
    left open. Elapsed time that is `in_hours` may be the hours' numbers, and then has a `length_s`.
    """

    wall_s: Array
    offsets_s: Array | None = None
    elapsed: bool = False
    steady_s: Array | None = None
    ends: bool = False
    length_s: float = 0.0
    dateless: bool = False
    may_be_elapsed: bool = False
    columns: tuple[int, ...] = ()
    source: str = ""
    assumed: tuple[str, ...] = ()
    in_hours: bool = False

    @property
    def are_periods(self) -> bool:
        """Tell whether the rows are numbered hours or periods, whose two ends are both known."""
        return bool(self.length_s) or self.steady_s is not None

    @property
    def has_repeats(self) -> bool:
        return len(np.unique(self.wall_s)) < len(self.wall_s)

    @property
    def lacks_clock(self) -> bool:
        """Tell whether the stamps are bare dates, although a day has several rows."""
        return self.has_repeats and not (self.wall_s % DAY_S).any()

    def keeping(self, rows: Array) -> "Stamps":
        """Select the stamps of these rows."""
        offsets_s = None if self.offsets_s is None else self.offsets_s[rows]
        steady_s = None if self.steady_s is None else self.steady_s[rows]
        return replace(self, wall_s=self.wall_s[rows], offsets_s=offsets_s, steady_s=steady_s)
