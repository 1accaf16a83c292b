"""The disturbance recorder: a ring that always holds the last seconds, at the control rate."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Records
from gridloop.base.intrinsics import as_float, as_integer
from gridloop.base.jit import compiled
from gridloop.emulator.kernel.islands import MAIN
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import squared


class Snapshot:
    """The main island's speed, and the extremes over the units and over the live buses."""

    time_ns: int
    w: float
    w_low: float
    w_high: float
    v_squared_low: float
    v_squared_high: float


class Head:
    """How many snapshots were taken, and when the next is. Python reads the ring at `due_ns`."""

    taken: int
    next_ns: int
    every_ns: int
    due_ns: int


class Recorder(NamedTuple):
    head: Records[Head]
    ring: Records[Snapshot]


@compiled
def take_snapshot(recorder: Recorder, plant: PlantArrays) -> None:
    """Add the state at the end of a step, if it is time."""
    head, now_ns = recorder.head[0], plant.status[0].now_ns
    if now_ns < head.next_ns:
        return
    row, w = recorder.ring[head.taken % len(recorder.ring)], plant.islands[MAIN].w
    w_low = w_high = w
    for port in plant.fleet.ports:
        if port.on and port.has_speed:
            w_low, w_high = min(w_low, port.w), max(w_high, port.w)
    low, high = as_integer(np.inf), 0
    for bus in range(len(plant.voltage)):
        v = as_integer(squared(plant.voltage[bus]))
        low, high = min(low, v if v else as_integer(np.inf)), max(high, v)
    row.time_ns, row.w, row.w_low, row.w_high = now_ns, w, w_low, w_high
    row.v_squared_low, row.v_squared_high = as_float(low), as_float(high)
    head.taken, head.next_ns = head.taken + 1, (now_ns // head.every_ns + 1) * head.every_ns
