"""What a dispatch and a day-ahead plan must know of each generator, beyond the power flow."""

from dataclasses import dataclass

from gridloop.base.arrays import Array


@dataclass(frozen=True)
class UnitData:
    """An entry for each generator. Powers are on the system base, and `ramp` is for each second.

    A running unit gives between `p_min` and `p_max`. One that `must_run` is never stopped, and a
    solar or wind plant that must is never curtailed. `cost` holds rows of MATPOWER's gencost.
    """

    p_min: Array
    p_max: Array
    ramp: Array
    min_up_s: Array
    min_down_s: Array
    start_cost: Array
    must_run: Array
    cost: Array
