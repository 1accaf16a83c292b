"""Every generator's ramp in one table, for compiled code. A controller holds one row's worth."""

from gridloop.base.arrays import Records, as_array, records
from gridloop.base.jit import compiled
from gridloop.base.quantities import Ramp, SetPoint
from gridloop.laws import law

ramped = compiled(law.ramped)


def at_targets(targets: Records[SetPoint], ramp_s: float) -> Records[Ramp]:
    return records(Ramp, len(targets), origin=targets, target=targets, ramp_s=ramp_s)


def ramp_of(ramps: Records[Ramp], i: int) -> Ramp:
    origin, target, *others = as_array(ramps)[i].item()
    return Ramp(SetPoint(*origin), SetPoint(*target), *others)


def retarget(ramps: Records[Ramp], i: int, sequence: int, target: SetPoint, time_s: float) -> None:
    """Head for a set point that is not stale, even if its period is that of the last one."""
    ramp = ramp_of(ramps, i)._replace(sequence=sequence - 1)
    ramps[i] = law.retargeted(ramp, sequence, target, time_s)
