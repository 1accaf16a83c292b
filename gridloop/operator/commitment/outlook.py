"""The hours of a plan: their forecasts, and the machines as the operator finds them."""

import math
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.costs import costs_in, is_curved, knees
from gridloop.grid.day_plan import HOUR_S
from gridloop.grid.series import Series
from gridloop.operator.commitment.machines import Before, Machines
from gridloop.operator.knowledge import STARTED, STOPPED, Situation, Standing, Units

PIECES = 4  # of a curved cost


class Hours(NamedTuple):
    """A row for each hour. The load and the renewables are by bus, and the rest by generator."""

    load: Array
    renewables: Array
    offered: Array
    scheduled: Array


def hourly(units: Units, start_s: float, count: int) -> Hours:
    known = units.known

    def means(series: Series) -> Array:
        begins_s = start_s + HOUR_S * np.arange(count)
        return np.array([series.mean(time_s, time_s + HOUR_S).real for time_s in begins_s])

    scheduled = means(units.assets.scheduled)
    offered = np.zeros_like(scheduled)
    if known.supply:
        available = np.clip(means(known.supply.forecast), 0, known.supply.forecast.base)
        offered = (1 - known.supply.headroom) * available
    return Hours(means(known.load), means(known.renewables), offered, scheduled)


def allowed(units: Units, now: Situation, before: Standing, count: int) -> Array:
    """Tell in which hours each generator may run. What is off at the start is so for an hour."""
    may_run = np.tile((now.can_run & (now.by_hand != STOPPED))[:, None], count)
    if before.p is None:
        may_run[:, 0] &= before.wanted
    return may_run


def machines_of(units: Units, now: Situation, before: Standing, may_run: Array) -> Machines:
    """A unit's least time down grows by the time that it takes to wind down and to come back."""
    data, settings, at = units.data, units.known.settings, units.is_machine
    low, high = units.p_min, units.p_max
    steps = low[:, None] + (high - low)[:, None] * np.arange(1, PIECES) / PIECES
    steps = np.where(is_curved(units.costs)[:, None], steps, low[:, None])
    points = np.sort(np.column_stack([low, steps, knees(units.costs, low, high), high]))
    ramp = np.minimum(data.ramp * HOUR_S, high - low + 1)
    down_s = data.min_down_s + 2 * units.transit_s + 2 * settings.ramp_s
    must_run = data.must_run | (now.by_hand == STARTED)
    state = None
    if before.p is not None:
        hours = np.floor(np.minimum((now.time_s - before.since_s) / HOUR_S, 1e6))
        hours[before.running & ~before.wanted] = 0
        state = Before((before.wanted & may_run[:, 0])[at], before.p[at], hours[at])
    return Machines(
        points=points[at],
        costs=costs_in(units.costs, points)[at],
        ramp=ramp[at],
        edge=(low + ramp / 2)[at],
        min_up=whole_hours(data.min_up_s)[at],
        min_down=whole_hours(down_s)[at],
        start_costs=data.start_cost[at, None],
        start_lags=np.zeros((at.sum(), 1)),
        must_run=(must_run[:, None] & may_run)[at],
        may_run=may_run[at],
        before=state,
    )


def whole_hours(span_s: Array) -> Array:
    return np.maximum(np.ceil(span_s / HOUR_S - 1e-9), 1)


def hours_in(horizon_s: float) -> int:
    return math.ceil(horizon_s / HOUR_S - 1e-9)
