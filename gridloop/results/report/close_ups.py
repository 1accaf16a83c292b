"""The charts of the seconds around a disturbance or a collapse."""

from gridloop.base.arrays import Array
from gridloop.results.report.drawing import (
    PlottedRun,
    draw_frequency,
    draw_limits,
    scale,
    shedding_mhz,
    voltage_limits,
)
from gridloop.results.report.episodes import Episode
from gridloop.results.report.page import Chart
from gridloop.results.report.traces import FrequencyAndVoltage, Trace


def close_up(plotted: PlottedRun, episode: Episode, traces: FrequencyAndVoltage) -> list[Chart]:
    """Frequency and voltage, against the time from the episode's own."""
    run, (start_s, end_s) = plotted.run, episode.span_s

    def x(trace: Trace) -> Array:
        return (trace.times_s - episode.at_s).astype("f4")

    def chart(title: str, unit: str, y_range: tuple[float, float]) -> Chart:
        x_range = start_s - episode.at_s, max(end_s, start_s + 1e-3) - episode.at_s
        options = {"x_range": x_range, "y_range": y_range}
        return Chart(title, f"seconds from {run.when(episode.at_s)}", unit, 240, options)

    low, high, *others = traces.voltage.values
    in_mhz, limits = [traces.spread.values, traces.frequency.values], voltage_limits(run)
    frequency = chart("Frequency, close up", "mHz", scale("mHz", in_mhz, shedding_mhz(run)))
    draw_frequency(frequency, traces, x, plotted.ink)
    draw_limits(frequency, "load shedding", shedding_mhz(run))
    voltage = chart("Voltage, close up", "pu", scale("pu", [low, high], limits))
    for v in low, high:
        voltage.draw("line", "lowest and highest", x=x(traces.voltage), y=v, color=plotted.ink)
    if limits and others:
        label = f"bus {run.worst_bus}, and its limits"
        voltage.draw("line", label, x=x(traces.voltage), y=others[0], color="#222")
    draw_limits(voltage, "" if others else f"limits of bus {run.worst_bus}", limits)
    return [frequency, voltage]
