"""Running sums and extremes, taken at every step. Speeds are in rad/s, and the rest in pu."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled, equation
from gridloop.emulator.kernel.areas import Areas, close_minute, measure_areas
from gridloop.emulator.kernel.control import ControlArrays
from gridloop.emulator.kernel.islands import MAIN
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.loading import Loading, measure_loading
from gridloop.emulator.kernel.network import squared
from gridloop.emulator.kernel.sources import Sources, measure_sources

ROCOF_WINDOW_NS = SECOND // 2
MINUTE_NS = 60 * SECOND
LIMIT_MARGIN = 1e-4  # a unit or a voltage that is dispatched to its limit is not beyond it


class Totals:
    """The figures so far. A `_sum` is over time, and `w` is the main island's speed.

    `epsilon` is the bound of CPS1 on the one-minute means of that speed.
    `extremes_from_ns` is 0, but for a run that began in a format without the places of extremes.
    """

    w: float
    w_min: float
    w_max: float
    w_island_min: float
    w_sum: float
    w_squared_sum: float
    w_any_max: float
    w_window_max: float
    minute_sum: float
    minute_squares: float
    mileage: float
    cost_sum: float
    error_squared_sum: float
    shed_sum: float
    shed_max: float
    age_sum: float
    age_max: float
    period_s: float
    epsilon: float
    minute_end_ns: int
    minutes: int
    beats: int
    most_islands: int
    voltage_ns: int
    units_ns: int
    extremes_from_ns: int


class UnitMeter:
    """A unit's limits, the extremes of its output so far, and its torque at the last step."""

    p_min: float
    p_max: float
    q_min: float
    q_max: float
    p_lowest: float
    p_highest: float
    q_lowest: float
    q_highest: float
    torque: float


class BusMeter(NamedTuple):
    """The buses' voltage limits and their extremes so far, all squared.

    With an array for each, the pass over them takes several buses at once.
    """

    v_min: Array
    v_max: Array
    lowest: Array
    highest: Array


class Meter(NamedTuple):
    """All that the summary's figures are made of.

    `window` is a ring of recent speeds.
    A generator's hourly cost is the largest of its polynomials in `cost`, highest power first.
    """

    totals: Records[Totals]
    window: Array
    units: Records[UnitMeter]
    buses: BusMeter
    loading: Loading
    areas: Areas
    cost: Array
    sources: Sources


@compiled
def measure(meter: Meter, plant: PlantArrays, control: ControlArrays, span_ns: int) -> None:
    """Take in the step that has just ended."""
    totals, status, h = meter.totals[0], plant.status[0], span_ns / SECOND
    time_s = status.now_ns / SECOND
    cost = age = error_squared = count = 0.0
    beyond = False
    for i, port in enumerate(plant.fleet.ports):
        if port.on:
            unit = meter.units[i]
            totals.w_any_max = max(totals.w_any_max, abs(port.w))
            totals.mileage += abs(port.torque - unit.torque)
            unit.torque = port.torque
            if not port.is_passing:
                beyond |= is_beyond(unit, port.p, port.q)
            cost += hourly_cost(meter.cost, i, port.p)
            error_squared += (port.p - control.references[i].torque) ** 2
            own_age = time_s - control.ramps[i].sequence * totals.period_s
            totals.age_max = max(totals.age_max, own_age)
            age, count = age + own_age - h / 2, count + 1
    if beyond:
        totals.units_ns += span_ns
    totals.cost_sum += cost * h
    totals.error_squared_sum += error_squared / count * h
    totals.shed_sum += status.load_shed * h
    if status.load_shed > totals.shed_max:  # which stays NaN in a run that began without it
        totals.shed_max = status.load_shed
    for k in range(status.island_count):
        totals.w_island_min = min(totals.w_island_min, plant.islands[k].w)
    totals.most_islands = max(totals.most_islands, status.island_count)
    totals.age_sum += age / count * h
    measure_areas(meter.areas, plant.voltage, plant.islands, time_s, h)
    measure_sources(meter.sources, plant, h)
    measure_speed(meter, plant.islands[MAIN].w, status.now_ns, h, status.step_ns)
    if measure_network(meter, plant.voltage):
        totals.voltage_ns += span_ns


@equation
def is_beyond(unit: UnitMeter, p: float, q: float) -> bool:
    """Note a unit's output, and say whether it is outside its limits."""
    unit.p_lowest, unit.p_highest = min(unit.p_lowest, p), max(unit.p_highest, p)
    unit.q_lowest, unit.q_highest = min(unit.q_lowest, q), max(unit.q_highest, q)
    return not (unit.p_min <= p <= unit.p_max and unit.q_min <= q <= unit.q_max)


@compiled
def measure_network(meter: Meter, voltage: Array) -> bool:
    """Note the voltages and flows, and say whether any voltage is outside its limits."""
    measure_loading(meter.loading, voltage)
    buses, beyond = meter.buses, 0
    for i in range(len(voltage)):
        v = squared(voltage[i])
        is_dark, lowest, highest = v == 0, buses.lowest[i], buses.highest[i]
        buses.lowest[i] = lowest if is_dark | (lowest <= v) else v
        buses.highest[i] = v if v > highest else highest
        beyond += (~is_dark & (v < buses.v_min[i])) | (v > buses.v_max[i])
    return beyond > 0


@compiled
def measure_speed(meter: Meter, w: float, now_ns: int, h: float, step_ns: int) -> None:
    totals = meter.totals[0]
    area = (totals.w + w) / 2 * h
    totals.w, totals.w_min, totals.w_max = w, min(totals.w_min, w), max(totals.w_max, w)
    totals.w_sum += area
    totals.w_squared_sum += w * w * h
    totals.minute_sum += area
    if now_ns >= totals.minute_end_ns:
        is_whole = totals.minute_end_ns >= MINUTE_NS  # the run may start within its first minute
        close_minute(meter.areas.areas, totals.minute_sum / 60, totals.epsilon, is_whole)
        if is_whole:
            totals.minute_squares += (totals.minute_sum / 60) ** 2
            totals.minutes += 1
        totals.minute_sum, totals.minute_end_ns = 0.0, totals.minute_end_ns + MINUTE_NS
    while totals.beats < now_ns // step_ns:
        slot = totals.beats % len(meter.window)
        totals.w_window_max = max(totals.w_window_max, abs(w - meter.window[slot]))
        meter.window[slot], totals.beats = w, totals.beats + 1


@compiled
def hourly_cost(cost: Array, i: int, p: float) -> float:
    largest = -np.inf
    for piece in cost[i]:
        value = piece[0]
        for k in range(1, len(piece)):
            value = value * p + piece[np.uint64(k)]
        largest = max(largest, value)
    return largest
