"""Charts as a matplotlib figure, at the width of a journal's column."""

import io
import textwrap
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from gridloop.errors import InputError, RunError, missing_extra
from gridloop.results.folder import write_file
from gridloop.results.report.page import Chart

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import FixedLocator, FuncFormatter
except ImportError:
    raise RunError(missing_extra("a figure", "matplotlib", "plot")) from None

WIDTH_IN, PIXELS_PER_IN, DOTS_PER_IN = 3.5, 170, 600
TEXT_PT, POINTS_PER_PIXEL, LETTERS_PER_LINE = 8, 0.6, 56
CLOCK_STEPS_S = 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200
DAY_S, MOST_TICKS = 86_400, 6
# Text stays text, in fonts that publishers accept, and a figure repeats to the byte.
SAVING: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "gridloop"}
UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def plot(charts: Sequence[Chart], ax: Any = None) -> Figure:
    """Draw into the given axes, one for each chart, or else into a new figure of pyplot's."""
    if ax is None:
        from matplotlib import pyplot

        return _fill(pyplot.figure(), charts)
    axes = np.ravel(ax).tolist()
    if len(axes) != len(charts) or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax: needs matplotlib axes for each of {len(charts)} panels")
    for panel, chart in zip(axes, charts, strict=True):
        _draw(panel, chart, None)
    return axes[0].figure


def write_figure(charts: Sequence[Chart], path: Path) -> None:
    kind, content = path.suffix.lower()[1:], io.BytesIO()
    with matplotlib.rc_context(SAVING):
        _fill(Figure(), charts).savefig(
            content, format=kind, dpi=DOTS_PER_IN, metadata=UNDATED[kind]
        )
    write_file(path, content.getvalue())


def _fill(figure: Figure, charts: Sequence[Chart]) -> Figure:
    """Charts over the same time stand on one axis."""
    heights = [min(max(chart.height, 200), 300) / PIXELS_PER_IN for chart in charts]
    figure.set_size_inches(WIDTH_IN, sum(heights) + 0.3)
    figure.set_layout_engine("constrained")
    axes = figure.subplots(len(charts), squeeze=False)[:, 0]
    for ax, chart, below in zip(axes, charts, [*charts[1:], None], strict=True):
        _draw(ax, chart, TEXT_PT)
        if below and (below.x_label, below.options["x_range"]) == (chart.x_label, ax.get_xlim()):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
    figure.align_ylabels()
    return figure


def _draw(ax: Axes, chart: Chart, size_pt: float | None) -> None:
    """Draw a chart. Without `size_pt`, its text has the size of the axes' own style."""
    rows = chart.options["y_range"]
    is_named = isinstance(rows[0], str)
    legend = {}
    for glyph in chart.glyphs:
        properties = dict(glyph["properties"])
        if is_named:
            properties["y"] = [rows.index(row) for row in properties["y"]]
        drawn = GLYPHS[glyph["glyph"]](ax, properties)
        if glyph["label"]:
            legend[glyph["label"]] = drawn
    if is_named:
        ax.set_yticks(range(len(rows)), rows)
    ax.set(xlim=chart.options["x_range"], ylim=(-0.5, len(rows) - 0.5) if is_named else rows)
    if not is_named:
        ax.ticklabel_format(axis="y", useOffset=False)
    if chart.clock_s is not None:
        _show_clock(ax, chart.clock_s)
    text: dict[str, Any] = {"parse_math": False} | ({"fontsize": size_pt} if size_pt else {})
    ax.set_xlabel(chart.x_label, **text)
    ax.set_ylabel(chart.y_label, **text)
    ax.grid(linewidth=0.3, alpha=0.5)
    ax.set_axisbelow(True)
    if size_pt:
        ax.tick_params(labelsize=size_pt - 1, length=2)
    lines = _add_legend(ax, legend, size_pt)
    pad_pt = 3 + 1.2 * (size_pt or matplotlib.rcParams["font.size"]) * lines
    ax.set_title(textwrap.fill(chart.title, LETTERS_PER_LINE - 8), loc="left", pad=pad_pt, **text)


def _add_legend(ax: Axes, entries: dict[str, Any], size_pt: float | None) -> int:
    """Put it between the title and the plot. Returns how many lines it takes."""
    if not entries:
        return 0
    widths = [len(label) + 6 for label in entries]
    fits = sum(widths) <= LETTERS_PER_LINE + 6
    columns = len(entries) if fits else max((LETTERS_PER_LINE + 6) // max(widths), 1)
    spacing: dict[str, Any] = {"handlelength": 1.4, "handletextpad": 0.4, "columnspacing": 0.9}
    legend = ax.legend(
        list(entries.values()),
        [f"\u200b{label}" if label[0] == "_" else label for label in entries],  # or it is left out
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=size_pt and size_pt - 1,
        borderaxespad=0.1,
        borderpad=0.1,
        labelspacing=0.2,
        **spacing,
    )
    for label in legend.get_texts():
        label.set_parse_math(False)
    return -(-len(entries) // columns)


def _show_clock(ax: Axes, clock_s: float) -> None:
    """Mark round times of day, on an axis in seconds from the Unix time `clock_s`."""
    start_s, end_s = ax.get_xlim()
    least_s = (end_s - start_s) / MOST_TICKS
    step_s = next((s for s in CLOCK_STEPS_S if s >= least_s), DAY_S * np.ceil(least_s / DAY_S))
    form = "%H:%M:%S" if step_s < 60 else "%H:%M" if step_s < DAY_S else "%d %b"
    ticks = np.arange(-clock_s % step_s, end_s + 1e-6, step_s)
    ax.xaxis.set_major_locator(FixedLocator(ticks.tolist()))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: datetime.fromtimestamp(clock_s + x, UTC).strftime(form))
    )


def _ink(p: dict[str, Any]) -> dict[str, Any]:
    return {"color": p.get("color") or p.get("line_color"), "alpha": p.get("alpha")}


def _line(ax: Axes, p: dict[str, Any]) -> Any:
    style = (0, tuple(map(int, p["line_dash"].split()))) if "line_dash" in p else "solid"
    width = POINTS_PER_PIXEL * p.get("line_width", 1) ** 0.6  # a column has no room for wide lines
    return ax.plot(p["x"], p["y"], linestyle=style, linewidth=width, **_ink(p))[0]


def _area(ax: Axes, p: dict[str, Any]) -> Any:
    style = _ink(p)
    if "hatch_pattern" in p:
        style = {"facecolor": p["fill_color"], "edgecolor": p["hatch_color"], "hatch": "/////"}
    return ax.fill_between(p["x"], p["y1"], p["y2"], linewidth=0, **style)


def _scatter(ax: Axes, p: dict[str, Any]) -> Any:
    marker, size = p.get("marker", "o"), POINTS_PER_PIXEL * p["size"]
    return ax.plot(p["x"], p["y"], linestyle="none", marker=marker, markersize=size, **_ink(p))[0]


def _bars(ax: Axes, p: dict[str, Any]) -> Any:
    return ax.barh(p["y"], np.subtract(p["right"], p["left"]), p["height"], p["left"], **_ink(p))


# Each of the page's glyphs that a figure may have, drawn from the same properties.
GLYPHS = {"line": _line, "varea": _area, "scatter": _scatter, "hbar": _bars}
