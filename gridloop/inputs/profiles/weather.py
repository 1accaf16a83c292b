"""The power that the sun and the wind make available to inverters."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.profiles.alignment import on_the_clock
from gridloop.inputs.profiles.measured import Measured
from gridloop.inputs.profiles.signals import shaped, with_error
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Inverter, Scenario


def actual_and_forecast(
    scenario: Scenario,
    name: str,
    inverter: Inverter,
    measured: dict[str, Measured],
    remarks: Remarks,
) -> tuple[Series, Series]:
    """Give one inverter's two series, as shares of its rating. `name` is the table of its keys."""
    one = np.ones(1)
    if f"{name}.actual" not in measured:
        actual = shaped(scenario, inverter.shape or inverter.source, one)
        return actual, with_error(scenario, name, inverter, actual)
    profile = measured[f"{name}.actual"]
    if (peak := profile.values[:, -1].max()) <= 0:
        raise InputError(f"{profile.table.path}: no value is above zero, so there is no peak")
    said, series = Remarks(), []
    for key in (key for key in (f"{name}.actual", f"{name}.forecast") if key in measured):
        times_s, values = on_the_clock(measured, key, scenario, said)
        factors = np.maximum(values[:, -1:] / peak, 0)
        series.append(Series(one, np.zeros(1, np.int64), times_s, factors))
    remarks.warnings += [w for w in dict.fromkeys(said.warnings) if w not in remarks.warnings]
    return series[0], with_error(scenario, name, inverter, series[-1])


def by_generator(
    pairs: dict[int, tuple[Series, Series]], network: Network
) -> tuple[Series, Series]:
    """Join the actual series of the generators at these places, and likewise their forecasts.

    The base is such a generator's Pmax, which it never exceeds, and zero for every other.
    """
    actual, forecast = ({i: pair[k] for i, pair in pairs.items()} for k in (0, 1))
    return _joined(actual, network), _joined(forecast, network)


def _joined(each: dict[int, Series], network: Network) -> Series:
    g = network.generators
    at: Array = np.array([*each], int)
    base, column = np.zeros(len(g.bus)), np.zeros(len(g.bus), np.int64)
    base[at], column[at] = g.p_max[at], np.arange(len(at))
    times_s = np.unique(np.concatenate([[0.0], *(series.times_s for series in each.values())]))
    factors = [np.minimum(series.factors_at(times_s), 1) for series in each.values()]
    return Series(base, column, times_s, np.hstack(factors or [np.zeros((1, 1))]))
