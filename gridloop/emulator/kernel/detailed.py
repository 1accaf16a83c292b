"""The three passes over the detailed plant's units that make a step, as in `dynamics.step`.

A unit with a very short lag takes each pass in several Runge-Kutta steps of its own, against its
terminal's course between the network's solves. So it shortens nobody else's step.
"""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records, records
from gridloop.grid.models.unit import Aims, Fleet, Unit, move
from gridloop.jit import fast, inlined

HALFWAY, TO_THE_END, CORRECTION = range(3)


class Track:
    """A unit's terminal in its own frame at the last solve, and at the step's start and middle.

    `e_fd` and `p_m` are its field voltage and turbine power, as they were last worked out.
    """

    voltage: complex
    current: complex
    start_voltage: complex
    start_current: complex
    middle_voltage: complex
    middle_current: complex
    e_fd: float
    p_m: float


class Detail(NamedTuple):
    """The detailed plant's units and their states `x`. On the paper's plant there are none."""

    fleet: Fleet
    tracks: Records[Track]
    x: Array
    stage: Array
    trial: Array
    slope: Array


@inlined
def take_pass(detail: Detail, i: int, aim: Aims, h: float, which: int) -> None:
    """Bring a unit's `stage` to the step's middle or end, or its `x` to the corrected end."""
    unit, track = detail.fleet.units[i], detail.tracks[i]
    if which == HALFWAY:
        track.start_voltage, track.start_current = track.voltage, track.current
    elif which == TO_THE_END:
        track.middle_voltage, track.middle_current = track.voltage, track.current
    if unit.substeps > 1:
        in_substeps(detail, unit, track, aim, h, which)
    else:
        in_one_step(detail, unit, track, aim, h, which)


@inlined
def in_one_step(detail: Detail, unit: Unit, track: Track, aim: Aims, h: float, which: int) -> None:
    x, stage, slope, fleet = detail.x, detail.stage, detail.slope, detail.fleet
    rate = fleet.motions.rate
    if which == HALFWAY:
        move(fleet, unit, x, track.voltage, track.current, aim)
        for k in range(unit.first, unit.end):
            slope[k], stage[k] = rate[k], x[k] + h / 2 * rate[k]
        move(fleet, unit, stage, track.voltage, track.current, aim)
        for k in range(unit.first, unit.end):
            stage[k] = x[k] + h / 4 * (slope[k] + rate[k])
    elif which == TO_THE_END:
        for k in range(unit.first, unit.end):
            stage[k] = x[k] + h / 2 * slope[k]
        for reach in h / 2, h:
            move(fleet, unit, stage, track.voltage, track.current, aim)
            for k in range(unit.first, unit.end):
                slope[k], stage[k] = slope[k] + 2 * rate[k], x[k] + reach * rate[k]
    else:
        track.e_fd, track.p_m = move(fleet, unit, stage, track.voltage, track.current, aim)
        finish(detail, unit, x, h)


@fast
def finish(detail: Detail, unit: Unit, x: Array, h: float) -> None:
    """Take the step that `slope` and the last rates make, up to each state's limits."""
    rate, low, high = detail.fleet.motions
    for k in range(unit.first, unit.end):
        x[k] = min(max(x[k] + h / 6 * (detail.slope[k] + rate[k]), low[k]), high[k])


@inlined
def in_substeps(detail: Detail, unit: Unit, track: Track, aim: Aims, h: float, which: int) -> None:
    x, trial, slope = detail.x if which == CORRECTION else detail.stage, detail.trial, detail.slope
    rate, share, count = detail.fleet.motions.rate, 1 / unit.substeps, unit.substeps
    if which == HALFWAY:
        count = (unit.substeps + 1) // 2
        share = 0.5 / count
    for k in range(unit.first, unit.end):
        x[k] = detail.x[k]
    for n in range(count):
        for k in range(unit.first, unit.end):
            trial[k], slope[k] = x[k], 0.0
        for at, weight, reach in (0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 0.0, 0.0):
            done = (n + at) * share
            voltage = course(track.start_voltage, track.middle_voltage, track.voltage, done, which)
            current = course(track.start_current, track.middle_current, track.current, done, which)
            track.e_fd, track.p_m = move(detail.fleet, unit, trial, voltage, current, aim)
            for k in range(unit.first, unit.end):
                slope[k], trial[k] = slope[k] + weight * rate[k], x[k] + reach * share * h * rate[k]
        finish(detail, unit, x, share * h)


@fast
def course(start: complex, middle: complex, end: complex, done: float, which: int) -> complex:
    """A value part of the way through the step, from the solves that there have been so far."""
    if which == HALFWAY:
        return start
    straight = start + 2 * done * (middle - start)
    if which == TO_THE_END:
        return straight
    return straight + done * (2 * done - 1) * (start - 2 * middle + end)


def at_rest(fleet: Fleet, x: Array) -> Detail:
    return Detail(fleet, records(Track, len(fleet.units)), *(np.array(x) for _ in range(4)))
