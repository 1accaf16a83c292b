"""The three passes over the detailed plant's units that make a step.

A unit with a very short lag takes each pass in several Runge-Kutta steps of its own, against its
terminal's course between the network's solves. So it shortens nobody else's step.
"""

from gridloop.base.arrays import Array, Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import fast, inlined
from gridloop.base.quantities import Command, MachineState, Ramp
from gridloop.controllers.ramps import ramped
from gridloop.devices.unit import DELTA, E_PRIME, W, emf_of, move, tell
from gridloop.emulator.kernel.layout import (
    CORRECTION,
    HALFWAY,
    TO_THE_END,
    Detail,
    PlantArrays,
    put,
)


@inlined
def take_pass(
    plant: PlantArrays, commands: Records[Command], ramps: Records[Ramp], h: float, which: int
) -> None:
    """Bring `stage` to the step's middle or end, or `x` to the corrected end."""
    detail, time_s = plant.detail, plant.status[0].now_ns / SECOND
    for i, track in enumerate(detail.tracks):
        port = detail.fleet.ports[i]
        port.voltage, port.current = track.voltage, track.current
        if which == HALFWAY:
            track.start_voltage, track.start_current = track.voltage, track.current
            tell(port, detail.fleet.units[i], commands[i], ramped(ramps[i], time_s))
        elif which == TO_THE_END:
            track.middle_voltage, track.middle_current = track.voltage, track.current
    in_one_step(detail, h, which)
    for k in range(len(detail.stiff)):
        in_substeps(detail, detail.stiff[k : k + 1], h, which)
    if which == CORRECTION:
        for k in range(len(detail.x)):
            detail.x[k] = detail.stage[k]
    expose(plant, detail.stage, plant.x if which == CORRECTION else plant.stage)


@inlined
def in_one_step(detail: Detail, h: float, which: int) -> None:
    """The sums run over all states, which is quicker, though only the plain units' count."""
    x, stage, slope, fleet = detail.x, detail.stage, detail.slope, detail.fleet
    rate, count = fleet.motions.rate, len(x)
    if which == HALFWAY:
        move(fleet, x, detail.plain)
        for k in range(count):
            slope[k], stage[k] = rate[k], x[k] + h / 2 * rate[k]
        move(fleet, stage, detail.plain)
        for k in range(count):
            stage[k] = x[k] + h / 4 * (slope[k] + rate[k])
    elif which == TO_THE_END:
        for k in range(count):
            stage[k] = x[k] + h / 2 * slope[k]
        for reach in h / 2, h:
            move(fleet, stage, detail.plain)
            for k in range(count):
                slope[k], stage[k] = slope[k] + 2 * rate[k], x[k] + reach * rate[k]
    else:
        move(fleet, stage, detail.plain)
        finish(detail, x, h, 0, count)


@fast
def finish(detail: Detail, start: Array, h: float, first: int, end: int) -> None:
    """Put in `stage` the step that `slope` and the last rates make, up to each state's limits."""
    rate, low, high = detail.fleet.motions
    for k in range(first, end):
        detail.stage[k] = min(max(start[k] + h / 6 * (detail.slope[k] + rate[k]), low[k]), high[k])


@inlined
def in_substeps(detail: Detail, chosen: Array, h: float, which: int) -> None:
    """Bring the `stage` of the one unit that is chosen to the step's middle or end."""
    fleet, stage, trial, slope = detail.fleet, detail.stage, detail.trial, detail.slope
    unit, port, track = fleet.units[chosen[0]], fleet.ports[chosen[0]], detail.tracks[chosen[0]]
    rate, share, count = fleet.motions.rate, 1 / unit.substeps, unit.substeps
    if which == HALFWAY:
        count = (unit.substeps + 1) // 2
        share = 0.5 / count
    for k in range(unit.first, unit.end):
        stage[k] = detail.x[k]
    for n in range(count):
        for k in range(unit.first, unit.end):
            trial[k], slope[k] = stage[k], 0.0
        for at, weight, reach in (0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 0.0, 0.0):
            done, ahead = (n + at) * share, reach * share * h
            port.voltage = course(
                track.start_voltage, track.middle_voltage, track.voltage, done, which
            )
            port.current = course(
                track.start_current, track.middle_current, track.current, done, which
            )
            move(fleet, trial, chosen)
            for k in range(unit.first, unit.end):
                slope[k], trial[k] = slope[k] + weight * rate[k], stage[k] + ahead * rate[k]
        finish(detail, stage, share * h, unit.first, unit.end)


@fast
def course(start: complex, middle: complex, end: complex, done: float, which: int) -> complex:
    """A value part of the way through the step, from the solves that there have been so far."""
    if which == HALFWAY:
        return start
    straight = start + 2 * done * (middle - start)
    if which == TO_THE_END:
        return straight
    return straight + done * (2 * done - 1) * (start - 2 * middle + end)


@fast
def expose(plant: PlantArrays, states: Array, x: Records[MachineState]) -> None:
    """Show the network, the controllers and the meters what these states mean to them."""
    detail = plant.detail
    for i, unit in enumerate(detail.fleet.units):
        at, torque = unit.first, unit.rating * detail.fleet.ports[i].p_m
        if plant.units[i].on:
            delta, w, e_prime = states[at + DELTA], states[at + W], states[at + E_PRIME]
            put(x, i, MachineState(delta, w, e_prime, torque))
            plant.net.stators[i].emf = emf_of(detail.fleet, unit, states)
