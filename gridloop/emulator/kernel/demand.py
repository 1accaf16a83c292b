"""Load or renewables at each bus: a profile times noise, linear between evenly spaced knots.

The knots do not depend on the sample period, so every controller meets the same noise.
"""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records, fields
from gridloop.chance import wander
from gridloop.clock import SECOND
from gridloop.jit import compiled, fast

# `before` and `after` are the factors at the knots on either side of now.
HOST = np.dtype([("power", "c16"), *fields("noise before after", "", "bus column key").descr])
# `scale` is the product of the steps so far, and `knot` is the number of the knot ahead.
COURSE = fields("scale deviation memory", "knot knot_ns")


class Source(NamedTuple):
    hosts: Records
    course: Records
    times_s: Array
    factors: Array


@compiled
def next_knot(source: Source) -> None:
    course, times_s, factors = source.course[0], source.times_s, source.factors
    course.knot += 1
    time_s = course.knot * course.knot_ns / SECOND
    passed = np.searchsorted(times_s, time_s, side="right")
    early, late = max(passed - 1, 0), min(passed, len(times_s) - 1)
    done = (time_s - times_s[early]) / (times_s[late] - times_s[early]) if late > early else 0.0
    for host in source.hosts:
        if course.deviation:
            host.noise = wander(host.noise, course.memory, host.key, course.knot)
        a, b = factors[early, host.column], factors[late, host.column]
        host.before = host.after
        host.after = (a + done * (b - a)) * max(1 + course.deviation * host.noise, 0.0)


@fast
def add_to(demand: Array, source: Source, time_ns: int, sign: float) -> float:
    """Add the power at this time to each bus's demand, and return its active total."""
    course, total = source.course[0], 0.0
    while course.knot * course.knot_ns < time_ns:
        next_knot(source)
    ahead = course.knot - time_ns / course.knot_ns
    for host in source.hosts:
        factor = course.scale * (host.after + ahead * (host.before - host.after))
        demand[host.bus] += complex(
            sign * factor * host.power.real, sign * factor * host.power.imag
        )
        total += factor * host.power.real
    return total
