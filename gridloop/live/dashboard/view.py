"""One browser's page: the diagram, the live plots and the controls."""

from collections import deque
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import Button, ColumnDataSource, DataRange1d, Div, Select, Spinner
from bokeh.plotting import figure

from gridloop.arrays import Array
from gridloop.grid.network import Network
from gridloop.live.dashboard.diagram import HEALTH, Diagram
from gridloop.live.dashboard.feed import KEPT, Feed
from gridloop.results.page import colour
from gridloop.wire import messages as m

REFRESH_MS = 250
LOAD_STEP = 0.02
EVENTS_SHOWN = 7
WIDE = {"sizing_mode": "stretch_width"}
PLOT = {"height": 250, "toolbar_location": None, "tools": "", "min_border_left": 70} | WIDE


class View:
    def __init__(
        self, document: Any, network: Network, places: Array, feed: Feed, centralized: bool
    ) -> None:
        self.feed, self.nominal_hz, self.time_s = feed, network.frequency_hz, -1.0
        self.numbers = network.generators.number.tolist()
        self.diagram = Diagram(network, places)
        self.events: deque[str] = deque(maxlen=EVENTS_SHOWN)
        self.banner, self.log = Div(styles={"font-size": "18px"}), Div(height=150)
        names = "t", "mhz", "net", "forecast", *(f"p{number}" for number in self.numbers)
        self.series = ColumnDataSource({name: [] for name in names})
        self.delays = ColumnDataSource({"t": [], "delay": [], "lost": []})
        key = " ".join(f'<b style="color:{ink}">&#9679;</b> {name}' for name, ink in HEALTH.items())
        left = column(self.diagram.chart, Div(text=key), *self._controls(centralized), width=540)
        right = column(self._plots(), self.log, **WIDE)
        both = row(left, right, spacing=16, **WIDE)
        document.title = "gridloop"
        document.add_root(column(self.banner, both, margin=12, **WIDE))
        document.add_periodic_callback(self.refresh, REFRESH_MS)

    def _plots(self) -> Any:
        window = DataRange1d(range_padding=0)
        titles = {
            "Frequency deviation": "mHz",
            "Net load, and its forecast (dashed)": "MW",
            "Each generator's output": "MW",
            "Operator link delay (x: lost)": "s",
        }
        charts = [
            figure(title=title, x_axis_label="time (s)", y_axis_label=unit, x_range=window, **PLOT)
            for title, unit in titles.items()
        ]
        frequency, load, output, delay = charts
        window.renderers = [frequency.line("t", "mhz", source=self.series, color=colour(0))]
        load.line("t", "net", source=self.series, color=colour(0))
        load.line("t", "forecast", source=self.series, color="#222", line_dash=[4, 2])
        for i, number in enumerate(self.numbers):
            output.line("t", f"p{number}", source=self.series, color=colour(i))
        delay.scatter("t", "delay", source=self.delays, color=colour(0), size=3)
        delay.scatter("t", "lost", source=self.delays, color=colour(1), size=7, marker="x")
        return column(*(row(*pair, **WIDE) for pair in (charts[:2], charts[2:])), **WIDE)

    def _controls(self, centralized: bool) -> list[Any]:
        def button(label: str, action: Callable[[], m.Action], kind: str = "default") -> Any:
            made = Button(label=label, button_type=kind, align="end")
            made.on_click(lambda: self.feed.request(action()))
            return made

        def set_link(**change: Any) -> m.SetLink:
            return m.SetLink(link.value, int(whose.value) or None, **change)

        def value(spinner: Any) -> float:
            return min(max(spinner.value or 0, spinner.low), spinner.high)

        controllers = [(str(n), f"controller {n}") for n in self.numbers if not centralized]
        options = [*controllers, (str(m.OPERATOR), "operator")]
        node = Select(title="Node", value=options[0][0], options=options, width=130)
        links = ["operator"] if centralized else ["operator", "local"]
        link = Select(title="Link", value="operator", options=links, width=130)
        generators = [("0", "all"), *((str(n), str(n)) for n in self.numbers)]
        whose = Select(title="of generator", value="0", options=generators, width=110)
        longest_ms = 1000 * m.LONGEST_SET_DELAY_S
        delay = Spinner(title="Delay (ms)", low=0, high=longest_ms, step=10, value=0, width=130)
        loss = Spinner(title="Loss (%)", low=0, high=100, step=5, value=0, width=110)
        return [
            row(
                node,
                button("Kill", lambda: m.Kill(int(node.value), restart=False), "danger"),
                button("Restart", lambda: m.Kill(int(node.value), restart=True), "success"),
                button(f"Load +{LOAD_STEP:.0%}", lambda: m.StepLoad(LOAD_STEP), "primary"),
                button(f"Load -{LOAD_STEP:.0%}", lambda: m.StepLoad(-LOAD_STEP), "primary"),
            ),
            row(
                link,
                whose,
                button("Cut", lambda: set_link(cut=True), "danger"),
                button("Mend", lambda: set_link(cut=False), "success"),
            ),
            row(
                delay,
                button("Set delay", lambda: set_link(delay_s=value(delay) / 1000)),
                loss,
                button("Set loss", lambda: set_link(loss=value(loss) / 100)),
            ),
        ]

    def refresh(self) -> None:
        if not (news := self.feed.since(self.time_s)):
            return
        now, self.time_s = news[-1], news[-1].time_s
        rows = [
            (
                s.time_s,
                1000 * (s.frequency_hz - self.nominal_hz),
                s.net_load_mw,
                s.forecast_mw,
                *s.p_mw,
            )
            for s in news
        ]
        self.series.stream(dict(zip(self.series.data, np.array(rows).T, strict=True)), KEPT)
        if attempts := [attempt for status in news for attempt in status.delays]:
            times, delays = np.array(attempts, float).T
            lost = np.where(np.isnan(delays), 0, np.nan)
            self.delays.stream({"t": times, "delay": delays, "lost": lost}, 2 * KEPT)
        for time_s, kind, detail in (event for status in news for event in status.events):
            self.events.appendleft(escape(f"{time_s:.1f} s, {kind.replace('_', ' ')}: {detail}"))
        self.log.text = "<b>Events</b><br>" + "<br>".join(self.events)
        silent = ", ".join(map(m.node_name, now.silent))
        self.banner.text = (
            f"<b>{now.frequency_hz:.4f} Hz</b> &emsp; t = {now.time_s:.0f} s &emsp; "
            f"{f'silent: {silent}' if silent else 'all nodes answer'} &emsp; "
            f"{now.missed_deadlines:,} commands missed"
        )
        self.diagram.show(now)
