"""A sweep's report: a table of its runs, and each metric against each varied key."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gridloop.inputs.editions import EDITION
from gridloop.results.report.page import Chart, Page, colour
from gridloop.results.words import capitalised, counted
from gridloop.studies.sweep.editions import mixture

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
    "tap_moves": ("Moves of taps and shunts", ""),
    "limiter_actions": ("Actions of excitation limiters", ""),
    "min_inertia_mws": ("Least inertia", "MW s"),
    "max_inverter_share": ("Largest share from inverters", ""),
    "curtailed_mwh": ("Curtailed sun and wind", "MWh"),
    "starts": ("Starts of units", ""),
    "production_cost": ("Production cost", ""),
    "mean_setpoint_age_s": ("Mean age of set points", "s"),
    "max_setpoint_age_s": ("Greatest age of a set point", "s"),
}
DASHES = "solid", "dashed", "dotted", "dotdash"
MOST_IN_LEGEND = 30
MOST_LABELLED = 12  # up to so many values of a key stand evenly apart, each with its label
UNCHANGED = 1e-6  # of a metric's size
LEAST_SPAN = 0.02  # of a metric's size, on its axis


def write_sweep_report(rows: list[dict[str, Any]], keys: list[str], path: Path) -> None:
    runs = pd.DataFrame(rows).reindex(
        columns=[
            *dict.fromkeys([*keys, "seed"]),
            "status",
            "reason",
            "simulated_s",
            "folder",
            "edition",
            *METRICS,
        ]
    )
    numeric = [key for key in keys if runs[key].dtype.kind in "if"]
    numeric.sort(key=lambda key: -runs[key].nunique())
    names = [key for key in keys if key not in numeric]
    for key in names:
        runs[key] = [v if isinstance(v, str) else json.dumps(v, default=str) for v in runs[key]]
    complete = runs.status == "complete"
    for metric, (_, unit) in METRICS.items():
        runs[metric] = runs[metric].astype(float).where(complete) * (1000 if unit[:1] == "m" else 1)
    known = [metric for metric in METRICS if runs[metric].notna().any()]
    varying = [metric for metric in known if _varies(runs[metric])]

    page = Page(f"Sweep {path.absolute().parent.name}")
    counts = [f"{count} {status}" for status, count in runs.status.value_counts().items()]
    page.text(f"{counted(len(runs), 'run')}: {', '.join(counts)}.", "story")
    apart = []  # keys that are not varied, and yet get a line for each of their values
    if mixed := mixture(rows):
        page.text(f"{capitalised(mixed)}.", "alarm")
        runs["edition"], apart = runs.edition.fillna(EDITION).astype(int), ["edition"]
    if varying:
        page.text(
            "The charts have only the runs that completed. A line joins the means over the seeds, "
            "and a bar spans their range.",
            "aside",
        )
    for key in [*numeric, *names] or ["seed"]:
        others = [k for k in [*names, *numeric, *apart] if k != key and runs[k].nunique() > 1]
        if (varying or not complete.all()) and runs[key].nunique() > 1:
            page.heading(f"Against {key}")
            _add_charts(page, runs, key, others, varying)
    if constant := [metric for metric in known if metric not in varying]:
        page.heading("The same in every run that completed")
        page.table([], ((_title(metric), _number(runs[metric].mean())) for metric in constant))
    _add_table(page, runs, [*dict.fromkeys([*keys, "seed", *apart])], varying)
    page.write(path)


def _varies(values: pd.Series) -> bool:
    return bool(values.max() - values.min() > UNCHANGED * max(values.abs().max(), 1e-3))


def _title(metric: str) -> str:
    title, unit = METRICS[metric]
    return f"{title} ({unit})" if unit else title


def _number(value: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.4g}"


def _label(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _add_table(page: Page, runs: pd.DataFrame, keys: list[str], metrics: list[str]) -> None:
    page.heading("All runs")
    page.text("Click a heading to sort by it. runs.csv has every figure.", "aside")
    ended = runs.status != "complete"
    columns = {key: runs[key].map(_label) for key in keys} | {"Status": runs.status}
    if ended.any():
        columns["Ended at (s)"] = runs.simulated_s.where(ended).map(_number)
    columns |= {_title(metric): runs[metric].map(_number) for metric in metrics}
    columns["Folder"] = runs.folder.fillna("")
    if ended.any():
        columns["Why"] = runs.reason.fillna("")
    page.table(list(columns), zip(*columns.values(), strict=True), sortable=True)


def _add_charts(
    page: Page, runs: pd.DataFrame, key: str, others: list[str], metrics: list[str]
) -> None:
    charts = [_chart(runs, key, others, metric, metric == metrics[0]) for metric in metrics]
    page.charts(charts[:1])
    if not (runs.status == "complete").all():
        page.charts([_outcomes(runs, key, others)])
    page.charts(charts[1:], across=3)


def _is_wide(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() > 50 * values.min())


def _x_axis(values: pd.Series) -> tuple[dict[str, Any], Callable[[Any], Any]]:
    """The axis's options, and what gives a value's place on it."""
    is_number = values.dtype.kind in "if"
    if is_number and values.nunique() > MOST_LABELLED:
        return {"x_axis_type": "log" if _is_wide(values) else "linear"}, float
    order = sorted(values.unique()) if is_number else values.unique()
    return {"x_range": [*dict.fromkeys(map(_label, order))]}, _label


def _y_axis(values: pd.Series) -> dict[str, Any]:
    """Logarithmic where the values are far apart, and never so narrow as to make much of little."""
    low, high = values.min(), values.max()
    if _is_wide(values):
        margin = (high / low) ** 0.05
        return {"y_axis_type": "log", "y_range": [low / margin, high * margin]}
    half = 0.55 * max(high - low, LEAST_SPAN * values.abs().max())
    return {"y_range": [(low + high) / 2 - half, (low + high) / 2 + half]}


def _groups(runs: pd.DataFrame, others: list[str]) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """Label, colour, dashes and runs. The first of the other keys sets the colour."""
    inks: dict[object, str] = {}
    lines: Counter[object] = Counter()  # of each colour so far
    for values, group in runs.groupby(others or (lambda _: (0,)), sort=False):
        pairs = zip(others, values, strict=False)
        label = ", ".join(f"{key.rpartition('.')[2]} = {_label(value)}" for key, value in pairs)
        ink = inks.setdefault(values[0], colour(len(inks)))
        yield label, ink, DASHES[lines[values[0]] % len(DASHES)], group
        lines[values[0]] += 1


def _chart(runs: pd.DataFrame, key: str, others: list[str], metric: str, leading: bool) -> Chart:
    (title, unit), (x_axis, place) = METRICS[metric], _x_axis(runs[key])
    chart = Chart(title, key, unit, 400 if leading else 230, x_axis | _y_axis(runs[metric]))
    groups = list(_groups(runs, others))
    for label, ink, dash, group in groups:
        label = label if leading and len(groups) <= MOST_IN_LEGEND else ""
        in_order = runs[key].dtype.kind in "if"
        spread = group.groupby(key, sort=in_order)[metric].agg(["min", "mean", "max"])
        x, (low, mean, high) = [*map(place, spread.index)], spread.to_numpy().T
        chart.draw("line", label, x=x, y=mean, color=ink, line_dash=dash, line_width=1.5)
        chart.draw("segment", x0=x, y0=low, x1=x, y1=high, color=ink)
        chart.draw("scatter", label, x=x, y=mean, color=ink, size=5)
    return chart


def _outcomes(runs: pd.DataFrame, key: str, others: list[str]) -> Chart:
    """A row of marks for each group that has a run which did not complete."""
    x_axis, place = _x_axis(runs[key])
    groups = list(_groups(runs[runs.status != "complete"], others))
    rows = [label or "all" for label, *_ in groups]
    options = x_axis | {"y_range": rows[::-1]}
    chart = Chart("Runs that did not complete", key, "", 120 + 22 * len(rows), options)
    for row, (*_, group) in zip(rows, groups, strict=True):
        for status, marker, ink in ("collapsed", "x", "#b00020"), ("failed", "square", "#666"):
            if at := [*map(place, group[key][group.status == status].unique())]:
                style: dict[str, Any] = {
                    "marker": marker,
                    "size": 11,
                    "line_width": 2,
                    "color": ink,
                }
                chart.draw("scatter", status, x=at, y=[row] * len(at), **style)
    return chart
