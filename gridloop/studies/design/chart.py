"""A loop's modes in the complex plane."""

import numpy as np

from gridloop.analysis.margins import Mode
from gridloop.results.report.page import Chart, colour

GUIDES = {0.05: "4 2", 0.1: "1 2"}  # each damping ratio, with its dashes
FASTEST_SHOWN_PER_S = 5.0


def modes_chart(spectra: dict[str, list[Mode]]) -> Chart:
    """Leave out the modes that die at once, which would squeeze the others against the axis."""
    every = [mode for modes in spectra.values() for mode in modes]
    shown = [mode for mode in every if mode.decay_per_s <= FASTEST_SHOWN_PER_S] or every
    left = -1.05 * max(0.1, *(mode.decay_per_s for mode in shown))
    right = max(-0.05 * left, *(-1.2 * mode.decay_per_s for mode in shown))
    top = 1.1 * max(0.1, *(mode.frequency_hz for mode in shown))
    options = {"x_range": (left, right), "y_range": (-0.04 * top, top)}
    chart = Chart(
        "Slow modes of the closed loop", "real part (1/s)", "frequency (Hz)", 300, options
    )
    chart.draw("line", x=[0, 0], y=[-top, top], color="#000")
    for ratio, dashes in GUIDES.items():
        real = -2 * np.pi * top * ratio / np.sqrt(1 - ratio**2)
        label = f"{ratio:.0%} damping"
        chart.draw("line", label, x=[0, real], y=[0, top], color="#666", line_dash=dashes)
    for k, (loop, modes) in enumerate(spectra.items()):
        x, y = [-mode.decay_per_s for mode in modes], [mode.frequency_hz for mode in modes]
        label = "modes" if len(spectra) == 1 else f"{'AGC' if loop == 'agc' else loop} loop"
        chart.draw("scatter", label, x=x, y=y, color=colour(k), marker="x", size=6)
    return chart
