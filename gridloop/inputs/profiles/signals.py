"""The actual and the forecast course of load and renewables, as two separate series."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.randomness import stream, wandering
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.profiles.alignment import on_the_clock
from gridloop.inputs.profiles.measured import Measured, scaled
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Scenario, Signal

# A working day's load at each full hour, relative to the evening peak.
DAILY = (
    *(0.70, 0.67, 0.65, 0.64, 0.65, 0.68, 0.75, 0.83, 0.90, 0.94, 0.96, 0.97),
    *(0.97, 0.96, 0.95, 0.94, 0.95, 0.98, 1.00, 0.99, 0.95, 0.89, 0.82, 0.75),
)
SHAPE_STEP_S = 60
WIND_STEP_S, WIND_TIME_S = 600, 4 * 3600


def seconds_of_day(start: datetime | None) -> float:
    return start.hour * 3600 + start.minute * 60 + start.second if start else 0


def _times(scenario: Scenario, step_s: float) -> Array:
    """Times to the end of the last forecast. Those of a longer run begin with the same ones."""
    horizon_s = scenario.duration_s + scenario.operator.looks_ahead_s
    return step_s * np.arange(math.ceil(horizon_s / step_s) + 2.0)


def actual_and_forecast(
    scenario: Scenario, name: str, network: Network, measured: dict[str, Measured], remarks: Remarks
) -> tuple[Series, Series]:
    """The two series of "load" or of "renewables"."""
    signal, grid, pattern = getattr(scenario, name), scenario.grid, network.buses.load
    if name == "renewables":
        hosts = pattern.real * network.base_mva >= max(grid.renewable_min_load_mw - 1e-9, 0)
        pattern = grid.renewable_share * np.where(hosts, pattern.real, 0) + 0j
        if grid.renewable_share and not pattern.any():
            most_mw = network.buses.load.real.max() * network.base_mva
            cause = (
                "finds no host bus, so there are no renewables: the largest load is "
                f"{most_mw:g} MW, and grid.renewable_min_load_mw is {grid.renewable_min_load_mw:g}"
            )
            remarks.warnings.append(scenario.origin.problem("grid.renewable_share", cause))
    keys = [key for key in (f"{name}.actual", f"{name}.forecast") if key in measured]
    profiles = [measured[key] for key in keys]
    if (
        f"{name}.actual" not in measured
        or len({tuple(sorted(m.profile.buses)) for m in profiles}) > 1
    ):
        series = [shaped(scenario, signal.shape, pattern)]  # any problem is reported elsewhere
    else:
        empty, scale = scaled(profiles[0], pattern, network, alone=name == "renewables")
        said = Remarks()  # once only, where the actual and the forecast share a file
        courses = [on_the_clock(measured, key, scenario, said) for key in keys]
        remarks.warnings += [w for w in dict.fromkeys(said.warnings) if w not in remarks.warnings]
        series = [
            replace(empty, times_s=times, factors=values * scale) for times, values in courses
        ]
        ratio = profiles[-1].values[:, -1].mean() / profiles[0].values[:, -1].mean()
        if not 0.4 < ratio < 2.5:
            remarks.warnings.append(
                f"{name}: the forecast is {ratio:.3g} times the actual on average; "
                "are their units the same?"
            )
    return series[0], with_error(scenario, name, signal, series[-1])


def shaped(scenario: Scenario, shape: str, base: Array) -> Series:
    """The base pattern times a built-in shape, whose peak is 1."""
    times = _times(scenario, WIND_STEP_S if "wind" in shape else SHAPE_STEP_S)
    hour = (seconds_of_day(scenario.start) + times) / 3600 % 24
    if shape == "daily":
        factors = np.interp(hour, np.arange(24), DAILY, period=24)
    elif shape == "solar":
        factors = _solar(hour)
    elif shape == "wind":
        factors = _wind(scenario, len(times))
    elif shape == "solar_and_wind":
        factors = (_solar(hour) + _wind(scenario, len(times))) / 2
    else:
        times, factors = np.zeros(1), np.ones(1)
    return Series(base, np.zeros(len(base), np.int64), times, factors[:, None])


def _solar(hour: Array) -> Array:
    return np.maximum(np.sin(np.pi * (hour - 6) / 12), 0)


def _wind(scenario: Scenario, count: int) -> Array:
    memory = math.exp(-WIND_STEP_S / WIND_TIME_S)
    return 1 / (1 + np.exp(-wandering(stream(scenario.seed, "wind"), memory, count)))


def with_error(scenario: Scenario, name: str, signal: Signal, series: Series) -> Series:
    """The series times 1 + bias + error, where the error wanders as one for all buses."""
    if not signal.forecast_error:
        return replace(series, factors=series.factors * (1 + signal.forecast_bias))
    step_s = min(SHAPE_STEP_S, math.ceil(signal.forecast_error_time_s / 20))
    steps = _times(scenario, step_s)
    key = stream(scenario.seed, f"forecast/{name}")
    path = wandering(key, math.exp(-step_s / signal.forecast_error_time_s), len(steps))
    times = np.union1d(steps, series.times_s)
    error = signal.forecast_bias + signal.forecast_error * np.interp(times, steps, path)
    factors = series.factors_at(times) * np.maximum(1 + error, 0)[:, None]
    return replace(series, times_s=times, factors=factors)
