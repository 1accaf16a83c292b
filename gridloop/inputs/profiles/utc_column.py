"""Local stamps, with their offsets from another column that gives the same intervals in UTC."""

from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs.profiles.intervals import lengths
from gridloop.inputs.profiles.stamps import HOUR_S, Stamps


def is_offset(offsets_s: Array) -> bool:
    """Tell whether the differences between two columns can be one zone's offsets from UTC."""
    return bool(np.ptp(offsets_s) <= HOUR_S and abs(offsets_s).max() <= 14 * HOUR_S)


def tied_to_utc(local: Stamps, utc: Stamps, is_said: bool, titles: str) -> Stamps | None:
    """Give `local` the instants of `utc`, or return None if the two do not tell the same time.

    Unless the file or the user has said which end of an interval the local stamps are, they are
    the same end as the others.
    """
    if utc.offsets_s is None:
        return None
    utc_s = utc.wall_s - utc.offsets_s
    if len(np.unique(utc_s)) < len(np.unique(local.wall_s)):
        return None
    length_s = local.length_s or lengths(utc_s, utc.ends)
    for ends in [local.ends] if is_said else [utc.ends, not utc.ends]:
        if ends == utc.ends and not local.length_s:
            tied = Stamps(local.wall_s, local.wall_s - utc_s, ends=ends)
        else:
            starts_s = local.wall_s - ends * length_s
            tied = Stamps(starts_s, starts_s - (utc_s - utc.ends * length_s))
        assert tied.offsets_s is not None
        if is_offset(tied.offsets_s) and not (tied.offsets_s % 900).any():
            assumed = (
                f"columns {titles} are taken to give the same moment, the end of each interval; "
                'the key `stamps` says whether the first is the "start" or the "end"'
            )
            return replace(
                tied,
                columns=(*local.columns, *utc.columns),
                assumed=(assumed,) if ends and not is_said else (),
            )
    return None
