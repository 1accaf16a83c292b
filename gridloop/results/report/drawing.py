"""What the charts share: their scales, the limits, and the frequency's band."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array
from gridloop.results.report.page import Chart
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.stack import Stack
from gridloop.results.report.traces import FrequencyAndVoltage, Trace, Traces

LIMIT = {"line_color": "#b00020", "line_dash": "6 4"}
# The least that an axis spans, so that rounding does not look like a swing.
LEAST_SPAN = {"mHz": 0.02, "pu": 0.002}  # and 1 in any other unit


@dataclass(frozen=True)
class PlottedRun:
    """A run, with its series and its colour."""

    run: ReportedRun
    traces: Traces
    stack: Stack | None
    ink: str


def scale(unit: str, series: Iterable[Array], limits: Iterable[float] = ()) -> tuple[float, float]:
    """A range that holds the series, and those of the limits that are not far from them."""
    values = np.concatenate([np.zeros(0), *(np.ravel(one) for one in series)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    near = [limit for limit in limits if 2 * low - high <= limit <= 2 * high - low]
    low, high = min([low, *near]), max([high, *near])
    half = 0.55 * max(high - low, LEAST_SPAN.get(unit, 1.0))
    return (low + high) / 2 - half, (low + high) / 2 + half


def draw_limits(chart: Chart, label: str, limits: Iterable[float]) -> None:
    for limit in filter(np.isfinite, limits):
        chart.draw("line", label, x=chart.options["x_range"], y=[limit, limit], **LIMIT)


def shedding_mhz(run: ReportedRun) -> list[float]:
    stages = run.scenario.protection.shed if run.scenario else []
    return [1000 * (below_hz - run.summary["nominal_frequency_hz"]) for below_hz, _ in stages]


def voltage_limits(run: ReportedRun) -> list[float]:
    """Give the voltage limits of the worst bus, if they are known."""
    if run.network is None or run.worst_bus is None:
        return []
    i = run.network.bus_index(run.worst_bus)
    return [run.network.buses.v_min[i], run.network.buses.v_max[i]]


def draw_frequency(
    chart: Chart, traces: FrequencyAndVoltage, x: Callable[[Trace], Array], ink: str
) -> None:
    (low, high), (centre,) = traces.spread.values, traces.frequency.values
    chart.draw("varea", "all generators", x=x(traces.spread), y1=low, y2=high, color=ink, alpha=0.2)
    chart.draw("line", "centre of inertia", x=x(traces.frequency), y=centre, color=ink)
