"""The day-ahead and real-time series that a case brings with it, on the run's clock.

A run's folder keeps these classes, so a new field needs a default.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.series import Series
from gridloop.inputs.profiles.stamps import DAY_S
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Scenario


@dataclass(frozen=True)
class Rows:
    """The mean power in each of some periods. `begin_s` counts from the start of the run."""

    begin_s: float
    period_s: float
    mw: Array

    @property
    def end_s(self) -> float:
        return self.begin_s + self.period_s * len(self.mw)

    @property
    def midpoints_s(self) -> Array:
        return self.begin_s + self.period_s * (np.arange(len(self.mw)) + 0.5)

    def reaching(self, end_s: float) -> "Rows":
        """Repeat the last day until a midpoint lies beyond `end_s`."""
        lacking = max(math.ceil((end_s - self.end_s) / self.period_s) + 1, 0)
        last_day = self.mw[-round(DAY_S / self.period_s) :]
        return Rows(self.begin_s, self.period_s, np.append(self.mw, np.resize(last_day, lacking)))


@dataclass(frozen=True)
class Course:
    day_ahead: Rows
    real_time: Rows | None

    def actual_and_forecast(self, scenario: Scenario, base_mw: float) -> tuple[Series, Series]:
        """Give both as shares of `base_mw`. Where real time ends, the day-ahead values go on."""
        end_s = scenario.duration_s + scenario.operator.looks_ahead_s
        real = self.real_time
        ahead = self.day_ahead.reaching(max(end_s, real.end_s if real else 0))
        forecast = _series(ahead.midpoints_s, ahead.mw / base_mw, end_s)
        if real is None:
            return forecast, forecast
        later = ahead.midpoints_s > real.end_s
        times_s = np.append(real.midpoints_s, ahead.midpoints_s[later])
        return _series(times_s, np.append(real.mw, ahead.mw[later]) / base_mw, end_s), forecast


def _series(times_s: Array, factors: Array, end_s: float) -> Series:
    first, last = np.searchsorted(times_s, [0, end_s])
    needed = slice(max(first - 1, 0), last + 1)
    return Series(np.ones(1), np.zeros(1, np.int64), times_s[needed], factors[needed, None])


@dataclass(frozen=True)
class CaseSeries:
    """`load` goes by the area's number. `weather` and `schedules` go by the generator's."""

    start: datetime
    load: dict[int, Course]
    weather: dict[int, Course]
    schedules: dict[int, Course]

    def warn_of_the_end(self, duration_s: float, remarks: Remarks) -> None:
        courses = [*self.load.values(), *self.weather.values(), *self.schedules.values()]
        ahead_s = min(course.day_ahead.end_s for course in courses)
        real_s = min((c.real_time.end_s for c in courses if c.real_time), default=math.inf)
        if real_s < min(duration_s, ahead_s):
            remarks.warnings.append(
                f"the case's real-time series end at {self._label(real_s)}, before the run does; "
                "the day-ahead ones stand in from then on"
            )
        if ahead_s < duration_s:
            remarks.warnings.append(
                f"the case's time series end at {self._label(ahead_s)}, before the run does; "
                "their last day is repeated"
            )

    def _label(self, time_s: float) -> str:
        return f"{self.start + timedelta(seconds=time_s):%Y-%m-%d %H:%M}"
