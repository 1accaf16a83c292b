"""A case's own series as its buses' load, its plants' weather and its units' schedules."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.cases.building import Case
from gridloop.inputs.profiles import weather
from gridloop.inputs.profiles.case_series import CaseSeries
from gridloop.inputs.profiles.measured import Measured
from gridloop.inputs.profiles.signals import shaped, with_error
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Inverter, Scenario, Signal

Pair = tuple[Series, Series]  # the actual and the forecast


def with_load_shape(scenario: Scenario, series: CaseSeries | None) -> Scenario:
    """Settle whether the load follows the case, so that a stored scenario says so in full."""
    load, origin = scenario.load, scenario.origin
    is_stated = "load.shape" in origin.lines or "load.shape" in origin.overridden
    if load.shape == "case" or (load.shape == "flat" and not is_stated):
        follows = series is not None and not load.actual
        return replace(scenario, load=replace(load, shape="case" if follows else "flat"))
    return scenario


def load(scenario: Scenario, network: Network, series: CaseSeries, remarks: Remarks) -> Pair:
    """Share each area's load among its buses as the case does, at their power factors."""
    buses, pairs = network.buses, []
    areas, column = np.unique(buses.area, return_inverse=True)
    for area in areas.tolist():
        case_mw = buses.load.real[buses.area == area].sum() * network.base_mva
        if area in series.load and case_mw > 0:
            pairs.append(series.load[area].actual_and_forecast(scenario, case_mw))
        else:
            pairs.append((shaped(scenario, "flat", np.ones(1)),) * 2)
            if case_mw:
                remarks.warnings.append(f"area {area} has no series of load, so its load is flat")
    for area, course in series.load.items():
        if course.day_ahead.mw.any() and buses.load.real[buses.area == area].sum() <= 0:
            raise InputError(f"area {area} has a series of load, but no bus with a load to take it")
    actual, forecast = (_joined(each, buses.load, column) for each in zip(*pairs, strict=True))
    return actual, with_error(scenario, "load", scenario.load, forecast)


def _joined(each: Sequence[Series], base: Array, column: Array) -> Series:
    times_s = np.unique(np.concatenate([series.times_s for series in each]))
    return Series(base, column, times_s, np.hstack([s.factors_at(times_s) for s in each]))


def inverters(scenario: Scenario, case: Case) -> dict[int, Inverter]:
    """Give the case's own by their places, with the keys of `[renewables]` for sun and wind.

    Those keys are for other power where `grid.renewable_share` asks for some.
    """
    signal = scenario.renewables
    keys = {key: getattr(signal, key) for key in Signal.__struct_fields__}
    keys["shape"] = None if signal.shape == "flat" else signal.shape
    if scenario.grid.renewable_share:
        keys = {}
    return {
        case.network.generator_index(number): inverter
        if inverter.is_battery
        else replace(inverter, **keys)
        for number, inverter in case.inverters.items()
    }


def available(
    scenario: Scenario,
    case: Case,
    series: CaseSeries,
    measured: dict[str, Measured],
    remarks: Remarks,
) -> dict[int, Pair]:
    """Give the sun or the wind of each of the case's plants, by its place."""
    pairs, lacking = {}, []
    measured = {} if scenario.grid.renewable_share else measured
    for i, plant in inverters(scenario, case).items():
        number = int(case.network.generators.number[i])
        if plant.is_battery:
            continue
        if number in series.weather and not (plant.actual or plant.shape):
            actual, forecast = series.weather[number].actual_and_forecast(scenario, plant.rating_mw)
            pairs[i] = actual, with_error(scenario, "renewables", plant, forecast)
        else:
            pairs[i] = weather.actual_and_forecast(scenario, "renewables", plant, measured, remarks)
            lacking += [] if plant.actual or plant.shape else [number]
    if lacking:
        remarks.warnings.append(
            f"generator {listed(lacking)} has no series, so it follows the typical sun or wind"
        )
    return pairs


def scheduled(scenario: Scenario, network: Network, series: CaseSeries | None) -> Pair:
    """Give the fixed outputs. The base is Pmax for a unit with a schedule, and else zero."""
    g, schedules = network.generators, series.schedules if series else {}
    pairs = {
        i: schedules[number].actual_and_forecast(scenario, g.p_max[i] * network.base_mva)
        for i, number in enumerate(g.number.tolist())
        if number in schedules
    }
    return weather.by_generator(pairs, network)
