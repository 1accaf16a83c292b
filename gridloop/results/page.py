"""One HTML file that opens offline, made of text, tables and Bokeh plots."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from bokeh.embed import json_item
from bokeh.layouts import column, row
from bokeh.models import Legend, LegendItem, Plot, Spacer
from bokeh.plotting import figure
from bokeh.resources import Resources

from gridloop.results.folder import write_file

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#000000", "#882255", "#999933", "#888888"),
)
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1150px; margin: 24px auto; padding: 0 16px }
h1 { font-size: 24px; margin: 0 0 4px } h2 { font-size: 18px; margin: 28px 0 6px }
p { margin: 4px 0 10px; color: #444 } table { border-collapse: collapse; font-size: 14px }
th, td { text-align: left; vertical-align: top; padding: 3px 18px 3px 0; border-bottom: 1px solid #e5e5e5 }
.wide { overflow-x: auto }
"""  # noqa: E501


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plot(title: str, x_label: str, y_label: str, height: int = 250, **options: Any) -> Any:
    made = figure(
        title=title,
        x_axis_label=x_label,
        y_axis_label=y_label,
        height=height,
        sizing_mode="stretch_width",
        tools="xpan,box_zoom,reset,save",
        min_border_left=70,
        **options,
    )
    made.toolbar.logo, made.toolbar.autohide = None, True
    made.axis.minor_tick_line_color = None
    made.axis.axis_label_text_font_style, made.grid.grid_line_alpha = "normal", 0.6
    return made


def legend(target: Plot, entries: dict[str, list[Any]]) -> None:
    """Above the plot. A click hides or shows an entry."""
    items = [LegendItem(label={"value": name}, renderers=drawn) for name, drawn in entries.items()]
    options: dict[str, Any] = {"padding": 0, "margin": 2, "spacing": 10, "border_line_color": None}
    made = Legend(items=items, ncols=min(len(items), 5) or 1, click_policy="hide", **options)
    target.add_layout(made, "above")


def grid(plots: Sequence[Any], across: int) -> Any:
    lines = [list(plots[i : i + across]) for i in range(0, len(plots), across)]
    for line in lines[1:]:
        line += [Spacer(sizing_mode="stretch_width") for _ in range(across - len(line))]
    rows = (row(*line, sizing_mode="stretch_width") for line in lines)
    return column(*rows, sizing_mode="stretch_width")


class Page:
    """Whatever text is given stays text."""

    def __init__(self, title: str) -> None:
        self.title, self.body = title, [f"<h1>{escape(title)}</h1>"]
        self.items: list[Any] = []

    def heading(self, text: str) -> None:
        self.body.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self.body.append(f"<p>{escape(text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        def line(tag: str, cells: Sequence[object]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

        lines = [line("th", header)] * bool(header) + [line("td", cells) for cells in rows]
        self.body.append(f'<div class="wide"><table>{"".join(lines)}</table></div>')

    def plots(self, *layouts: Any) -> None:
        """Plots that share an axis must be added together."""
        target = f"plots-{len(self.items)}"
        self.items.append(json_item(column(*layouts, sizing_mode="stretch_width"), target))
        self.body.append(f'<div id="{target}"></div>')

    def write(self, path: Path) -> None:
        data = json.dumps(self.items, separators=(",", ":")).replace("<", "\\u003c")
        parts: Any = ["bokeh", "bokeh-widgets"] if '"Select"' in data else ["bokeh"]
        scripts = [*Resources("inline", components=parts, log_level="warn").js_raw]
        scripts.append(f"for (const item of {data}) Bokeh.embed.embed_item(item);")
        head = (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
            f"<title>{escape(self.title)}</title><style>{STYLE}</style>"
        )
        html = "\n".join([head, *self.body, *(f"<script>{s}</script>" for s in scripts), "</html>"])
        write_file(path, html.encode(errors="replace"))
