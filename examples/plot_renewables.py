"""The pictures of docs/renewables.md, from its sweeps: python plot_renewables.py FOLDER

It needs matplotlib. FOLDER holds the sweeps' folders, and gets the pictures.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

folder = Path(sys.argv[1])
COLOURS = "#0072b2", "#d55e00", "#009e73"
INERTIA = "min_inertia_mws", "Inertia, GW s", 0.001
ROCOF = "max_rocof_hz_per_s", "Rate of change of frequency, Hz/s", 1
NADIR = "min_frequency_hz", "Nadir, Hz", 1
COST = "production_cost", "Cost, thousands an hour", 3600 / 30 / 1000
FREQUENCY = "rms_frequency_deviation_hz", "Frequency error, mHz RMS", 1000
LARGEST = "max_frequency_deviation_hz", "Largest deviation, mHz", 1000
MILEAGE = "regulation_mileage_mw", "Mileage, GW", 0.001


def picture(sweep, x, lines, metrics, scale="linear"):
    """A panel for each metric against `x`, with a line for each value of the key in `lines`."""
    runs, (key, label, unit), (by, names) = pd.read_csv(folder / sweep / "runs.csv"), x, lines
    figure, row = plt.subplots(1, len(metrics), figsize=(12, 3.2), layout="constrained")
    for axes, (column, title, factor) in zip(row, metrics, strict=True):
        for (value, name), colour in zip(names.items(), COLOURS, strict=False):
            own = runs[runs[by] == value]
            y = factor * own[column].where(own.status == "complete")
            axes.plot(unit * own[key], y, "o-", color=colour, label=name, markersize=4)
        axes.set(title=title, xlabel=label, xscale=scale, yscale=scale)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)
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
)
picture(
    "links",
    ("links.operator.delay_s", "delay each way, s", 1),
    ("control.kind", {kind: kind for kind in ("conventional_agc", "angle", "ndae")}),
    (FREQUENCY, LARGEST, MILEAGE),
    "log",
)
