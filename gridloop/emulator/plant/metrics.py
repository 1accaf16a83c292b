"""The kernel's meter: how it starts, and the summary's figures that come of it."""

import math

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, records
from gridloop.base.clock import SECOND, to_ns
from gridloop.emulator.kernel import meter as kernel
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.loading import Loading, RatedBranch
from gridloop.emulator.kernel.meter import LIMIT_MARGIN, MINUTE_NS, Meter
from gridloop.emulator.plant.areas import new_areas
from gridloop.emulator.plant.assembly import metered
from gridloop.emulator.plant.sources import new_sources
from gridloop.grid.costs import cost_curves, cost_table
from gridloop.grid.network import Network
from gridloop.inputs.profiles.signals import seconds_of_day

Figure = float | str | None


def new_meter(initial: Initialisation, plant: PlantArrays, place: Array, closed: Array) -> Meter:
    scenario, network = initial.inputs.scenario, initial.inputs.network
    g = network.generators
    totals = records(
        kernel.Totals,
        1,
        most_islands=1,
        period_s=scenario.operator.period_s,
        epsilon=2 * math.pi * scenario.control.agc.epsilon_hz,
        minute_end_ns=MINUTE_NS - to_ns(seconds_of_day(scenario.start) % 60),
    )
    units = records(
        kernel.UnitMeter,
        len(g.bus),
        p_min=g.p_min - LIMIT_MARGIN,
        p_max=g.p_max + LIMIT_MARGIN,
        q_min=g.q_min - LIMIT_MARGIN,
        q_max=g.q_max + LIMIT_MARGIN,
        torque=plant.fleet.ports.torque,
    )
    order = np.argsort(place)
    buses = kernel.BusMeter(
        v_min=(network.buses.v_min[order] - LIMIT_MARGIN) ** 2,
        v_max=(network.buses.v_max[order] + LIMIT_MARGIN) ** 2,
        lowest=np.zeros(network.size),
        highest=np.zeros(network.size),
    )
    window = np.zeros(round(kernel.ROCOF_WINDOW_NS / plant.status[0].step_ns))
    cost = cost_table(cost_curves(network), len(g.bus))
    loading, areas = _loading(network, place, closed), new_areas(initial, place, closed)
    return Meter(totals, window, units, buses, loading, areas, cost, new_sources(initial))


def _loading(network: Network, place: Array, closed: Array) -> Loading:
    rated = np.flatnonzero(network.branches.rating > 0)
    branch, rating = metered(network, place, rated), network.branches.rating[rated]
    return Loading(
        branches=records(RatedBranch, len(rated), branch=branch, rating=rating),
        closed=closed,
        chosen_at=np.full(network.size, 1e3 + 0j),  # so that the first step chooses
        watched=np.zeros(len(rated), np.uint64),
        watching=np.zeros(1, np.int64),
    )


def start_extremes(meter: Meter, plant: PlantArrays) -> None:
    """Begin with the outputs and the voltages of the first solve."""
    units, ports = meter.units, plant.fleet.ports
    units.p_lowest, units.p_highest = (np.where(ports.on, ports.p, x) for x in (np.inf, -np.inf))
    units.q_lowest, units.q_highest = (np.where(ports.on, ports.q, x) for x in (np.inf, -np.inf))
    meter.buses.lowest[:] = meter.buses.highest[:] = abs(plant.voltage) ** 2


def figures(meter: Meter, plant: PlantArrays, network: Network, place: Array) -> dict[str, Figure]:
    """docs/results.md defines each of these."""
    t, status, hz = meter.totals[0], plant.status[0], 1 / (2 * math.pi)
    span_s = max(status.now_ns, 1) / SECOND
    compliance = t.minute_squares / max(t.minutes, 1) / t.epsilon**2
    values = {
        "max_frequency_deviation_hz": t.w_any_max * hz,
        "rms_frequency_deviation_hz": math.sqrt(t.w_squared_sum / span_s) * hz,
        "min_frequency_hz": network.frequency_hz + t.w_min * hz,
        "max_frequency_hz": network.frequency_hz + t.w_max * hz,
        "min_island_frequency_hz": network.frequency_hz + t.w_island_min * hz,
        "max_rocof_hz_per_s": t.w_window_max * hz / (len(meter.window) * status.step_ns / SECOND),
        "time_error_s": t.w_sum / network.omega_0,
        "cps1_percent": 100 * (2 - compliance) if t.minutes else math.nan,
        "min_voltage_pu": math.sqrt(meter.buses.lowest.min()),
        "max_voltage_pu": math.sqrt(meter.buses.highest.max()),
        "outside_voltage_limits_s": t.voltage_ns / SECOND,
        "outside_unit_limits_s": t.units_ns / SECOND,
        "regulation_mileage_mw": t.mileage * network.base_mva,
        "production_cost": t.cost_sum / 3600 if len(network.generators.cost) else math.nan,
        "mean_setpoint_age_s": t.age_sum / span_s,
        "max_setpoint_age_s": t.age_max,
        "load_shed_mwh": t.shed_sum * network.base_mva / 3600,
        "max_load_shed_mw": t.shed_max * network.base_mva,
    }
    extremes = {
        "rms_setpoint_error_mw": math.sqrt(t.error_squared_sum / span_s) * network.base_mva,
        **_voltage_violation(meter, network, place),
        **_unit_violations(meter, network),
        **_branch_loading(meter, network),
    }
    known = {name: float(value) if math.isfinite(value) else None for name, value in values.items()}
    counts = {"islands": int(t.most_islands)}
    return known | counts | (dict.fromkeys(extremes) if t.extremes_from_ns else extremes)


def _worst(beyond: Array, numbers: Array) -> tuple[float, int | None]:
    """The most that any item is beyond its limit, and that item's number."""
    if not beyond.max() > LIMIT_MARGIN:
        return 0.0, None
    return float(beyond.max()), int(numbers[beyond.argmax()])


def _voltage_violation(meter: Meter, network: Network, place: Array) -> dict[str, Figure]:
    buses, seen = network.buses, meter.buses
    lowest, highest = np.sqrt(seen.lowest[place]), np.sqrt(seen.highest[place])
    most, bus = _worst(np.maximum(buses.v_min - lowest, highest - buses.v_max), buses.number)
    return {"max_voltage_violation_pu": most, "max_voltage_violation_bus": bus}


def _unit_violations(meter: Meter, network: Network) -> dict[str, Figure]:
    g, seen = network.generators, meter.units
    p, of_p = _worst(np.maximum(g.p_min - seen.p_lowest, seen.p_highest - g.p_max), g.number)
    q, of_q = _worst(np.maximum(g.q_min - seen.q_lowest, seen.q_highest - g.q_max), g.number)
    return {
        "max_p_violation_mw": p * network.base_mva,
        "max_p_violation_generator": of_p,
        "max_q_violation_mvar": q * network.base_mva,
        "max_q_violation_generator": of_q,
    }


def _branch_loading(meter: Meter, network: Network) -> dict[str, Figure]:
    most = name = None
    if len(rated := meter.loading.branches.branch["index"]):
        loading = np.sqrt(meter.loading.branches.highest) / network.branches.rating[rated]
        most, name = 100 * float(loading.max()), network.branch_name(rated[loading.argmax()])
    return {"max_branch_loading_percent": most, "max_branch_loading_branch": name}
