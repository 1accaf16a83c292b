"""The one-line diagram: voltages, loadings, the nodes' health and the operator's links."""

from collections.abc import Callable
from html import escape

import numpy as np
from bokeh.models import ColumnDataSource, Div, HoverTool, TapTool
from bokeh.plotting import figure
from scipy.sparse.csgraph import shortest_path

from gridloop.base.arrays import Array
from gridloop.grid.network import Network
from gridloop.live.dashboard.messages import LinkState, Status
from gridloop.wire.messages import OPERATOR

NODES = {
    "running": "#009e73",
    "silent": "#d55e00",
    "field limited": "#882255",
    "tripped": "#888888",
}
LINKS = {"sound": "#9ecae1", "slow or lossy": "#e69f00", "cut or silent": "#d50000"}
SLOW_S, LOSSY = 1.0, 0.1
VOLTAGES = {
    "dark": "#000000",
    "under 0.9": "#b2182b",
    "to 0.95": "#ef8a62",
    "to 1": "#cfc8b8",
    "to 1.05": "#92c5de",
    "to 1.1": "#3580b9",
    "over": "#542788",
}
VOLTAGE_STEPS = 1e-9, 0.9, 0.95, 1.0, 1.05, 1.1
LOADINGS = {"under 50%": "#aaaaaa", "to 80%": "#555555", "to 100%": "#e69f00", "over": "#d50000"}
LOADING_STEPS = 0.5, 0.8, 1.0
OPEN = "#f0d8e8"


def positions(network: Network) -> Array:
    """Places for the buses, as far apart as they are in hops: scaling, then stress majorisation."""
    hops = shortest_path((abs(network.admittance()) > 0).astype(float), unweighted=True)
    squares = hops**2 - (hops**2).mean(0)
    values, vectors = np.linalg.eigh((squares.mean(1, keepdims=True) - squares) / 2)
    places = (vectors * np.sqrt(abs(values)))[:, [-1, -2 % len(values)]] @ [1, 1j]
    places += 0.01 * np.exp(1j * np.arange(len(places)))
    weights = np.divide(1, hops**2, where=hops > 0, out=np.zeros_like(hops))
    for _ in range(200):
        wanted = places + hops * np.exp(1j * np.angle(places[:, None] - places))
        places = (places + (weights * wanted).sum(1) / np.maximum(weights.sum(1), 1e-9)) / 2
    return places


def _key() -> str:
    def line(title: str, mark: str, inks: dict[str, str]) -> str:
        marks = (f'<b style="color:{ink}">{mark}</b> {escape(name)}' for name, ink in inks.items())
        return f"<b>{title}</b>&ensp;{'&ensp;'.join(marks)}"

    lines = (
        line("Voltage (pu)", "&#9632;", VOLTAGES),
        line("Loading", "&#9644;", LOADINGS | {"open": OPEN}),
        line("Nodes", "&#9679;", NODES) + "&emsp;" + line("Links", "&#9476;", LINKS),
    )
    return "<br>".join(lines)


def unit_labels(network: Network) -> list[str]:
    """I stands for one of the scenario's inverters, and G for any other generator."""
    g = network.generators
    return [f"{'GI'[int(flag)]}{n}" for n, flag in zip(g.number, g.is_inverter, strict=True)]


