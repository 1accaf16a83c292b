"""From the wall clock of a profile's rows to a steady clock, across changes of daylight saving."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs.profiles.time_columns import Stamps

# Between them, these change their clocks when nearly every other zone does.
LIKELY_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)
EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Timeline:
    """`steady_s` is each row's time. It is UTC if `absolute`, and otherwise only evenly spaced."""

    stamps: Stamps
    steady_s: Array
    absolute: bool
    guessed_zone: str = ""

    def first(self) -> datetime | None:
        if self.stamps.elapsed:
            return None
        row = self.steady_s.argmin()
        offset = timedelta(seconds=self.stamps.wall_s[row] - self.steady_s[row])
        return self.moment(row).replace(tzinfo=timezone(offset) if self.absolute else None)

    def placed(self, start: datetime) -> datetime:
        """A start with no offset gets the file's, so that all files mean one instant by it."""
        if start.tzinfo or not self.absolute:
            return start
        instant_s = self.steady_s[0] - self.since(start)[0]
        offset_s = round(start.replace(tzinfo=UTC).timestamp() - instant_s)
        return start.replace(tzinfo=timezone(timedelta(seconds=offset_s)))

    def moment(self, row: np.intp | int) -> datetime:
        return EPOCH + timedelta(seconds=self.stamps.wall_s[row])

    def label(self, row: np.intp | int) -> str:
        return f"{self.stamps.wall_s[row]:g} s" if self.stamps.elapsed else str(self.moment(row))

    def since(self, start: datetime | None) -> Array:
        """Each row's time from the start. A start with no offset is on the file's own clock."""
        if start is None or self.stamps.elapsed:
            return self.steady_s
        if start.tzinfo and self.absolute:
            return self.steady_s - start.timestamp()
        start_s, wall_s = start.replace(tzinfo=UTC).timestamp(), self.stamps.wall_s
        order = np.argsort(self.steady_s)
        passed = int(np.searchsorted(np.maximum.accumulate(wall_s[order]), start_s, "right"))
        row = order[max(passed - 1, 0)]
        row = next(iter(order[wall_s[order] == wall_s[row]]))  # of a repeated hour, the first
        return self.steady_s - (start_s - wall_s[row] + self.steady_s[row])


def timeline(stamps: Stamps, zone: str | None) -> Timeline:
    wall_s = stamps.wall_s
    if stamps.offsets_s is not None:
        return Timeline(stamps, wall_s - stamps.offsets_s, absolute=True)
    if zone and not stamps.elapsed:
        try:
            steady_s = _in_zone(wall_s, ZoneInfo(zone))
        except (KeyError, ValueError, OSError):
            raise InputError(f"timezone: {zone!r} is not a zone such as 'Europe/Berlin'") from None
        if stamps.steady_s is not None:
            steady_s = stamps.steady_s + steady_s.min() - stamps.steady_s.min()
        return Timeline(stamps, steady_s, absolute=True)
    if stamps.steady_s is not None:
        return Timeline(stamps, stamps.steady_s, absolute=False)
    best = Timeline(stamps, wall_s, absolute=False)
    for name in LIKELY_ZONES if not stamps.elapsed and _breaks(wall_s) else ():
        if _breaks(steady_s := _in_zone(wall_s, ZoneInfo(name))) < _breaks(best.steady_s):
            best = Timeline(stamps, steady_s, absolute=False, guessed_zone=name)
    return best


def usual_step(times_s: Array) -> float:
    """The spacing of most rows, or 0 where they are not evenly spaced."""
    steps = np.round(np.diff(np.unique(times_s)), 2)
    values, counts = np.unique(steps, return_counts=True)
    return (
        float(values[counts.argmax()]) if len(steps) > 2 and 2 * counts.max() > len(steps) else 0.0
    )


def _breaks(times_s: Array) -> int:
    return int((np.round(np.diff(np.sort(times_s)), 2) != usual_step(times_s)).sum())


def _in_zone(wall_s: Array, zone: ZoneInfo) -> Array:
    """Of two rows with one stamp, the second in the file's direction is in the repeated hour."""
    forward = slice(None, None, 1 if np.sign(np.diff(wall_s)).sum() >= 0 else -1)
    repeated = np.ones(len(wall_s), int)
    repeated[np.unique(wall_s[forward], return_index=True)[1]] = 0
    quarters, which = np.unique(wall_s // 900, return_inverse=True)
    moments = [EPOCH + timedelta(seconds=900 * quarter) for quarter in quarters.tolist()]
    offsets = [
        [zone.utcoffset(m.replace(fold=fold)) or timedelta() for fold in (0, 1)] for m in moments
    ]
    return wall_s - np.array(offsets, "m8[s]").astype(float)[which, repeated[forward]]
