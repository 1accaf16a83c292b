"""The lock-step exchange against the wall clock: what is late is counted, not waited for."""

import gc
import math
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from gridloop.base.clock import SECOND, round_up, to_ns
from gridloop.base.quantities import Talk
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Loop
from gridloop.emulator.loop.timeline import Phase, Process
from gridloop.live.lockstep import LockStep
from gridloop.live.pmu.sampling import PhasorStream
from gridloop.live.processes import Processes
from gridloop.results.folder import Summary
from gridloop.wire import messages as m
from gridloop.wire.hub import Hub
from gridloop.wire.messages import OPERATOR, node_name

SILENT_AFTER_S = 0.5
HEARTBEAT_S = 0.2
BINS_PER_E = 100  # lateness is counted in bins that are 1% wide


class RealTime(LockStep):
    """The `realtime` mode. Sample k starts k periods after the first, and is due by the next."""

    patient = False

    def __init__(self, context: RunContext, hub: Hub, processes: Processes, wait_s: float) -> None:
        super().__init__(context, hub, processes, wait_s)
        self.speed = context.initial.inputs.scenario.realtime.speed
        self.period_s = self.plant.sample_ns / SECOND / self.speed
        self.silent: set[int] = set()
        self.unanswered_since: dict[int, float] = {}
        self.overdue: list[m.Orders] = []
        self.lateness: Counter[int] = Counter()
        self.latest_s = self.drift_s = self.deadline = 0.0
        self.late_samples = 0
        self.chores = ThreadPoolExecutor(1)  # for what may block
        self.switch_interval = sys.getswitchinterval()
        keys = context.initial.inputs.scenario.realtime.pmu
        self.phasors = PhasorStream(context, keys) if keys else None

    def join(self, loop: Loop) -> None:
        super().join(loop)
        # Neither the writer's thread nor a search for garbage may hold the plant up for long.
        sys.setswitchinterval(0.0002)
        gc.freeze()
        self.deadline = time.monotonic() + SILENT_AFTER_S
        loop.env.process(self._pace())
        if self.phasors:
            loop.env.process(self.phasors.sample(loop))

    def close(self) -> None:
        self.chores.shutdown()
        if self.phasors:
            self.phasors.server.close()
        gc.unfreeze()
        sys.setswitchinterval(self.switch_interval)

    def _pace(self) -> Process:
        loop, zero = self.loop, time.monotonic() - self.loop.now_ns / SECOND / self.speed
        yield loop.on_sample(loop.now_ns, Phase.PACE)
        while True:
            due = zero + loop.now_ns / SECOND / self.speed
            while (left_s := due - time.monotonic()) > 0.001:
                if received := self.listen(int(1000 * left_s)):
                    self.late(*received)
            time.sleep(max(left_s, 0))
            self.drift_s, self.deadline = time.monotonic() - due, due + self.period_s
            self.latest_s = max(self.latest_s, self.drift_s)
            self.lateness[round(BINS_PER_E * math.log(max(self.drift_s, 1e-6)))] += 1
            self.begin_sample()
            yield loop.on_sample(loop.now_ns + 1, Phase.PACE)

    def begin_sample(self) -> None:
        """Do nothing. A demo overrides this, to act on what its dashboard has asked for."""

    def ask(self, requests: dict[int, m.Message]) -> dict[int, Any]:
        """Gather the answers that come in time. A plant that is itself late waits half a period."""
        asked = time.monotonic()
        ids = {node: self.hub.send(node, request) for node, request in requests.items()}
        for node in requests:
            self.unanswered_since.setdefault(node, asked)
        awaited = requests.keys() - self.silent
        answers: dict[int, m.Message] = {}

        def take(timeout_ms: int) -> None:
            if received := self.listen(timeout_ms):
                node, answer = received
                if answer.id == ids.get(node):
                    answers[node] = answer
                    awaited.discard(node)
                    self._heard(node)
                else:
                    self.late(node, answer)

        deadline = max(self.deadline, asked + self.period_s / 2)
        while awaited and time.monotonic() <= deadline:
            take(max(int(1000 * (deadline - time.monotonic())), 0))
        # Take in what is already there, which may show that a silent node is back.
        for _ in range(len(requests) + 1):
            if answers and not awaited:
                break
            take(0)
        for node in awaited:
            quiet_s = time.monotonic() - self.unanswered_since.get(node, asked)
            if quiet_s > max(SILENT_AFTER_S, 2 * self.period_s):
                self.farewell(node, f"{node_name(node)} has not answered for {quiet_s:.1f} s")
        return answers

    def late(self, node: int, answer: m.Message) -> None:
        """Take an answer that missed its deadline. A late command is of no use, but orders are."""
        self._heard(node)
        if isinstance(answer, m.Orders):
            self.overdue.append(answer)

    def _heard(self, node: int) -> None:
        self.unanswered_since.pop(node, None)
        if node in self.silent:
            self._note(node, "rejoined", f"{node_name(node)} answers again")
            self.silent.remove(node)

    def _note(self, node: int, what: str, detail: str) -> None:
        self.loop.note(f"{node_name(node).split()[0]}_{what}", detail)

    def welcome(self, node: int, hello: m.Hello) -> None:
        super().welcome(node, hello)
        if self.started:
            self.silent.discard(node)
            self.unanswered_since.pop(node, None)
            self._note(node, "rejoined", f"{node_name(node)} connected anew")
            self.chores.submit(self.list_nodes)

    def farewell(self, node: int, reason: str) -> None:
        if not self.started:
            super().farewell(node, reason)
        if node not in self.silent:
            self.silent.add(node)
            self._note(node, "silent", reason)
            self.chores.submit(self.context.progress.warn_sparingly, reason)

    def tick(self, now_ns: int, inbox: list[m.ToOperator]) -> m.Orders:
        """The operator is asked at each heartbeat too, so that its absence is noticed."""
        in_time = self.ask({OPERATOR: m.Tick(now_ns, inbox, self.patient)}).get(OPERATOR)
        heartbeat_ns = now_ns + to_ns(HEARTBEAT_S * self.speed)
        merged = m.Orders([], None, [], heartbeat_ns if OPERATOR in self.silent else now_ns)
        for answer in [*self.overdue, in_time] if in_time else self.overdue:
            merged.orders += answer.orders
            merged.regulations += answer.regulations
            merged.events += answer.events
            merged.issued = answer.issued or merged.issued
        self.overdue = []
        if in_time:
            merged.wake_ns = min(in_time.wake_ns, heartbeat_ns)
        if merged.issued and not merged.issued.revision:
            due_ns = merged.issued.sequence * to_ns(self.loop.scenario.operator.period_s)
            if (late_ns := now_ns - round_up(due_ns, self.loop.sample_ns)) > 0:
                detail = f"period {merged.issued.sequence}, by {late_ns / SECOND:g} s"
                merged.events.append(("dispatch_late", detail))
        return merged

    def command(self, now_ns: int, talks: dict[int, Talk]) -> dict[int, bytes]:
        said = super().command(now_ns, talks)
        if time.monotonic() > self.deadline:
            self.late_samples += 1
        return said

    def save(self) -> dict[int, bytes]:
        """A node that is restarted gets back what it last saved."""
        self.saved |= super().save()
        return dict(self.saved)

    def figures(self) -> Summary:
        of_pmu = {"dropped_clients": dict(self.phasors.server.dropped)} if self.phasors else {}
        return {
            **super().figures(),
            **of_pmu,
            "late_samples": self.late_samples,
            "lateness_median_s": self._lateness(0.5),
            "lateness_p99_s": self._lateness(0.99),
            "lateness_max_s": self.latest_s,
            "drift_s": self.drift_s,
        }

    def _lateness(self, quantile: float) -> float:
        below = quantile * self.lateness.total()
        for number in sorted(self.lateness):
            below -= self.lateness[number]
            if below <= 0:
                return min(math.exp(number / BINS_PER_E), self.latest_s)
        return 0.0
