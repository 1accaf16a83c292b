"""One HTML file that opens offline, made of text, tables and charts.

page.js draws the charts with the BokehJS that comes with the bokeh package. Building Bokeh's models
in Python would take longer than all the rest of a short run.
"""

import base64
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from gridloop.errors import RunError
from gridloop.results.folder import write_file

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#000000", "#882255", "#999933", "#888888"),
)
HERE = Path(__file__).parent


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@dataclass
class Chart:
    """A plot, with the `options` of Bokeh's `figure`. Those that are `linked` zoom together.

    With `clock_s`, x is in seconds from that Unix time, and is shown as the time of day.
    """

    title: str
    x_label: str
    y_label: str
    height: int = 250
    options: dict[str, Any] = field(default_factory=dict)
    linked: bool = False
    clock_s: float | None = None
    glyphs: list[dict[str, Any]] = field(default_factory=list)

    def draw(self, glyph: str, label: str = "", **properties: Any) -> None:
        """One of Bokeh's glyphs. A `label` enters the legend, and a `name` shows on hovering."""
        self.glyphs.append({"glyph": glyph, "label": label, "properties": properties})


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", cells) for cells in rows)
    return f'<table class="{style}">{head}<tbody>{body}</tbody></table>'


class Page:
    """A page that is built from top to bottom. Whatever text is given stays text."""

    def __init__(self, title: str) -> None:
        self.title, self.body = title, [f"<h1>{escape(title)}</h1>"]
        self.places: list[Sequence[Chart]] = []

    def heading(self, text: str, level: int = 2) -> None:
        self.body.append(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str, style: str = "") -> None:
        """`style` is a class of page.css."""
        self.body.append(f'<p class="{style}">{escape(text)}</p>')

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], sortable: bool = False
    ) -> None:
        table = html_table(header, rows, "sortable" if sortable else "")
        self.body.append(f'<div class="wide">{table}</div>')

    def charts(self, charts: Sequence[Chart], across: int = 1) -> None:
        across = max(min(across, len(charts)), 1)
        self.places += [[chart] for chart in charts]
        places = '<div class="chart"></div>' * len(charts)
        self.body.append(f'<div class="charts" style="--across: {across}">{places}</div>')

    def choice(self, title: str, charts: dict[str, Chart]) -> None:
        """One of the charts at a time, picked from a list."""
        self.places.append(list(charts.values()))
        options = "".join(f"<option>{escape(name)}</option>" for name in charts)
        picker = f"<label>{escape(title)} <select>{options}</select></label>"
        self.body.append(f'{picker}<div class="chart"></div>')

    def write(self, path: Path) -> None:
        arrays: dict[tuple[int, str], int] = {}

        def encoded(value: Any) -> Any:
            """Each array is stored once, in binary."""
            if not isinstance(value, np.ndarray):
                return value.item() if isinstance(value, np.generic) else vars(value)
            size = 4 if value.dtype == np.float32 else 8
            text = base64.b64encode(value.astype(f"<f{size}").tobytes()).decode()
            return {"array": arrays.setdefault((size, text), len(arrays))}

        places = json.dumps(self.places, default=encoded).replace("<", "\\u003c")
        scripts = [*_bokeh_scripts(), (HERE / "page.js").read_text("utf-8")]
        scripts.append(f"makeSortable(); drawCharts({places}, {json.dumps(list(arrays))})")
        head = (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
            f"<title>{escape(self.title)}</title><style>{(HERE / 'page.css').read_text()}</style>"
        )
        html = "\n".join([head, *self.body, *(f"<script>{s}</script>" for s in scripts), "</html>"])
        write_file(path, html.encode(errors="replace"))


def _bokeh_scripts() -> list[str]:
    if not (spec := find_spec("bokeh")) or not spec.origin:
        raise RunError("a report needs the bokeh package")
    static = Path(spec.origin).parent / "server" / "static" / "js"
    return [(static / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]
