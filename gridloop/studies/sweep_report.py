"""A sweep's report: each metric against each varied key."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from bokeh.models import Range1d

from gridloop.results.page import Page, colour, grid, legend, plot

METRICS = {
    "rms_frequency_deviation_hz": ("RMS frequency deviation", "Hz"),
    "max_frequency_deviation_hz": ("Largest frequency deviation", "Hz"),
    "max_rocof_hz_per_s": ("Rate of change of frequency", "Hz/s"),
    "time_error_s": ("Time error", "s"),
    "cps1_percent": ("CPS1", "%"),
    "regulation_mileage_mw": ("Regulation mileage", "MW"),
    "min_voltage_pu": ("Lowest voltage", "pu"),
    "max_voltage_pu": ("Highest voltage", "pu"),
    "outside_voltage_limits_s": ("Time outside voltage limits", "s"),
    "outside_unit_limits_s": ("Time outside unit limits", "s"),
    "production_cost": ("Production cost", ""),
    "mean_setpoint_age_s": ("Mean age of set points", "s"),
    "max_setpoint_age_s": ("Greatest age of a set point", "s"),
}
DASHES = "solid", "dashed", "dotted", "dotdash"
MOST_IN_LEGEND = 30
MOST_LISTED = 300


def write_sweep_report(rows: list[dict[str, Any]], keys: list[str], path: Path) -> None:
    runs = pd.DataFrame(rows).reindex(
        columns=[*dict.fromkeys([*keys, "seed"]), "status", "reason", "simulated_s", *METRICS]
    )
    numeric = [key for key in keys if runs[key].dtype.kind in "if"]
    for key in set(keys) - set(numeric):
        runs[key] = [v if isinstance(v, str) else json.dumps(v, default=str) for v in runs[key]]
    page = Page(f"Sweep {path.absolute().parent.name}")
    page.text(", ".join(f"{n} {status}" for status, n in runs.status.value_counts().items()) + ".")
    page.text(
        "A line joins the means over the seeds that completed, and a bar spans their range. "
        "Along the top, a cross marks a collapsed run and a square a failed one."
    )
    names = [key for key in keys if key not in numeric]
    for key in [*numeric, *names] or ["seed"]:
        others = [
            other for other in [*names, *numeric] if other != key and runs[other].nunique() > 1
        ]
        page.heading(f"Against {key}")
        charts = [_chart(runs, key, others, metric) for metric in METRICS]
        page.plots(charts[0], grid(charts[1:], 3))
    if len(ended := runs[runs.status != "complete"]):
        page.heading("Runs that did not complete")
        columns = [column for column in runs if column not in METRICS]
        page.table(columns, ended[columns].head(MOST_LISTED).fillna("").to_numpy())
    page.write(path)


def _is_wide(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() > 50 * values.min())


def _chart(runs: pd.DataFrame, key: str, others: list[str], metric: str) -> Any:
    """The first of the other keys sets a line's colour, and the rest its dashes."""
    (title, unit), leading = METRICS[metric], metric == next(iter(METRICS))
    values = runs[metric].astype(float).where(runs.status == "complete")
    options: dict[str, Any] = {"y_axis_type": "log" if _is_wide(values) else "linear"}
    numeric = runs[key].dtype.kind in "if"
    if numeric:
        options["x_axis_type"] = "log" if _is_wide(runs[key]) else "linear"
    else:
        options["x_range"] = list(runs[key].unique())
    chart = plot(title, key, unit, 380 if leading else 230, **options)
    chart.extra_y_ranges = {"marks": Range1d(0, 1)}
    chart.y_range.range_padding = 0.1 if (runs.status == "complete").all() else 0.7

    entries, shades = {}, list(runs[others[0]].unique()) if others else [None]
    groups = list(runs.assign(value=values).groupby(others or (lambda _: 0), sort=False))
    for i, (names, group) in enumerate(groups):
        shade = shades.index(names[0]) if others else 0
        ink, earlier = colour(shade), sum(n[0] == names[0] for n, _ in groups[:i])
        spread = group.groupby(key, sort=numeric).value.agg(["min", "mean", "max"])
        x, (low, mean, high) = spread.index.tolist(), spread.to_numpy().T
        dash = DASHES[earlier % len(DASHES)]
        drawn = [
            chart.line(x, mean, color=ink, line_dash=dash, line_width=1.5),
            chart.segment(x, low, x, high, color=ink),
            chart.scatter(x, mean, color=ink, size=5),
        ]
        for status, marker in ("collapsed", "x"), ("failed", "square"):
            if at := group[key][group.status == status].unique().tolist():
                heights = [0.97 - 0.18 * i / len(groups)] * len(at)
                style = {"marker": marker, "size": 9, "line_width": 2, "color": ink}
                drawn.append(chart.scatter(at, heights, y_range_name="marks", **style))
        if others:
            pairs = zip(others, names, strict=True)
            entries[", ".join(f"{k.rpartition('.')[2]} = {v}" for k, v in pairs)] = drawn
    if leading and 0 < len(entries) <= MOST_IN_LEGEND:
        legend(chart, entries)
    return chart
