"""Each area's interchange against its schedule, and NERC's measures of its control (BAL-001-2)."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.jit import compiled, seldom
from gridloop.emulator.kernel.branches import Branch, current_at_start
from gridloop.emulator.kernel.islands import MAIN, Island
from gridloop.laws import area_control, law

between = compiled(law.between)
scheduled, control_error = compiled(area_control.scheduled), compiled(area_control.control_error)


class Area:
    """An area's net export at the last step, its schedule's ramp, and its figures so far.

    A `_sum` is over time, of the export's error from the schedule. `compliance` adds up each
    minute's ACE / bias times its mean speed. The counts are of minutes beyond BAAL. The area has
    the frequency of its `island`, and `apart_sum` is its difference from the main island's.
    """

    interchange: float
    dc_export: float
    origin: float
    target: float
    began_s: float
    ramp_s: float
    bias: float
    minute_sum: float
    squared_sum: float
    compliance: float
    apart_sum: float
    island: Index
    exceeded: int
    streak: int
    longest: int


class Tie:
    """A branch between two areas, whose start is in `exporter`."""

    branch: Branch
    exporter: Index
    importer: Index


class Areas(NamedTuple):
    """`closed` is the plant's own array of breakers."""

    areas: Records[Area]
    ties: Records[Tie]
    closed: Array


@compiled
def find_interchanges(areas: Areas, voltage: Array, interchanges: Array) -> None:
    for a in range(len(interchanges)):
        interchanges[a] = areas.areas[a].dc_export
    for tie in areas.ties:
        if areas.closed[tie.branch.index]:
            current = current_at_start(tie.branch, voltage)
            power = (voltage[tie.branch.start] * np.conj(current)).real
            interchanges[tie.exporter] += power
            interchanges[tie.importer] -= power


@compiled
def measure_areas(
    areas: Areas, voltage: Array, islands: Records[Island], time_s: float, h: float
) -> None:
    find_interchanges(areas, voltage, areas.areas.interchange)
    for area in areas.areas:
        error = area.interchange - scheduled(area, time_s)
        area.minute_sum += error * h
        area.squared_sum += error * error * h
        area.apart_sum += (islands[area.island].w - islands[MAIN].w) * h


@compiled
@seldom
def close_minute(areas: Records[Area], main_w: float, epsilon: float, counts: bool) -> None:
    """`main_w` is the minute's mean. ACE is beyond BAAL just where the factor passes (3 ε)²."""
    for area in areas:
        w = main_w + area.apart_sum / 60
        if counts and area.bias > 0:
            factor = control_error(area.minute_sum / 60, area.bias, w) / area.bias * w
            area.compliance += factor
            if factor > (3 * epsilon) ** 2:
                area.exceeded += 1
                area.streak += 1
                area.longest = max(area.longest, area.streak)
            else:
                area.streak = 0
        area.minute_sum = area.apart_sum = 0.0
