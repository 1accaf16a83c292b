"""The three Runge-Kutta passes over the devices that make a step.

A device with a very short lag takes each pass in several steps of its own, against its terminal's
course between the network's solves. So it shortens nobody else's step.
"""

from typing import Any

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.jit import apart, compiled, equation
from gridloop.base.quantities import Command, SetPoint
from gridloop.devices.calls import COMMAND, EXPOSE, Cohort, Fleet, Span, perform
from gridloop.emulator.kernel.layout import PlantArrays, TerminalCourse

# The network is solved after the first two passes.
HALFWAY, TO_THE_END, CORRECTION = range(3)
# For each stage of the classical method: how far into the step it is, its weight in the sum of
# slopes, and how far it reaches for the next stage.
STAGES = (0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 0.0, 0.0)


@compiled
def act(fleet: Fleet, span: Span, x: Array) -> None:
    """Make calls that need no network."""
    perform(fleet, span, x, x, x)


@compiled
def set_inputs(fleet: Fleet, commands: Records[Command], references: Records[SetPoint]) -> None:
    """Give the devices their commands and their set points."""
    for i, port in enumerate(fleet.ports):
        command, reference = commands[i], references[i]
        port.e_command, port.p_command = command.e_fd, command.t_r / port.rating
        port.e_set, port.p_set = reference.e_fd, reference.torque / port.rating
        port.v_set, port.e_prime_set = reference.v, reference.e_prime
        if port.authority < 1:
            port.e_command = port.e_set + port.authority * (port.e_command - port.e_set)
            port.p_command = port.p_set + port.authority * (port.p_command - port.p_set)
    act(fleet, fleet.jobs[COMMAND], fleet.stage)


@compiled
def take_pass(plant: PlantArrays, h: float, which: int) -> None:
    """Bring the fleet's `stage` to the step's middle or end, or `x` too to the corrected end."""
    fleet = plant.fleet
    for cohort in fleet.cohorts:
        if cohort.substeps == 1:
            in_one_step(fleet, cohort.moving, plant.x, plant.slope, h, which)
        else:
            in_substeps(fleet, cohort, plant.x, plant.trial, plant.slope, plant.courses, h, which)
    if which == CORRECTION:
        copy(fleet.stage, plant.x)
    act(fleet, fleet.jobs[EXPOSE], fleet.stage)


@compiled
def copy(source: Any, target: Any) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@equation
def take_stage(
    rate: Array,
    start: Array,
    slope: Array,
    ahead: Array,
    weight: float,
    reach: float,
    states: range,
) -> None:
    """Add the last rates to `slope`, and follow them from `start` to the states `ahead`."""
    for k in states:
        slope[k], ahead[k] = slope[k] + weight * rate[k], start[k] + reach * rate[k]


@equation
def finish(fleet: Fleet, start: Array, slope: Array, h: float, states: range) -> None:
    """Put in `stage` the step that `slope` and the last rates make, up to each state's limits."""
    for k in states:
        reached = start[k] + h / 6 * (slope[k] + fleet.rate[k])
        fleet.stage[k] = min(max(reached, fleet.low[k]), fleet.high[k])


@compiled
def in_one_step(fleet: Fleet, moving: Span, x: Array, slope: Array, h: float, which: int) -> None:
    """The sums run over all states, which is quicker. Later cohorts then overwrite their own."""
    stage, rate, states = fleet.stage, fleet.rate, range(np.uint64(0), np.uint64(len(x)))
    if which == HALFWAY:
        act(fleet, moving, x)
        for k in states:
            slope[k], stage[k] = rate[k], x[k] + h / 2 * rate[k]
        act(fleet, moving, stage)
        for k in states:
            stage[k] = x[k] + h / 4 * (slope[k] + rate[k])
    elif which == TO_THE_END:
        for k in states:
            stage[k] = x[k] + h / 2 * slope[k]
        for reach in h / 2, h:
            act(fleet, moving, stage)
            take_stage(rate, x, slope, stage, 2.0, reach, states)
    else:
        act(fleet, moving, stage)
        finish(fleet, x, slope, h, states)


@compiled
@apart
def in_substeps(
    fleet: Fleet,
    cohort: Cohort,
    x: Array,
    trial: Array,
    slope: Array,
    courses: Records[TerminalCourse],
    h: float,
    which: int,
) -> None:
    """Bring the `stage` of one cohort's devices from `x` to the step's middle or end."""
    stage, ports, devices = fleet.stage, fleet.ports, fleet.devices[cohort.first : cohort.end]
    count = (cohort.substeps + 1) // 2 if which == HALFWAY else cohort.substeps
    share = (0.5 if which == HALFWAY else 1.0) / count
    for i in devices:
        note_terminal(courses[i], ports[i].voltage, ports[i].current, which)
        for k in range(ports[i].first, ports[i].end):
            stage[k] = x[k]
    for n in range(count):
        for i in devices:
            for k in range(ports[i].first, ports[i].end):
                trial[k], slope[k] = stage[k], 0.0
        for into, weight, reach in STAGES:
            for i in devices:
                ports[i].voltage, ports[i].current = terminal(courses[i], (n + into) * share, which)
            act(fleet, cohort.moving, trial)
            for i in devices:
                states = range(ports[i].first, ports[i].end)
                take_stage(fleet.rate, stage, slope, trial, weight, reach * share * h, states)
        for i in devices:
            finish(fleet, stage, slope, share * h, range(ports[i].first, ports[i].end))
    for i in devices:
        ports[i].voltage, ports[i].current = courses[i].last_voltage, courses[i].last_current


@equation
def note_terminal(course: TerminalCourse, voltage: complex, current: complex, which: int) -> None:
    """Keep what the solve before this pass gave."""
    course.last_voltage, course.last_current = voltage, current
    if which == HALFWAY:
        course.start_voltage, course.start_current = voltage, current
    elif which == TO_THE_END:
        course.middle_voltage, course.middle_current = voltage, current


@equation
def terminal(c: TerminalCourse, done: float, which: int) -> tuple[complex, complex]:
    """Interpolate the voltage and the current, part of the way through the step."""
    voltage = interpolated(c.start_voltage, c.middle_voltage, c.last_voltage, done, which)
    return voltage, interpolated(c.start_current, c.middle_current, c.last_current, done, which)


@equation
def interpolated(start: complex, middle: complex, end: complex, done: float, which: int) -> complex:
    """Go by the solves that there have been so far: a constant, a line, and then a parabola."""
    if which == HALFWAY:
        return start
    straight = start + 2 * done * (middle - start)
    if which == TO_THE_END:
        return straight
    return straight + done * (2 * done - 1) * (start - 2 * middle + end)
