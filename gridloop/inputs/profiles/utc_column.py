"""Local stamps, with their offsets from another column that gives the same intervals in UTC."""

from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs.profiles.daylight_saving import is_in_zone, timeline
from gridloop.inputs.profiles.intervals import lengths
from gridloop.inputs.profiles.stamps import HOUR_S, Stamps

# The offsets from UTC that a zone has, other than whole hours.
ODD_OFFSETS_H = -9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 8.75, 9.5, 10.5, 12.75, 13.75


def is_offset(offsets_s: Array) -> bool:
    """Tell whether the differences between two columns can be one zone's offsets from UTC."""
    return bool(np.ptp(offsets_s) <= HOUR_S and abs(offsets_s).max() <= 14 * HOUR_S)


def ties(pairs: list[tuple[Stamps, Stamps]], zone: str | None) -> list[Stamps]:
    """Tie each pair of local and UTC stamps, and keep the readings that can be true.

    The pairs differ in which end of an interval their stamps are. If one gives the offsets of
    `zone`, it is the only reading.
    """
    found = [tied for local, utc in pairs if (tied := _tied(local, utc))]
    return [tied for tied in found if fits(tied, zone)][:1] or found


def fits(tied: Stamps, zone: str | None) -> bool:
    """Tell whether a zone is given, and has the offsets of these stamps."""
    return zone is not None and is_in_zone(timeline(tied, None), zone)


def _tied(local: Stamps, utc: Stamps) -> Stamps | None:
    """Give `local` the instants of `utc`, or return None if the two do not tell the same time."""
    if utc.offsets_s is None:
        return None
    utc_s = utc.wall_s - utc.offsets_s
    if len(np.unique(utc_s)) < len(np.unique(local.wall_s)):
        return None
    wall_s, ends = local.wall_s, local.ends
    if local.ends != utc.ends or local.length_s:
        length_s = local.length_s or lengths(utc_s, utc.ends)
        wall_s, utc_s, ends = wall_s - ends * length_s, utc_s - utc.ends * length_s, False
    hours = (wall_s - utc_s) / HOUR_S
    are_real = np.isin(hours[hours % 1 != 0], ODD_OFFSETS_H).all() and not np.ptp(hours % 1)
    if not (is_offset(wall_s - utc_s) and are_real):
        return None
    return Stamps(wall_s, wall_s - utc_s, ends=ends, columns=(*local.columns, *utc.columns))


def either_end(stamps: Stamps, ends: bool) -> list[Stamps]:
    """Read stamps as both ends of their intervals, first as the end if `ends`."""
    return [replace(stamps, ends=ends), replace(stamps, ends=not ends)]
