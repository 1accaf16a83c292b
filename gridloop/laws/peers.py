"""Distributed averaging: what a unit under `consensus` makes of its neighbours' messages."""

import math
from typing import Any

PULL = 0.2  # the share of the way to its neighbours' mean that a unit goes in each period
PATIENCE = 5  # periods, after which a stale value would hold the frequency off nominal
LARGEST_RAD = 1e12

Heard = dict[int, tuple[float, float, float]]  # by neighbour: when sent, when heard, and its value


class Averaging:
    """Pulls the integral of the speed, which is the law's one state, towards the neighbours'."""

    def __init__(self, states: Any, heard: Heard, period_s: float) -> None:
        self.states, self.heard, self.period_s = states, heard, period_s

    def receive(self, time_s: float, sender: int, sent_s: float, value: Any) -> None:
        """Keep the newest number. A neighbour of another kind may send anything."""
        is_newest = sender not in self.heard or sent_s > self.heard[sender][0]
        if is_newest and type(value) in (int, float) and abs(value) < LARGEST_RAD:
            self.heard[sender] = sent_s, time_s, float(value)

    def send(self, time_s: float) -> float:
        since_s = time_s - PATIENCE * self.period_s
        fresh = [value for _, heard_s, value in self.heard.values() if heard_s > since_s]
        if fresh:
            self.states[0] += PULL * (math.fsum(fresh) / len(fresh) - self.states[0])
        return float(self.states[0])
