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


def draw(axes, sweep, key, metric, title="", scale="linear"):
    """A dot for each seed and a line through the means. A cross on top marks collapses."""
    column, label, factor = metric
    runs = pd.read_csv(folder / sweep / "runs.csv")
    places = {value: place for place, value in enumerate(runs[key].unique())}
    for k, (kind, own) in enumerate(runs.groupby("control.kind", sort=False)):
        x, y = own[key].map(places), factor * own[column].where(own.status == "complete")
        axes.plot(x, y, "o", color=COLOURS[kind], alpha=0.5, markersize=5)
        axes.plot(y.groupby(x).mean(), color=COLOURS[kind], label=kind)
        lost, on_top = x[y.isna()], axes.get_xaxis_transform()
        axes.plot(lost, 0 * lost + 0.96 - 0.04 * k, "x", color=COLOURS[kind], transform=on_top)
    names = [
        v.replace("conventional_", "conventional\n_") if v in COLOURS else f"{v:g}" for v in places
    ]
    axes.set_xticks(range(len(places)), names)
    axes.set(title=label, xlabel=title, yscale=scale, xlim=(-0.5, len(places) - 0.5))
    axes.margins(y=0.15)
    axes.grid(alpha=0.3)
    if key != "control.kind":
        axes.legend(frameon=False)


def picture(name, *panels):
    figure, row = plt.subplots(1, len(panels), figsize=(12, 3), layout="constrained")
    for axes, panel in zip(row, panels, strict=True):
        draw(axes, *panel)
    figure.savefig(folder / f"comparison-{name}.png", dpi=100)


plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
kinds = "day", "control.kind"
picture(
    "day",
    (*kinds, FREQUENCY, "", "log"),
    (*kinds, VOLTAGE),
    (*kinds, MILEAGE, "", "log"),
    (*kinds, INTERCHANGE),
    (*kinds, COST),
)
delay, loss = ("delay", "links.operator.delay_s"), ("loss", "links.operator.loss")
picture(
    "links",
    (*delay, FREQUENCY, "delay each way, s", "log"),
    (*delay, INTERCHANGE, "delay each way, s", "log"),
    (*loss, FREQUENCY, "share lost", "log"),
    (*loss, INTERCHANGE, "share lost", "log"),
)
clocks = "clocks", "sensors.clock_spread_s"
picture(
    "clocks", *((*clocks, m, "spread of the clocks, s", "log") for m in (SET_POINTS, FREQUENCY))
)
picture("turbines", *((g, "control.kind", FREQUENCY, g, "log") for g in ("kundur", "wecc")))
