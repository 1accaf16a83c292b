"""The one-line diagram, with each node's health."""

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure
from scipy.sparse.csgraph import shortest_path

from gridloop.arrays import Array
from gridloop.grid.network import Network
from gridloop.wire.messages import OPERATOR, Status

HEALTH = {"running": "#009e73", "link cut": "#e69f00", "silent": "#d55e00", "tripped": "#888888"}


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


class Diagram:
    def __init__(self, network: Network, places: Array) -> None:
        self.numbers = network.generators.number.tolist()
        chart = self.chart = figure(
            height=400, sizing_mode="stretch_width", toolbar_location=None, tools=""
        )
        chart.axis.visible = chart.grid.visible = False
        chart.x_range.range_padding = chart.y_range.range_padding = 0.15
        start, end = places[network.branches.start], places[network.branches.end]
        ends = {"x0": start.real, "y0": start.imag, "x1": end.real, "y1": end.imag}
        self.branches = ColumnDataSource(ends | {"ink": ["#777"] * len(start)})
        chart.segment(*ends, color="ink", line_width=1.5, source=self.branches)
        chart.scatter(places.real, places.imag, size=7, color="#444", marker="square")
        names = [*map(str, network.buses.number)]
        chart.text(places.real, places.imag, names, x_offset=5, y_offset=-3, text_font_size="9px")

        # Units that share a bus stand in a row. The operator has the top left corner.
        bus = network.generators.bus
        rank = np.array([(bus[:i] == at).sum() for i, at in enumerate(bus)])
        nodes = np.append(
            places[bus] + 0.4 * rank, places.real.min() + 1j * (places.imag.max() + 1)
        )
        labels = [*(f"G{number}" for number in self.numbers), "Op"]
        health = {"ink": [HEALTH["running"]] * len(nodes)}
        self.nodes = ColumnDataSource({"x": nodes.real, "y": nodes.imag, "label": labels} | health)
        chart.scatter("x", "y", size=32, color="ink", source=self.nodes)
        style = {"text_color": "white", "text_font_size": "12px", "text_font_style": "bold"}
        chart.text("x", "y", "label", anchor="center", source=self.nodes, **style)

    def show(self, status: Status) -> None:
        def health(node: int, on: bool) -> str:
            if not on or node in status.silent:
                return "silent" if on else "tripped"
            return "link cut" if node in status.cut else "running"

        states = map(health, [*self.numbers, OPERATOR], [*status.on, True])
        for source, inks in (
            (self.nodes, [HEALTH[state] for state in states]),
            (self.branches, ["#777" if closed else "#f0c8b0" for closed in status.closed]),
        ):
            if source.data["ink"] != inks:
                source.data["ink"] = inks
