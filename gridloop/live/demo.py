"""A realtime run that shows itself to a dashboard, and does what the dashboard asks."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from gridloop.clock import SECOND, to_ns
from gridloop.emulator.context import RunContext
from gridloop.emulator.events import Change
from gridloop.emulator.kernel.channel import LOST
from gridloop.emulator.loop import Nodes
from gridloop.inputs.scenario.schema import Step
from gridloop.live.modes import START_TIMEOUT_S
from gridloop.live.processes import Processes, on_loopback
from gridloop.live.realtime import RealTime
from gridloop.wire import messages as m
from gridloop.wire.hub import Hub
from gridloop.wire.messages import DASHBOARD, node_name

STATUS_EVERY_S = 0.1


@contextmanager
def with_dashboard(port: int, context: RunContext) -> Iterator[Nodes]:
    context.progress.status("Starting the nodes and the dashboard")
    with (
        on_loopback(context, dashboard_port=port) as (hub, processes),
        closing(Demo(context, hub, processes, START_TIMEOUT_S)) as nodes,
    ):
        yield nodes


class Tail:
    """What is new in a list that is replaced by an empty one now and then."""

    def __init__(self) -> None:
        self.kept: list[Any] = []
        self.seen = 0

    def keep(self, items: list[Any]) -> None:
        """To be called before the list is replaced."""
        self.kept, self.seen = self.kept + items[self.seen :], 0

    def news(self, items: list[Any]) -> list[Any]:
        found = self.kept + items[self.seen :]
        self.kept, self.seen = [], len(items)
        return found


class Demo(RealTime):
    """Real time, with a dashboard as one more node."""

    def __init__(self, context: RunContext, hub: Hub, processes: Processes, wait_s: float) -> None:
        super().__init__(context, hub, processes, wait_s)
        self.expected.append(DASHBOARD)
        self.actions: list[m.Action] = []
        self.loss_when_whole: dict[tuple[str, int, int], float] = {}  # of each stream that is cut
        self.attempts, self.notes, self.shown = Tail(), Tail(), 0.0
        self.plant.recording.before_taking = self._keep_news

    def _keep_news(self) -> None:
        self.attempts.keep(self.plant.recording.attempts)
        self.notes.keep(self.plant.recording.notes)

    def welcome(self, node: int, hello: m.Hello) -> None:
        if node == DASHBOARD:
            self.hub.send(node, m.Welcome(None, b""))
        else:
            super().welcome(node, hello)

    def late(self, node: int, answer: m.Message) -> None:
        """The plant never waits for the dashboard, so its answers all arrive here."""
        if isinstance(answer, m.Actions):
            self.actions += answer.actions
        else:
            super().late(node, answer)

    def begin_sample(self) -> None:
        while self.actions:
            self._act(self.actions.pop(0))
        if time.monotonic() - self.shown > STATUS_EVERY_S:
            self.shown = time.monotonic()
            self.hub.send(DASHBOARD, self._status())

    def _act(self, action: m.Action) -> None:
        if isinstance(action, m.StepLoad):
            self.loop.note("action", f"step the load by {100 * action.change:+.3g}%")
            now_ns = self.loop.now_ns
            self.loop.change([Change(now_ns, Step(at_s=now_ns / SECOND, load=action.change))])
        elif isinstance(action, m.SetLink):
            self._set_link(action)
        elif action.node in self.nodes:
            verb = "restart" if action.restart else "kill"
            self.loop.note("action", f"{verb} {node_name(action.node)}")
            self.chores.submit(self.processes.kill, action.node)
            if action.restart:
                self.chores.submit(self.processes.start, action.node)

    def _set_link(self, action: m.SetLink) -> None:
        if not (streams := self.plant.links(action.link)):
            return
        self.loop.spill()  # the rows so far belong to the links as they were
        for i, number in enumerate(self.numbers):
            if action.generator not in (None, number):
                continue
            for k, links in enumerate(streams):
                key = action.link, k, i
                was_cut = key in self.loss_when_whole
                loss = self.loss_when_whole.pop(key, float(links.quality.loss[i]))
                loss = loss if action.loss is None else action.loss
                if action.cut or (was_cut and action.cut is None):
                    self.loss_when_whole[key], loss = loss, 1.0
                links.quality.loss[i] = loss
                if action.delay_s is not None:
                    links.quality.delay_ns[i] = to_ns(action.delay_s)
        changes = [
            f"delay {action.delay_s:g} s" if action.delay_s is not None else "",
            f"loss {100 * action.loss:g}%" if action.loss is not None else "",
            {None: "", True: "cut", False: "mended"}[action.cut],
        ]
        whose = f"generator {action.generator}" if action.generator else "every generator"
        self.loop.note(
            "action", f"{action.link} link of {whose}: {', '.join(filter(None, changes))}"
        )

    def _status(self) -> m.Status:
        plant, network = self.plant, self.plant.network
        arrays, cursor, base = plant.arrays, plant.recording.rows.cursor[0], network.base_mva
        status, speed = arrays.status[0], arrays.units.weight @ arrays.x.w
        attempts = self.attempts.news(plant.recording.attempts)
        return m.Status(
            time_s=self.loop.now_ns / SECOND,
            frequency_hz=network.frequency_hz + float(speed) / (2 * math.pi),
            net_load_mw=float(status.load - status.renewables) * base,
            forecast_mw=float(cursor.load_forecast - cursor.renewables_forecast) * base,
            p_mw=(arrays.units.p * base).tolist(),
            on=plant.on.tolist(),
            closed=plant.closed.tolist(),
            silent=sorted(self.silent),
            cut=sorted({self.numbers[i] for *_, i in self.loss_when_whole}),
            missed_deadlines=self.loop.agenda.missed_deadlines,
            delays=[
                (sent / SECOND, None if arrived == LOST else (arrived - sent) / SECOND)
                for *_, sent, arrived in attempts
            ],
            events=[(t / SECOND, *rest) for t, *rest in self.notes.news(plant.recording.notes)],
        )