class Diagram:
    """A click on a generator or on a branch is handed on, with its index."""

    def __init__(
        self,
        network: Network,
        places: Array,
        on_generator: Callable[[int], None],
        on_branch: Callable[[int], None],
    ) -> None:
        self.network, self.numbers = network, network.generators.number.tolist()
        self.key = Div(text=_key(), styles={"font-size": "12px"})
        chart = self.chart = figure(height=400, width=600, toolbar_location=None, tools="")
        chart.axis.visible = chart.grid.visible = False
        chart.x_range.range_padding = chart.y_range.range_padding = 0.12

        # Units that share a bus stand in a row beside it. The operator has the top left corner.
        bus = network.generators.bus
        rank = np.array([(bus[:i] == at).sum() for i, at in enumerate(bus)])
        outwards = np.exp(1j * np.angle(places[bus] - places.mean()))
        units = places[bus] + np.ptp(places.real) * (0.06 * outwards + 0.05 * rank)
        operator = places.real.min() + 1j * (places.imag.max() + 1)
        self.links = self._segments(np.full(len(units), operator), units, 1.5, "dotted")
        self._segments(places[bus], units, 1, "solid")
        start, end = places[network.branches.start], places[network.branches.end]
        self.branches = self._segments(start, end, 3, "solid")

        self.buses = self._points(places, [*map(str, network.buses.number)])
        squares = chart.scatter("x", "y", size=11, color="ink", marker="square", source=self.buses)
        style = {"x_offset": 6, "y_offset": -5, "text_font_size": "9px"}
        chart.text("x", "y", "label", source=self.buses, **style)
        self.nodes = self._points(np.append(units, operator), [*unit_labels(network), "Op"])
        chart.scatter("x", "y", size=28, color="ink", source=self.nodes)
        style = {"text_color": "white", "text_font_size": "11px", "text_font_style": "bold"}
        chart.text("x", "y", "label", anchor="center", source=self.nodes, **style)

        for drawn in chart.renderers:
            drawn.nonselection_glyph = None
        clickable = [r for r in chart.renderers if r.data_source in (self.nodes, self.branches)]
        chart.add_tools(TapTool(renderers=clickable, mode="replace"))
        chart.add_tools(HoverTool(renderers=[squares], tooltips="bus @label"))
        self._hand_on(self.nodes, len(units), on_generator)
        self._hand_on(self.branches, len(start), on_branch)

    def _segments(self, start: Array, end: Array, width: float, dash: str) -> ColumnDataSource:
        ends = {"x0": start.real, "y0": start.imag, "x1": end.real, "y1": end.imag}
        source = ColumnDataSource(ends | {"ink": ["#777"] * len(start)})
        self.chart.segment(*ends, color="ink", line_width=width, line_dash=dash, source=source)
        return source

    @staticmethod
    def _points(places: Array, labels: list[str]) -> ColumnDataSource:
        inks = ["#777"] * len(places)
        return ColumnDataSource({"x": places.real, "y": places.imag, "label": labels, "ink": inks})

    @staticmethod
    def _hand_on(source: ColumnDataSource, count: int, take: Callable[[int], None]) -> None:
        def clicked(name: str, before: list[int], indices: list[int]) -> None:
            if indices and indices[0] < count:
                take(indices[0])

        source.selected.on_change("indices", clicked)

    def show(self, status: Status) -> None:
        def of_node(node: int, on: bool) -> str:
            if not on:
                return NODES["tripped"]
            if node in status.silent:
                return NODES["silent"]
            return NODES["field limited" if node in status.limited else "running"]

        def of_link(link: LinkState) -> str:
            if link.is_cut or OPERATOR in status.silent:
                return LINKS["cut or silent"]
            is_poor = link.delay_s >= SLOW_S or link.loss >= LOSSY
            return LINKS["slow or lossy" if is_poor else "sound"]

        b = self.network.regulated(status.moved).branches
        voltage = status.v_pu * np.exp(1j * np.array(status.theta_rad))
        loading = abs(b.flows(voltage)[0]) / np.where(b.rating, b.rating, np.inf)
        of_branches = np.where(status.closed, _graded(loading, LOADING_STEPS, LOADINGS), OPEN)
        for source, inks in (
            (self.nodes, [*map(of_node, [*self.numbers, OPERATOR], [*status.on, True])]),
            (self.links, [*map(of_link, status.links["operator"])]),
            (self.buses, _graded(abs(voltage), VOLTAGE_STEPS, VOLTAGES).tolist()),
            (self.branches, of_branches.tolist()),
        ):
            if source.data["ink"] != inks:
                source.data["ink"] = inks


def _graded(values: Array, steps: tuple[float, ...], inks: dict[str, str]) -> Array:
    return np.array(list(inks.values()))[np.digitize(values, steps)]
