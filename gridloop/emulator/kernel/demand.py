"""Load or renewables at each bus: a profile times noise, linear between evenly spaced knots.

The knots do not depend on the sample period, so every controller meets the same noise.
"""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import apart, compiled, equation
from gridloop.base.phasors import scaled
from gridloop.base.randomness import wander

AFTER, BACK = range(2)
FEW_LOADS = 8  # buses for each load, from which it is quicker to visit only the loads


class BusLoad:
    """One bus's part: `power` times `scale` times a factor, plus what steps in MW have `added`.

    `before` and `after` are the factors at the knots on either side of now. `scale` is the
    product of the relative steps so far, and `served` the share that is neither shed nor dark.
    The noise has the size `deviation`, and keeps the share `memory` from one knot to the next.
    `common` is its row among the source's common noises, if there are any.
    """

    power: complex
    added: complex
    scale: float
    served: float
    noise: float
    deviation: float
    memory: float
    before: float
    after: float
    bus: Index
    column: Index
    common: Index
    key: np.uint64


class CommonNoise:
    """A noise that several buses share. Its fields mean what those of a bus's own noise do."""

    noise: float
    deviation: float
    memory: float
    key: np.uint64


class Knots:
    """The number of the knot ahead.

    `passed` counts the profile's times that the knots have passed. `served` and `unserved` are
    the active totals there, each with its change `_back` to the last.
    """

    knot: int
    knot_ns: int
    passed: int
    served: float
    served_back: float
    unserved: float
    unserved_back: float


class Source(NamedTuple):
    """`line` has each bus's power at the knot ahead, and its change back to the one behind."""

    per_bus: Records[BusLoad]
    knots: Records[Knots]
    times_s: Array
    factors: Array
    line: Array
    common: Records[CommonNoise]


@compiled
@apart
def next_knot(source: Source) -> None:
    knots, times_s, factors = source.knots[0], source.times_s, source.factors
    knots.knot += 1
    time_s = knots.knot * knots.knot_ns / SECOND
    while knots.passed < len(times_s) and times_s[knots.passed] <= time_s:
        knots.passed += 1
    passed = knots.passed
    early, late = max(passed - 1, 0), min(passed, len(times_s) - 1)
    done = (time_s - times_s[early]) / (times_s[late] - times_s[early]) if late > early else 0.0
    for common in source.common:
        common.noise = wander(common.noise, common.memory, common.key, knots.knot)
    for load in source.per_bus:
        if load.deviation:
            load.noise = wander(load.noise, load.memory, load.key, knots.knot)
        noise = load.deviation * load.noise
        if len(source.common):
            common = source.common[load.common]
            noise += common.deviation * common.noise
        a, b = factors[early, load.column], factors[late, load.column]
        load.before = load.after
        load.after = (a + done * (b - a)) * max(1 + noise, 0.0)
    draw_line(source)


@equation
@apart
def draw_line(source: Source) -> None:
    """Work out the `line` between the knots. That is needed after any change to `per_bus`."""
    served_before = served_after = unserved_before = unserved_after = 0.0
    for load in source.per_bus:
        before = scaled(load.scale * load.before, load.power) + load.added
        after = scaled(load.scale * load.after, load.power) + load.added
        source.line[AFTER, load.bus] = scaled(load.served, after)
        source.line[BACK, load.bus] = scaled(load.served, before - after)
        served_before += load.served * before.real
        served_after += load.served * after.real
        unserved_before += (1 - load.served) * max(before.real, 0.0)
        unserved_after += (1 - load.served) * max(after.real, 0.0)
    knots = source.knots[0]
    knots.served, knots.served_back = served_after, served_before - served_after
    knots.unserved, knots.unserved_back = unserved_after, unserved_before - unserved_after


@equation
def on_line(source: Source, bus: int, ahead: float) -> complex:
    return source.line[AFTER, bus] + scaled(ahead, source.line[BACK, bus])


@equation
def power_at(source: Source, bus: int, time_ns: int) -> complex:
    """One bus's power at the time of the last `move_to`."""
    knots = source.knots[0]
    return on_line(source, bus, knots.knot - time_ns / knots.knot_ns)


@equation
def move_to(source: Source, time_ns: int) -> float:
    """Pass the knots up to this time, and return how far ahead the next is, in knots."""
    knots = source.knots[0]
    while knots.knot * knots.knot_ns < time_ns:
        next_knot(source)
    return knots.knot - time_ns / knots.knot_ns


@equation
def put_into(demand: Array, load: Source, time_ns: int) -> tuple[float, float]:
    """Fill in each bus's load at this time. Returns the active total that is served, and not."""
    knots, ahead = load.knots[0], move_to(load, time_ns)
    for bus in range(len(demand)):
        demand[bus] = on_line(load, bus, ahead)
    return knots.served + ahead * knots.served_back, knots.unserved + ahead * knots.unserved_back


@equation
def take_from(demand: Array, renewables: Source, time_ns: int) -> float:
    """Lower each bus's demand by its renewables at this time. Returns their active total."""
    knots, ahead = renewables.knots[0], move_to(renewables, time_ns)
    if len(renewables.per_bus) * FEW_LOADS < len(demand):
        for load in renewables.per_bus:
            demand[load.bus] -= on_line(renewables, load.bus, ahead)
    else:
        for bus in range(len(demand)):
            demand[bus] -= on_line(renewables, bus, ahead)
    return knots.served + ahead * knots.served_back
