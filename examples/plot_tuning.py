"""The last pictures of docs/comparison.md, from its sweeps: python plot_tuning.py FOLDER

It needs matplotlib. FOLDER holds the sweeps' folders, and gets the pictures.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import gridloop

folder = Path(sys.argv[1])
COLOURS = {"conventional_agc": "#0072b2", "angle": "#d55e00", "consensus": "#cc79a7"}
TUNED = "#009e73"


def points(sweep):
    runs = pd.read_csv(folder / sweep / "runs.csv")
    return runs.assign(x=runs.regulation_mileage_mw, y=1000 * runs.rms_frequency_deviation_hz)


def effort(axes, grid):
    tuned = points(f"{grid}-effort")
    axes.plot(tuned.x, tuned.y, "o-", color=TUNED, label="ndae, tuned, by effort")
    for value, *place in tuned[["control.tuning.effort", "x", "y"]].to_numpy():
        axes.annotate(f"{value:g}", place, (4, 4), textcoords="offset points")
    for kind, own in points(f"{grid}-others").groupby("control.kind"):
        axes.plot(own.x, own.y, "s", color=COLOURS[kind], label=kind, alpha=0.8)
    axes.set(title=grid, xlabel="mileage, MW", ylabel="frequency error, mHz RMS", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set_ylim(0.1, 30)


def false_data(axes, whose):
    for _, run in points(f"false-{whose}").iterrows():
        system = gridloop.open_run(folder / f"false-{whose}" / run.folder).system
        kind = run["control.kind"]
        axes.plot(system.time_s, 1000 * (system.frequency_hz - 60), color=COLOURS[kind], label=kind)
    axes.set(
        title=f"A bias of -50 mHz at {whose} of the units",
        xlabel="time, s",
        ylabel="deviation, mHz",
    )


def picture(name, draw, panels):
    figure, row = plt.subplots(1, len(panels), figsize=(12, 3.4), layout="constrained")
    for axes, panel in zip(row, panels, strict=True):
        draw(axes, panel)
        axes.grid(alpha=0.3)
    legend = row[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(folder / f"comparison-{name}.png", dpi=100)


plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
picture("effort", effort, ("kundur", "wecc"))
picture("false", false_data, ("all", "one"))
