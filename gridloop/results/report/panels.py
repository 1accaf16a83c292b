"""The report's charts by name, for a figure that has only some of them."""

from collections.abc import Callable, Sequence

from gridloop.errors import InputError, suggestion
from gridloop.results.report import source_charts
from gridloop.results.report.charts import Charts
from gridloop.results.report.close_ups import close_up
from gridloop.results.report.page import Chart
from gridloop.results.report.switching import island_chart, switching_charts

Maker = Callable[[Charts], Sequence[Chart | None]]


def _frequency(charts: Charts) -> list[Chart | None]:
    return [charts.frequency_of(charts.runs[0]) if charts.alone else charts.frequencies()]


def _close_up(charts: Charts) -> list[Chart]:
    """Make a close-up of each run's collapse, or else of its first disturbance."""
    found = []
    for plotted in (plotted for plotted in charts.runs if plotted.run.episodes):
        k = -1 if plotted.run.collapsed else 0
        for chart in close_up(plotted, plotted.run.episodes[k], plotted.traces.close_ups[k]):
            chart.title += "" if charts.alone else f", in {plotted.run.name}"
            found.append(chart)
    return found


PANELS: dict[str, Maker] = {
    "frequency": _frequency,
    "voltage": lambda charts: [charts.voltage()],
    "load": lambda charts: [charts.power("load")],
    "renewables": lambda charts: [charts.power("renewables")],
    "sources": lambda charts: [source_charts.stack(charts, plotted) for plotted in charts.runs],
    "inertia": lambda charts: [source_charts.inertia(charts)],
    "curtailment": lambda charts: [source_charts.curtailment(charts)],
    "loading": lambda charts: [charts.loading()],
    "areas": lambda charts: charts.areas(),
    "islands": lambda charts: [island_chart(charts, plotted.run) for plotted in charts.runs],
    "switching": lambda charts: [c for p in charts.runs for c in switching_charts(charts, p.run)],
    "close-up": _close_up,
}
OF_A_GENERATOR = {"generator": Charts.output, "charge": Charts.charge}


def chosen(charts: Charts, names: Sequence[str]) -> list[Chart]:
    """With no names, give the frequency, the voltage, and the sources or else the load."""
    if not names:
        power = _named(charts, "sources") if charts.alone else []
        return chosen(charts, ["frequency", "voltage"]) + (power or _named(charts, "load"))
    found = []
    for name in names:
        if not (named := _named(charts, name)):
            raise InputError(f"plot: there is nothing to show for {name!r}")
        found += named
    return found


def _named(charts: Charts, name: str) -> list[Chart]:
    kind, _, number = str(name).partition(" ")
    if kind in OF_A_GENERATOR and number.isdecimal():
        is_known = int(number) in charts.generators
        chart = OF_A_GENERATOR[kind](charts, int(number)) if is_known else None
        return [chart] if chart else []
    if not isinstance(name, str) or name not in PANELS:
        known = [*PANELS, *(f"{kind} N" for kind in OF_A_GENERATOR)]
        raise InputError(f"plot: {name!r} is unknown; {suggestion(str(name), known)}")
    return [*filter(None, PANELS[name](charts))]
