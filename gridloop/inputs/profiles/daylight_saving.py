"""From the wall clock of a profile's rows to a steady clock, across changes of daylight saving."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs.profiles.intervals import lengths, usual_step
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps

# Between them, these change their clocks when nearly every other zone does.
LIKELY_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)
EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Timeline:
    """When each row's interval starts, by the wall clock in `stamps` and by a steady one.

    `steady_s` is UTC if `absolute`, and otherwise only evenly spaced.
    """

    stamps: Stamps
    steady_s: Array
    absolute: bool
    guessed_zone: str = ""

    def keeping(self, rows: Array) -> "Timeline":
        return replace(self, stamps=self.stamps.keeping(rows), steady_s=self.steady_s[rows])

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
        if self.stamps.elapsed:
            return f"{self.stamps.wall_s[row]:g} s"
        return str(self.moment(row).time() if self.stamps.dateless else self.moment(row))

    def since(self, start: datetime | None) -> Array:
        """Each row's time from the start. A start with no offset is on the file's own clock."""
        if start is None or self.stamps.elapsed:
            return self.steady_s
        if start.tzinfo and self.absolute:
            return self.steady_s - start.timestamp()
        start_s, wall_s = start.replace(tzinfo=UTC).timestamp(), self.stamps.wall_s
        if self.stamps.dateless:  # its first row is in the 24 hours up to the start
            return wall_s - wall_s.min() - (start_s - wall_s.min()) % DAY_S
        order = np.argsort(self.steady_s)
        passed = int(np.searchsorted(np.maximum.accumulate(wall_s[order]), start_s, "right"))
        row = order[max(passed - 1, 0)]
        row = next(iter(order[wall_s[order] == wall_s[row]]))  # of a repeated hour, the first
        return self.steady_s - (start_s - wall_s[row] + self.steady_s[row])


def timeline(stamps: Stamps, zone: str | None) -> Timeline:
    """Where stamps end their intervals, publishers differ at a change of the clocks.

    Some write the start's time plus an hour, others what the clock shows at the end, and some the
    one in autumn and the other in spring. The reading with the fewest breaks is taken.
    """
    zone = None if stamps.dateless else zone
    if not stamps.ends:
        return _steadied(stamps, zone)
    by_the_clock = _moved_to_starts(_steadied(stamps, zone))
    if stamps.offsets_s is not None:
        return by_the_clock
    starts_s = stamps.wall_s - (stamps.length_s or lengths(stamps.wall_s, ends=True))
    readings = [_steadied(replace(stamps, wall_s=starts_s), zone), by_the_clock]
    best = min(readings, key=lambda reading: _breaks(reading.steady_s))
    if len(np.unique(best.steady_s)) == len(starts_s):
        return best
    is_free = ~np.isin(starts_s - HOUR_S, starts_s)
    for name in [zone] if zone else LIKELY_ZONES:
        if (early := skipped(starts_s, name) & is_free).any():
            readings.append(_steadied(replace(stamps, wall_s=starts_s - HOUR_S * early), zone))
    return min(readings, key=lambda reading: _breaks(reading.steady_s))


def _moved_to_starts(line: Timeline) -> Timeline:
    """A start is on the clock that showed the end of the row before."""
    order = np.argsort(line.steady_s, kind="stable")
    steady_s = line.steady_s - (line.stamps.length_s or lengths(line.steady_s, ends=True))
    before = order[np.maximum(np.searchsorted(line.steady_s[order], steady_s, "right") - 1, 0)]
    wall_s = steady_s + (line.stamps.wall_s - line.steady_s)[before]
    return replace(line, stamps=replace(line.stamps, wall_s=wall_s), steady_s=steady_s)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"timezone: {name!r} is not a zone such as 'Europe/Berlin'") from None


def _steadied(stamps: Stamps, zone: str | None) -> Timeline:
    wall_s = stamps.wall_s
    if stamps.offsets_s is not None:
        return Timeline(stamps, wall_s - stamps.offsets_s, absolute=True)
    if zone and not stamps.elapsed:
        steady_s = _in_zone(wall_s, _zone(zone))
        if stamps.steady_s is not None:
            steady_s = stamps.steady_s + steady_s.min() - stamps.steady_s.min()
        return Timeline(stamps, steady_s, absolute=True)
    if stamps.steady_s is not None:
        return Timeline(stamps, stamps.steady_s, absolute=False)
    best = Timeline(stamps, wall_s, absolute=False)
    if stamps.elapsed or stamps.dateless or not _breaks(wall_s):
        return best
    for name in LIKELY_ZONES:
        steady_s = _in_zone(wall_s, ZoneInfo(name))
        if _breaks(steady_s) < _breaks(best.steady_s):
            best = Timeline(stamps, steady_s, absolute=False, guessed_zone=name)
    return best


def _breaks(times_s: Array) -> int:
    return int((np.round(np.diff(np.sort(times_s)), 2) != usual_step(times_s)).sum())


def _in_zone(wall_s: Array, zone: ZoneInfo) -> Array:
    """Convert a zone's wall-clock times to UTC.

    Of two rows with one stamp, the second in the file's direction is in the repeated hour.
    """
    forward = slice(None, None, 1 if np.sign(np.diff(wall_s)).sum() >= 0 else -1)
    repeated = np.ones(len(wall_s), int)
    repeated[np.unique(wall_s[forward], return_index=True)[1]] = 0
    return wall_s - _offsets(wall_s, zone)[np.arange(len(wall_s)), repeated[forward]]


def _offsets(wall_s: Array, zone: ZoneInfo) -> Array:
    """Give each stamp's offset from UTC before and after any change of the clocks in its hour."""
    quarters, which = np.unique(wall_s // 900, return_inverse=True)
    moments = [EPOCH + timedelta(seconds=900 * quarter) for quarter in quarters.tolist()]
    offsets = [
        [zone.utcoffset(m.replace(fold=fold)) or timedelta() for fold in (0, 1)] for m in moments
    ]
    return np.array(offsets, "m8[s]").astype(np.int32)[which]


def skipped(wall_s: Array, zone: str) -> Array:
    """Tell for each stamp whether it is in the hour that the zone's clocks skip in spring."""
    before_s, after_s = _offsets(wall_s, _zone(zone)).T
    return after_s > before_s


def is_in_zone(line: Timeline, zone: str) -> bool:
    """Tell whether a file's own offsets from UTC are those of a zone of that name."""
    try:
        offsets_s = _offsets(line.stamps.wall_s, _zone(zone))
    except InputError:
        return False
    own_s = line.stamps.wall_s - line.steady_s
    return bool((abs(offsets_s - own_s[:, None]) < 1).any(1).all())
