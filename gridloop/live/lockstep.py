"""The operator and the controllers behind ZeroMQ, with the plant waiting for every answer."""

import os
import time
from typing import Any

from gridloop.base.clock import SECOND
from gridloop.base.quantities import Talk
from gridloop.emulator.kernel.control import CALLER
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Loop
from gridloop.errors import RunError
from gridloop.inputs.scenario.classes import DISPATCHER_KEY
from gridloop.live.deploy import node_numbers
from gridloop.live.processes import Processes
from gridloop.live.releases import ignored_keys
from gridloop.operator.program import SOLVE_TIMEOUT_S
from gridloop.results.folder import Summary, write_json
from gridloop.version import __version__
from gridloop.wire import messages as m
from gridloop.wire.hub import Hub
from gridloop.wire.messages import OPERATOR, node_name

POLL_MS = 100
ANSWER_TIMEOUT_S = 30.0
SOLVE_S_PER_BUS = 0.5


class LockStep:
    """The `zmq` mode, in which every node is asked over the wire and waited for.

    The nodes have `wait_s` to connect. `processes` holds those that this process started.
    """

    commanded_by = CALLER
    patient = True

    def __init__(self, context: RunContext, hub: Hub, processes: Processes, wait_s: float) -> None:
        self.context, self.hub, self.processes, self.wait_s = context, hub, processes, wait_s
        self.plant = context.plant
        self.saved = dict(context.saved)
        self.central = context.initial.central
        self.control = context.initial.inputs.scenario.control
        self.nodes = node_numbers(context.initial)
        self.numbers: list[int] = self.plant.network.generators.number.tolist()
        self.pids: dict[int, int | None] = {}
        self.started = False
        self.solve_s = SOLVE_S_PER_BUS * self.plant.network.size
        plans = context.initial.inputs.scenario.operator.commitment
        if DISPATCHER_KEY in context.initial.classes or plans:
            self.solve_s = SOLVE_TIMEOUT_S

    def close(self) -> None:
        pass

    def join(self, loop: Loop) -> None:
        self.loop, deadline = loop, time.monotonic() + self.wait_s
        while absent := [node for node in self.nodes if node not in self.hub.routes]:
            if self.context.progress.stop:
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                names = ", ".join(map(node_name, absent))
                raise RunError(f"{names} did not connect within {self.wait_s:g} s")
            if not self.listen(POLL_MS):
                self.processes.check()
        self.started = True
        self.list_nodes()

    def list_nodes(self) -> None:
        listed: list[Summary] = [{"role": "plant", "generator": None, "pid": os.getpid()}]
        for node in self.nodes:
            role = "operator" if node == OPERATOR else "controller"
            listed.append({"role": role, "generator": node or None, "pid": self.pids.get(node)})
        write_json(self.context.out / "nodes.json", listed)

    def listen(self, timeout_ms: int) -> tuple[int, m.Message] | None:
        """The next answer. Nodes that come and go are dealt with here."""
        match received := self.hub.receive(timeout_ms):
            case _, m.CommandReply():  # nearly all of them
                return received
            case node, m.Hello() as hello:
                self.welcome(node, hello)
            case node, m.Stop(error=error):
                self.farewell(node, error[:1000] or f"{node_name(node)} left")
            case _, m.Orders() | m.Commands() as answer if not self._fits(answer):
                self.hub.dropped["malformed"] += 1
            case _:
                return received
        return None

    def _fits(self, answer: m.Orders | m.Commands) -> bool:
        if isinstance(answer, m.Commands):
            return len(answer.rows) == len(self.numbers)
        orders: list[m.Order | m.Regulation] = [*answer.orders, *answer.regulations]
        return all(order.generator in self.loop.index for order in orders)

    def welcome(self, node: int, hello: m.Hello) -> None:
        if self.started and self.patient:
            raise RunError(f"{node_name(node)} was restarted, which only a realtime run survives")
        self.pids[node] = hello.pid
        ramp = None if node == OPERATOR else m.WireRamp.of(self.plant.ramp(self.loop.index[node]))
        self.hub.send(node, m.Welcome(ramp, self.saved.get(node, b"")))

    def farewell(self, node: int, reason: str) -> None:
        raise RunError(reason)

    def ask(self, requests: dict[int, m.Message]) -> dict[int, Any]:
        """Send each node its request, and gather the answers."""
        for node, request in requests.items():
            self.hub.send(node, request)
        solve_s = self.solve_s if OPERATOR in requests else 0
        answers: dict[int, m.Message] = {}
        polls = 0
        deadline = time.monotonic() + ANSWER_TIMEOUT_S + solve_s
        try:
            while len(answers) < len(requests):
                if received := self.listen(POLL_MS):
                    answers[received[0]] = received[1]
                    continue
                self.processes.check()
                polls += 1  # after a suspension the clock has run on, but the nodes have not
                if time.monotonic() > deadline and polls * POLL_MS > 1000 * ANSWER_TIMEOUT_S:
                    names, limit_s = _unanswered(requests, answers), ANSWER_TIMEOUT_S + solve_s
                    raise RunError(f"{names} did not answer within {limit_s:g} s")
        except KeyboardInterrupt:
            if names := _unanswered(requests, answers):
                self.context.progress.stop_reason += f" while {names} had not answered"
            raise
        return answers

    def tick(self, now_ns: int, inbox: list[m.ToOperator]) -> m.Orders:
        return self.ask({OPERATOR: m.Tick(now_ns, inbox, self.patient)})[OPERATOR]

    def deliver(self, i: int, point: m.Delivery) -> bool:
        return self.control.centralized or bool(self.ask({self.numbers[i]: point}))

    def adjust(self, i: int) -> None:
        if not self.control.centralized:
            self.hub.send(self.numbers[i], m.Adjust(m.WireRamp.of(self.plant.ramp(i))))

    def command(self, now_ns: int, talks: dict[int, Talk]) -> dict[int, bytes]:
        time_s, said = now_ns / SECOND, {}
        commands: list[tuple[float, float] | None] = [None] * len(self.numbers)
        if self.control.centralized:
            if answers := self.ask({OPERATOR: m.Readings(time_s, self.plant.readings())}):
                commands = answers[OPERATOR].rows
        else:
            seen = zip(self.numbers, self.plant.measurements(), strict=True)
            answers = self.ask({n: m.Measure.of(time_s, x, talks.get(n)) for n, x in seen})
            for number, answer in answers.items():
                commands[self.loop.index[number]] = answer.e_fd, answer.t_r
                if answer.message and number in talks and talks[number].sends:
                    said[number] = answer.message
        self.plant.send(commands)
        self.loop.agenda.missed_deadlines += commands.count(None)
        return said

    def save(self) -> dict[int, bytes]:
        """A law without states leaves its controller only a ramp, which the plant has too."""
        remembers = any(kind.is_custom or kind.law.states for kind in self.control.fleet)
        nodes = self.nodes if remembers else [OPERATOR]
        saved = {n: a.saved for n, a in self.ask({node: m.Save() for node in nodes}).items()}
        if ignored := ignored_keys(self.loop.scenario, saved.get(OPERATOR, b"")):
            raise RunError(
                f"the operator runs an older gridloop, which would ignore {' and '.join(ignored)}; "
                f"install release {__version__} on its host"
            )
        return saved

    def figures(self) -> Summary:
        return {"dropped_messages": dict(self.hub.dropped)}


def _unanswered(requests: dict[int, m.Message], answers: dict[int, m.Message]) -> str:
    return ", ".join(node_name(node) for node in requests if node not in answers)
