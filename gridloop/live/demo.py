"""A realtime run that shows itself to a dashboard, and does what the dashboard asks."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, get_args

import numpy as np
from msgspec.structs import replace

from gridloop.base.clock import SECOND
from gridloop.emulator.kernel.channel import LOST, LinkSet
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Nodes
from gridloop.inputs.remarks import link_words
from gridloop.inputs.scenario.events import Event, SetLink
from gridloop.inputs.scenario.values import Direction
from gridloop.laws import law
from gridloop.live.dashboard import messages as m
from gridloop.live.dashboard.process import Dashboard
from gridloop.live.modes import START_TIMEOUT_S
from gridloop.live.processes import Processes, on_loopback
from gridloop.live.realtime import RealTime
from gridloop.wire.hub import Hub
from gridloop.wire.messages import node_name

STATUS_EVERY_S = 0.1
UNWATCHED = "the dashboard has died; the run goes on without it, until its end or Ctrl-C"


@contextmanager
def shown_on(dashboard: Dashboard, context: RunContext) -> Iterator[Nodes]:
    context.progress.status("Starting the nodes")
    with (
        on_loopback(context) as (hub, processes),
        closing(Demo(dashboard, context, hub, processes, START_TIMEOUT_S)) as nodes,
    ):
        yield nodes


Losses = dict[Direction | None, float]  # of one link, where None is both directions


class Tail:
    """What is new in a list that is replaced by an empty one now and then."""

    def __init__(self) -> None:
        self.kept: list[Any] = []
        self.seen = 0

    def keep(self, items: list[Any]) -> None:
        """Keep the items that are not yet seen, before their list is replaced."""
        self.kept, self.seen = self.kept + items[self.seen :], 0

    def news(self, items: list[Any]) -> list[Any]:
        found = self.kept + items[self.seen :]
        self.kept, self.seen = [], len(items)
        return found


class Demo(RealTime):
    """Real time, with a dashboard. A restart stops the run, and is left in `dashboard.restart`."""

    def __init__(
        self,
        dashboard: Dashboard,
        context: RunContext,
        hub: Hub,
        processes: Processes,
        wait_s: float,
    ) -> None:
        super().__init__(context, hub, processes, wait_s)
        self.dashboard, self.is_watched, self.owns_nodes = dashboard, True, bool(processes.running)
        self.loss_when_whole: dict[tuple[str, int], Losses] = {}  # of each link that was cut
        self.attempts, self.notes, self.shown = Tail(), Tail(), 0.0
        self.plant.recording.before_taking = self._keep_news

    def _keep_news(self) -> None:
        self.attempts.keep(self.plant.recording.attempts)
        self.notes.keep(self.plant.recording.notes)

    def close(self) -> None:
        if self.started:
            self.dashboard.tell(self._status())
        super().close()

    def begin_sample(self) -> None:
        """Actions are taken one to a sample, so that each meets what the last has done."""
        if action := self.dashboard.next_action():
            self._act(action)
        if time.monotonic() - self.shown > STATUS_EVERY_S:
            self.shown = time.monotonic()
            self.dashboard.tell(self._status())
            if self.is_watched and not self.dashboard.is_alive:
                self.is_watched = False
                self.chores.submit(self.context.progress.warn, UNWATCHED)

    def _act(self, action: m.Action) -> None:
        if isinstance(action, m.Apply):
            self.loop.note("action", action.words)
            self._add(action.event)
        elif isinstance(action, m.Cut):
            self._cut(action)
        elif not self.owns_nodes:  # they are on other hosts, and the page has no such controls
            return
        elif isinstance(action, m.Restart):
            self.loop.note("action", f"restart the run under {action.kind}")
            self.context.progress.stop_reason = "restarted from the dashboard"
            self.context.progress.stop, self.dashboard.restart = True, action
        elif action.node in self.nodes:
            verb = "restart" if action.restart else "kill"
            self.loop.note("action", f"{verb} {node_name(action.node)}")
            self.chores.submit(self.processes.kill, action.node)
            if action.restart:
                self.chores.submit(self.processes.start, action.node)

    def _add(self, event: Event) -> None:
        self.loop.add(replace(event, at_s=self.loop.now_ns / SECOND))

    def _cut(self, action: m.Cut) -> None:
        """A link that is cut loses everything, and is mended to the loss that it had before."""
        words = link_words(action.link, action.generator)
        self.loop.note("action", f"{words}: {'mended' if action.mend else 'cut'}")
        states = self._links().get(action.link, ())
        for i, (number, link) in enumerate(zip(self.numbers, states, strict=False)):
            if action.generator not in (None, number) or link.is_cut != action.mend:
                continue
            if action.mend:
                losses = self.loss_when_whole.pop((action.link, number), {None: 0.0})
            else:
                self.loss_when_whole[action.link, number] = self._losses(action.link, i)
                losses = {None: 1.0}
            for way, loss in losses.items():
                event = SetLink(
                    at_s=0, link=action.link, generator=number, direction=way, loss=loss
                )
                self._add(event)

    def _losses(self, link: m.LinkName, i: int) -> Losses:
        ways = get_args(Direction)
        if link == "peer":
            return {None: self._links()[link][i].loss}
        losses = [float(self.plant.links(link, way)[0].quality.loss[i]) for way in ways]
        return {None: losses[0]} if losses[0] == losses[1] else dict(zip(ways, losses, strict=True))

    def _links(self) -> dict[m.LinkName, list[m.LinkState]]:
        def states(links: LinkSet) -> list[m.LinkState]:
            delays_s, losses = links.quality.delay_ns / SECOND, links.quality.loss
            return [*map(m.LinkState, delays_s.tolist(), losses.tolist())]

        streams = {name: self.plant.links(name) for name in get_args(m.LinkName)}
        found = {name: states(stream[0]) for name, stream in streams.items() if stream}
        if rows := found.get("peer"):  # each generator shows the best of its own
            by_generator = ([rows[k] for k in self.plant.peers.rows_of(n)] for n in self.numbers)
            none = m.LinkState(0.0, 0.0)
            found["peer"] = [
                min(links, key=lambda link: link.loss, default=none) for links in by_generator
            ]
        return found

    def _status(self) -> m.Status:
        plant, network, time_s = self.plant, self.plant.network, self.plant.now_ns / SECOND
        arrays, cursor, base = plant.arrays, plant.recording.rows.cursor[0], network.base_mva
        status, voltage = arrays.status[0], arrays.voltage[plant.place]
        set_points = (law.ramped(plant.ramp(i), time_s) for i in range(len(self.numbers)))
        attempts = self.attempts.news(plant.recording.attempts)
        return m.Status(
            time_s=time_s,
            frequency_hz=plant.frequency_hz,
            net_load_mw=float(status.load - status.renewables) * base,
            forecast_mw=float(cursor.load_forecast - cursor.renewables_forecast) * base,
            p_mw=(plant.ports.p * base).tolist(),
            p_set_mw=[point.torque * base for point in set_points],
            on=plant.on.tolist(),
            clock_offset_s=(-plant.control.sensors.angle_error / network.omega_0).tolist(),
            v_pu=abs(voltage).tolist(),
            theta_rad=np.angle(voltage).tolist(),
            closed=plant.closed.tolist(),
            island_hz=plant.islands.frequencies_hz(),
            limited=network.generators.number[plant.limiter != 0].tolist(),
            moved=plant.taps.moved,
            links=self._links(),
            silent=sorted(self.silent),
            missed_deadlines=self.loop.agenda.missed_deadlines,
            delays=[
                (sent / SECOND, None if arrived == LOST else (arrived - sent) / SECOND)
                for kind, _, _, sent, arrived, _ in attempts
                if kind != "peer"
            ],
            events=[(t / SECOND, *rest) for t, *rest in self.notes.news(plant.recording.notes)],
        )
