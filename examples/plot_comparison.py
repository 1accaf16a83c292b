"""The pictures of docs/comparison.md, from its sweeps: python plot_comparison.py FOLDER

It needs matplotlib. FOLDER holds the sweeps' folders, and gets the pictures.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

folder = Path(sys.argv[1])
COLOURS = {"conventional_agc": "#0072b2", "angle": "#d55e00", "ndae": "#009e73"}
FREQUENCY = "rms_frequency_deviation_hz", "Frequency error, mHz RMS", 1000
INTERCHANGE = "worst_area_interchange_error_mw", "Interchange error, MW RMS", 1
MILEAGE = "regulation_mileage_mw", "Mileage, GW", 0.001
VOLTAGE = "min_voltage_pu", "Lowest voltage, pu", 1
COST = "production_cost", "Cost, thousands", 0.001
SET_POINTS = "rms_setpoint_error_mw", "Error from the set points, MW RMS", 1


def read(sweep, metric):
    """The runs, with the metric as `value`, which a run that collapsed lacks."""
    column, _, factor = metric
    runs = pd.read_csv(folder / sweep / "runs.csv")
    return runs.assign(value=factor * runs[column].where(runs.status == "complete"))


def bars(axes, sweep, metric, title=""):
    """The mean of each kind, with the range of its seeds."""
    values = read(sweep, metric).groupby("control.kind").value
    for place, (kind, colour) in enumerate(COLOURS.items()):
        own = values.get_group(kind)
        axes.bar(place, own.mean(), color=colour, label=kind)
        axes.vlines(place, own.min(), own.max(), color="black")
        text = f"{own.mean():.3g}" if own.notna().any() else "collapsed"
        axes.annotate(
            text, (place, own.fillna(0).max()), (0, 3), textcoords="offset points", ha="center"
        )
    axes.set(title=title + metric[1], xticks=[], xlim=(-0.6, len(COLOURS) - 0.4))
    axes.margins(y=0.12)


def lines(axes, sweep, key, label, metric):
    """A dot for each seed and a line through the means. A cross on top marks collapses."""
    runs = read(sweep, metric)
    places = {value: place for place, value in enumerate(sorted(runs[key].unique()))}
    for kind, own in runs.groupby("control.kind", sort=False):
        x, colour = own[key].map(places), COLOURS[kind]
        axes.plot(x, own.value, "o", color=colour, alpha=0.5, markersize=4)
        axes.plot(own.value.groupby(x).mean(), color=colour, label=kind)
        lost = x[own.value.isna()]
        axes.plot(lost, 0 * lost + 0.96, "x", color=colour, transform=axes.get_xaxis_transform())
    axes.set_xticks(range(len(places)), [f"{value:g}" for value in places])
    axes.set(title=metric[1], xlabel=label, yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.margins(y=0.15)
    axes.grid(alpha=0.3)


def picture(name, draw, *panels):
    figure, row = plt.subplots(1, len(panels), figsize=(12, 3), layout="constrained")
    for axes, panel in zip(row, panels, strict=True):
        draw(axes, *panel)
    legend = row[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(folder / f"comparison-{name}.png", dpi=100)


plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
DELAY = "delay", "links.operator.delay_s", "delay each way, s"
LOSS = "loss", "links.operator.loss", "share of messages lost"
CLOCKS = "clocks", "sensors.clock_spread_s", "spread of the clocks, s"
picture("day", bars, *(("day", m) for m in (FREQUENCY, VOLTAGE, MILEAGE, INTERCHANGE, COST)))
picture("links", lines, (*DELAY, FREQUENCY), (*DELAY, INTERCHANGE), (*LOSS, FREQUENCY))
picture("clocks", lines, (*CLOCKS, SET_POINTS), (*CLOCKS, FREQUENCY))
picture("turbines", bars, ("kundur", FREQUENCY, "kundur: "), ("wecc", FREQUENCY, "wecc: "))
