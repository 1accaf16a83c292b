"""The batteries' part of a plan. Arrays have a row for each battery and a column for each hour."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.day_plan import HOUR_S
from gridloop.operator.knowledge import Units
from gridloop.operator.program import Program, Term

SPARE = 0.05  # of the charge, which is left to the frequency response at each end
RESERVE_LASTS_H = 0.5
WEAR = 0.01  # against the dearest unit, which keeps a battery from cycling for nothing


class Batteries(NamedTuple):
    """The unknowns. `charge` has one more column, and `p_max` is known."""

    giving: Array
    taking: Array
    charge: Array
    reserve: Array
    p_max: Array

    def output(self, factor: Array | float = 1.0) -> list[Term]:
        return [(factor, self.giving), (-factor, self.taking)]


def add_batteries(program: Program, units: Units, first: Array, may_run: Array) -> Batteries:
    """Each ends with no less than its `first` charge, or than the run began with."""
    at, assets = units.is_battery, units.assets
    p_max, shape = units.p_max[at, None] * may_run[at], may_run[at].shape
    hours, efficiency = assets.energy[at, None] / HOUR_S, assets.efficiency[at, None]
    first = first[at, None]
    low, high = np.minimum(first, SPARE), np.maximum(first, 1 - SPARE)
    b = Batteries(
        giving=program.unknowns(shape, high=p_max, cost=WEAR * units.dearest),
        taking=program.unknowns(shape, high=p_max),
        charge=program.unknowns((shape[0], shape[1] + 1), low, high),
        reserve=program.unknowns(shape),
        p_max=p_max,
    )
    program.bound(b.charge[:, :1], first, first)
    program.bound(b.charge[:, -1:], np.minimum(first, assets.first_charge[at, None]), high)
    change = [(hours, b.charge[:, 1:]), (-hours, b.charge[:, :-1])]
    program.require(shape, [*change, (1 / efficiency, b.giving), (-efficiency, b.taking)], 0.0, 0.0)
    program.require(shape, [(1.0, b.giving), (1.0, b.taking)], high=p_max)
    program.require(shape, [(1.0, b.reserve), *b.output()], high=p_max)
    stored = -hours * efficiency, b.charge[:, 1:]
    program.require(shape, [(RESERVE_LASTS_H, b.reserve), stored], high=0.0)
    return b
