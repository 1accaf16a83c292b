"""Running sums and extremes, taken at every step. Speeds are in rad/s, and the rest in pu."""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records, fields
from gridloop.clock import SECOND
from gridloop.emulator.kernel.dynamics import Plant
from gridloop.emulator.kernel.network import squared
from gridloop.jit import compiled

ROCOF_WINDOW_NS = SECOND // 2
MINUTE_NS = 60 * SECOND
LIMIT_MARGIN = 1e-4  # a unit or a voltage that is dispatched to its limit is not beyond it

# `w` and the sums that start with it belong to the centre of inertia. A `_sum` is over time.
TOTALS = fields(
    "w w_min w_max w_sum w_squared_sum w_any_max w_window_max minute_sum minute_squares "
    "v_squared_min v_squared_max mileage cost_sum age_sum age_max period_s",
    "minute_end_ns minutes beats voltage_ns units_ns",
)
BOUNDS = fields("p_min p_max q_min q_max torque")


class Meter(NamedTuple):
    """`window` is a ring of recent speeds. `v_bounds` holds squares.

    A generator's hourly cost is the largest of its polynomials in `cost`, highest power first.
    """

    totals: Records
    window: Array
    bounds: Records
    v_bounds: Array
    cost: Array


@compiled
def measure(meter: Meter, plant: Plant, ramps: Records, span_ns: int) -> None:
    totals, now_ns, h = meter.totals[0], plant.status[0].now_ns, span_ns / SECOND
    w = cost = age = count = 0.0
    beyond = False
    for i, unit in enumerate(plant.units):
        if unit.weight:
            b = meter.bounds[i]
            w += unit.weight * plant.x[i, 1]
            totals.w_any_max = max(totals.w_any_max, abs(plant.x[i, 1]))
            totals.mileage += abs(plant.x[i, 3] - b.torque)
            b.torque = plant.x[i, 3]
            beyond |= not (b.p_min <= unit.p <= b.p_max and b.q_min <= unit.q <= b.q_max)
            cost += hourly_cost(meter.cost, i, unit.p)
            own_age = now_ns / SECOND - ramps[i].sequence * totals.period_s
            totals.age_max = max(totals.age_max, own_age)
            age, count = age + own_age - h / 2, count + 1
    totals.units_ns += beyond * span_ns
    totals.cost_sum += cost * h
    totals.age_sum += age / count * h
    measure_speed(meter, w, now_ns, h, plant.status[0].step_ns)

    low, high, beyond = totals.v_squared_min, totals.v_squared_max, False
    for bus in range(len(plant.voltage)):
        v = squared(plant.voltage[bus])
        low, high = min(low, v), max(high, v)
        beyond |= (v < meter.v_bounds[bus, 0]) | (v > meter.v_bounds[bus, 1])
    totals.v_squared_min, totals.v_squared_max = low, high
    totals.voltage_ns += beyond * span_ns


@compiled
def measure_speed(meter: Meter, w: float, now_ns: int, h: float, step_ns: int) -> None:
    totals = meter.totals[0]
    area = (totals.w + w) / 2 * h
    totals.w, totals.w_min, totals.w_max = w, min(totals.w_min, w), max(totals.w_max, w)
    totals.w_sum += area
    totals.w_squared_sum += w * w * h
    totals.minute_sum += area
    if now_ns >= totals.minute_end_ns:
        if totals.minute_end_ns >= MINUTE_NS:  # a first minute that the run covers in part is left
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
    for piece in range(cost.shape[1]):
        value = 0.0
        for k in range(cost.shape[2]):
            value = value * p + cost[i, piece, k]
        largest = max(largest, value)
    return largest
