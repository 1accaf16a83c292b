"""report.html: one run, or several laid over each other."""

from collections import Counter
from pathlib import Path
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, HoverTool, Range1d, Select

from gridloop.results import tables
from gridloop.results.page import Page, colour, grid, legend, plot
from gridloop.results.result import Result
from gridloop.results.traces import Trace, Traces, read_traces
from gridloop.results.words import headline, highlights

VALUES = 330_000  # at under 6 bytes each, beside 1.7 MB of BokehJS
MOST_SIDE_BY_SIDE = 12
MOST_EVENTS = 200
ROUTINE = ("dispatch",)


def write_report(results: list[Result], path: Path) -> None:
    names = [result.path.resolve().name for result in results]
    if len(set(names)) < len(names):
        names = [f"{i}: {result.path}" for i, result in enumerate(results, 1)]
    page = Page(" and ".join(names))
    summaries = [{"Outcome": headline(r.summary)} | highlights(r.summary) for r in results]
    rows = dict.fromkeys(row for summary in summaries for row in summary)
    header = ["", *names] if len(results) > 1 else []
    page.table(header, ([row, *(summary.get(row, "") for summary in summaries)] for row in rows))

    events = {name: _events(result) for name, result in zip(names, results, strict=True)}
    runs = {n: read_traces(r, VALUES // len(results)) for n, r in zip(names, results, strict=True)}
    charts = Charts(runs, max(result.summary["simulated_s"] for result in results))
    marks = [
        time_s for listed, _ in events.values() for time_s, kind, _ in listed if kind not in ROUTINE
    ]
    page.heading("Traces")
    page.plots(
        charts.frequency(marks),
        charts.voltage(),
        grid([charts.power("Load", 0), charts.power("Renewables", 2)], 2),
        charts.outputs(),
        grid([charts.delays(), charts.losses()], 2),
    )
    for name, (listed, counts) in events.items():
        page.heading("Events" if len(events) == 1 else f"Events of {name}")
        if (left_out := counts.total() - len(listed)) or not listed:
            page.text(f"{left_out:,} more are in the events table." if listed else "None.")
        page.table(
            ["Time (s)", "Kind", "Detail"] * bool(listed),
            ((f"{t:.10g}", *rest) for t, *rest in listed),
        )
    page.write(path)


def _events(result: Result) -> tuple[list[tuple[float, str, str]], Counter[str]]:
    """The first few of each kind, and how many there are."""
    listed: list[tuple[float, str, str]] = []
    counts: Counter[str] = Counter()
    for part in tables.read_parts(result.path, "events"):
        for time_s, kind, detail in zip(*part.to_pydict().values(), strict=True):
            counts[kind] += 1
            room = counts[kind] <= MOST_EVENTS // 5 and len(listed) < MOST_EVENTS
            if room or kind == "collapse":
                listed.append((time_s, kind, detail[:300]))
    return listed, counts


class Charts:
    """Plots over one shared time axis, with a colour for each run."""

    def __init__(self, runs: dict[str, Traces], duration_s: float) -> None:
        self.runs = [(name, traces, colour(i)) for i, (name, traces) in enumerate(runs.items())]
        self.alone = len(runs) == 1
        self.unit, self.unit_s = ("h", 3600) if duration_s >= 7200 else ("s", 1)
        self.span = Range1d(0, max(duration_s, 1e-3) / self.unit_s)

    def _plot(self, title: str, unit: str, height: int = 250) -> Any:
        return plot(title, f"time ({self.unit})", unit, height, x_range=self.span)

    def _source(self, trace: Trace) -> ColumnDataSource:
        times, series = trace
        columns = {f"y{i}": values for i, values in enumerate(series)}
        return ColumnDataSource({"t": (times / self.unit_s).astype("f4"), **columns})

    def frequency(self, marks_s: list[float]) -> Any:
        chart = self._plot("Frequency deviation", "mHz", 300)
        entries: dict[str, list[Any]] = {}
        for name, traces, ink in self.runs:
            band = chart.varea(
                "t", "y0", "y1", source=self._source(traces.spread), color=ink, alpha=0.2
            )
            line = chart.line("t", "y0", source=self._source(traces.frequency), color=ink)
            both = {"centre of inertia": [line], "all generators": [band]}
            entries |= both if self.alone else {name: [line, band]}
        if marks_s:
            marks = [time_s / self.unit_s for time_s in marks_s]
            entries["events"] = [chart.vspan(marks, color="#666", line_dash="dotted")]
        legend(chart, entries)
        return chart

    def voltage(self) -> Any:
        chart = self._plot("Bus voltages" if self.alone else "Lowest and highest bus voltage", "pu")
        for _, traces, ink in self.runs:
            times, series = traces.voltage
            if self.alone and traces.buses:
                xs, inks = (times / self.unit_s).astype("f4"), map(colour, range(len(traces.buses)))
                lines = {"xs": [xs] * len(traces.buses), "ys": [*series[2:]], "ink": [*inks]}
                source = ColumnDataSource(lines | {"bus": traces.buses})
                chart.multi_line("xs", "ys", color="ink", alpha=0.7, source=source)
                chart.add_tools(HoverTool(tooltips="bus @bus: $y{0.000} pu"))
            else:
                source = self._source((times, series[:2]))
                chart.line("t", "y0", source=source, color=ink)
                chart.line("t", "y1", source=source, color=ink)
        return chart

    def _against(
        self, chart: Any, source: ColumnDataSource, pair: tuple[int, int], ink: str
    ) -> list[Any]:
        """What happened, and dashed what was meant to."""
        planned = "#222" if self.alone else ink
        return [
            chart.line("t", f"y{pair[0]}", source=source, color=ink),
            chart.line("t", f"y{pair[1]}", source=source, color=planned, line_dash=[4, 2]),
        ]

    def power(self, title: str, first: int) -> Any:
        chart = self._plot(f"{title}, and the forecast in force (dashed)", "MW")
        for _, traces, ink in self.runs:
            times, series = traces.powers
            self._against(chart, self._source((times, series[first : first + 2])), (0, 1), ink)
        return chart

    def outputs(self) -> Any:
        """Side by side for a few generators. For many, one at a time from a list."""
        numbers = sorted({number for _, traces, _ in self.runs for number in traces.generators})
        few = len(numbers) <= MOST_SIDE_BY_SIDE
        titles = {n: f"Generator {n}, and set point (dashed)" for n in numbers}
        charts = {
            n: self._plot(titles[n], "MW", 190 if few else 300)
            for n in numbers[: None if few else 1]
        }
        drawn = []
        for _, traces, ink in self.runs:
            source, own = self._source(traces.output), traces.generators
            for i, number in enumerate(own[: None if few else 1]):
                chart = charts[number if few else numbers[0]]
                drawn.append((self._against(chart, source, (i, i + len(own)), ink), own))
        if few:
            return grid([*charts.values()], 3)
        choice = Select(title="Generator", value=str(numbers[0]), options=[*map(str, numbers)])
        code = """
            title.text = `Generator ${cb_obj.value}, and set point (dashed)`
            for (const [lines, numbers] of drawn) lines.forEach((line, k) => {
                const i = numbers.indexOf(Number(cb_obj.value))
                line.visible = i >= 0
                if (i >= 0) line.glyph.y = {field: `y${i + k * numbers.length}`}
            })"""
        chart = charts[numbers[0]]
        choice.js_on_change(
            "value", CustomJS(args={"drawn": drawn, "title": chart.title}, code=code)
        )
        return grid([choice, chart], 1)

    def delays(self) -> Any:
        chart = self._plot("Least and most link delay: set points (large), others", "s")
        for _, traces, ink in self.runs:
            source = self._source(traces.delay)
            chart.scatter("t", "y1", source=source, color=ink, size=2, alpha=0.4)
            chart.scatter("t", "y0", source=source, color=ink, size=6)
        chart.y_range.start = 0
        return chart

    def losses(self) -> Any:
        chart = self._plot("Messages lost", "count")
        for _, traces, ink in self.runs:
            edges, (lost,) = traces.lost[0] / self.unit_s, traces.lost[1]
            sides = edges[:-1][lost > 0], edges[1:][lost > 0]
            chart.quad(*sides, lost[lost > 0], 0, color=ink, alpha=0.7)
        chart.y_range.start = 0
        return chart
