"""SimPy's clock, on which each nanosecond has its phases."""

from collections.abc import Generator
from enum import IntEnum

import simpy

from gridloop.base.clock import round_up

Process = Generator[simpy.Event, object, None]


class Phase(IntEnum):
    """The order of things within one instant. SimPy's clock counts phases."""

    BETWEEN = 0
    PACE = 1
    EVENTS = 2
    SYNCHRONISING = 3
    DELIVERY = 4
    OPERATOR = 5
    SWITCHING = 6
    REGULATING = 7
    MEASUREMENT = 8
    CONTROL = 9
    PLANT = 10


PHASES = len(Phase)


class Timeline:
    def __init__(self, now_ns: int, sample_ns: int) -> None:
        self.env, self.sample_ns = simpy.Environment(now_ns * PHASES), sample_ns

    @property
    def now_ns(self) -> int:
        return int(self.env.now) // PHASES

    def run(self, until_ns: int) -> None:
        """Run to just before that instant, with the plant advanced to it."""
        self.env.run(self.at(until_ns, Phase.BETWEEN))

    def at(self, time_ns: int, phase: Phase) -> simpy.Event:
        """That phase of that instant, or now if it has passed."""
        return simpy.Timeout(self.env, max(time_ns * PHASES + phase - self.env.now, 0))

    def on_sample(self, time_ns: int, phase: Phase) -> simpy.Event:
        return self.at(round_up(time_ns, self.sample_ns), phase)
