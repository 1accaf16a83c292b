"""The dashboard's plots of the last minute."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, Legend
from bokeh.plotting import figure

from gridloop.grid.network import Network
from gridloop.live.dashboard.diagram import unit_labels
from gridloop.live.dashboard.feed import KEPT
from gridloop.live.dashboard.messages import Status
from gridloop.results.report.page import colour

MOST_IN_LEGEND = 12
DASHED = [4, 2]


class Plots:
    def __init__(self, network: Network) -> None:
        self.nominal_hz, numbers = network.frequency_hz, network.generators.number.tolist()
        outputs, set_points = ([f"{name}{n}" for n in numbers] for name in ("p", "set"))
        names = "t", "mhz", "other", "low", "high", "net", "forecast", *outputs, *set_points
        self.series = ColumnDataSource({name: [] for name in names})
        self.delays = ColumnDataSource({"t": [], "delay": [], "lost": []})
        self.window = DataRange1d(range_padding=0)

        self.frequency = self._figure(
            "Frequency deviation (red: of island 2, if any)", "mHz", 200, least_span=0.1
        )
        self.window.renderers = [self._line(self.frequency, "mhz", 0)]
        self._line(self.frequency, "other", 1)
        self.frequency.line("t", 0, source=self.series, color="#999")

        self.voltage = self._figure("Lowest and highest bus voltage, and limits", "pu", 180, 0.01)
        self._line(self.voltage, "low", 0)
        self._line(self.voltage, "high", 0)
        for limit in network.buses.v_min.min(), network.buses.v_max.max():
            self.voltage.line("t", limit, source=self.series, color="#b00020", line_dash=DASHED)

        self.load = self._figure("Net load, and its forecast (dashed)", "MW", 215, 1)
        self._line(self.load, "net", 0)
        self.load.line("t", "forecast", source=self.series, color="#222", line_dash=DASHED)

        self.output = self._figure("Outputs, and set points (dashed)", "MW", 215, 1)
        items = []
        for i, label in enumerate(unit_labels(network)):
            self._line(self.output, set_points[i], i, line_dash=DASHED)
            items.append((label, [self._line(self.output, outputs[i], i)]))
        if len(items) <= MOST_IN_LEGEND:
            style = {"padding": 0, "margin": 2, "spacing": 0, "border_line_color": None}
            small = {"label_text_font_size": "10px", "label_height": 10, "glyph_height": 10}
            self.output.add_layout(Legend(items=items, glyph_width=12, **style, **small), "right")

        self.delay = self._figure("Operator link delay (x: lost)", "s", 215, 0.01)
        self.delay.scatter("t", "delay", source=self.delays, color=colour(0), size=3)
        self.delay.scatter("t", "lost", source=self.delays, color=colour(1), size=7, marker="x")

    def _figure(self, title: str, unit: str, height: int, least_span: float) -> Any:
        return figure(
            title=title,
            x_axis_label="time (s)",
            y_axis_label=unit,
            x_range=self.window,
            y_range=DataRange1d(min_interval=least_span, default_span=least_span),
            height=height,
            sizing_mode="stretch_width",
            toolbar_location=None,
            tools="",
            min_border_left=70,
        )

    def _line(self, chart: Any, name: str, ink: int, **style: Any) -> Any:
        return chart.line("t", name, source=self.series, color=colour(ink), **style)

    def clear(self) -> None:
        for source in self.series, self.delays:
            source.data = {name: [] for name in source.data}

    def extend(self, news: list[Status]) -> None:
        columns = np.array([self._row(status) for status in news]).T
        self.series.stream(dict(zip(self.series.data, columns, strict=True)), KEPT)
        if attempts := [attempt for status in news for attempt in status.delays]:
            times, delays = np.array(attempts, float).T
            lost = np.where(np.isnan(delays), 0, np.nan)
            self.delays.stream({"t": times, "delay": delays, "lost": lost}, 2 * KEPT)

    def _row(self, s: Status) -> tuple[float, ...]:
        mhz, lit = 1000 * (s.frequency_hz - self.nominal_hz), [v for v in s.v_pu if v] or [0.0]
        set_points = np.where(s.on, s.p_set_mw, np.nan)
        other = 1000 * (s.island_hz.get(2, np.nan) - self.nominal_hz)
        powers = s.net_load_mw, s.forecast_mw, *s.p_mw, *set_points
        return s.time_s, mhz, other, min(lit), max(lit), *powers
