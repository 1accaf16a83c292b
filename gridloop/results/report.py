"""report.html: one run, or several laid over each other."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gridloop.arrays import Array
from gridloop.results import tables
from gridloop.results.page import Chart, Page, colour
from gridloop.results.result import Result
from gridloop.results.traces import POWERS, Trace, Traces, read_traces
from gridloop.results.words import headline, highlights

VALUES = 330_000  # at under 6 bytes each, beside 1.5 MB of BokehJS
MOST_SIDE_BY_SIDE = 12
MOST_EVENTS = 200
ROUTINE = ("dispatch",)


def write_report(results: list[Result], path: Path) -> None:
    names = [result.path.resolve().name for result in results]
    if len(set(names)) < len(names):
        names = [f"{i}: {result.path}" for i, result in enumerate(results, 1)]
    page = Page(" and ".join(names))
    summaries = [{"Outcome": headline(r.summary)} | highlights(r.summary) for r in results]
    for words, result in zip(summaries, results, strict=True):
        if advice := result.summary.get("advice"):
            words["What to try"] = advice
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
    page.charts([charts.frequency(marks), charts.voltage()])
    page.charts([charts.power("Load", "load"), charts.power("Renewables", "renewables")], across=2)
    if len(outputs := charts.outputs()) > MOST_SIDE_BY_SIDE:
        page.choice("Generator", outputs)
    else:
        page.charts(list(outputs.values()), across=3)
    page.charts([charts.delays(), charts.losses()], across=2)
    for name, (listed, counts) in events.items():
        page.heading("Events" if len(events) == 1 else f"Events of {name}")
        if not listed:
            page.text("None.")
            continue
        if left_out := counts.total() - len(listed):
            page.text(f"{left_out:,} more are in the events table.")
        page.table(["Time (s)", "Kind", "Detail"], ((f"{t:.10g}", *rest) for t, *rest in listed))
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
    """Charts over one time axis, with a colour for each run."""

    def __init__(self, runs: dict[str, Traces], duration_s: float) -> None:
        self.runs = [(name, traces, colour(i)) for i, (name, traces) in enumerate(runs.items())]
        self.alone = len(runs) == 1
        self.unit, self.unit_s = ("h", 3600) if duration_s >= 7200 else ("s", 1)
        self.span = 0, max(duration_s, 1e-3) / self.unit_s

    def _chart(self, title: str, unit: str, height: int = 250, **options: Any) -> Chart:
        options["x_range"] = self.span
        return Chart(title, f"time ({self.unit})", unit, height, options, linked=True)

    def _times(self, trace: Trace) -> Array:
        return (trace.times_s / self.unit_s).astype("f4")

    def _against(self, chart: Chart, trace: Trace, actual: int, planned: int, ink: str) -> None:
        """What happened, and dashed what was meant to."""
        x, dashed = self._times(trace), "#222" if self.alone else ink
        chart.draw("line", x=x, y=trace.values[actual], color=ink)
        chart.draw("line", x=x, y=trace.values[planned], color=dashed, line_dash="4 2")

    def frequency(self, marks_s: list[float]) -> Chart:
        chart = self._chart("Frequency deviation", "mHz", 300)
        for name, traces, ink in self.runs:
            band, line = ("all generators", "centre of inertia") if self.alone else (name, name)
            (low, high), (centre,) = traces.spread.values, traces.frequency.values
            chart.draw(
                "varea", band, x=self._times(traces.spread), y1=low, y2=high, color=ink, alpha=0.2
            )
            chart.draw("line", line, x=self._times(traces.frequency), y=centre, color=ink)
        if marks_s:
            x, style = np.divide(marks_s, self.unit_s), {"color": "#666", "line_dash": "dotted"}
            chart.draw("segment", "events", x0=x, x1=x, y0=0, y1=1, y_range_name="frame", **style)
        return chart

    def voltage(self) -> Chart:
        each = self.alone and self.runs[0][1].buses
        chart = self._chart("Bus voltages" if each else "Lowest and highest bus voltage", "pu")
        for _, traces, ink in self.runs:
            x, (low, high, *buses) = self._times(traces.voltage), traces.voltage.values
            for i, (number, v) in enumerate(zip(traces.buses, buses, strict=True) if each else ()):
                chart.draw("line", x=x, y=v, color=colour(i), alpha=0.7, name=f"bus {number}")
            for v in () if each else (low, high):
                chart.draw("line", x=x, y=v, color=ink)
        return chart

    def power(self, title: str, name: str) -> Chart:
        chart = self._chart(f"{title}, and the forecast in force (dashed)", "MW")
        for _, traces, ink in self.runs:
            actual, forecast = POWERS.index(f"{name}_mw"), POWERS.index(f"{name}_forecast_mw")
            self._against(chart, traces.powers, actual, forecast, ink)
        return chart

    def outputs(self) -> dict[str, Chart]:
        numbers = sorted({number for _, traces, _ in self.runs for number in traces.generators})
        charts = {
            str(n): self._chart(f"Generator {n}, and set point (dashed)", "MW", 200)
            for n in numbers
        }
        for _, traces, ink in self.runs:
            for i, number in enumerate(traces.generators):
                self._against(
                    charts[str(number)], traces.output, i, i + len(traces.generators), ink
                )
        return charts

    def delays(self) -> Chart:
        longest_s = max(np.nanmax(traces.delay.values, initial=0.01) for _, traces, _ in self.runs)
        title = "Least and most link delay: set points (large), others"
        chart = self._chart(title, "s", y_range=(-0.03 * longest_s, 1.1 * longest_s))
        for _, traces, ink in self.runs:
            x, (setpoints, others) = self._times(traces.delay), traces.delay.values
            chart.draw("scatter", x=x, y=others, color=ink, size=2, alpha=0.4)
            chart.draw("scatter", x=x, y=setpoints, color=ink, size=6)
        return chart

    def losses(self) -> Chart:
        most = max(traces.lost.values.max(initial=1) for _, traces, _ in self.runs)
        chart = self._chart("Messages lost, of those recorded", "count", y_range=(0, 1.1 * most))
        for _, traces, ink in self.runs:
            edges, (lost,) = self._times(traces.lost), traces.lost.values
            sides = {"left": edges[:-1][lost > 0], "right": edges[1:][lost > 0]}
            chart.draw("quad", **sides, top=lost[lost > 0], bottom=0, color=ink, alpha=0.7)
        return chart
