"""The machines' part of a plan: the tight formulation with three binaries for each unit and hour.

Arrays have a row for each unit, and times are in hours.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.operator.program import Program, Term


class Before(NamedTuple):
    """Whether each unit ran in the hour before the plan, its output, and for how long it was so."""

    on: Array
    p: Array
    hours: Array


@dataclass(frozen=True)
class Machines:
    """The units that a plan can start and stop.

    The hourly cost is `costs` at the outputs `points`, which run from the least to the most. In the
    hour after a start and in that before a stop, a unit gives at most `edge`. A start costs
    `start_costs[:, k]` once the unit has stood for `start_lags[:, k]`, and that rises with k.
    `must_run` and `may_run` have a column for each hour. With no `before`, the first hour is free.
    """

    points: Array
    costs: Array
    ramp: Array
    edge: Array
    min_up: Array
    min_down: Array
    start_costs: Array
    start_lags: Array
    must_run: Array
    may_run: Array
    before: Before | None = None

    @property
    def p_min(self) -> Array:
        return self.points[:, :1]

    @property
    def p_max(self) -> Array:
        return self.points[:, -1:]


class Unknowns(NamedTuple):
    """`above` is the output beyond the least, and `reserve` what could be added to that."""

    on: Array
    start: Array
    stop: Array
    above: Array
    reserve: Array

    def output(self, m: Machines, factor: Array | float = 1.0) -> list[Term]:
        return [(factor * m.p_min, self.on), (factor, self.above)]


def add_machines(program: Program, m: Machines) -> Unknowns:
    shape, is_later = m.may_run.shape, np.arange(m.may_run.shape[1]) > 0
    switches = is_later | (m.before is not None)
    u = Unknowns(
        on=program.unknowns(shape, *_allowed(m), cost=m.costs[:, :1]),
        start=program.unknowns(shape, high=switches, cost=m.start_costs[:, :1]),
        stop=program.unknowns(shape, high=switches),
        above=program.unknowns(shape),
        reserve=program.unknowns(shape),
    )
    for add in _add_switching, _add_costs, _add_cooling, _add_capacity, _add_ramps:
        add(program, m, u)
    return u


def _allowed(m: Machines) -> tuple[Array, Array]:
    """Bound each `on`. A least time that began before the plan comes before `must_run`."""
    low, high = m.must_run & m.may_run, m.may_run
    if m.before:
        on, hour = m.before.on[:, None], np.arange(high.shape[1])
        left = np.where(m.before.on, m.min_up, m.min_down) - m.before.hours
        is_held = hour < left[:, None]
        high = high & ~(is_held & ~on)
        low = (low | is_held & on) & high
    return low, high


def _earlier(unknowns: Array, hours: Array) -> Term:
    """Sum these unknowns over each unit's last so many hours, with the present one."""
    back = np.arange(min(int(hours.max(initial=1)), unknowns.shape[1]))[:, None, None]
    hour = np.arange(unknowns.shape[1]) - back
    counts = (hour >= 0) & (back < hours[:, None])
    return 1.0 * counts, unknowns[np.arange(len(unknowns))[:, None], np.maximum(hour, 0)]


def _add_switching(program: Program, m: Machines, u: Unknowns) -> None:
    change = [
        (1.0, u.on[:, 1:]),
        (-1.0, u.on[:, :-1]),
        (-1.0, u.start[:, 1:]),
        (1.0, u.stop[:, 1:]),
    ]
    program.require(u.on[:, 1:].shape, change, 0.0, 0.0)
    if m.before:
        first = [(1.0, u.on[:, 0]), (-1.0, u.start[:, 0]), (1.0, u.stop[:, 0])]
        program.require(len(u.on), first, m.before.on, m.before.on)
    program.require(u.on.shape, [_earlier(u.start, m.min_up), (-1.0, u.on)], high=0.0)
    program.require(u.on.shape, [_earlier(u.stop, m.min_down), (1.0, u.on)], high=1.0)


def _add_costs(program: Program, m: Machines, u: Unknowns) -> None:
    width = np.diff(m.points).T[:, :, None]
    slope = np.diff(m.costs).T[:, :, None] / np.maximum(width, 1e-12)
    pieces = program.unknowns((len(width), *u.on.shape), high=width, cost=slope)
    program.require(u.on.shape, [(1.0, pieces), (-1.0, u.above)], 0.0, 0.0)
    program.require(pieces.shape, [(1.0, pieces), (-width, u.on)], high=0.0)


def _add_cooling(program: Program, m: Machines, u: Unknowns) -> None:
    """Charge a start for each lag within which the unit did not stop."""
    for lag, more in zip(m.start_lags.T[1:], np.diff(m.start_costs).T, strict=True):
        at = np.flatnonzero(more > 0)
        colder = program.unknowns(u.on[at].shape, cost=more[at, None])
        stopped_before = np.zeros(colder.shape)
        if m.before:
            stood = m.before.hours[at, None] + np.arange(colder.shape[1])
            stopped_before += ~m.before.on[at, None] & (stood < lag[at, None])
        terms = [(1.0, colder), (-1.0, u.start[at]), _earlier(u.stop[at], lag[at])]
        program.require(colder.shape, terms, low=-stopped_before)


def _add_capacity(program: Program, m: Machines, u: Unknowns) -> None:
    """A unit that may run for a single hour needs one row for its start and one for its stop."""
    withheld = np.maximum(m.p_max - m.edge[:, None], 0)
    next_stop = np.roll(u.stop, -1, axis=1)
    has_next, is_brief = np.arange(u.on.shape[1]) < u.on.shape[1] - 1, m.min_up < 2
    used = [(1.0, u.above), (1.0, u.reserve), (m.p_min - m.p_max, u.on)]
    stopping = withheld * has_next * ~is_brief[:, None], next_stop
    program.require(u.on.shape, [*used, (withheld, u.start), stopping], high=0.0)
    terms = _of(is_brief, [*used, (withheld * has_next, next_stop)])
    program.require(u.on[is_brief].shape, terms, high=0.0)


def _add_ramps(program: Program, m: Machines, u: Unknowns) -> None:
    is_slow = m.ramp < (m.p_max - m.p_min)[:, 0]
    ramp, (on, _, _, above, reserve) = m.ramp[is_slow, None], (part[is_slow] for part in u)
    shape, now, last = on[:, 1:].shape, np.s_[:, 1:], np.s_[:, :-1]
    rise: list[Term] = [
        (1.0, above[now]),
        (1.0, reserve[now]),
        (-1.0, above[last]),
        (-ramp, on[now]),
    ]
    program.require(shape, rise, high=0.0)
    program.require(shape, [(1.0, above[last]), (-1.0, above[now]), (-ramp, on[last])], high=0.0)
    if m.before:
        was = np.clip(m.before.p[:, None], m.p_min, m.p_max) - m.p_min
        was = (was * m.before.on[:, None])[is_slow]
        program.require(was.shape, [(1.0, above[:, :1]), (1.0, reserve[:, :1])], high=was + ramp)
        program.require(was.shape, [(1.0, above[:, :1]), (ramp - was, on[:, :1])], low=0.0)


def _of(chosen: Array, terms: list[Term]) -> list[Term]:
    """Keep the rows of the chosen units."""
    return [(np.broadcast_to(factor, x.shape)[chosen], x[chosen]) for factor, x in terms]
