"""A sweep's report: each metric against each varied key."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridloop.results.page import Chart, Page, colour

METRICS = {
    "rms_frequency_deviation_hz": ("RMS frequency deviation", "mHz"),
    "max_frequency_deviation_hz": ("Largest frequency deviation", "mHz"),
    "max_rocof_hz_per_s": ("Rate of change of frequency", "mHz/s"),
    "time_error_s": ("Time error", "ms"),
    "cps1_percent": ("CPS1", "%"),
    "worst_area_cps1_percent": ("CPS1 of the worst area", "%"),
    "worst_area_interchange_error_mw": ("RMS interchange error of the worst area", "MW"),
    "regulation_mileage_mw": ("Regulation mileage", "MW"),
    "min_voltage_pu": ("Lowest voltage", "pu"),
    "max_voltage_pu": ("Highest voltage", "pu"),
    "outside_voltage_limits_s": ("Time outside voltage limits", "s"),
    "outside_unit_limits_s": ("Time outside unit limits", "s"),
    "max_voltage_violation_pu": ("Largest voltage violation", "pu"),
    "max_branch_loading_percent": ("Highest branch loading", "%"),
    "rms_setpoint_error_mw": ("RMS error from the set points", "MW"),
    "load_shed_mwh": ("Load shed", "MWh"),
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
    numeric.sort(key=lambda key: -runs[key].nunique())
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
        first, *rest = (_chart(runs, key, others, metric) for metric in METRICS)
        page.charts([first])
        page.charts(rest, across=3)
    if len(ended := runs[runs.status != "complete"]):
        page.heading("Runs that did not complete")
        columns = [column for column in runs if column not in METRICS]
        page.table(columns, ended[columns].head(MOST_LISTED).fillna("").to_numpy())
    page.write(path)


def _is_wide(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() > 50 * values.min())


def _axes(x: pd.Series, y: pd.Series, headroom: float) -> dict[str, Any]:
    """Logarithmic where the values are far apart, and with room on top for the marks."""
    axes: dict[str, Any] = {"x_range": list(x.unique())}
    if x.dtype.kind in "if":
        axes = {"x_axis_type": "log" if _is_wide(x) else "linear"}
    ends = np.log([y.min(), y.max()]) if _is_wide(y) else np.nan_to_num([y.min(), y.max()])
    ends += np.array([-0.05, headroom]) * (np.ptp(ends) or abs(ends[0]) / 100 or 1)
    if _is_wide(y):
        return axes | {"y_axis_type": "log", "y_range": np.exp(ends).tolist()}
    return axes | {"y_range": ends.tolist()}


def _chart(runs: pd.DataFrame, key: str, others: list[str], metric: str) -> Chart:
    """The first of the other keys sets a line's colour, and the rest its dashes."""
    (title, unit), leading = METRICS[metric], metric == next(iter(METRICS))
    complete = runs.status == "complete"
    values = runs[metric].astype(float).where(complete) * (1000 if unit.startswith("m") else 1)
    axes = _axes(runs[key], values, headroom=0.05 if complete.all() else 0.35)
    chart = Chart(title, key, unit, 400 if leading else 230, axes)
    groups = list(runs.assign(value=values).groupby(others or (lambda _: (0,)), sort=False))
    firsts = [names[0] for names, _ in groups]
    for i, (names, group) in enumerate(groups):
        ink = colour(list(dict.fromkeys(firsts)).index(names[0]))
        dash = DASHES[firsts[:i].count(names[0]) % len(DASHES)]
        label = ", ".join(
            f"{k.rpartition('.')[2]} = {v}" for k, v in zip(others, names, strict=False)
        )
        if not leading or len(groups) > MOST_IN_LEGEND:
            label = ""
        spread = group.groupby(key, sort="x_range" not in axes).value.agg(["min", "mean", "max"])
        x, (low, mean, high) = spread.index.tolist(), spread.to_numpy().T
        chart.draw("line", label, x=x, y=mean, color=ink, line_dash=dash, line_width=1.5)
        chart.draw("segment", x0=x, y0=low, x1=x, y1=high, color=ink)
        chart.draw("scatter", label, x=x, y=mean, color=ink, size=5)
        for status, marker in ("collapsed", "x"), ("failed", "square"):
            if at := group[key][group.status == status].unique().tolist():
                style: dict[str, Any] = {"marker": marker, "size": 9, "line_width": 2, "color": ink}
                chart.draw(
                    "scatter", x=at, y=0.97 - 0.2 * i / len(groups), y_range_name="frame", **style
                )
    return chart
