"""One browser's page: the banner, the diagram, the plots with their controls, and the events."""

from collections.abc import Iterable
from html import escape
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Button, CustomJS, Select

from gridloop.base.arrays import Array
from gridloop.grid.network import Network
from gridloop.live.dashboard import controls
from gridloop.live.dashboard import messages as m
from gridloop.live.dashboard.controls import plain_div
from gridloop.live.dashboard.diagram import Diagram
from gridloop.live.dashboard.feed import Feed, Run
from gridloop.live.dashboard.plots import Plots
from gridloop.wire.messages import node_name

REFRESH_MS = 500
WIDE = {"sizing_mode": "stretch_width"}
GOOD, TROUBLED, LOST, OVER = "#d9f2e6", "#fdeec9", "#f6c5c0", "#e4e4e4"
BANNER = {"font-size": "17px", "padding": "8px 12px", "border-radius": "4px"}
# Run in the browser once the server is gone. It changes no model, as that would have to be sent.
GONE = """
if (document.getElementById("gone")) return
const note = Object.assign(document.createElement("div"), {id: "gone"})
note.textContent = "The demo has ended, or its dashboard has died: see the terminal. "
    + "This page is no longer live."
note.style.cssText = "position: fixed; bottom: 0; width: 100%; padding: 14px; z-index: 999;"
    + "font: bold 17px sans-serif; color: white; background: #333"
document.body.append(note)
document.documentElement.style.filter = "grayscale(1)"
"""
ALONE = (
    "the frequency still returns, as each unit restores it by itself. "
    "Do the same under conventional_agc, today's practice, and it stays off."
)
LESSONS = {
    "ndae": ALONE,
    "angle": ALONE,
    "conventional_agc": "the frequency stays off, as only the operator's AGC restores it. "
    "Do the same under angle or ndae, which are decentralized, and it returns.",
}
OTHER_LESSON = "under angle or ndae the frequency still returns, and under conventional_agc not."


class View:
    def __init__(self, document: Any, network: Network, places: Array, feed: Feed) -> None:
        self.feed, self.plots = feed, Plots(network)
        self.run: Run | None = None
        self.now: m.Status | None = None
        self.groups: list[Any] = [kind(feed.request, network) for kind in controls.GROUPS]
        load, units, links, branches, operator = self.groups
        self.diagram = Diagram(
            network,
            places,
            lambda i: units.which.update(value=str(network.generators.number[i])),
            lambda i: branches.which.update(value=str(i)),
        )
        self.banner, self.lesson = (
            plain_div(name="banner", styles=BANNER, **WIDE),
            plain_div(**WIDE),
        )
        self.log = plain_div(height=135, styles={"overflow-y": "auto"}, **WIDE)
        self.kind = Select(title="Controller", width=150, align="start")
        self.restart = restart = Button(
            label="Restart the run", button_type="primary", align="start", margin=(22, 5)
        )
        restart.on_click(lambda: feed.request(m.Restart(self.kind.value)))

        plots = self.plots
        top = row(column(self.banner, self.lesson, **WIDE), self.kind, restart, **WIDE)
        below = row(branches.layout, operator.layout)
        operator.layout.margin = 20, 0, 0, 0
        grid = column(self.diagram.chart, self.diagram.key, below)
        middle = row(grid, column(plots.frequency, plots.voltage, self.log, **WIDE), **WIDE)
        pairs = (plots.load, load), (plots.output, units), (plots.delay, links)
        bottom = row(*(column(plot, group.layout, **WIDE) for plot, group in pairs), **WIDE)
        document.title = "gridloop"
        document.add_root(column(top, middle, bottom, margin=10, **WIDE))
        document.js_on_event("connection_lost", CustomJS(code=GONE))
        document.add_periodic_callback(self.refresh, REFRESH_MS)
        self.refresh()

    def refresh(self) -> None:
        with self.feed.lock:
            if (run := self.feed.run) is not self.run and run:
                self._begin(run)
            shown_s = self.now.time_s if self.now else -1.0
            statuses, events = (list(run.statuses), list(run.events)) if run else ([], [])
        if news := [status for status in statuses if status.time_s > shown_s]:
            self.plots.extend(news)
        self.now = statuses[-1] if statuses else None
        ended = run.ended if run else None
        if run and self.now:
            self.diagram.show(self.now)
            for group in self.groups:
                group.show(self.now, run.begun)
        for group in self.groups:
            group.enable(bool(self.now and not ended))
        self.log.text = "<b>Events</b><br>" + "<br>".join(_event_lines(events))
        self.banner.text, background = _banner(self.now, ended)
        self.banner.styles = BANNER | {"background": background}

    def _begin(self, run: Run) -> None:
        self.run, self.now, begun = run, None, run.begun
        self.plots.clear()
        self.kind.update(options=begun.choices, value=begun.kind)
        self.kind.visible = self.restart.visible = bool(begun.choices)
        for group in self.groups:
            group.refusal.visible = False
        self.lesson.text = escape(begun.description)
        if begun.choices:
            lesson = LESSONS.get(begun.kind, OTHER_LESSON)
            self.lesson.text += f"<br><b>Kill the operator, and then step the load:</b> {lesson}"


def _event_lines(events: list[tuple[float, str, str]]) -> Iterable[str]:
    """The newest first. An action stands for the scenario's event that it became."""
    acted = {time_s for time_s, kind, _ in events if kind == "action"}
    for time_s, kind, detail in reversed(events):
        if not (time_s in acted and kind.startswith(("step", "trip", "close_branch", "set"))):
            yield escape(f"{time_s:.1f} s, {kind.replace('_', ' ')}: {detail}")


def _banner(now: m.Status | None, ended: m.Ended | None) -> tuple[str, str]:
    """Its text and its colour."""
    if ended:
        more = f'<span style="font-size:14px">{escape(ended.more)}</span>'
        is_lost = ended.status in ("collapsed", "failed")
        return f"<b>{escape(ended.headline)}</b><br>{more}", LOST if is_lost else OVER
    if now is None:
        return "Starting the nodes", OVER
    silent = ", ".join(map(node_name, now.silent))
    frequency = f"<b>{now.frequency_hz:.4f} Hz</b>"
    if is_split := len(now.island_hz) > 1:
        frequency = ", ".join(f"island {n}: <b>{hz:.3f} Hz</b>" for n, hz in now.island_hz.items())
    text = (
        f"t = {now.time_s:.0f} s &emsp; {frequency} &emsp; "
        f"{f'silent: {silent}' if silent else 'all nodes answer'} &emsp; "
        f"{now.missed_deadlines:,} commands missed"
    )
    return text, TROUBLED if silent or is_split else GOOD
