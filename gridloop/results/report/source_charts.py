"""The charts of where the power comes from: the stack, the inertia, and the units in service."""

import math

import numpy as np

from gridloop.results.report.charts import Charts
from gridloop.results.report.drawing import PlottedRun, scale
from gridloop.results.report.page import Chart
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.words import counted, joined

# Each source's label and colour, from the bottom of the stack to its top.
SOURCES = {
    "machine": ("machines", "#8c959f"),
    "inverter": ("other inverters", "#cc79a7"),
    "renewables": ("renewables at the loads", "#009e73"),
    "wind": ("wind", "#56b4e9"),
    "solar": ("solar", "#e69f00"),
    "battery": ("batteries", "#882255"),
}
# For finer labels, such as coal or hydro, which lie beneath the rest.
OTHER_COLOURS = "#4d4d4d", "#0072b2", "#a6761d", "#999933", "#d55e00", "#332288", "#bbbbbb"
TRIP = {"marker": "x", "size": 9, "color": "#b00020", "line_width": 2}
MOST_ROWS, ROW_PIXELS, FRAME_PIXELS = 50, 14, 110


def stack(charts: Charts, plotted: PlottedRun) -> Chart | None:
    """Stack what the sources give above zero, and what they draw below it."""
    run, stacked = plotted.run, plotted.stack
    if stacked is None:
        return None
    title = "Power by source" if charts.alone else f"Power by source in {run.name}"
    chart, x = charts.chart(title, "MW", (0, 1), 380), charts.x(stacked.times_s)
    top = bottom = np.zeros_like(stacked.load)
    for source, (label, ink) in _styles(run).items():
        if source in stacked.given:
            below, top = top, top + stacked.given[source]
            chart.draw("varea", label, x=x, y1=below, y2=top, color=ink)
        if source in stacked.drawn:
            above, bottom = bottom, bottom - stacked.drawn[source]
            label += ", charging" if source == "battery" else ", drawing power"
            chart.draw("varea", label, x=x, y1=bottom, y2=above, color=ink, alpha=0.55)
    if stacked.curtailed is not None:
        below, top = top, top + stacked.curtailed
        hatched = {"fill_color": "#fdf3d9", "hatch_pattern": "/", "hatch_color": "#d9b25f"}
        chart.draw("varea", "curtailed", x=x, y1=below, y2=top, **hatched)
    chart.draw("line", "load", x=x, y=stacked.load, color="#000", line_width=2)
    shown = stacked.times_s < (run.calm_until_s if charts.hides_collapse(run) else np.inf)
    low, high = scale("MW", [top[shown], bottom[shown], stacked.load[shown]])
    chart.options["y_range"] = low if stacked.drawn else 0, high
    return chart


def inertia(charts: Charts) -> Chart | None:
    """Draw the inertia from zero up, if it changes or the runs differ in it."""
    traces = [trace for plotted in charts.runs if (trace := plotted.traces.inertia)]
    values = np.concatenate([np.zeros(0), *(trace.values[0] for trace in traces)])
    values = values[np.isfinite(values)]
    if len(np.unique(values)) < 2:
        return None
    chart = charts.overlaid("Inertia in service", "MW s", lambda plotted: plotted.traces.inertia)
    if chart:
        chart.options["y_range"] = 0, 1.08 * values.max()
    return chart


def curtailment(charts: Charts) -> Chart | None:
    if not any(p.stack and p.stack.curtailed is not None for p in charts.runs):
        return None
    return charts.overlaid("Curtailed sun and wind", "MW", lambda p: p.traces.curtailed)


def in_service(charts: Charts, run: ReportedRun) -> dict[str, Chart]:
    """Draw a row for each unit that switches, on as many charts as keep the rows readable.

    The rows go by source, and then from the unit that runs longest to the one that runs least.
    """
    order = list(_styles(run))

    def rank(number: int) -> tuple[int, float]:
        spans = run.service[number].spans_s(run.end_s)
        return order.index(run.sources[number]), -sum(end - start for start, end in spans)

    numbers = sorted((n for n, service in run.service.items() if service.switched_s), key=rank)
    if not numbers:
        return {}
    groups, found = np.array_split(numbers, math.ceil(len(numbers) / MOST_ROWS)), {}
    for i, group in enumerate(groups, 1):
        part = f"{i} of {len(groups)}"
        title = "Units in service" if charts.alone else f"Units in service in {run.name}"
        title += f", {part}" if len(groups) > 1 else ""
        found[part] = _rows_of_units(charts, run, title, group.tolist())
    return found


def units_left_out(run: ReportedRun) -> str:
    """Count the units that have no row in the charts of those in service."""
    steady = [service.at_first for service in run.service.values() if not service.switched_s]
    counts = {"ran throughout": steady.count(True), "never ran": steady.count(False)}
    parts = [f"{counted(n, 'unit')} that {did}" for did, n in counts.items() if n]
    return f"Not drawn: {joined(parts)}." if parts else ""


def _rows_of_units(charts: Charts, run: ReportedRun, title: str, numbers: list[int]) -> Chart:
    chart = charts.chart(title, "unit", (0, 1), FRAME_PIXELS + ROW_PIXELS * len(numbers))
    chart.options["y_range"] = [str(number) for number in reversed(numbers)]
    for source, (label, ink) in _styles(run).items():
        of_source = [number for number in numbers if run.sources[number] == source]
        bars = [(str(n), *span) for n in of_source for span in run.service[n].spans_s(run.end_s)]
        if bars:
            rows, *edges_s = zip(*bars, strict=True)
            left, right = charts.x(np.array(edges_s))
            chart.draw("hbar", label, y=rows, left=left, right=right, height=0.7, color=ink)
    if trips := [(str(n), time_s) for n, time_s in run.events.trips if n in numbers]:
        rows, times_s = zip(*trips, strict=True)
        chart.draw("scatter", "trip", x=charts.x(np.array(times_s)), y=rows, **TRIP)
    return chart


def _styles(run: ReportedRun) -> dict[str, tuple[str, str]]:
    others = sorted(set(run.sources.values()) - SOURCES.keys())
    inks = OTHER_COLOURS
    return {name: (name, inks[i % len(inks)]) for i, name in enumerate(others)} | SOURCES
