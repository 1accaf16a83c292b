"""The charts of one run, or of several laid over each other."""

from collections.abc import Callable, Iterable
from datetime import UTC
from functools import partial
from typing import Any

import numpy as np

from gridloop.base.arrays import Array
from gridloop.results.report.drawing import (
    PlottedRun,
    draw_frequency,
    draw_limits,
    scale,
    shedding_mhz,
    voltage_limits,
)
from gridloop.results.report.page import Chart
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.traces import POWERS, Trace

PLANNED = {"line_dash": "4 2"}
AVAILABLE = {"line_dash": "2 2", "color": "#e69f00"}
MOST_AREAS_NAMED = 10
USUAL_HEIGHT = 250  # a lower chart has no room for a legend


class Charts:
    """Charts over one time axis. A chart that would show nothing is None.

    The scales leave out a collapse, unless it is most of all that there is to see. Charts
    `for_figure` stand alone, so they show it whole, and each has a legend.
    """

    def __init__(self, runs: list[PlottedRun], for_figure: bool = False) -> None:
        self.runs, self.alone, self.for_figure = runs, len(runs) == 1, for_figure
        self.generators = sorted({n for plotted in runs for n in plotted.run.generators})
        self.end_s = max(1e-3, *(plotted.run.end_s for plotted in runs))
        (start, *others) = {plotted.run.start for plotted in runs}
        self.clock_s = start.replace(tzinfo=UTC).timestamp() if start and not others else None
        in_hours = self.end_s >= 7200 and self.clock_s is None
        self.x_label, self.unit_s = ("time (h)", 3600) if in_hours else ("time (s)", 1)
        if self.clock_s is not None:
            self.x_label = "time of day"

    def chart(
        self, title: str, unit: str, y_range: tuple[float, float], height: int = USUAL_HEIGHT
    ) -> Chart:
        options = {"x_range": (0, self.end_s / self.unit_s), "y_range": y_range}
        return Chart(title, self.x_label, unit, height, options, linked=True, clock_s=self.clock_s)

    def x(self, times_s: Array) -> Array:
        return (times_s / self.unit_s).astype("f4")

    def _x(self, trace: Trace) -> Array:
        return self.x(trace.times_s)

    def hides_collapse(self, run: ReportedRun) -> bool:
        others_go_on = not all(plotted.run.collapsed for plotted in self.runs)
        is_late = run.calm_until_s > run.end_s / 2
        return run.collapsed and not self.for_figure and (others_go_on or is_late)

    def _calm(self, plotted: PlottedRun, trace: Trace) -> Array:
        return (
            trace.until(plotted.run.calm_until_s)
            if self.hides_collapse(plotted.run)
            else trace.values
        )

    def overlaid(
        self,
        title: str,
        unit: str,
        series: Callable[[PlottedRun], Trace | None],
        limits: Iterable[float] = (),
        height: int = USUAL_HEIGHT,
    ) -> Chart | None:
        """Each run's series, the restless beneath the calm and with a wider line.

        So a run shows through a noisier one, and around one that it equals. A figure keeps the
        order in which the runs were given, so that each looks the same in all its panels.
        """
        found = [
            (plotted, trace) for plotted in self.runs if (trace := series(plotted)) is not None
        ]
        if not found:
            return None
        y_range = scale(unit, (self._calm(*pair) for pair in found), limits)
        chart = self.chart(title, unit, y_range, height)
        if not self.for_figure:
            found.sort(key=lambda pair: -np.nansum(abs(np.diff(self._calm(*pair)))))
        has_legend = not self.alone and (self.for_figure or height >= USUAL_HEIGHT)
        for depth, (plotted, trace) in enumerate(found):
            above = len(found) - 1 - depth
            style = {
                "color": plotted.ink,
                "line_width": min(1 + 1.5 * above, 5),
                "line_join": "round",
                "alpha": 0.6 if above else 1,
            }
            label = plotted.run.name if has_legend else ""
            for y in trace.values:
                chart.draw("line", label, x=self._x(trace), y=y, **style)
        draw_limits(chart, "limit" if has_legend else "", limits)
        return chart

    def _planned(
        self, chart: Chart, plotted: PlottedRun, trace: Trace, style: dict[str, Any] = PLANNED
    ) -> None:
        """Dashed, and within the scale."""
        ink = "#222" if self.alone else plotted.ink
        chart.draw("line", x=self._x(trace), y=trace.values[0], **{"color": ink} | style)
        low, high = scale(chart.y_label, [self._calm(plotted, trace)])
        before = chart.options["y_range"]
        chart.options["y_range"] = min(before[0], low), max(before[1], high)

    def frequency_of(self, plotted: PlottedRun) -> Chart:
        traces, run = plotted.traces.whole, plotted.run
        series = (self._calm(plotted, trace) for trace in (traces.spread, traces.frequency))
        title = (
            "Frequency deviation" if self.alone else f"Frequency of {run.name}, on its own scale"
        )
        y_range = scale("mHz", series, shedding_mhz(run))
        chart = self.chart(title, "mHz", y_range, 300 if self.alone else 230)
        draw_frequency(chart, traces, self._x, plotted.ink)
        draw_limits(chart, "load shedding", shedding_mhz(run))
        for x in {event.time_s / self.unit_s for event in run.events.disturbances}:
            chart.draw("line", "disturbance", x=[x, x], y=y_range, color="#666", line_dash="2 3")
        return chart

    def frequencies(self) -> Chart | None:
        title = "Frequency deviation"
        return self.overlaid(
            title, "mHz", lambda plotted: plotted.traces.whole.frequency, height=300
        )

    def voltage(self) -> Chart | None:
        first = self.runs[0]
        limits, trace = voltage_limits(first.run), first.traces.whole.voltage
        if not self.alone:
            title = "Lowest and highest bus voltage"
            return self.overlaid(
                title, "pu", lambda plotted: _rows(plotted.traces.whole.voltage, 0, 1), limits
            )
        y_range = scale("pu", [self._calm(first, trace), np.array(limits)])
        chart, x = self.chart("Bus voltages", "pu", y_range, 280), self._x(trace)
        low, high, worst, *buses = trace.values
        for number, v in zip(first.run.buses, buses, strict=False):
            chart.draw(
                "line", "each bus", x=x, y=v, color=first.ink, alpha=0.35, name=f"bus {number}"
            )
        for v in (low, high) if first.run.fine_rows or not buses else ():
            chart.draw("line", "lowest and highest", x=x, y=v, color=first.ink)
        if limits:
            label = f"the worst, bus {first.run.worst_bus}"
            chart.draw("line", label, x=x, y=worst, color="#222", line_width=1.5)
            draw_limits(chart, "its limits", limits)
        return chart

    def power(self, name: str) -> Chart | None:
        actual, forecast = POWERS.index(f"{name}_mw"), POWERS.index(f"{name}_forecast_mw")
        if not any(plotted.traces.powers.values[actual].any() for plotted in self.runs):
            return None
        title = f"{name.capitalize()}, and the forecast in force (dashed)"
        chart = self.overlaid(title, "MW", lambda plotted: _rows(plotted.traces.powers, actual))
        for plotted in self.runs:
            if chart:
                self._planned(chart, plotted, _rows(plotted.traces.powers, forecast))
        return chart

    def loading(self) -> Chart | None:
        names = {
            plotted.run.summary["max_branch_loading_branch"]
            for plotted in self.runs
            if plotted.traces.loading
        }
        whose = "The" if len(names) == 1 else "Each run's"
        title = f"{whose} most loaded branch, {' or '.join(sorted(names))}, against its rating"
        chart = self.overlaid(title, "%", lambda plotted: plotted.traces.loading, [100])
        if chart:
            low, high = chart.options["y_range"]
            chart.options["y_range"] = scale("%", [np.array([low, high, 100])])
        return chart

    def reactive(self) -> Chart | None:
        run = self.runs[0].run
        if not self.alone or run.network is None or self.runs[0].traces.reactive is None:
            return None
        number, g = run.summary["max_q_violation_generator"], run.network.generators
        i = run.network.generator_index(number)
        limits = np.array([g.q_min[i], g.q_max[i]]) * run.network.base_mva
        title = f"The unit furthest beyond its reactive limits, generator {number}"
        return self.overlaid(title, "Mvar", lambda plotted: plotted.traces.reactive, limits)

    def areas(self) -> list[Chart | None]:
        numbers = sorted(
            {n for plotted in self.runs if plotted.traces.ace for n in plotted.run.areas}
        )

        def ace(number: int, plotted: PlottedRun) -> Trace | None:
            if plotted.traces.ace is None or number not in plotted.run.areas:
                return None
            return _rows(plotted.traces.ace, plotted.run.areas.index(number))

        return [
            self.overlaid(f"Area {n}'s control error", "MW", partial(ace, n), height=200)
            for n in numbers[:MOST_AREAS_NAMED]
        ]

    def output(self, number: int) -> Chart | None:
        def own(plotted: PlottedRun, block: int = 0) -> Trace | None:
            numbers = plotted.run.generators
            if number not in numbers:
                return None
            return _rows(plotted.traces.output, block * len(numbers) + numbers.index(number))

        first = self.runs[0].run
        title, limits, network = f"Generator {first.label(number)}", np.zeros(0), first.network
        if network and number in first.generators:
            g, i = network.generators, network.generator_index(number)
            limits = np.array([g.p_min[i], g.p_max[i]]) * network.base_mva
            if np.isfinite(limits).all():
                title += f", of {limits[0]:,.0f} to {limits[1]:,.0f} MW"
        if self.alone and first.service[number].never_runs:
            title += ", never in service"
        chart = self.overlaid(title, "MW", own, limits, height=200)
        for plotted in self.runs:
            if chart and (set_point := own(plotted, 1)):
                self._planned(chart, plotted, set_point)
            if chart and (available := _of_generator(plotted, plotted.traces.available, number)):
                self._planned(chart, plotted, available, AVAILABLE)
        return chart

    def charge(self, number: int) -> Chart | None:
        def percent(plotted: PlottedRun) -> Trace | None:
            trace = _of_generator(plotted, plotted.traces.charge, number)
            return trace and Trace(trace.times_s, 100 * trace.values)

        return self.overlaid(f"Generator {number}'s charge", "%", percent, [0, 100], height=200)

    def link_delays(self) -> Chart | None:
        longest_s = max(np.nanmax(plotted.traces.delay.values, initial=0) for plotted in self.runs)
        if not longest_s:
            return None
        title = "Least and most link delay: set points (large), others"
        chart = self.chart(title, "s", (-0.03 * longest_s, 1.1 * longest_s))
        for i, plotted in enumerate(self.runs):
            x, (setpoints, others) = self._x(plotted.traces.delay), plotted.traces.delay.values
            wider = 2 * (len(self.runs) - 1 - i)
            chart.draw("scatter", x=x, y=others, color=plotted.ink, size=2 + wider, alpha=0.4)
            chart.draw("scatter", x=x, y=setpoints, color=plotted.ink, size=6 + wider)
        return chart

    def lost_messages(self) -> Chart | None:
        if not (most := max(plotted.traces.lost.values.max() for plotted in self.runs)):
            return None
        chart = self.chart("Messages lost, of those recorded", "count", (0, 1.1 * most))
        for plotted in self.runs:
            edges, (lost,) = self._x(plotted.traces.lost), plotted.traces.lost.values
            sides: dict[str, Any] = {"left": edges[:-1][lost > 0], "right": edges[1:][lost > 0]}
            alpha = 0.7 if self.alone else 0.4
            chart.draw(
                "quad", **sides, top=lost[lost > 0], bottom=0, color=plotted.ink, alpha=alpha
            )
        return chart


def _of_generator(plotted: PlottedRun, trace: Trace | None, number: int) -> Trace | None:
    """Take one generator's row, unless it has no values."""
    if trace is None or number not in plotted.run.generators:
        return None
    row = _rows(trace, plotted.run.generators.index(number))
    return None if np.isnan(row.values).all() else row


def _rows(trace: Trace, *rows: int) -> Trace:
    return Trace(trace.times_s, trace.values[list(rows)])
