"""Load or renewables at each bus: a profile times noise, linear between evenly spaced knots.

The knots do not depend on the sample period, so every controller meets the same noise.
"""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records
from gridloop.clock import SECOND
from gridloop.jit import compiled, fast
from gridloop.randomness import wander


class Host:
    """One bus's part: `power` times `scale` times a factor, plus what steps in MW have `added`.

    `before` and `after` are the factors at the knots on either side of now. `scale` is the
    product of the relative steps so far, and `served` the share that is neither shed nor dark.
    """

    power: complex
    added: complex
    scale: float
    served: float
    noise: float
    before: float
    after: float
    bus: int
    column: int
    key: np.uint64


class Knots:
    """The noise's size and memory, and the number of the knot ahead."""

    deviation: float
    memory: float
    knot: int
    knot_ns: int


class Source(NamedTuple):
    hosts: Records[Host]
    knots: Records[Knots]
    times_s: Array
    factors: Array


@compiled
def next_knot(source: Source) -> None:
    knots, times_s, factors = source.knots[0], source.times_s, source.factors
    knots.knot += 1
    time_s = knots.knot * knots.knot_ns / SECOND
    passed = int(np.searchsorted(times_s, time_s, side="right"))
    early, late = max(passed - 1, 0), min(passed, len(times_s) - 1)
    done = (time_s - times_s[early]) / (times_s[late] - times_s[early]) if late > early else 0.0
    for host in source.hosts:
        if knots.deviation:
            host.noise = wander(host.noise, knots.memory, host.key, knots.knot)
        a, b = factors[early, host.column], factors[late, host.column]
        host.before = host.after
        host.after = (a + done * (b - a)) * max(1 + knots.deviation * host.noise, 0.0)


@fast
def add_to(demand: Array, source: Source, time_ns: int, sign: float) -> tuple[float, float]:
    """Add the power at this time to each bus's demand. Returns the active total served, and not."""
    knots, served, unserved = source.knots[0], 0.0, 0.0
    while knots.knot * knots.knot_ns < time_ns:
        next_knot(source)
    ahead = knots.knot - time_ns / knots.knot_ns
    for host in source.hosts:
        factor = host.scale * (host.after + ahead * (host.before - host.after))
        p = factor * host.power.real + host.added.real
        q = factor * host.power.imag + host.added.imag
        if host.served < 1:
            unserved += (1 - host.served) * max(p, 0.0)
            p, q = host.served * p, host.served * q
        demand[host.bus] += complex(sign * p, sign * q)
        served += p
    return served, unserved
