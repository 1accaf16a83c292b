"""Every generator's ramp in one table, for the kernel. A controller holds one row's worth."""

from collections.abc import Sequence

import numpy as np

from gridloop.arrays import Array, Records, records
from gridloop.controllers.law import ramped

RAMP = np.dtype(
    [
        ("origin", "f8", 4),
        ("target", "f8", 4),
        ("began_s", "f8"),
        ("ramp_s", "f8"),
        ("sequence", "i8"),
    ]
)


def at_targets(targets: Array, ramp_s: float) -> Records:
    return records(len(targets), RAMP, origin=targets, target=targets, ramp_s=ramp_s)


def retarget(ramps: Records, i: int, sequence: int, target: Sequence[float], time_s: float) -> None:
    """Head for a new set point from wherever the ramp is now, unless that set point is stale."""
    ramp = ramps[i]
    if sequence > ramp.sequence:
        ramps[i] = ramped(ramp, time_s), target, time_s, ramp.ramp_s, sequence
