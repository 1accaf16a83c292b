"""The pictures of docs/renewables.md, from its sweeps: python plot_renewables.py FOLDER

It needs matplotlib. FOLDER holds the sweeps' folders, and gets the pictures.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

folder = Path(sys.argv[1])
COLOURS = "#0072b2", "#d55e00", "#009e73"
INERTIA = "min_inertia_mws", "Inertia, GW s", lambda mws: mws / 1000
ROCOF = "max_rocof_hz_per_s", "Rate of change of frequency, Hz/s", lambda rate: rate
NADIR = "min_frequency_hz", "Nadir, mHz below 60 Hz", lambda hz: 1000 * (60 - hz)
COST = "production_cost", "Cost for an hour", lambda of_30_s: 120 * of_30_s
FREQUENCY = "rms_frequency_deviation_hz", "Frequency error, mHz RMS", lambda hz: 1000 * hz
LARGEST = "max_frequency_deviation_hz", "Largest deviation, mHz", lambda hz: 1000 * hz
MILEAGE = "regulation_mileage_mw", "Mileage, GW", lambda mw: mw / 1000


def line(axes, shift, x, y, **style):
    axes.plot(x, y, "o-", markersize=4, **style)


def bars(axes, shift, x, y, **style):
    """A line between so few values would claim what no run showed."""
    axes.bar([k + 0.28 * shift for k in range(len(x))], y, 0.28, **style)
    axes.set_xticks(range(len(x)), [f"{value:g}" for value in x])


def picture(sweep, x, series, metrics, draw=line):
    """A panel for each metric against `x`, with a colour for each value of the key in `series`."""
    runs, (key, label, unit), (by, names) = pd.read_csv(folder / sweep / "runs.csv"), x, series
    figure, row = plt.subplots(1, len(metrics), figsize=(12, 3.2), layout="constrained")
    for axes, (column, title, convert) in zip(row, metrics, strict=True):
        axes.set(title=title, xlabel=label)
        for place, (value, name) in enumerate(names.items()):
            own = runs[runs[by] == value]
            y = convert(own[column].where(own.status == "complete"))
            draw(
                axes,
                place - (len(names) - 1) / 2,
                unit * own[key],
                y,
                color=COLOURS[place],
                label=name,
            )
        axes.set_ylim(bottom=0)
        axes.grid(axis="y", alpha=0.3)
    legend = row[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(folder / f"renewables-{sweep}.png", dpi=100)


plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
picture(
    "share",
    ("grid.renewable_share", "renewables, % of the load", 100),
    ("operator.commitment", {False: "all machines stay on", True: "with commitment"}),
    (INERTIA, ROCOF, NADIR),
)
picture(
    "battery",
    ("operator.commitment.min_inertia_mws", "floor under the inertia, GW s", 0.001),
    ("inverters.0.grid_forming", {False: "grid-following battery", True: "grid-forming battery"}),
    (ROCOF, NADIR, COST),
    bars,
)
picture(
    "links",
    ("links.operator.delay_s", "delay each way, s", 1),
    ("control.kind", {kind: kind for kind in ("conventional_agc", "angle", "ndae")}),
    (FREQUENCY, LARGEST, MILEAGE),
    bars,
)
