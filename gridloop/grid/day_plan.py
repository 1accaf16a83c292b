"""A day-ahead plan, as the operator remembers it and as a run's folder keeps the first one."""

import math
from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array

HOUR_S = 3600.0


@dataclass(frozen=True)
class DayPlan:
    """A row for each generator, and a column for each hour from `start_s`.

    `charge` is each battery's at the start of each hour, and at the end of the last. `cost` is that
    of each hour, with its starts. `gave_up` says which constraints the plan could not meet.
    `gap` is the share by which it may be dearer than the best plan.
    """

    start_s: float
    on: Array
    p: Array
    charge: Array
    cost: Array
    gave_up: list[str]
    gap: float

    def hour_at(self, time_s: float) -> int:
        return min(max(math.floor((time_s - self.start_s) / HOUR_S + 1e-9), 0), len(self.cost) - 1)

    def runs_within(self, start_s: float, span_s: Array | float) -> Array:
        """Whether each unit runs at some time from then on, for so long. The last hour lasts."""
        begins_s = self.start_s + HOUR_S * np.arange(len(self.cost))
        is_reached = begins_s < start_s + np.reshape(span_s, (-1, 1)) - 1e-6
        hour = self.hour_at(start_s)
        return self.on[:, hour] | (self.on & is_reached)[:, hour:].any(axis=1)

    def charge_at(self, time_s: float) -> Array:
        hour = self.hour_at(time_s)
        done = min((time_s - self.start_s) / HOUR_S - hour, 1)
        return (1 - done) * self.charge[:, hour] + done * self.charge[:, hour + 1]
