"""The charts of what switches by itself: islands, excitation limiters, taps and shunts."""

from collections import defaultdict

import numpy as np

from gridloop.results import tables
from gridloop.results.changes import branch_quantities
from gridloop.results.report.charts import Charts
from gridloop.results.report.drawing import scale
from gridloop.results.report.page import Chart, colour
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.source_charts import FRAME_PIXELS, MOST_ROWS, ROW_PIXELS
from gridloop.results.report.thinning import Thinner

BUCKETS, MOST_LINES = 750, 10
SETTINGS = {
    "ratio": ("Tap changers' ratios", "pu"),
    "shift_deg": ("Phase shifters", "degrees"),
    "shunt_mvar": ("Shunts, at a voltage of 1 pu", "Mvar"),
}
LIMITERS = {1: ("overexcitation", "#d55e00"), -1: ("underexcitation", "#0072b2")}

Steps = dict[int, list[tuple[float, float]]]  # by an element's number: each time and new value


def switching_charts(charts: Charts, run: ReportedRun) -> list[Chart]:
    found = [island_chart(charts, run)]
    if run.summary.get("tap_moves") or run.summary.get("limiter_actions"):
        steps = _read_steps(run)
        found += [_settings(charts, run, name, steps[name]) for name in SETTINGS]
        found.append(_limiters(charts, run, steps["limiter"]))
    return [chart for chart in found if chart]


def _titled(title: str, charts: Charts, run: ReportedRun) -> str:
    return title if charts.alone else f"{title}, in {run.name}"


def _read_steps(run: ReportedRun) -> dict[str, Steps]:
    steps = defaultdict[str, Steps](lambda: defaultdict(list))
    for part in tables.read_parts(run.folder, "changes"):
        for time_s, _, number, quantity, value in zip(*part.to_pydict().values(), strict=True):
            steps[quantity][number].append((time_s, value))
    return steps


def island_chart(charts: Charts, run: ReportedRun) -> Chart | None:
    """An island's line has gaps where the grid is whole."""
    if run.summary.get("islands", 1) == 1:
        return None
    thinners = defaultdict[int, Thinner](lambda: Thinner((0, run.end_s), BUCKETS, 1))
    for part in tables.read_parts(run.folder, "islands", ["time_s", "island", "frequency_hz"]):
        times_s, numbers, hz = map(tables.to_numpy, part.columns)
        mhz = 1000 * (hz - run.summary["nominal_frequency_hz"])
        for number in np.unique(numbers[numbers <= MOST_LINES]).tolist():
            thinners[number].add(times_s[numbers == number], mhz[numbers == number, None])
    if not (lines := {number: thinner.result() for number, thinner in sorted(thinners.items())}):
        return None
    y_range = scale("mHz", (mhz for _, mhz in lines.values()))
    chart = charts.chart(_titled("Frequency deviation of each island", charts, run), "mHz", y_range)
    every_s = run.scenario.record.every_s if run.scenario else np.inf
    for number, (times_s, (mhz,)) in lines.items():
        gaps = np.flatnonzero(np.diff(times_s) > 2 * max(every_s, run.end_s / BUCKETS)) + 1
        x, y = charts.x(np.insert(times_s, gaps, times_s[gaps])), np.insert(mhz, gaps, np.nan)
        chart.draw("line", f"island {number}", x=x, y=y, color=colour(number - 1))
    return chart


def _settings(charts: Charts, run: ReportedRun, quantity: str, steps: Steps) -> Chart | None:
    """Draw those that move most."""
    if not steps or (network := run.network) is None:
        return None
    (title, unit), lines = SETTINGS[quantity], {}
    for number in sorted(steps, key=lambda number: -len(steps[number]))[:MOST_LINES]:
        if quantity == "shunt_mvar":
            first = network.buses.shunt[network.bus_index(number)].imag * network.base_mva
            label = f"bus {number}"
        else:
            first = branch_quantities(network.branches)[quantity][number - 1]
            label = network.branch_name(number - 1)
        times_s, values = np.transpose([(0, first), *steps[number]])
        lines[label] = np.append(np.repeat(times_s, 2)[1:], run.end_s), np.repeat(values, 2)
    if len(steps) > MOST_LINES:
        title += f": the {MOST_LINES} of {len(steps)} that move most"
    chart = charts.chart(
        _titled(title, charts, run), unit, scale(unit, (values for _, values in lines.values()))
    )
    for k, (label, (times_s, values)) in enumerate(lines.items()):
        chart.draw("line", label, x=charts.x(times_s), y=values, color=colour(k))
    return chart


def _limiters(charts: Charts, run: ReportedRun, steps: Steps) -> Chart | None:
    if not (numbers := sorted(list(steps)[:MOST_ROWS])):
        return None
    height = FRAME_PIXELS + ROW_PIXELS * max(len(numbers), 3)
    chart = charts.chart(
        _titled("Excitation limiters that act", charts, run), "generator", (0, 1), height
    )
    chart.options["y_range"] = [str(number) for number in reversed(numbers)]
    for side, (label, ink) in LIMITERS.items():
        bars = [
            (str(n), start_s, end_s)
            for n in numbers
            for (start_s, state), (end_s, _) in zip(
                steps[n], [*steps[n][1:], (run.end_s, 0)], strict=True
            )
            if state == side
        ]
        if bars:
            rows, *edges_s = zip(*bars, strict=True)
            left, right = charts.x(np.array(edges_s))
            chart.draw("hbar", label, y=rows, left=left, right=right, height=0.7, color=ink)
    return chart
