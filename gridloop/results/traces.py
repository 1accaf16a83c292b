"""What a report plots of one run, thinned as it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array
from gridloop.results import tables
from gridloop.results.result import Result
from gridloop.results.thinning import Thinner

MOST_BUCKETS = 750
MOST_BUSES_DRAWN = 60
MESSAGE_BUCKETS = 300
POWERS = "load_mw", "load_forecast_mw", "renewables_mw", "renewables_forecast_mw"


class Trace(NamedTuple):
    """Some series over time. `values` has a row for each."""

    times_s: Array
    values: Array


@dataclass(frozen=True)
class Traces:
    """The series of one run's report. Frequency is in mHz.

    `spread` and `voltage` start with the lowest and the highest of all.
    `output` has every generator's power, then every set point. `lost` has a count for each span.
    """

    generators: list[int]
    buses: list[int]
    frequency: Trace
    spread: Trace
    voltage: Trace
    output: Trace
    powers: Trace
    delay: Trace
    lost: Trace


def read_traces(result: Result, values: int) -> Traces:
    """A run's series, thinned to about that many `values` in all."""
    duration_s, nominal_hz = result.summary["simulated_s"], result.summary["nominal_frequency_hz"]
    generators, buses = (
        _numbers(result, *names) for names in (("generators", "generator"), ("buses", "bus"))
    )
    drawn = buses if len(buses) <= MOST_BUSES_DRAWN else []

    def trace(
        table: str, items: int, names: list[str], series: int, make: Callable[..., list[Array]]
    ) -> Trace:
        thinner = Thinner(duration_s, int(np.clip(values / 5 / series, 2, MOST_BUCKETS)), series)
        for part in tables.read_parts(result.path, table, ["time_s", *names]):
            if len(part):
                times, *columns = (
                    tables.to_numpy(column).reshape(-1, items) for column in part.columns
                )
                thinner.add(times[:, 0], np.column_stack(make(*columns)))
        return Trace(*thinner.result())

    def spread(hz: Array, on: Array) -> list[Array]:
        mhz = np.where(on, 1000 * (hz - nominal_hz), np.nan)
        return [np.fmin.reduce(mhz, 1), np.fmax.reduce(mhz, 1)]

    def voltages(v: Array) -> list[Array]:
        v = np.where(v == 0, np.nan, v)  # a dark bus
        return [np.fmin.reduce(v, 1), np.fmax.reduce(v, 1), v[:, : len(drawn)]]

    count = len(generators)
    return Traces(
        generators,
        drawn,
        trace("system", 1, ["frequency_hz"], 1, lambda hz: [1000 * (hz - nominal_hz)]),
        _envelope(trace("generators", count, ["frequency_hz", "in_service"], 2, spread)),
        trace("buses", len(buses), ["v_pu"], 2 + len(drawn), voltages),
        trace("generators", count, ["p_mw", "p_set_mw"], max(2 * count, 1), lambda *both: [*both]),
        trace("system", 1, [*POWERS], len(POWERS), lambda *each: [*each]),
        *_messages(result),
    )


def _envelope(trace: Trace) -> Trace:
    times, (low, high) = trace
    extremes = [low.reshape(-1, 2).min(1), high.reshape(-1, 2).max(1)]
    return Trace(times, np.repeat(extremes, 2, axis=1))


def _numbers(result: Result, table: str, column: str) -> list[int]:
    parts = tables.read_parts(result.path, table, [column])
    first = next((tables.to_numpy(part[column]) for part in parts if len(part)), np.zeros(0, int))
    return first[np.sort(np.unique(first, return_index=True)[1])].tolist()


def _messages(result: Result) -> tuple[Trace, Trace]:
    duration_s = max(result.summary["simulated_s"], 1e-9)
    thinner, lost = Thinner(duration_s, MESSAGE_BUCKETS, 2), np.zeros(MESSAGE_BUCKETS)
    edges = np.linspace(0, duration_s, MESSAGE_BUCKETS + 1)
    for part in tables.read_parts(result.path, "messages", ["kind", "sent_s", "delivered_s"]):
        kind, sent, delivered = (tables.to_numpy(column) for column in part.columns)
        delay, is_setpoint = delivered - sent, kind == "setpoint"
        thinner.add(sent, np.where([is_setpoint, ~is_setpoint], delay, np.nan).T)
        lost += np.histogram(sent[np.isnan(delay)], edges)[0]
    return Trace(*thinner.result()), Trace(edges, lost[None])
