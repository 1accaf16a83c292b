"""The first, the lightest and the heaviest of a run's dispatches, by the forecasts."""

import math
from typing import NamedTuple

import numpy as np

from gridloop.analysis.first_dispatch import first_moment
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear import OperatingPoint
from gridloop.operator.knowledge import Moment


class Extreme(NamedTuple):
    moment: Moment
    net_load_mw: float

    def point(self, initial: Initialisation) -> OperatingPoint | None:
        return initial.dispatch_of(self.moment) if self.moment.time_s else initial.start


def extremes(initial: Initialisation) -> dict[str, Extreme]:
    inputs, known = initial.inputs, initial.knowledge
    period_s, base = inputs.scenario.operator.period_s, inputs.network.base_mva

    def at(k: int) -> Extreme:
        moment = first_moment(inputs)
        if k:
            moment = Moment(k * period_s, *known.forecast(k), known.available(k))
        _, load, renewables, sun = moment
        return Extreme(moment, float((load - renewables).real.sum() - sun.sum()) * base)

    periods = range(max(math.ceil(round(inputs.scenario.duration_s / period_s, 9)), 1))
    # Rounded, so that a flat load's extremes are the first dispatch.
    mw = np.round([at(k).net_load_mw for k in periods], 6)
    return {"first": at(0), "lightest": at(int(mw.argmin())), "heaviest": at(int(mw.argmax()))}
