"""The kernel's meter: how it starts, and the summary's figures that come of it."""

import math

import numpy as np

from gridloop.arrays import Array, records
from gridloop.clock import SECOND, to_ns
from gridloop.emulator.kernel import meter as kernel
from gridloop.emulator.kernel.dynamics import Plant
from gridloop.emulator.kernel.meter import LIMIT_MARGIN, MINUTE_NS, Meter
from gridloop.emulator.setup import Setup
from gridloop.grid.network import Network
from gridloop.inputs.signals import seconds_of_day

CPS1_EPSILON_HZ = 0.018
PIECEWISE = 1


def new_meter(setup: Setup, plant: Plant, place: Array) -> Meter:
    scenario, network = setup.study.scenario, setup.study.network
    g, buses, squared = network.generators, network.buses, abs(plant.voltage) ** 2
    totals = records(
        1,
        kernel.TOTALS,
        v_squared_min=squared.min(),
        v_squared_max=squared.max(),
        period_s=scenario.operator.period_s,
        minute_end_ns=MINUTE_NS - to_ns(seconds_of_day(scenario.start) % 60),
    )
    bounds = records(
        len(g.bus),
        kernel.BOUNDS,
        p_min=g.p_min - LIMIT_MARGIN,
        p_max=g.p_max + LIMIT_MARGIN,
        q_min=g.q_min - LIMIT_MARGIN,
        q_max=g.q_max + LIMIT_MARGIN,
        torque=plant.x[:, 3],
    )
    v_bounds = np.column_stack([buses.v_min - LIMIT_MARGIN, buses.v_max + LIMIT_MARGIN]) ** 2
    window = np.zeros(round(kernel.ROCOF_WINDOW_NS / plant.status.step_ns[0]))
    return Meter(totals, window, bounds, v_bounds[np.argsort(place)], _cost_pieces(network))


def _cost_pieces(network: Network) -> Array:
    """Each cost as the largest of some polynomials in per unit, as an OPF takes it."""
    curves = []
    for model, _, _, count, *values in network.generators.cost:
        if model == PIECEWISE:
            mw, cost = np.reshape(values[: 2 * int(count)], (-1, 2)).T
            slope = np.diff(cost) / np.maximum(np.diff(mw), 1e-9)
            curves.append(np.column_stack([slope, cost[:-1] - slope * mw[:-1]]))
        else:
            curves.append(np.array([values[: int(count)]]))
    depth, length = np.max([(1, 1), *(curve.shape for curve in curves)], axis=0)
    pieces = np.zeros((len(network.generators.bus), depth, length))
    for own, curve in zip(pieces, curves, strict=False):
        if curve.size:
            own[:, length - curve.shape[1] :] = np.resize(curve, (depth, curve.shape[1]))
    return pieces * network.base_mva ** np.arange(length)[::-1]


def figures(meter: Meter, plant: Plant, network: Network) -> dict[str, float | None]:
    """docs/results.md defines each of these."""
    t, status, hz = meter.totals[0], plant.status[0], 1 / (2 * math.pi)
    span_s = max(status.now_ns, 1) / SECOND
    compliance = t.minute_squares / max(t.minutes, 1) * (hz / CPS1_EPSILON_HZ) ** 2
    values = {
        "max_frequency_deviation_hz": t.w_any_max * hz,
        "rms_frequency_deviation_hz": math.sqrt(t.w_squared_sum / span_s) * hz,
        "min_frequency_hz": network.frequency_hz + t.w_min * hz,
        "max_frequency_hz": network.frequency_hz + t.w_max * hz,
        "max_rocof_hz_per_s": t.w_window_max * hz / (len(meter.window) * status.step_ns / SECOND),
        "time_error_s": t.w_sum / network.omega_0,
        "cps1_percent": 100 * (2 - compliance) if t.minutes else math.nan,
        "min_voltage_pu": math.sqrt(t.v_squared_min),
        "max_voltage_pu": math.sqrt(t.v_squared_max),
        "outside_voltage_limits_s": t.voltage_ns / SECOND,
        "outside_unit_limits_s": t.units_ns / SECOND,
        "regulation_mileage_mw": t.mileage * network.base_mva,
        "production_cost": t.cost_sum / 3600 if len(network.generators.cost) else math.nan,
        "mean_setpoint_age_s": t.age_sum / span_s,
        "max_setpoint_age_s": t.age_max,
    }
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}
